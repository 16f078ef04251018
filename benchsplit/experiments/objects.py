"""Let Python users pass a `Method` or a `Problem` wherever a config has a name."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from benchsplit.core.errors import InputError
from benchsplit.core.method import Method
from benchsplit.experiments.plugins import RegistryKey
from benchsplit.problems.problem import Problem
from benchsplit.problems.registry import ProblemKind
from benchsplit.problems.settings import as_list
from benchsplit.records.model import slug


class PythonObjects:
    """Replaces objects by their names, and collects them so that they can be registered under those names."""

    def __init__(self) -> None:
        self.found: dict[RegistryKey, Any] = {}

    def replaced_by_names(self, keys: Mapping[str, Any]) -> dict[str, Any]:
        """A config's keys, with a name in place of each method and problem."""
        named = dict(keys)
        for key in ("methods", "method"):
            if keys.get(key):
                named[key] = [self._with_name_of_method(item) for item in as_list(keys[key])]
        if "problem" in keys:
            named["problem"] = self.name_of_problem(keys["problem"])
        return named

    def name_of_problem(self, problem: object) -> str:
        """The name for a `Problem`, or for a function that returns one."""
        if isinstance(problem, str):
            return problem
        if isinstance(problem, Problem):
            kind = ProblemKind("problem", lambda: replace(problem))  # a copy, with nothing cached
        elif callable(problem):
            kind = ProblemKind(slug(getattr(problem, "__name__", "problem")), problem)
        else:
            raise InputError(
                f"An experiment is a name, a path, a dict or a Problem, not {type(problem).__name__}. Wrap "
                "an Inclusion as Problem(inclusion, objective=...)."
            )
        self.found["problem", kind.name] = kind
        return kind.name

    def _with_name_of_method(self, item: Any) -> Any:
        """`item` is a name, a `Method`, or a dict whose "name" is either."""
        if isinstance(item, Mapping) and "name" in item:
            return {**item, "name": self._with_name_of_method(item["name"])}
        if not isinstance(item, Method):
            return item
        first_of_that_name = self.found.setdefault(("method", item.name), item)
        if first_of_that_name is not item:
            raise InputError(f"Two methods are named '{item.name}'. Give each a name of its own.")
        return item.name

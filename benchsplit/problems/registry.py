"""Problems by name. A bundled one registers itself, as a plug-in does, when its module is first needed."""

import re
from collections.abc import Callable
from importlib import import_module
from typing import Any

from benchsplit.core.errors import InputError, nearest
from benchsplit.problems.kind import ProblemKind
from benchsplit.problems.problem import Problem

_MODULES = {
    "portfolio": "portfolio.problem",
    "svm": "svm.problem",
    "group-lasso": "group_lasso",
    "fused-lasso": "fused_lasso",
    "deblur": "deblur",
    "completion": "completion",
    "kernel-svm": "kernel_svm",
    "game": "game",
}
_TAKEN = ("portfolio", "svm")  # bundled since the first release, so no plug-in has these names

BUNDLED: dict[str, ProblemKind] = {}
PROBLEMS: dict[str, ProblemKind] = {}  # users' own, which come before a bundled one of the same name


def register_problem(name: str, build: Callable[..., Problem], **options: Any) -> None:
    """Make a problem available by name. The parameters of `build` are its settings.

    The options, such as `protocol`, `gap` and `self_contained`, are in the manual's page on extending.
    """
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.-]*", name):
        raise InputError(f"The problem name {name!r} may hold only letters, digits, '-', '_' and '.'.")
    kind = ProblemKind(name, build, **options)
    if getattr(build, "__module__", None) == f"{__package__}.{_MODULES.get(name)}":
        BUNDLED[name] = kind
    elif name in PROBLEMS or name in _TAKEN:
        raise InputError(f"A problem named '{name}' is already registered. Choose another name.")
    else:
        PROBLEMS[name] = kind


def problem_names() -> list[str]:
    return list({**_MODULES, **PROBLEMS})


def hides_bundled(name: str) -> bool:
    return name in PROBLEMS and name in _MODULES


def find_problem(name: str) -> ProblemKind:
    if name in PROBLEMS:
        return PROBLEMS[name]
    if name not in _MODULES:
        raise InputError(f"There is no problem '{name}'. {nearest(name, problem_names())}")
    import_module(f"{__package__}.{_MODULES[name]}")
    return BUNDLED[name]

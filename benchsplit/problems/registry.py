"""Problems by name."""

import re
from collections.abc import Callable

from benchsplit.core.errors import InputError, nearest
from benchsplit.problems.custom import Problem, custom_kind
from benchsplit.problems.kind import ProblemKind
from benchsplit.problems.portfolio import kind as portfolio
from benchsplit.problems.svm import kind as svm

PROBLEMS = {kind.name: kind for kind in (portfolio.KIND, svm.KIND)}


def register_problem(name: str, build: Callable[..., Problem]) -> None:
    """Make a problem available to `benchsplit run`. The parameters of `build` are its settings."""
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.-]*", name):
        raise InputError(f"The problem name {name!r} may hold only letters, digits, '-', '_' and '.'.")
    if name in PROBLEMS:
        raise InputError(f"A problem named '{name}' is already registered. Choose another name.")
    PROBLEMS[name] = custom_kind(name, build)


def find_problem(name: str) -> ProblemKind:
    if name not in PROBLEMS:
        raise InputError(f"There is no problem '{name}'. {nearest(name, PROBLEMS)}")
    return PROBLEMS[name]

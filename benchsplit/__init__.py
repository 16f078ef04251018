"""Three-operator splitting: find x with 0 ∈ Ax + Bx + Cx."""

from importlib import import_module
from typing import TYPE_CHECKING

from benchsplit.version import __version__

__all__ = [
    "Inclusion",
    "Iterate",
    "Method",
    "Problem",
    "Result",
    "__version__",
    "iterate",
    "operators",
    "register_method",
    "register_problem",
    "solve",
]

if TYPE_CHECKING:
    from benchsplit import operators
    from benchsplit.core.inclusion import Inclusion
    from benchsplit.core.method import Method
    from benchsplit.methods.registry import register_method
    from benchsplit.methods.solve import Iterate, Result, iterate, solve
    from benchsplit.problems.custom import Problem
    from benchsplit.problems.registry import register_problem
else:
    # Names load on first use, so that `benchsplit --help` does not wait for NumPy.
    _HOMES = {
        "Inclusion": "core.inclusion",
        "Iterate": "methods.solve",
        "Method": "core.method",
        "Problem": "problems.custom",
        "Result": "methods.solve",
        "iterate": "methods.solve",
        "register_method": "methods.registry",
        "register_problem": "problems.registry",
        "solve": "methods.solve",
    }

    def __getattr__(name: str) -> object:
        if name == "operators":
            return import_module("benchsplit.operators")
        if name not in _HOMES:
            raise AttributeError(f"module 'benchsplit' has no attribute '{name}'")
        return getattr(import_module(f"benchsplit.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__

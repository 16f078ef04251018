"""Other libraries' proximal operators as resolvents, recognised without importing those libraries."""

from collections.abc import Callable
from inspect import signature
from typing import Any, TypeAlias

import numpy as np

from benchsplit.core.errors import InputError
from benchsplit.core.space import Point

Resolvent: TypeAlias = Callable[[Point, float], Point]

_ON_FLAT_VECTORS = {"pyproximal", "copt"}


def as_resolvent(name: str, given: Any) -> Resolvent:
    """A function (v, γ) ↦ point as it is, or the `prox` of an operator object."""
    if isinstance(given, type) and hasattr(given, "prox"):
        raise InputError(f"`{name}` is the class {given.__name__}. Give an instance: {given.__name__}(...).")
    if _wants_flat(getattr(given, "__self__", None)):  # a bound method, such as `penalty.prox`
        if "factory" not in given.__name__:
            return _guarded(given, flat=True)
    # Calling such an object gives the value of its function, and not a point.
    elif callable(getattr(given, "prox", None)) and (_wants_flat(given) or not _takes_a_step(given)):
        return _guarded(given.prox, flat=_wants_flat(given))
    elif callable(given) and not hasattr(given, "matvec"):
        function: Resolvent = given
        return function
    raise InputError(
        f"`{name}` must be a function (v, step) ↦ point, or an operator with a `prox` method, as those of "
        f"pyproximal and copt have, not {type(given).__name__}. For a matrix, use operators.monotone_matrix. "
        "In place of copt's `prox_factory`, give the penalty itself."
    )


def _wants_flat(operator: object) -> bool:
    return any(base.__module__.partition(".")[0] in _ON_FLAT_VECTORS for base in type(operator).__mro__)


def _takes_a_step(function: Any) -> bool:
    try:
        signature(function).bind("v", "step")
    except (TypeError, ValueError):
        return False
    return True


def _guarded(prox: Resolvent, *, flat: bool) -> Resolvent:
    def resolve(v: Point, step: float) -> Point:
        # Some of these operators overwrite their argument, and some return an array that they keep.
        own = np.array(v, dtype=float, order="C")
        point = np.array(prox(own.ravel() if flat else own, step))
        return point.reshape(own.shape) if flat and point.size == own.size else point

    return resolve

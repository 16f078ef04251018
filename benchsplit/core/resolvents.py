"""The ways to give a resolvent: as a function, as another library's operator, or as a list for a sum.

Other libraries' operators are recognised without importing those libraries.
"""

import math
from collections.abc import Callable, Sequence
from inspect import signature
from typing import Any, Protocol, TypeAlias

import numpy as np

from benchsplit.core.errors import InputError
from benchsplit.core.linear import Linear
from benchsplit.core.space import Array, Point, Space, space_like, wrong_shape_message

Resolvent: TypeAlias = Callable[[Point, float], Point]

_ON_FLAT_VECTORS = {"pyproximal", "copt"}
_ONLY_REAL = {"copt"}


class HasProx(Protocol):
    """Another library's operator."""

    @property
    def prox(self) -> Callable[..., Point]: ...


def as_resolvent(name: str, given: Any, space: Space) -> Resolvent:
    """A function (v, γ) ↦ point as it is, or the `prox` of an operator object."""
    if isinstance(given, type) and hasattr(given, "prox"):
        raise InputError(f"`{name}` is the class {given.__name__}. Give an instance: {given.__name__}(...).")
    owner = getattr(given, "__self__", None)  # of a bound method, such as `penalty.prox`
    if space.is_complex and (_is_from(given, _ONLY_REAL) or _is_from(owner, _ONLY_REAL)):
        raise InputError(f"`{name}` is one of copt's operators, which are wrong on complex arrays.")

    is_library_method = _is_from(owner, _ON_FLAT_VECTORS)
    # copt's `prox_factory` is such a method too, but it builds a proximal map. It is refused below.
    if is_library_method and "factory" not in given.__name__:
        return _guarded(given, space, flat=True)

    # Calling an operator object gives the value of its function, and not a point. So use its `prox`,
    # unless it is the user's own object and can itself be called as a resolvent is.
    is_library_object = _is_from(given, _ON_FLAT_VECTORS)
    has_prox = callable(getattr(given, "prox", None))
    if has_prox and (is_library_object or not _takes_a_step(given)):
        return _guarded(given.prox, space, flat=is_library_object)

    is_linear_operator = hasattr(given, "matvec")
    if callable(given) and not is_library_method and not is_linear_operator:
        function: Resolvent = given
        return function
    raise InputError(
        f"`{name}` must be a function (v, step) ↦ point, or an operator with a `prox` method, as those of "
        f"pyproximal and copt have, not {type(given).__name__}. For a matrix, use operators.monotone_matrix. "
        "In place of copt's `prox_factory`, give the penalty itself."
    )


def _is_from(operator: object, libraries: set[str]) -> bool:
    return any(base.__module__.partition(".")[0] in libraries for base in type(operator).__mro__)


def _takes_a_step(function: Any) -> bool:
    try:
        signature(function).bind("v", "step")
    except (TypeError, ValueError):
        return False
    return True


def _guarded(prox: Resolvent, space: Space, *, flat: bool) -> Resolvent:
    """Another library's proximal map, called on a copy of the point, which is flattened if `flat`."""
    dtype = complex if space.is_complex else float

    def resolve(v: Point, step: float) -> Point:
        # Some of these operators overwrite their argument, and some return an array that they keep.
        own = np.array(v, dtype=dtype, order="C")
        point = np.array(prox(own.ravel() if flat else own, step))
        return point.reshape(own.shape) if flat and point.size == own.size else point

    return resolve


def as_summand(name: str, given: Any, space: Space) -> Resolvent:
    """One resolvent of a sum. Its answers are checked here, since stacking them would hide whose is wrong."""
    resolvent = as_resolvent(name, given, space)

    def resolve(v: Point, step: float) -> Point:
        point = resolvent(v, step)
        if not space.contains(point):
            raise InputError(wrong_shape_message(name, point, space))
        return point

    return resolve


def on_each_copy(resolvents: Sequence[Resolvent]) -> Resolvent:
    """The resolvent of the operator that acts on a stack of copies as Aᵢ on copy i."""

    def resolve(copies: Array, step: float) -> Array:
        points = np.empty_like(copies)
        for index, resolvent in enumerate(resolvents):
            points[index] = resolvent(copies[index, ...], step)
        return points

    return resolve


def consensus(copies: Array, step: float) -> Array:
    """The projection onto stacks whose copies all agree."""
    return stacked(copies.mean(axis=0), len(copies))


def stacked(point: Point, count: int) -> Array:
    """So many copies of the point, along a new first axis."""
    return np.array([point] * count)


def shared_among_copies(forward: Callable[[Point], Point]) -> Callable[[Array], Array]:
    """B on a stack of m copies: each gets B(their mean)/m. That is mβ-cocoercive, and one evaluation."""
    return lambda copies: stacked(forward(copies.mean(axis=0)) / len(copies), len(copies))


def merged_into_c(
    k: Linear, resolvent_c: Resolvent, others: Sequence[Resolvent], space: Space
) -> tuple[Linear, Resolvent]:
    """Write KᵀC(Kx) + ΣAᵢx as one term K′ᵀC′(K′x), and return K′ and the resolvent of C′.

    With s = ‖K‖, K′x is the flat row (Kx, sx, …, sx). C′ acts as C on the first block, and as w ↦ Aᵢ(w/s)/s
    on block i, whose resolvent at the step γ is w ↦ s·J_{γAᵢ/s²}(w/s). The factor s gives all the blocks of
    K′ the same norm, so that one dual step suits them all.
    """
    image, scale = space_like(k.zero_image), k.norm
    size = image.size + len(others) * space.size

    def join(head: Point, blocks: Sequence[Point]) -> Array:
        row = np.empty(size)
        image.pack(head, row[: image.size])
        for block, place in zip(blocks, row[image.size :].reshape(len(others), -1), strict=True):
            space.pack(block, place)
        return row

    def split(row: Array) -> tuple[Point, list[Point]]:
        places = row[image.size :].reshape(len(others), -1)
        return image.unpack(row[: image.size]), [space.unpack(place) for place in places]

    def apply(x: Point) -> Array:
        return join(k.apply(x), [scale * x] * len(others))

    def adjoint(row: Array) -> Point:
        head, blocks = split(row)
        return k.adjoint(head) + scale * sum(blocks)

    def resolve(row: Array, step: float) -> Array:
        head, blocks = split(row)
        points = [
            scale * resolvent(block / scale, step / scale**2)
            for resolvent, block in zip(others, blocks, strict=True)
        ]
        return join(resolvent_c(head, step), points)

    return Linear(apply, adjoint, np.zeros(size), scale * math.sqrt(1 + len(others))), resolve

"""The Hilbert space that a problem's points live in."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]

# Usually an array. Methods may only add points, scale them and take inner products, which lets a
# problem substitute a compressed vector and the certifier a symbolic one.
Point: TypeAlias = Any


class Space:
    """Real arrays of one shape, with the usual inner product.

    Acceleration needs many inner products at once, so a space can also lay a point out as a flat row.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape = shape
        self.size = int(np.prod(shape))

    def inner(self, a: Point, b: Point) -> float:
        return float(np.vdot(a, b))

    def contains(self, point: Point) -> bool:
        return point is not None and np.shape(point) == self.shape

    def pack(self, point: Point, row: Array) -> None:
        row[:] = np.ravel(point)

    def unpack(self, row: Array) -> Point:
        return row.reshape(self.shape)

    def inners(self, rows: Array, row: Array) -> Array:
        """The inner product of each packed point in `rows` with the packed point `row`."""
        return rows @ row


class CustomSpace(Space):
    """Arrays under an inner product that the user supplies."""

    def __init__(self, shape: tuple[int, ...], inner: Callable[[Point, Point], float]) -> None:
        super().__init__(shape)
        self._inner = inner

    def inner(self, a: Point, b: Point) -> float:
        return float(self._inner(a, b))

    def inners(self, rows: Array, row: Array) -> Array:
        return np.array([self.inner(self.unpack(other), self.unpack(row)) for other in rows])

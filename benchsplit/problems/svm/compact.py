"""The space of m copies of the classifier v, stored in about m numbers in place of m vectors.

A's resolvent moves copy i only along its own row, and B and C give every copy the same vector. So from a
start of 0, every point of every method has the form

    zᵢ = u + τᵢâᵢ,    where âᵢ = aᵢ/‖aᵢ‖.

The vector u is common to all copies, and τᵢ is a number. Let s = Στᵢâᵢ/m, and write mean = u + s for the mean
of the copies. A point is stored as its **head**, which is (mean, s), and its **tail**, which is τ. Both are
linear in z, so points are added part by part. Inner products need no pass over the data either. Since
‖âᵢ‖ = 1,

    ⟨z, z′⟩ = Σ⟨u + τᵢâᵢ, u′ + τᵢ′âᵢ⟩ = m(u·u′ + u·s′ + s·u′) + τ·τ′ = m(mean·mean′ − s·s′) + τ·τ′.

Three things make most operations cost less than O(m). A point from B or C has τ = 0, and stores no tail. A
multiple of a point shares that point's tail, and stores a factor. And a tail may leave out the rows that no
longer change, as the module `settled` explains.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg.blas import daxpy, dscal

import benchsplit as bs

from .rows import Array
from .settled import UnitRows


@dataclass(slots=True)
class ReviewSchedule:
    """When A's resolvent next reviews which rows have settled.

    The points carry this, and the resolvent keeps nothing, so that no run depends on an earlier one.
    """

    calls: int  # of A's resolvent, one after another, that led to this point
    next_review: int  # the next review is due when `calls` reaches this
    latest_u: Array | None  # u in the latest call, from which the next one sees how fast u moves


FIRST_SCHEDULE = ReviewSchedule(calls=0, next_review=0, latest_u=None)


class Tail:
    """The numbers τᵢ, on all rows or on the live ones."""

    __slots__ = ("_latest_conversion", "rows", "schedule", "values")

    def __init__(self, values: Array, rows: UnitRows, schedule: ReviewSchedule) -> None:
        self.values = values
        self.rows = rows
        self.schedule = schedule
        # The latest result of `converted_to`. Halpern's iteration adds the same old point in every iteration.
        self._latest_conversion: tuple[UnitRows, Array | None] | None = None

    def on_all_rows(self) -> Array:
        return self.rows.expanded(self.values)

    def converted_to(self, rows: UnitRows) -> "Tail | None":
        """The same tail on other rows, or None if they cannot express it."""
        if rows is self.rows:
            return self
        if self._latest_conversion is None or self._latest_conversion[0] is not rows:
            self._latest_conversion = rows, rows.compressed(self.on_all_rows())
        _, values = self._latest_conversion
        return None if values is None else Tail(values, rows, self.schedule)


class CompactSpace(bs.Space):
    """As a flat vector, which accelerators need, a point is its head and then its tail on all rows."""

    def __init__(self, rows: UnitRows) -> None:
        copies, width = rows.unit.shape
        super().__init__((2 * width + copies,))
        self.rows = rows
        self.width = width
        self._head_metric = np.repeat([float(copies), -float(copies)], width)  # m for mean, −m for s

    def zero(self) -> "CompactPoint":
        return CompactPoint(self, np.zeros(2 * self.width))

    def inner(self, a: Any, b: Any) -> float:
        total = a.head.dot(self._head_metric * b.head)
        if a.tail is not None and b.tail is not None:
            one, other = _on_same_rows(a.tail, b.tail)
            total += a.factor * b.factor * one.values.dot(other.values)
        return float(total)

    def contains(self, point: Any) -> bool:
        return isinstance(point, CompactPoint)

    def pack(self, point: Any, row: Array) -> None:
        row[: 2 * self.width] = point.head
        if point.tail is None:
            row[2 * self.width :] = 0.0
        else:
            np.multiply(point.tail.on_all_rows(), point.factor, out=row[2 * self.width :])

    def unpack(self, row: Array) -> "CompactPoint":
        head, tail = row[: 2 * self.width], row[2 * self.width :]
        return CompactPoint(self, head, Tail(tail, self.rows, FIRST_SCHEDULE))

    def inners(self, rows: Array, row: Array) -> Array:
        head_size = 2 * self.width
        of_heads = rows[:, :head_size] @ (self._head_metric * row[:head_size])
        total: Array = of_heads + rows[:, head_size:] @ row[head_size:]
        return total


class CompactPoint:
    """An immutable point whose tail is `factor` × `tail`, or zero if `tail` is None."""

    __slots__ = ("factor", "head", "space", "tail")
    __array_ufunc__ = None  # makes a NumPy scalar on the left defer to __rmul__

    def __init__(
        self, space: CompactSpace, head: Array, tail: Tail | None = None, factor: float = 1.0
    ) -> None:
        self.space = space
        self.head = head
        self.tail = tail
        self.factor = factor

    @property
    def mean(self) -> Array:
        return self.head[: self.space.width]

    def __add__(self, other: "CompactPoint") -> "CompactPoint":
        return self._sum(self.head + other.head, other.tail, other.factor)

    def __sub__(self, other: "CompactPoint") -> "CompactPoint":
        return self._sum(self.head - other.head, other.tail, -other.factor)

    def __mul__(self, scalar: float) -> "CompactPoint":
        head = dscal(scalar, self.head.copy())  # on so few numbers, BLAS takes half as long as NumPy's *
        return CompactPoint(self.space, head, self.tail, self.factor * float(scalar))

    __rmul__ = __mul__

    def __truediv__(self, scalar: float) -> "CompactPoint":
        return self * (1 / scalar)

    def __neg__(self) -> "CompactPoint":
        return self * -1.0

    def copy(self) -> "CompactPoint":
        return self

    def __deepcopy__(self, memo: object) -> "CompactPoint":
        return self

    def __array_function__(self, function: Callable[..., Any], types: Any, args: Any, kwargs: Any) -> Any:
        """The NumPy calls that a method written for plain arrays is likely to make."""
        if function is np.zeros_like:
            return self.space.zero()
        if function is np.copy:
            return self
        if function in (np.vdot, np.dot):
            return self.space.inner(*args)
        if function is np.linalg.norm and len(args) == 1 and not kwargs:
            return abs(self.space.inner(self, self)) ** 0.5
        return NotImplemented

    def _sum(self, head: Array, tail: Tail | None, factor: float) -> "CompactPoint":
        """The point with this head, whose tail is this point's own plus factor × tail."""
        if tail is None:
            return CompactPoint(self.space, head, self.tail, self.factor)
        if self.tail is None:
            return CompactPoint(self.space, head, tail, factor)
        own, other = _on_same_rows(self.tail, tail)
        values = own.values.copy() if self.factor == 1 else own.values * self.factor
        values = daxpy(other.values, values, len(values), factor)  # adds factor × other.values, in place
        # The sum goes on from the later of the two points, so the count of calls never falls.
        newer = own if own.schedule.calls > other.schedule.calls else other
        return CompactPoint(self.space, head, Tail(values, own.rows, newer.schedule))


def _on_same_rows(one: Tail, other: Tail) -> tuple[Tail, Tail]:
    """Both tails on the rows of the newer one, if those can express the older. Otherwise on all rows."""
    if one.rows is other.rows:
        return one, other
    rows = max(one, other, key=lambda tail: tail.schedule.calls).rows
    first, second = one.converted_to(rows), other.converted_to(rows)
    if first is None or second is None:
        first = Tail(one.on_all_rows(), rows.all, one.schedule)
        second = Tail(other.on_all_rows(), rows.all, other.schedule)
    return first, second

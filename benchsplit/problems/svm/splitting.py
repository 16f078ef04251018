"""The SVM as an inclusion on m copies z₁, …, z_m of the classifier, one for each row.

A is the subdifferential of Σ max(0, 1 − aᵢᵀzᵢ), B is the gradient of the regulariser, and C makes the copies
equal. The points are stored as `compact` describes.
"""

import numpy as np
from scipy import sparse
from scipy.linalg.blas import daxpy, dscal

import benchsplit as bs

from .compact import FIRST_SCHEDULE, CompactPoint, CompactSpace, ReviewSchedule, Tail
from .rows import Array, Basis, Matrix, row_lengths, scale_rows
from .settled import Ball, UnitRows

_BLOCK = 2048  # sparse rows that are made dense at a time
SETTLE_FROM = 2000  # rows. With fewer, an iteration's time is Python's overhead, and skipping gains nothing

# From time to time, A's resolvent reviews all rows to see which have settled. Its finding holds while the
# copies' common part u stays in a ball, as `settled` explains. These numbers affect only the speed, never the
# iterates.
#
# A review costs about as much as this many iterations on all rows. The next one is due when the work on the
# live rows has added up to that cost, or sooner if u leaves the ball.
_REVIEW_COST = 5
# After k calls it also waits for at least k/8 more, so that reviews become rare if no rows ever settle.
_WAIT_DIVISOR = 8
# After k calls, the ball has room for k/4 moves of u like its latest, within these limits.
_MOVES_DIVISOR = 4
_FEWEST_MOVES_IN_BALL = 20
_MOST_MOVES_IN_BALL = 256
_JITTER = 1e-12  # how far rounding alone may move u, relative to its length


class SvmOracles:
    """The three oracles in the compact space. Only the resolvent of A passes over the data."""

    def __init__(self, rows: Matrix, basis: Basis) -> None:
        self._count, self._width = rows.shape
        self._basis = basis
        # After the change of variables, row i is Pᵀaᵢ. A dense P would fill in sparse rows, so in that case
        # the rows are left as they are, and P is applied in each call.
        would_fill_in = sparse.issparse(rows) and isinstance(basis.matrix, np.ndarray)
        self._unapplied_basis = basis.matrix if would_fill_in else None
        self._all_rows = _unit_rows(rows, basis.matrix, apply_basis=not would_fill_in)
        self.lengths = self._all_rows.lengths
        self._space = CompactSpace(self._all_rows)
        self._zero_tail = Tail(np.zeros(self._count), self._all_rows, FIRST_SCHEDULE)
        # Multiplying a head (mean, s) by these gives (mean, 0) and (R·mean, 0). R is the regulariser's
        # Hessian on one copy, which is diagonal.
        self._keep_mean = np.repeat([1.0, 0.0], self._width)
        self._curvature = np.concatenate([basis.curvature, np.zeros(self._width)])

    def inclusion(self) -> bs.Inclusion:
        return bs.Inclusion(
            resolvent_a=self._hinges,
            forward=self._gradient,
            resolvent_c=self._consensus,
            beta=1 / self._curvature.max(),
            start=self._space.zero(),
            smooth_value=lambda z: self._space.inner(z, self._gradient(z)) / 2,
            convex=True,
        )

    def classifier(self, z: CompactPoint) -> Array:
        """The mean of the copies, in the features' own units."""
        return self._basis.original(z.mean)

    def _consensus(self, z: CompactPoint, step: float) -> CompactPoint:
        """Replace each copy by the mean."""
        return CompactPoint(self._space, z.head * self._keep_mean)

    def _gradient(self, z: CompactPoint) -> CompactPoint:
        """Give each copy the regulariser's gradient at the mean.

        The paper takes it at each copy, which would leave the compact space. The two operators agree where
        the copies are equal, so they give the same solutions. They also have the same β. Their results always
        have the same mean, so the paper's algorithm, which averages that result, has the same iterates.
        """
        return CompactPoint(self._space, z.head * self._curvature)

    def _hinges(self, z: CompactPoint, step: float) -> CompactPoint:
        """The resolvent of A: τᵢ += clip(dᵢ − τᵢ, 0, γ‖aᵢ‖), with the depth dᵢ = 1/‖aᵢ‖ − âᵢᵀu.

        A hinge's proximal map moves its copy along âᵢ until aᵢᵀzᵢ = 1, which is dᵢ − τᵢ away. It never moves
        backwards, or by more than γ‖aᵢ‖.
        """
        u = z.head[: self._width] - z.head[self._width :]
        tail = z.tail or self._zero_tail
        rows, values, factor = tail.rows, tail.values, z.factor  # τ is factor × values
        calls, next_review = tail.schedule.calls, tail.schedule.next_review

        review_still_holds = calls < next_review and rows.are_enough_at(u, values, factor, step)
        if review_still_holds:
            depths = self._depths(rows, u)
        else:  # go back to all rows, and review which of them have settled
            rows, values = self._all_rows, tail.on_all_rows()
            depths = self._depths(rows, u)
            previous_u = tail.schedule.latest_u
            if previous_u is not None and self._count >= SETTLE_FROM:
                ball = _ball_for_next_calls(u, previous_u, calls)
                rows, values, depths = rows.without_settled(ball, depths, values, factor, step)
            calls_that_cost_a_review = _REVIEW_COST * self._count // len(values)
            next_review = calls + max(calls_that_cost_a_review, calls // _WAIT_DIVISOR)

        # daxpy(x, y, n, a) adds a·x to y in place, so these four lines share one array.
        moves = daxpy(values, depths, len(values), -factor)  # d − τ
        np.maximum(moves, rows.zeros, out=moves)
        np.minimum(moves, rows.longest_moves(step), out=moves)
        new_values = daxpy(values, moves, len(values), factor)  # τ + clip(d − τ, 0, γ‖a‖)

        total = rows.transposed.dot(new_values)  # Στᵢâᵢ, which is m·s
        if self._unapplied_basis is not None:
            total = total.dot(self._unapplied_basis)
        s = dscal(1 / self._count, total)
        new_tail = Tail(new_values, rows, ReviewSchedule(calls + 1, next_review, u))
        return CompactPoint(self._space, np.concatenate((u + s, s)), new_tail)

    def _depths(self, rows: UnitRows, u: Array) -> Array:
        if self._unapplied_basis is not None:
            u = self._unapplied_basis.dot(u)
        products: Array = rows.unit.dot(u)
        return np.subtract(rows.inverse_lengths, products, out=products)


def _unit_rows(rows: Matrix, basis: Matrix, *, apply_basis: bool) -> UnitRows:
    """The rows Pᵀaᵢ/‖Pᵀaᵢ‖, or the rows aᵢ/‖Pᵀaᵢ‖ if P is not to be applied yet."""
    if not apply_basis:  # sparse rows and a dense P
        blocks = (rows[first : first + _BLOCK] for first in range(0, rows.shape[0], _BLOCK))
        lengths = np.concatenate([row_lengths(block @ basis) for block in blocks])
        return UnitRows(scale_rows(rows, 1 / lengths), lengths, 1 / lengths)
    if isinstance(basis, np.ndarray):  # dense rows and a dense P
        unit = (basis.T @ rows.T).T  # rows @ basis, but stored by columns
        lengths = row_lengths(unit)
        inverse_lengths = 1 / lengths
        unit *= inverse_lengths[:, np.newaxis]  # in place, since a second copy would take as long as the rest
        return UnitRows(unit, lengths, inverse_lengths)
    if basis is not None:  # a diagonal P
        rows = rows @ basis
    lengths = row_lengths(rows)
    return UnitRows(scale_rows(rows, 1 / lengths), lengths, 1 / lengths)


def _ball_for_next_calls(u: Array, previous_u: Array, calls: int) -> Ball:
    """A ball that u will stay in for a while, if it keeps its present speed."""
    move = np.linalg.norm(u - previous_u) + _JITTER * np.linalg.norm(u)
    moves = min(max(_FEWEST_MOVES_IN_BALL, calls // _MOVES_DIVISOR), _MOST_MOVES_IN_BALL)
    return Ball(u, moves * float(move))

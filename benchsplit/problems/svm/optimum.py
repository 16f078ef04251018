"""The SVM's optimum, from a method that does not split the problem. A dual bound shows how accurate it is.

This is the method of multipliers, with a multiplier αᵢ and a penalty σᵢ for row i. Each round minimises the
augmented Lagrangian over v = (w, b). That is a smooth function, with

    gradient = (w, 0)/c − Σ clip(α̂ᵢ, 0, 1)·aᵢ,    where α̂ᵢ = αᵢ + σᵢ(1 − aᵢᵀv),
    Hessian = diag(1/c, …, 1/c, 0) + Σ σᵢaᵢaᵢᵀ over the rows with 0 < α̂ᵢ < 1.

Only those few rows, which lie on the margin, enter Newton's equations. After each round, α becomes
clip(α̂, 0, 1) and the penalties grow.
"""

import math
from bisect import bisect_left

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

import benchsplit as bs

from .rows import FULL_UP_TO, Array, Matrix, dense, scale_rows, squares
from .scoring import BatchScorer, dual_bound

# How many non-zeros may be read in all. That takes about two minutes, and is the same on any machine.
_BUDGET = 1e11
_COSTLY_SHARE = 0.05
# These three are relative distances between the objective and the dual bound.
_TOLERANCE = 1e-14  # the method stops here, which is about the rounding in a sum over the rows
_TOLERANCE_WHEN_COSTLY = 1e-7  # or here, once it has used _COSTLY_SHARE of its budget
_ESTIMATE_BEYOND = 1e-6  # if it ends further away than this, its value is only an estimate
_PENALTY_GROWTH = 3
# Relative to the largest multiplier. Beyond this, σᵢ times the rounding in aᵢᵀv swamps the multipliers.
_LARGEST_PENALTY = 1e9
# Rounding can leave a row that belongs on the margin just inside it. On separable data, the objective can be
# so small that this row's hinge spoils it. Multiplying v by this factor moves such rows out again.
_PAST_ROUNDING = 1 + 1e-13
_NEWTON_STEPS = 50  # in each round

# The next five numbers shape the search. They cannot make a wrong optimum pass, since the bound checks it.
_ROUND_ACCURACY = 100  # a round ends when Newton's predicted decrease is this many times below Σ(Δαᵢ)²/σᵢ
_RIDGE = 1e-12  # added to the Hessian's diagonal, relative to that diagonal
_INTERCEPT_RIDGE = 1e-6  # the intercept's curvature if it has none, relative to the weights' 1/c
_CG_TOLERANCE = 0.1  # the relative residual at which conjugate gradients stop
_CG_ITERATIONS = 500


class AugmentedLagrangian:
    """The method's state: the classifier v, the multipliers α and the penalties σ. Call `solve` once."""

    def __init__(self, rows: Matrix, labels: Array, c: float) -> None:
        count, width = rows.shape
        self._rows = rows
        self._labels = labels
        self._c = c
        self._curvature = np.append(np.full(width - 1, 1 / c), 0.0)
        self._v = np.zeros(width)
        self._alpha = np.zeros(count)
        self._work = 0.0  # non-zeros read so far

        # At first, σᵢ‖aᵢ‖² is about 1/c, so that one row weighs as much as the regulariser. Rows are compared
        # with each feature in its own unit, or one large feature would decide their lengths.
        squared = squares(rows)
        column_totals = squared.sum(axis=0)
        squared_lengths = squared @ (1 / (column_totals + self._curvature))
        relative_penalties = squared_lengths.mean() / squared_lengths
        self._penalties = relative_penalties * count / (c * column_totals.sum())

    def solve(self) -> bs.Optimum:
        """The least objective and the greatest dual bound of any round."""
        scorer = BatchScorer(self._rows)
        value, best_v = math.inf, self._v
        bound = 0.0
        while self._work < _BUDGET:
            self._round()
            for v in (self._v, _PAST_ROUNDING * self._v):
                objective = scorer.objective(self._c, v)
                if objective < value:
                    value, best_v = objective, v
            bound = max(bound, dual_bound(self._rows, self._labels, self._c, self._alpha))
            is_costly = self._work >= _COSTLY_SHARE * _BUDGET
            tolerance = _TOLERANCE_WHEN_COSTLY if is_costly else _TOLERANCE
            is_limited_by_rounding = self._penalties.mean() > _LARGEST_PENALTY * (self._alpha.max() or 1.0)
            if value - bound <= tolerance * value or is_limited_by_rounding:
                break
            self._penalties = _PENALTY_GROWTH * self._penalties

        source = "Newton's method on the rows at the margin"
        if value - bound > _ESTIMATE_BEYOND * value:
            source = f"{source}, whose dual bound came only within {1 - bound / value:.0e}"
            return bs.Optimum(value, source, answer=best_v, estimate=True)
        return bs.Optimum(value, source, bound=min(bound, value), answer=best_v)

    def _round(self) -> None:
        """Minimise over v by Newton's method, and then update α."""
        rows, penalties = self._rows, self._penalties
        alpha_hat = self._alpha + penalties * (1 - rows @ self._v)
        for _ in range(_NEWTON_STEPS):
            gradient = self._curvature * self._v - alpha_hat.clip(0, 1) @ rows
            on_margin = np.flatnonzero((alpha_hat > 0) & (alpha_hat < 1))
            direction = self._newton_direction(gradient, on_margin)
            margin_changes = rows @ direction
            length = self._line_search(direction, margin_changes, alpha_hat)
            self._v = self._v + length * direction
            alpha_hat -= length * penalties * margin_changes
            self._work += 2 * rows.size

            # A round need only be solved to a fraction of how far it moves the multipliers.
            predicted_decrease = -gradient @ direction
            squared_move = np.sum((alpha_hat.clip(0, 1) - self._alpha) ** 2 / penalties)
            is_solved = length == 0 or predicted_decrease <= squared_move / _ROUND_ACCURACY
            if is_solved or self._work >= _BUDGET:
                break
        self._alpha = alpha_hat.clip(0, 1)

    def _newton_direction(self, gradient: Array, on_margin: NDArray[np.intp]) -> Array:
        """The d with (diag(ridge) + MᵀM)d = −gradient, where M has the rows √σᵢaᵢ that are on the margin."""
        rows = scale_rows(self._rows[on_margin], np.sqrt(self._penalties[on_margin]))
        diagonal = squares(rows).sum(axis=0)
        # Collinear features, or an intercept with no row on the margin, would leave the Hessian singular.
        ridge = self._curvature + _RIDGE * diagonal
        ridge[-1] = ridge[-1] or _INTERCEPT_RIDGE / self._c

        count, width = rows.shape
        if width <= FULL_UP_TO:
            hessian = dense(rows.T @ rows) + np.diag(ridge)
            return np.asarray(np.linalg.solve(hessian, -gradient))
        if count <= FULL_UP_TO:
            return _direction_from_few_rows(rows, ridge, gradient)
        return self._rough_direction(rows, ridge, gradient, diagonal)

    def _rough_direction(self, rows: Matrix, ridge: Array, gradient: Array, diagonal: Array) -> Array:
        """Conjugate gradients, where M is too large to factorise. The line search makes the result safe."""
        from scipy.sparse.linalg import LinearOperator, cg

        transposed = rows.T

        def times_hessian(v: Array) -> Array:
            self._work += 2 * rows.size + len(v)
            return np.asarray(ridge * v + transposed @ (rows @ v))

        operator = LinearOperator((len(gradient), len(gradient)), times_hessian, dtype=float)
        preconditioner = sparse.diags_array(1 / (diagonal + ridge))
        direction, _ = cg(operator, -gradient, rtol=_CG_TOLERANCE, maxiter=_CG_ITERATIONS, M=preconditioner)
        return np.asarray(direction)

    def _line_search(self, direction: Array, margin_changes: Array, alpha_hat: Array) -> float:
        """The best step length up to 1. `margin_changes` holds each row's aᵢᵀ·direction."""
        curved_direction = self._curvature * direction
        alpha_decreases = self._penalties * margin_changes

        def slope(length: float) -> float:
            of_regulariser = curved_direction @ (self._v + length * direction)
            of_hinges = (alpha_hat - length * alpha_decreases).clip(0, 1) @ margin_changes
            return float(of_regulariser - of_hinges)

        if not slope(0.0) < 0:
            return 0.0
        if slope(1.0) <= 0:
            return 1.0

        # The slope increases, and is linear between the kinks at which some α̂ᵢ passes 0 or 1. So find the two
        # neighbouring kinks between which it changes sign, and interpolate.
        with np.errstate(all="ignore"):  # a row that does not move has no kink
            kinks = np.concatenate([alpha_hat / alpha_decreases, (alpha_hat - 1) / alpha_decreases])
        lengths = np.r_[0.0, np.sort(kinks[(kinks > 0) & (kinks < 1)]), 1.0]
        first_uphill = bisect_left(lengths, 0.0, key=slope)
        ends = lengths[first_uphill - 1 : first_uphill + 1]
        return float(np.interp(0.0, [slope(end) for end in ends], ends))


def _direction_from_few_rows(rows: Matrix, ridge: Array, gradient: Array) -> Array:
    """Newton's direction d, from one equation for each row of M in place of one for each feature.

    Write M = (X, r), d = (d_w, d_b), the gradient as (g_w, g_b) and the ridge as (E, e). With t = Md,
    Newton's equations are E·d_w + Xᵀt = −g_w and e·d_b + rᵀt = −g_b. The first gives d_w = −E⁻¹(g_w + Xᵀt).
    Putting that into t = Md gives (I + XE⁻¹Xᵀ)t − r·d_b = −XE⁻¹g_w. We solve for t and d_b together, since e
    is too small to divide by.
    """
    features, intercepts = rows[:, :-1], dense(rows[:, -1:])  # X and r
    divided = sparse.diags_array(1 / ridge[:-1]) @ features.T  # E⁻¹Xᵀ
    gram = np.eye(rows.shape[0]) + dense(features @ divided)
    equations = np.block([[gram, -intercepts], [intercepts.T, ridge[-1]]])
    solution = np.linalg.solve(equations, -np.append(gradient[:-1] @ divided, gradient[-1]))
    t, d_b = solution[:-1], solution[-1]
    d_w = -gradient[:-1] / ridge[:-1] - divided @ t
    return np.append(d_w, d_b)

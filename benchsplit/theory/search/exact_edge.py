"""The largest step that a proof of a given shape allows at one λ, as an exact fraction if it is one.

A shape is a choice of V's terms and of the inequalities to use (sparse.py). Its largest step is its edge.

The solver gives about seven digits, which is too few to recognise a fraction. Newton's method on the
program's optimality conditions gives forty.
"""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from benchsplit.core.space import Array
from benchsplit.theory.exact.algebra import Vector, combination
from benchsplit.theory.search.edge import bisect
from benchsplit.theory.search.program import LyapunovProgram
from benchsplit.theory.search.sparse import PointProgram, SparseSolution

_TWO_STEPS = Fraction(1), Fraction(1, 2)  # the program is built at these. Any two different steps would do
_START_ACCURACY = 3e-4  # relative: how near the edge Newton's method begins
_SAME_EDGE = 0.02  # relative. If it ends further away, it has found another solution of the conditions
_NEWTON_STEPS = 8
_FLOAT_PRECISION = 1e-10
_PRECISION = Fraction(1, 10**40)  # of the residual of the optimality conditions
_SOLUTION_ERROR = 1000 * _PRECISION  # allows for ill-conditioned equations
# An irrational number lies about 1e-32 from the nearest fraction with such a denominator, so it is not
# mistaken for one.
_LARGEST_DENOMINATOR = 10**16


class ExactEdge:
    """The largest step γ of one shape of proof.

    The step enters the program only through one inequality: ⟨Δp, Δu⟩ ≥ ‖Δu‖²/γ for a cocoercive operator,
    or γ²‖Δp‖² ≥ ‖Δu‖² for a Lipschitz one. So the slacks are affine in 1/γ or in γ², and the programs at two
    steps give the program at every step. Below, `share` is the position on the line through those two.

    Args:
        program_at: The program of the shape at a given step.
        cocoercive: Which of the two inequalities applies.

    Attributes:
        largest: The edge in floats, or 0 if no step has a margin.
    """

    def __init__(self, program_at: Callable[[Fraction], LyapunovProgram], cocoercive: bool) -> None:
        self._programs = [program_at(step) for step in _TWO_STEPS]
        self._power = -1 if cocoercive else 2
        self._first, self._second = map(PointProgram.of, self._programs)
        self._near_edge: SparseSolution | None = None
        largest, _ = bisect(self._has_margin, resolution=0, relative=_START_ACCURACY)
        self.largest = largest or 0.0

    def _share_of(self, step: float) -> float:
        first, second = (float(each) ** self._power for each in _TWO_STEPS)
        return float((step**self._power - first) / (second - first))

    def _has_margin(self, step: float) -> bool:
        found = self._first.towards(self._second, self._share_of(step)).best()
        self._near_edge = found or self._near_edge
        return found is not None

    def exact(self) -> list[Fraction | None] | None:
        """The edge, followed by the unknowns there. It returns None unless the edge is a fraction.

        An unknown that is not a fraction is given as None.
        """
        if self._near_edge is None:
            return None
        # Write the program exactly, in its free unknowns. Newton's method starts at the last solution found.
        program = self._programs[0]
        free = np.array(list(program.free.values()))
        first, second = (_descent_matrices(each, free) for each in self._programs)
        scale = free @ self._first.scale_row.astype(int).astype(object)  # as Python's ints, to stay exact
        basis = np.array(list(program.bases["descent"].values()), float)
        solution = _OptimalityConditions(first, second, scale).solved(
            unknowns=self._near_edge.unknowns[list(program.free)],
            share=self._share_of(self.largest),
            dual=basis @ self._near_edge.dual @ basis.T,
        )
        if solution is None:
            return None
        *coordinates, share = solution
        step = self._exact_step(share)
        if step is None or not math.isclose(step, self.largest, rel_tol=_SAME_EDGE):
            return None
        return [step, *map(_recognised, np.array(coordinates, object) @ free)]

    def _exact_step(self, share: Fraction) -> Fraction | None:
        first, second = (each**self._power for each in _TWO_STEPS)
        raised = _recognised(first + share * (second - first))  # 1/γ or γ²
        if raised is None or raised <= 0:
            return None
        if self._power == -1:
            return 1 / raised
        root = Fraction(math.isqrt(raised.numerator), math.isqrt(raised.denominator))
        return root if root**2 == raised else None


class _OptimalityConditions:
    """The equations that hold at the largest step.

    The descent's slack is S = Σ xᵢ(Fᵢ + share·Gᵢ), where x are the free unknowns, F is the stack at the first
    step, and G is its change to the second. At the edge there is a dual matrix Z with

        SZ + ZS = 0                            complementary slackness
        ⟨Fᵢ + share·Gᵢ, Z⟩ = 0 for each i      no unknown can improve on it
        ⟨scale, x⟩ = 1,  ⟨Σ xᵢGᵢ, Z⟩ = 1       the scales of S and of Z.

    The variables are x, the share, and the lower triangle of Z.
    """

    def __init__(self, first: Vector, second: Vector, scale: Vector) -> None:
        self.exact = first, second - first, scale
        self.floats = tuple(part.astype(float) for part in self.exact)
        self.count, self.triangle = len(scale), np.tril_indices(first.shape[1])

    def residual(self, variables: Vector) -> Vector:
        """Left side less right side. It is computed in fractions if the variables are."""
        first, change, scale = self.exact if variables.dtype == object else self.floats
        unknowns, share = variables[: self.count], variables[self.count]
        dual = np.zeros_like(first[0])
        dual[self.triangle] = dual[self.triangle[::-1]] = variables[self.count + 1 :]
        stack = first + share * change
        product = np.tensordot(unknowns, stack, 1) @ dual
        scales = [scale @ unknowns - 1, unknowns @ np.tensordot(change, dual, 2) - 1]
        return np.concatenate([(product + product.T)[self.triangle], np.tensordot(stack, dual, 2), scales])

    def solved(self, unknowns: Array, share: float, dual: Array) -> list[Fraction] | None:
        """The free unknowns and then the share, to forty digits, from a start near them."""
        _, change, _ = self.floats
        slope = unknowns @ np.tensordot(change, dual, 2)
        if slope <= 0:  # a smaller step would not help, so the step is not what limits the proof
            return None

        # First in floats. The solution need not be unique, so the steps use the pseudoinverse.
        variables = np.concatenate([unknowns, [share], dual[self.triangle] / slope])
        for _ in range(_NEWTON_STEPS):
            residual = self.residual(variables)
            # The residual is affine in each variable alone, so these differences are its derivatives.
            derivatives = [self.residual(variables + unit) - residual for unit in np.eye(len(variables))]
            inverse = np.linalg.pinv(np.transpose(derivatives), _FLOAT_PRECISION / 10)
            variables = variables - inverse @ residual
        if not np.abs(self.residual(variables)).max() < _FLOAT_PRECISION:
            return None

        # Then with exact residuals and the same inverse. Each step gains the digits of a float.
        precise = _as_fractions(variables)
        for _ in range(_NEWTON_STEPS):
            residual = self.residual(precise)
            if np.abs(residual).max() < _PRECISION:
                return list(precise[: self.count + 1])
            precise = precise - _as_fractions(inverse @ residual.astype(float))
        return None


def _as_fractions(floats: Array) -> Vector:
    return np.array([Fraction(each) for each in floats], object)


def _descent_matrices(program: LyapunovProgram, directions: Vector) -> Vector:
    """What each direction in the unknowns adds to the descent's slack, in the moving vectors' basis."""
    pivots = list(program.bases["descent"])
    stack = np.zeros((program.unknown_count, len(pivots), len(pivots)), object)
    for matrix, forms in zip(stack, program.forms, strict=True):
        for weight, u, v in forms.get("descent", []):
            half = np.outer(u[pivots] * (Fraction(1, 2) * weight), v[pivots])
            matrix += half + half.T
    flat = list(stack.reshape(len(stack), -1))
    combined = np.array([combination(direction, flat) for direction in directions])
    return combined.reshape(-1, len(pivots), len(pivots))


def _recognised(value: Fraction) -> Fraction | None:
    """The fraction of which this is a precise approximation, if there is one."""
    nearest = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)
    return nearest if abs(nearest - value) <= _SOLUTION_ERROR else None

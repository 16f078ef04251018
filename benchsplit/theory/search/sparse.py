"""Find a proof with few terms, few inequalities and simple numbers, at one point or at several at once.

The solver's own answer uses every term and every inequality a little, and nobody could read it. Three stages
lead to one that a person might have written:

1. `vocabulary` writes V in the vectors that a person would choose, such as y − x.
2. `thinned` drops terms and inequalities for as long as the program keeps a margin.
3. `simplest_unknowns` fixes each number that is left at the simplest value that keeps a margin.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import null_space, orth

from benchsplit.core.space import Array
from benchsplit.theory.exact.algebra import Vector, combination, value_at
from benchsplit.theory.exact.checker import Number
from benchsplit.theory.search.fitting import simplest_function
from benchsplit.theory.search.program import CLAIMS, Claim, Inequality, LyapunovProgram, Term, program_for
from benchsplit.theory.search.sdp import MarginProblem, Slack, solutions_of
from benchsplit.theory.tracing.iteration import TwoIterations
from benchsplit.theory.tracing.statement import Statement

Fixed: TypeAlias = Mapping[int, float]  # the unknowns that have been given a value, by their number

_MAX_PAIRED = 14  # vectors whose inner products with each other may enter V. That makes 91 products
_LARGEST_NORM = 1000.0  # a cap on the norm of the unknowns, once they are scaled as `scale_row` says

# These programs have no margin in most directions, so the solver is less accurate on them than on others.
_ZERO_SINGULAR_VALUE = 1e-9
_NOISE = 1e-7  # in an answer that maximises the margin
_LEAST_MARGIN = 10 * _NOISE
_NOISE_AT_END = 1e-4  # in an answer at the end of an unknown's range, where the feasible set is one point
_BEYOND_END = 1e-6  # by which a range is widened, so that a simple number exactly at its end is inside

# The orders in which to try dropping each kind of unknown. A reader minds the early kinds most. "square" and
# "product" are terms of V, and "bound" and "descent" are the inequalities of those claims.
_ORDERS = (
    ("bound", "product", "descent", "square"),
    ("product", "square", "bound", "descent"),
)


class Shape(NamedTuple):
    """The terms of V and the inequalities that a proof may use. None stands for all inequalities."""

    terms: Sequence[Term]
    inequalities: Sequence[Inequality] | None = None

    def program(self, statement: Statement, at: Fraction | None = None) -> LyapunovProgram:
        """The program with only these. For a statement at one point of an interval, `at` is that point."""
        terms = self.terms
        if at is not None:
            terms = [(_vector_at(u, at), _vector_at(v, at)) for u, v in terms]
        return program_for(statement, terms, self.inequalities)


def _vector_at(vector: Vector, at: Fraction) -> Vector:
    return np.array([value_at(entry, at) for entry in vector], object)


# ---- The program with some unknowns fixed ----


class SparseSolution(NamedTuple):
    margin: float
    unknowns: Array
    dual: Array  # the dual matrix of the descent


@dataclass(frozen=True)
class PointProgram:
    """A program at one point in floats, of which any unknowns may be fixed. Fixing one at 0 drops it.

    Here the descent asks only that V fall by ε times the squared residuals. Asking it to fall in every moving
    direction, as program.py does, would take more terms than a short proof needs.

    Attributes:
        stacks: What each unknown adds to each claim's slack.
        vanishing_along: For each claim, the directions, as columns, along which its slack must vanish.
        decrease: The matrix that the margin multiplies: the projection onto the residuals.
        scale_row: The proof is scaled so that scale_row @ unknowns = 1. That is the sum of the multipliers of
            the first operator's inequalities with the solution, as a person would scale it.
        v_count: How many of the unknowns belong to V.
        boundedness: It tells whether what is left of V still bounds the state.
    """

    stacks: dict[Claim, Array]
    vanishing_along: dict[Claim, Array]
    decrease: Array
    scale_row: Array
    v_count: int
    boundedness: "_BoundednessTest"

    @classmethod
    def of(cls, program: LyapunovProgram) -> "PointProgram":
        moving = {claim: np.array(program.moving(claim), float) for claim in CLAIMS}
        residuals = orth(np.array(program.run.residuals, float).T, _ZERO_SINGULAR_VALUE)
        sets_scale = [_sets_scale(inequality, program.run) for inequality in program.inequalities]
        return cls(
            stacks=program.matrices(),
            vanishing_along={claim: null_space(moving[claim], _ZERO_SINGULAR_VALUE) for claim in CLAIMS},
            decrease=residuals @ residuals.T,
            scale_row=np.array([0] * program.v_count + sets_scale, float),
            v_count=program.v_count,
            boundedness=_BoundednessTest(program.run),
        )

    def towards(self, other: "PointProgram", share: float) -> "PointProgram":
        """The program on the line through this one and another."""
        stacks = {claim: own + share * (other.stacks[claim] - own) for claim, own in self.stacks.items()}
        return replace(self, stacks=stacks)

    def best(self, fixed: Fixed | None = None) -> SparseSolution | None:
        """The solution with the largest margin, if there is a margin."""
        posed = self._posed(fixed or {}, least_margin=0.0)
        if posed is None or not self.boundedness.bounds_the_state(posed.bases["bound"]):
            return None
        found = posed.solve(None, _NOISE)
        return found if found and found.margin > _LEAST_MARGIN else None

    def range(self, unknown: int, fixed: Fixed, margin: float) -> tuple[float, float] | None:
        """The least and the greatest value of one unknown that leave this margin."""
        posed = self._posed(fixed, margin)
        if posed is None:
            return None
        least, greatest = (posed.solve(sign * posed.directions[unknown], _NOISE_AT_END) for sign in (-1, 1))
        if least is None or greatest is None:
            return None
        return float(least.unknowns[unknown]), float(greatest.unknowns[unknown])

    def _posed(self, fixed: Fixed, least_margin: float) -> "_PosedProblem | None":
        allowed = self._allowed_unknowns(fixed)
        if allowed is None:
            return None
        origin, directions = allowed
        slacks, bases = [], {}
        for claim, stack in self.stacks.items():
            target = self.decrease if claim == "descent" else np.zeros_like(self.decrease)
            matrices = np.concatenate([np.tensordot(np.column_stack(allowed).T, stack, 1), [-target]])
            # Along a direction that all these matrices send to 0, the slack can never be positive definite,
            # which the solver needs. So write it in a basis that leaves such directions out.
            basis = bases[claim] = orth(np.hstack(list(matrices)), _ZERO_SINGULAR_VALUE)
            reduced = basis.T @ matrices @ basis
            slacks.append(Slack(constant=reduced[0], stack=reduced[1:-1], target=-reduced[-1]))
        multipliers = [n for n in range(self.v_count, len(origin)) if n not in fixed]
        bounded = [np.eye(directions.shape[1]) / _LARGEST_NORM]
        problem = MarginProblem(
            slacks, directions[multipliers], origin[multipliers], bounded, _LEAST_MARGIN, least=least_margin
        )
        return _PosedProblem(problem, origin, directions, bases)

    def _allowed_unknowns(self, fixed: Fixed) -> tuple[Array, Array] | None:
        """The unknowns that meet every equality are origin + directions @ x. None if there are none."""
        count = len(self.scale_row)
        vanishing = [
            (stack @ self.vanishing_along[claim]).reshape(count, -1).T for claim, stack in self.stacks.items()
        ]
        rows = np.vstack([self.scale_row, *vanishing])
        right_side = np.eye(1, len(rows))[0]  # the scale is 1, and the other rows give 0

        free = [n for n in range(count) if n not in fixed]
        origin = np.zeros(count)
        origin[list(fixed)] = list(fixed.values())
        origin[free] = np.linalg.lstsq(rows[:, free], right_side - rows @ origin, _ZERO_SINGULAR_VALUE)[0]
        if np.abs(rows @ origin - right_side).max() > _NOISE:
            return None
        return origin, np.eye(count)[:, free] @ solutions_of(rows[:, free], _ZERO_SINGULAR_VALUE)


class _PosedProblem(NamedTuple):
    """Its variables x give the unknowns origin + directions @ x. Each slack is written in its own basis."""

    problem: MarginProblem
    origin: Array
    directions: Array
    bases: dict[Claim, Array]

    def solve(self, direction: Array | None, tolerance: float) -> SparseSolution | None:
        found = self.problem.solve(direction)
        if found is None or self.problem.violation(found) > tolerance:
            return None
        basis, dual = self.bases["descent"], found.duals[CLAIMS.index("descent")]
        return SparseSolution(found.margin, self.origin + self.directions @ found.x, basis @ dual @ basis.T)


def _sets_scale(inequality: Inequality, run: TwoIterations) -> bool:
    # A convex function has two inequalities with the solution. The one with the tangent at the call is used.
    solution_side = inequality.j if inequality.kind == "convex" else inequality.i
    operator = run.pairs[max(inequality.i, inequality.j) - 1].operator
    return inequality.claim == "descent" and solution_side == 0 and operator == run.traced.operators[0]


class _BoundednessTest:
    """If V's floor and the residuals are bounded, is the next state bounded? The checker will ask it too."""

    def __init__(self, run: TwoIterations) -> None:
        self.residuals = np.array([*run.first_residuals, *run.residuals], float)
        self.state = np.array(run.state, float)
        argument_rows = np.array([call.argument for call in run.traced.calls], float)
        iterations = [np.array(symbols, float) for symbols in (run.now, run.later)]
        self.arguments = np.vstack([argument_rows @ symbols for symbols in iterations])
        self.outputs = np.vstack([symbols[len(run.state) :] for symbols in iterations])

    def bounds_the_state(self, floor: Array) -> bool:
        """Every oracle is Lipschitz, so a bound on a call's argument is a bound on its output."""
        bounded = np.vstack([floor.T, self.residuals])
        while True:
            unbounded = null_space(bounded, _NOISE)
            if _are_bounded(self.state, unbounded).all():
                return True
            newly_bounded = self.outputs[_are_bounded(self.arguments, unbounded)]
            if _are_bounded(newly_bounded, unbounded).all():
                return False
            bounded = np.vstack([bounded, newly_bounded])


def _are_bounded(vectors: Array, unbounded: Array) -> NDArray[np.bool_]:
    return np.asarray(np.linalg.norm(vectors @ unbounded, axis=1) < _NOISE)


# ---- Stage 1: the vectors of V ----


def vocabulary(statement: Statement) -> Shape:
    """Every square and product of the vectors below. Thinning drops the later ones first."""
    run, calls = program_for(statement, terms=[]).run, statement.traced.calls
    pairs = run.pairs[: len(calls)]
    forward_values = [pair.value for pair, call in zip(pairs, calls, strict=True) if call.is_forward]
    point_differences = [later.point - earlier.point for earlier, later in combinations(pairs, 2)]
    state_moves = [after - before for before, after in zip(run.now, run.state, strict=False)]
    value_differences = [later - earlier for earlier, later in combinations(forward_values, 2)]
    points = [pair.point for pair in pairs]

    candidates = [*run.state, *forward_values, *point_differences, *state_moves, *value_differences, *points]

    vectors: list[Vector] = []
    for vector in candidates:
        if any(vector) and not any(_are_parallel(vector, other) for other in vectors):
            vectors.append(vector)
    squares = [(vector, vector) for vector in vectors]
    return Shape([*squares, *combinations(vectors[:_MAX_PAIRED], 2)])


def _are_parallel(u: Vector, v: Vector) -> bool:
    lead = u.nonzero()[0][0]
    return not any(combination([v[lead], -u[lead]], [u, v]))


# ---- Stage 2: drop what can be spared ----


def thinned(shape: Shape, programs: Sequence[LyapunovProgram]) -> Iterator[Shape]:
    """Parts of the shape with which every program keeps a margin, and from which nothing more can go."""
    first, points = programs[0], [PointProgram.of(program) for program in programs]

    @cache  # the halving below meets many sets twice
    def can_spare(unknowns: frozenset[int]) -> bool:
        return all(point.best(dict.fromkeys(unknowns, 0.0)) for point in points)

    have_same_unknowns = all(program.inequalities == first.inequalities for program in programs)
    if not (have_same_unknowns and can_spare(frozenset())):
        return
    terms = dict(enumerate(shape.terms))
    inequalities = dict(enumerate(first.inequalities, first.v_count))
    kinds: dict[int, str] = {n: "square" if u is v else "product" for n, (u, v) in terms.items()}
    kinds |= {n: inequality.claim for n, inequality in inequalities.items()}

    seen = []
    for order in _ORDERS:
        dropped: frozenset[int] = frozenset()
        for kind in order:
            dropped = _dropping([n for n in reversed(kinds) if kinds[n] == kind], dropped, can_spare)
        if dropped not in seen:
            seen.append(dropped)
            yield Shape(
                [term for n, term in terms.items() if n not in dropped],
                [inequality for n, inequality in inequalities.items() if n not in dropped],
            )


def _dropping(
    group: list[int], dropped: frozenset[int], can_spare: Callable[[frozenset[int]], bool]
) -> frozenset[int]:
    """Add to `dropped` as much of the group as can be spared. Try the whole group, and then each half."""
    with_group = dropped | set(group)
    if can_spare(with_group):
        return with_group
    if len(group) <= 1:
        return dropped
    half = len(group) // 2
    with_first_half = _dropping(group[:half], dropped, can_spare)
    return _dropping(group[half:], with_first_half, can_spare)


# ---- Stage 3: simple numbers ----


def simplest_unknowns(
    program: LyapunovProgram,
    points: Mapping[Fraction, PointProgram],
    keep: float,
    known: Mapping[int, Number] | None = None,
) -> Vector | None:
    """Each free unknown in turn becomes the simplest number or formula that keeps every point feasible.

    Args:
        program: The exact program, whose equalities give the other unknowns from the free ones.
        points: The program in floats, at one or more values of t.
        keep: The share of the margin that each choice must leave, so that later unknowns have room. With 0,
            the numbers are the simplest and some squares may vanish, but the result is less often a proof.
        known: Unknowns that have their value already.
    """
    chosen = dict(known or {})
    for unknown in reversed([n for n in program.free if n not in chosen]):
        is_function_value = len(program.terms) <= unknown < program.v_count
        ranges = {}
        for at, point in points.items():
            fixed = {n: float(value_at(value, at)) for n, value in chosen.items()}
            best = point.best(fixed) if keep else None
            ends = point.range(unknown, fixed, keep * best.margin if best else 0.0)
            if ends is None:
                return None
            ranges[at] = _values_to_choose_from(*ends, with_ends=not keep, with_zero=is_function_value)
        chosen[unknown] = simplest_function(ranges)
        if chosen[unknown] is None:
            return None
    weights = [chosen[unknown] / vector[unknown] for unknown, vector in program.free.items()]
    return combination(weights, list(program.free.values()))


def _values_to_choose_from(
    low: float, high: float, *, with_ends: bool, with_zero: bool
) -> tuple[float, float]:
    """Adjust a range whose ends the solver knows only roughly.

    An end at 0 is kept only `with_zero`. Thinning has shown that no term and no inequality can be spared, but
    it has not tried the function values.
    """
    error = _NOISE_AT_END * max(1, min(abs(low), abs(high)))
    if high - low < error:  # the unknown is forced to one value
        return min(low, high) - error, max(low, high) + error

    def outwards(end: float) -> float:
        """How far to move this end out. One that is not allowed moves in, by 1% of the range up to 0.01."""
        is_allowed = with_zero if abs(end) < _NOISE_AT_END else with_ends
        return _BEYOND_END if is_allowed else -min(high - low, 1) / 100

    return low - outwards(low), high + outwards(high)

"""Linear problems in the plane on which a method diverges, or converges slowly.

If every operator is a 2 × 2 matrix, one iteration is a small matrix too. Its spectral radius is the method's
rate on that problem, and a radius above 1 means divergence.

An example is a row of numbers. First come the angles from which each operator's class makes its matrix
(assumptions.py), and last comes the singular value of K. A point of the plane is a complex number.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from benchsplit.core.inclusion import Inclusion
from benchsplit.core.method import Method, stepper
from benchsplit.core.space import Array
from benchsplit.operators import monotone_matrix
from benchsplit.solving import solve
from benchsplit.theory.assumptions import Assumptions, Complex, PlaneMaps
from benchsplit.theory.operators import FOURTH_OPERATOR, LIPSCHITZ_D, UNIT_OPERATOR, Operator
from benchsplit.theory.search.edge import RESOLUTION, TRIAL_STEP, bisect
from benchsplit.theory.tracing.stand_in import LinearOperator, StandIn

# The search starts on a grid if there are few angles, and otherwise at random. It then refines the best few.
_GRID_ANGLES = 3  # one for each of three operators. A grid in more angles would be too large
_GRID = 16  # values of each angle
_DRAWS = 1500  # random examples in place of the grid, which has 16 × 9 × 16 = 2304
_EXTREME_SHARE = 0.8  # of their eigenvalues lie at μ or L, where the worst examples usually have theirs
_SINGULAR_VALUES = (1.0, 0.5)  # of K, whose norm is 1
_STARTS = 6  # how many examples are refined
_REFINEMENTS = 14  # the rounds of that search

GROWS = 1 + 1e-6  # a spectral radius that is above 1 beyond doubt: a double eigenvalue is known to 1e-8
_GROWS_VISIBLY = 1 + 1e-3  # one that `solve` calls divergent within _MAX_ITER
_GROWS_FAST = 1 + 1e-2  # one that `solve` calls divergent in a tenth of those iterations
_MAX_ITER = 100_000
_START = [1.0, 0.5]  # on no axis, as a diagonal example would never leave one


@dataclass(frozen=True)
class Counterexample:
    threshold: float  # the example diverges from this step on, at first too slowly to watch
    angles: Array  # one row


# ---- The rate on given examples ----


def _maps(rows: Array, assumptions: Assumptions) -> dict[str, PlaneMaps]:
    maps, first = {}, 0
    for name, kind in assumptions.operators().items():
        maps[name] = kind.examples(rows[:, first : first + kind.angles])
        first += kind.angles
    return maps


class _PlaneProblems:
    """A method on `count` examples at once. A point has one row for each example.

    Posing the problem costs as much as running the step, so a search poses it once and swaps the examples.
    """

    def __init__(self, method: Method, assumptions: Assumptions, count: int, beta: float = 1.0) -> None:
        self.assumptions, self.beta = assumptions, beta
        k = LinearOperator(self.apply_k, self.apply_k, 1.0) if assumptions.linear else None
        self.problem = StandIn(self.oracle, beta, np.zeros((count, 1)), assumptions, k)
        self.start, self.advance = method.start, stepper(method)

    def radii(self, rows: Array, step: float, relax: float) -> Array:
        """The rate on each example. Running the step on every unit state gives the columns of its matrix."""
        self.maps, self.singular_values = _maps(rows, self.assumptions), rows[:, -1:]
        self.only_rotations = not any(b.any() for _, b in self.maps.values())
        units = np.eye(len(self.start(self.problem)), dtype=complex)
        if not self.only_rotations:  # then the step is linear over the real numbers alone
            units = np.hstack([units, 1j * units])
        state = tuple(np.tile(unit, (len(rows), 1)) for unit in units)
        try:
            *_, next_state = self.advance(self.problem, state, step * self.beta, relax)
            # A Fraction in the step leaves arrays of objects.
            matrices = np.stack(np.broadcast_arrays(*next_state), axis=1).astype(complex, copy=False)
        except Exception:  # a plug-in may fail in any way at a step where it is not defined
            return np.zeros(len(rows))
        if not self.only_rotations:
            matrices = np.concatenate([matrices.real, matrices.imag], axis=1)
        try:
            return largest_moduli(matrices)
        except np.linalg.LinAlgError:  # an entry is not finite, so the method is not defined here either
            return np.zeros(len(rows))

    def oracle(self, operator: Operator, v: Any, size: float) -> Any:
        a, b = (part[:, np.newaxis] / self.beta for part in self.maps[operator.name])
        if operator.is_forward:
            return a * v if self.only_rotations else a * v + b * np.conj(v)
        # I + γT is z ↦ az + b·conj(z) with these a and b. Its inverse is (ā·v − b·v̄)/(|a|² − |b|²).
        a, b = 1 + size * a, size * b
        if self.only_rotations:
            return v / a
        return (a.conj() * v - b * np.conj(v)) / ((abs(a) - abs(b)) * (abs(a) + abs(b)))

    def apply_k(self, v: Any) -> Any:
        return self.singular_values * v


def spectral_radii(
    method: Method, step: float, relax: float, rows: Array, assumptions: Assumptions, beta: float = 1.0
) -> Array:
    """The rate on each example. It is 0 where the method is not defined, so that nothing diverges there."""
    return _PlaneProblems(method, assumptions, len(rows), beta).radii(rows, step, relax)


def largest_moduli(matrices: Array) -> Array:
    """The spectral radius of each matrix in a stack.

    Most methods give 2 × 2 matrices, for which the quadratic formula is many times quicker than LAPACK.
    """
    if matrices.shape[1:] == (2, 2):
        a, b, c, d = matrices.reshape(-1, 4).T
        with np.errstate(all="ignore"):  # LAPACK takes over if anything overflows
            mean, root = (a + d) / 2, np.sqrt(((a - d) / 2) ** 2 + b * c + 0j)
            radii = np.maximum(abs(mean + root), abs(mean - root))
        if np.isfinite(radii).all():
            return np.asarray(radii)
    return np.asarray(np.abs(np.linalg.eigvals(matrices)).max(axis=1))


# ---- The worst example at one step ----


def _angle_count(assumptions: Assumptions) -> int:
    return sum(kind.angles for kind in assumptions.operators().values())


def random_examples(assumptions: Assumptions, count: int) -> Array:
    """Random examples, which are the same at every call."""
    rng = np.random.default_rng(0)
    angle_counts = [kind.angles for kind in assumptions.operators().values()]
    angles = rng.uniform(0, 2 * np.pi, (count, sum(angle_counts)))
    # An operator's last angle is a rotation. Any before it are eigenvalues, with 0 for μ and π for L.
    is_eigenvalue = np.array([n < own - 1 for own in angle_counts for n in range(own)])
    is_extreme = is_eigenvalue & (rng.random(angles.shape) < _EXTREME_SHARE)
    angles[is_extreme] = np.where(angles[is_extreme] > np.pi, np.pi, 0.0)
    return np.column_stack([angles, rng.choice(_SINGULAR_VALUES, count)])


def _coarse_examples(assumptions: Assumptions) -> Array:
    if _angle_count(assumptions) != _GRID_ANGLES:
        return random_examples(assumptions, _DRAWS)
    circle = 2 * np.pi / _GRID * np.arange(_GRID)
    half_circle = circle[: _GRID // 2 + 1]  # enough for one angle, as conjugating all three keeps the radius
    singular_values = _SINGULAR_VALUES if assumptions.linear else [1.0]
    grid = np.meshgrid(circle, half_circle, circle, singular_values)
    return np.stack(grid, axis=-1).reshape(-1, len(grid))


def worst_example(
    method: Method, step: float, relax: float, assumptions: Assumptions, starts: Array | None = None
) -> tuple[float, Array]:
    """The largest spectral radius found, and the best few rows, the worst example first.

    It is a pattern search. Each row moves to its best neighbour, or else looks three times closer. The
    `starts` are by default the best rows of a coarse search.
    """
    if starts is None:
        coarse = _coarse_examples(assumptions)
        radii = spectral_radii(method, step, relax, coarse, assumptions)
        starts = coarse[np.argsort(-radii, kind="stable")[:_STARTS]]

    count = _angle_count(assumptions)
    if count == _GRID_ANGLES:
        moves, rounds = np.array(list(product([0.0, -1.0, 1.0], repeat=count))), _REFINEMENTS
    else:  # the diagonal moves would be too many, and the axes alone need more rounds
        moves, rounds = np.vstack([np.zeros(count), np.eye(count), -np.eye(count)]), 2 * _REFINEMENTS
    moves = np.pad(moves, ((0, 0), (0, 1)))  # K stays as it is. The first move is to stand still

    best, reach = starts, np.full((len(starts), 1, 1), np.pi / _GRID)
    problems = _PlaneProblems(method, assumptions, len(starts) * len(moves))
    for _ in range(rounds):
        neighbours = best[:, np.newaxis] + reach * moves
        rows = neighbours.reshape(-1, best.shape[1])
        radii = problems.radii(rows, step, relax).reshape(len(best), -1)
        chosen = radii.argmax(axis=1)
        best = neighbours[np.arange(len(best)), chosen]
        reach[chosen == 0] /= 3
    return float(radii.max()), best[np.argsort(-radii.max(axis=1), kind="stable")]


def diverges(
    method: Method, step: float, relax: float, assumptions: Assumptions, known: Counterexample | None = None
) -> bool:
    """Whether an example diverges at this step. Just above its threshold, a search may miss a `known` one."""
    if known and spectral_radii(method, step, relax, known.angles, assumptions)[0] > GROWS:
        return True
    return worst_example(method, step, relax, assumptions)[0] > GROWS


# ---- The smallest step that diverges ----


def smallest_divergent(
    method: Method,
    relax: float,
    assumptions: Assumptions,
    start: float = TRIAL_STEP,
    resolution: float = RESOLUTION,
) -> Counterexample | None:
    """The example that diverges at the smallest step, found by bisection. It is None if none diverges."""
    divergent_rows: Array | None = None

    def is_stable(step: float) -> bool:
        nonlocal divergent_rows
        # The last examples found are usually still the worst, so they are tried before a fresh search.
        known_starts = [] if divergent_rows is None else [divergent_rows]
        for starts in [*known_starts, None]:
            radius, rows = worst_example(method, step, relax, assumptions, starts)
            if radius > GROWS:
                divergent_rows = rows
                return False
        return True

    _, threshold = bisect(is_stable, start, resolution)
    if threshold is None or divergent_rows is None:
        return None
    return Counterexample(threshold, divergent_rows[:1])


def demonstrated(
    example: Counterexample, method: Method, relax: float, assumptions: Assumptions, used: tuple[str, ...]
) -> dict[str, Any]:
    """The example as matrices, with a step at which it grows fast enough to watch, and what `solve` said."""
    step, radius, angles = _visibly_divergent(example, method, relax, assumptions)
    maps = _maps(angles, assumptions)
    matrices = {name: _as_matrix(*maps[name]) if name in used else [[0.0, 0.0], [0.0, 0.0]] for name in maps}
    problem = _as_inclusion({name: matrices[name] for name in used}, assumptions)
    with warnings.catch_warnings(action="ignore"):  # the step is outside the proven range on purpose
        result = solve(problem, method, step, relax, tol=1e-300, max_iter=_MAX_ITER)
    run = {"start": _START, "step": step, "spectral_radius": radius}
    return matrices | _unit(assumptions) | run | {"status": result.status, "iterations": result.iterations}


def _unit(assumptions: Assumptions) -> dict[str, float]:
    """B's constant, under the name that `Inclusion` has for it."""
    return {"beta" if assumptions.cocoercive else "lipschitz": 1.0}


def _as_inclusion(matrices: Mapping[str, list[list[float]]], assumptions: Assumptions) -> Inclusion:
    """The problem with these operators, as a user would pose it."""
    arguments: dict[str, Any] = {}
    many = []
    for operator in (each for each in assumptions.inclusion if each.name in matrices):
        matrix = matrices[operator.name]
        function = np.array(matrix).dot if operator.is_forward else monotone_matrix(matrix)
        if operator.place is None:
            arguments[operator.attribute] = function
        else:
            many.append(function)
    if many:
        arguments |= {"resolvent_a": many[:-1], "resolvent_c": many[-1]}
    if UNIT_OPERATOR.name in matrices:
        arguments |= _unit(assumptions)
    if FOURTH_OPERATOR.name in matrices:
        arguments[LIPSCHITZ_D] = float(assumptions.lipschitz[FOURTH_OPERATOR.name])
    return Inclusion(start=_START, convex=assumptions.convex, **arguments)


def _visibly_divergent(
    example: Counterexample, method: Method, relax: float, assumptions: Assumptions
) -> tuple[float, float, Array]:
    """A step a little above the threshold, the spectral radius there, and the example that attains it."""
    step = threshold = example.threshold
    radius = float(spectral_radii(method, step, relax, example.angles, assumptions)[0])
    # Raise the step by up to 3% to get fast growth, and by up to 25% to get any visible growth. At a tiny
    # step γ the radius is only 1 + O(γ²), so a step of 0.2 is always allowed.
    farthest_for_fast = 1.03 * threshold
    farthest_for_visible = max(1.25 * threshold, 0.2)
    for goal, farthest in ((_GROWS_FAST, farthest_for_fast), (_GROWS_VISIBLY, farthest_for_visible)):
        while radius < goal and step < farthest:
            step += max(step - threshold, 1e-3) / 4  # the distance from the threshold grows by a quarter
            radius = float(spectral_radii(method, step, relax, example.angles, assumptions)[0])
    if radius < _GROWS_VISIBLY:  # the example that diverges first need not be the fastest further on
        largest, rows = worst_example(method, step, relax, assumptions)
        if largest > radius:
            return step, largest, rows[:1]
    return step, radius, example.angles


def _as_matrix(a: Complex, b: Complex) -> list[list[float]]:
    """Its columns are the images of 1 and of i under z ↦ az + b·conj(z)."""
    image_of_one, image_of_i = complex(a[0] + b[0]), 1j * complex(a[0] - b[0])
    return [[image_of_one.real, image_of_i.real], [image_of_one.imag, image_of_i.imag]]

"""The one semidefinite program behind certificates, rates and proofs.

The Lyapunov function V is a quadratic form in the state and one iteration's outputs, plus that iteration's
function values. All are differences from their values at a fixed point. V⁺ is V one iteration later. With ρ a
linear rate, or 1, the program maximises the margin ε in two claims:

    bound:    V ≥ ε‖floor‖²              descent:    ρ²V − V⁺ ≥ ε‖decrease‖².

`floor` and `decrease` are lists of vectors, whose squares are summed. For example, the decrease may be y − x.

Between any two of its calls, an operator obeys inequalities Qⱼ ≥ 0 (assumptions.py). So a claim
"left ≥ right" holds on every problem of the class if, for some multipliers mⱼ ≥ 0, its slack

    left − right − Σ mⱼQⱼ

is a positive semidefinite form. The slack is linear in V's coefficients and in the mⱼ, which are the
unknowns.

Some directions allow no margin. If the method sits at another fixed point, nothing moves and V cannot fall.
The slack must vanish along those directions exactly, which gives linear equalities among the unknowns. It is
then a form in the remaining vectors, which are called moving.

One proof can cover many cases, and its coefficients then depend on up to three variables:

    t    a value that runs over an interval, such as λ
    r    a second such value. The two intervals make a box
    s    a singular value of K/‖K‖, in a proof for every linear operator K

The claims are then imposed at a few values of (t, s, r), which are called nodes. That only guides the search.
The checker decides whether they hold everywhere.
"""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, permutations, product
from typing import NamedTuple, TypeAlias

import numpy as np

from benchsplit.core.space import Array
from benchsplit.theory.assumptions import Cocoercive, Convex, Monotone, Pair, QuadraticForm, Vector
from benchsplit.theory.exact.algebra import (
    POINT,
    Evaluator,
    by_power_of_k,
    combination,
    divided_by_s,
    dot,
    echelon,
    kernel,
)
from benchsplit.theory.exact.checker import Domain, Number, S
from benchsplit.theory.operators import OPERATORS
from benchsplit.theory.search.numeric import ZERO_SINGULAR_VALUE, FloatForms, Node
from benchsplit.theory.search.numeric import Claim as Claim
from benchsplit.theory.search.sdp import MarginProblem, Slack, flattened, solutions_of
from benchsplit.theory.tracing.iteration import TracedStep, TwoIterations
from benchsplit.theory.tracing.statement import Statement

Term: TypeAlias = tuple[Vector, Vector]  # an inner product in V
# (t, r) ↦ the matrix that takes the solver's variables to the unknowns there
_UnknownsAt: TypeAlias = Callable[[float, float], Array]
CLAIMS: tuple[Claim, Claim] = ("bound", "descent")

_LEAST_MARGIN = 1e-9  # ten times the solver's tolerance. A smaller margin is noise
_DEGREE_IN_K = 2  # of V. The classical Lyapunov functions of primal–dual methods go up to KᵀK
_DEGREE_IN_T = 2  # of the unknowns, and likewise in r. If this degree is too low, the interval is halved
# The nodes along each variable: (to solve at, to examine at). With more variables, each can afford fewer.
_NODE_COUNTS = {0: (1, 1), 1: (7, 33), 2: (5, 13), 3: (4, 7)}
_REFINEMENTS = 4  # how often the program is solved, each time with the nodes at which it did worst
_ADDED_NODES = 3


class Inequality(NamedTuple):
    """An inequality between calls i and j. Calls count from 1 through both iterations. 0 is the solution."""

    claim: Claim
    kind: str
    i: int
    j: int


@dataclass(frozen=True)
class Goal:
    """What the margin multiplies. The default is what a proof needs, since its numbers will be rounded.

    Attributes:
        rate: ρ, or None for convergence.
        floor: The vectors whose squares V must exceed. None stands for every direction.
        decrease: The vectors by whose squares V must fall. None stands for every moving direction.
        enough: A cap on ε. A small one keeps the answer away from the boundary of the cone.
    """

    rate: Number | None = None
    floor: Callable[[TwoIterations], list[Vector]] | None = None
    decrease: Callable[[TwoIterations], list[Vector]] | None = None
    enough: float = 1.0


@dataclass(frozen=True)
class Solution:
    """The solver's answer.

    Attributes:
        margin: What it attains at every node examined, by NumPy's eigenvalues. It is 0 if that is only noise.
        unknowns: Their values. Over an interval, they are those at its middle.
        claimed: The solver's own ε.
        coefficients: Over an interval, the polynomials that give the free unknowns. There is one row for
            each of the program's `monomials`.
    """

    margin: float
    unknowns: Array
    claimed: float = 0.0
    coefficients: Array | None = None


class LyapunovProgram:
    """The semidefinite program for one iteration on one class of problems.

    Its unknowns are the coefficients of V's terms, then those of its function values, then the multipliers.

    Args:
        traced: The iteration.
        operators: The class of each operator.
        goal: What the margin multiplies.
        terms: The inner products that V may hold. The default is all of them.
        kept: The inequalities that may be used. The default is all of them.
        domain: The values of t and r.

    Attributes:
        run: Two iterations on symbols.
        forms: What each unknown adds to the slack of each claim.
        v_count: How many of the unknowns belong to V.
        inequalities: The inequality of each further unknown.
    """

    def __init__(
        self,
        traced: TracedStep,
        operators: Mapping[str, Monotone],
        goal: Goal | None = None,
        terms: Sequence[Term] | None = None,
        kept: Collection[Inequality] | None = None,
        domain: Domain = POINT,
    ) -> None:
        self.traced, self.operators, self.goal, self.domain = traced, operators, goal or Goal(), domain
        self.run = TwoIterations(traced, heights=any(isinstance(each, Convex) for each in operators.values()))
        self.terms = self._all_terms() if terms is None else list(terms)

        function_values = [(height, height) for height in self.run.heights[: len(traced.calls)]]
        self.forms = [self._forms_of_term(u, v) for u, v in (*self.terms, *function_values)]
        self.v_count = len(self.forms)
        self.inequalities: list[Inequality] = []
        for inequality, form in self._all_inequalities():
            if kept is None or inequality in kept:
                self.inequalities.append(inequality)
                self.forms.append({inequality.claim: [(-weight, u, v) for weight, u, v in form if weight]})

        asked = zip(CLAIMS, (self.goal.floor, self.goal.decrease), strict=True)
        targets = {claim: None if vectors is None else vectors(self.run) for claim, vectors in asked}
        moving = {claim: self.moving(claim) for claim in CLAIMS}
        self._floats = FloatForms(self.forms, self.v_count, moving, targets, self.nodes()[0], self.loses_rank)
        # Each unknown's index in `_floats`. A program made by `without` shares `_floats`, and has fewer.
        self._places = np.arange(len(self.forms))

    # ---- The unknowns ----

    @property
    def unknown_count(self) -> int:
        return len(self.forms)

    def _all_terms(self) -> list[Term]:
        now, dual = self.run.now, self.traced.dual
        pairs = [(i, j) for i in range(len(now)) for j in range(i + 1)]
        if dual is None:
            return [(now[j], now[i]) for i, j in pairs]
        # ⟨u, Kⁿv⟩ needs an even n for two points of one space, and an odd n for one point of each.
        is_dual = [*dual, *(self.traced.is_dual(call.operator) for call in self.traced.calls)]
        return [
            (now[j], combination([S**power], [now[i]]))
            for i, j in pairs
            for power in range(int(is_dual[i] != is_dual[j]), _DEGREE_IN_K + 1, 2)
        ]

    def _forms_of_term(self, u: Vector, v: Vector) -> dict[Claim, QuadraticForm]:
        """⟨u, v⟩ in V adds itself to the bound, and ρ²⟨u, v⟩ − ⟨u⁺, v⁺⟩ to the descent."""
        rate_squared = 1 if self.goal.rate is None else self.goal.rate**2
        later = (-1, self.run.shifted(u), self.run.shifted(v))
        return {"bound": [(1, u, v)], "descent": [(rate_squared, u, v), later]}

    def _all_inequalities(self) -> Iterator[tuple[Inequality, QuadraticForm]]:
        for claim, name in product(CLAIMS, self.traced.operators):
            calls, operator = self._calls_of(name, claim), self.operators[name]
            for i, j in (permutations if operator.ordered else combinations)(calls, 2):
                for kind, form in operator.inequalities(calls[i], calls[j]).items():
                    # At another solution V cannot fall, yet L²‖Δp‖² − ‖Δu‖² may be positive between the two
                    # solutions. So its multiplier could only be 0. With a rate there is just one solution.
                    is_useless = (claim, kind, i) == ("descent", "lipschitz", 0) and self.goal.rate is None
                    if not is_useless:
                        yield Inequality(claim, kind, i, j), form

    def _calls_of(self, name: str, claim: Claim) -> dict[int, Pair]:
        """An operator's distinct calls by their number. The bound sees one iteration, and the descent two."""
        run, zero = self.run, 0 * self.run.now[0]
        pairs = run.pairs[: len(self.traced.calls)] if claim == "bound" else run.pairs
        made = {n + 1: pair for n, pair in enumerate(pairs) if pair.operator == name and not run.repeats[n]}
        return {0: Pair(name, zero, zero, zero)} | made

    def without(self, dropped: Collection[Inequality]) -> "LyapunovProgram":
        """The program with fewer inequalities. It shares what this one has computed."""
        kept = [n for n, inequality in enumerate(self.inequalities) if inequality not in dropped]
        places = [*range(self.v_count), *(self.v_count + n for n in kept)]
        fewer = copy(self)
        vars(fewer).pop("free", None)  # the one cached value that depends on the unknowns
        fewer.inequalities = [self.inequalities[n] for n in kept]
        fewer.forms = [self.forms[n] for n in places]
        fewer._places = self._places[places]
        return fewer

    # ---- The moving vectors, and the equalities that confine each slack to them ----

    def moving(self, claim: Claim) -> list[Vector]:
        """The claim's slack must be a form in these vectors alone."""
        run = self.run
        if claim == "bound":
            return run.now
        if self.goal.rate is not None:  # there is one fixed point, so every symbol that is in use moves
            return symbols_in_use(run)
        # These are the vectors that vanish at every other fixed point too.
        moves = [after - before for before, after in zip(run.now, run.later, strict=True)]
        return [*moves, *run.residuals, *self._unique_values()]

    def _has_unique_value(self, name: str) -> bool:
        """A cocoercive operator takes the same value at every solution."""
        return OPERATORS[name].is_forward and isinstance(self.operators[name], Cocoercive | Convex)

    def _unique_values(self) -> list[Vector]:
        return [pair.value for pair in self.run.pairs if self._has_unique_value(pair.operator)]

    @property
    def loses_rank(self) -> bool:
        """Whether the moving vectors span less at s = 0 than at other s.

        With A = 0, a solution satisfies Bx = −Kᵀu. A cocoercive B takes the same value at every solution, so
        Kᵀu does too. That determines u only outside the null space of Kᵀ, which is where the singular value s
        is not 0. So s·u is a moving vector, and u is not.
        """
        names = self.traced.operators
        primal = [name for name in names if not self.traced.is_dual(name)]
        return len(primal) < len(names) and all(map(self._has_unique_value, primal))

    @cached_property
    def bases(self) -> dict[Claim, dict[int, Vector]]:
        """For each claim, an exact basis of the moving vectors, by pivot column. The last pivot may be s."""
        bound = echelon(self.moving("bound"), self.domain)
        if not self.loses_rank:
            return {"bound": bound, "descent": echelon(self.moving("descent"), self.domain)}
        # Elimination cannot divide by s. So reduce the other vectors first. What is then left of the
        # cocoercive operator's value is s times a vector, which becomes the last of the basis.
        values = self._unique_values()
        descent = echelon(self.moving("descent")[: -len(values)], self.domain)
        left_over = values[0] - combination(values[0][list(descent)], list(descent.values()))
        for column, row in echelon([_divided_by_s(left_over)], self.domain).items():
            descent[column] = combination([S], [row])
        return {"bound": bound, "descent": descent}

    def directions(self, claim: Claim) -> list[Vector]:
        """For each vector of the basis, a direction along which it equals its pivot and the others are 0."""
        basis = self.bases[claim]
        *first, last = basis
        directions = self.run.units[[*first, last]]
        # Only where the rank is lost do the other vectors have entries in the last pivot's column.
        directions[-1, first] = [-basis[column][last] for column in first]
        return list(directions)

    def equalities(self) -> list[Vector]:
        """Exact rows with row @ unknowns = 0. They say that slack @ d = 0 wherever d moves nothing."""
        rows: list[Vector] = []
        for claim in CLAIMS:
            basis = list(self.bases[claim].values())
            if claim == "descent" and self.loses_rank:
                # The last vector is s·u. Along u, the slack has to vanish at s = 0 alone.
                basis[-1] = _divided_by_s(basis[-1])
                along_u = self._slack_times(claim, self.directions(claim)[-1])
                rows += [row - combination([S], [_divided_by_s(row)]) for row in along_u]
            for direction in kernel(basis, len(self.run.units), self.domain).values():
                # The unknowns are free of s, so each power of s gives an equality of its own.
                rows += [part for row in self._slack_times(claim, direction) for part in by_power_of_k(row)]
        return rows

    def _slack_times(self, claim: Claim, direction: Vector) -> Vector:
        """The matrix that takes the unknowns to 2 × slack @ direction."""
        return np.array([_applied(forms.get(claim, []), direction) for forms in self.forms]).T

    @cached_property
    def free(self) -> dict[int, Vector]:
        """An exact basis of the unknowns that satisfy the equalities, by the unknown that is free in each."""
        return kernel(self.equalities(), self.unknown_count, self.domain)

    # ---- In floats ----

    def matrices(self, t: float = 0.0, s: float = 0.0, r: float = 0.0) -> dict[Claim, Array]:
        """What each unknown adds to each claim's slack, as a stack of symmetric matrices."""
        return {claim: each.on_symbols[self._places] for claim, each in self._floats.at((t, s, r)).items()}

    def monomials(self, t: Number, r: Number) -> list[Number]:
        """Each free unknown is a combination of these. t and r may be floats, or the exact symbols.

        They are the products of powers of t and r, once each has been mapped from its interval onto [−1, 1].
        """
        powers = []
        for variable, side in zip((t, r), self.domain.sides, strict=True):
            if side.high > side.low:
                centred = (2 * variable - (side.low + side.high)) / (side.high - side.low)
                powers.append([centred**power for power in range(_DEGREE_IN_T + 1)])
        return [math.prod(factors) for factors in product(*powers)]

    def nodes(self, *, fine: bool = False) -> list[Node]:
        """Chebyshev points in t, s and r. The program is solved at a few, and examined at the `fine` ones."""
        sides, varies_in_s = self.domain.sides, self.traced.dual is not None
        coarse_count, fine_count = _NODE_COUNTS[sum(side.high > side.low for side in sides) + varies_in_s]
        count = fine_count if fine else coarse_count
        t_values, r_values = (_chebyshev_points(side, count) for side in sides)
        s_values = [0.0]
        if varies_in_s:  # changing the sign of every dual point turns s into −s, so s ≥ 0 is enough
            s_values = np.sin(np.linspace(0, np.pi / 2, count)).tolist()
        return list(product(t_values, s_values, r_values))

    @property
    def _middle(self) -> tuple[float, float]:
        t, r = (float(side.low + side.high) / 2 for side in self.domain.sides)
        return t, r

    @property
    def _sizes(self) -> Array:
        return self._floats.sizes[self._places]

    def solve(self, spare: float = 0.0) -> Solution:
        """The largest margin. Each multiplier is at least `spare` times it, which makes rounding safer."""
        try:
            with np.errstate(all="raise", under="ignore"):
                return self._solve(spare)
        except (ArithmeticError, np.linalg.LinAlgError):  # its numbers are beyond the solver
            return Solution(0.0, np.zeros(self.unknown_count))

    def _solve(self, spare: float) -> Solution:
        """Solve at the coarse nodes. While less than half the margin holds at some fine ones, add those."""
        nodes, fine = self.nodes(), self.nodes(fine=True)
        unknowns_at, scales = self._parameterisation()
        for _ in range(_REFINEMENTS):
            found = self._margin_problem(nodes, unknowns_at, spare).solve()
            if found is None or found.margin <= _LEAST_MARGIN:
                return Solution(0.0, np.zeros(self.unknown_count))
            margins = [
                self.margin_at((t, s, r), unknowns_at(t, r) @ found.x, found.margin) for t, s, r in fine
            ]
            worst = np.argsort(margins)[:_ADDED_NODES]
            poor = [fine[n] for n in worst if margins[n] < found.margin / 2]
            if len(fine) == 1 or not poor:
                break
            nodes += poor
        assert found is not None
        margin = min(margins) if min(margins) > _LEAST_MARGIN else 0.0
        coefficients = None if scales is None else found.x.reshape(-1, len(scales)) * scales
        return Solution(margin, unknowns_at(*self._middle) @ found.x, found.margin, coefficients)

    def _parameterisation(self) -> tuple[_UnknownsAt, Array | None]:
        """The function that gives the unknowns from the solver's variables, so that the equalities hold.

        At one point it comes from floats. Over an interval it has to be continuous in t, so it comes from the
        exact basis `free`. Each vector of that basis is scaled to norm 1, and those scales are returned too.
        """
        sizes = self._sizes[:, np.newaxis]
        if self.domain.high == self.domain.low:
            claims = [claim for node in self.nodes() for claim in self._floats.at(node).values()]
            equalities = np.hstack([claim.outside[self._places] for claim in claims]) / sizes
            allowed = solutions_of(equalities.T, ZERO_SINGULAR_VALUE) / sizes
            return lambda t, r: allowed, None

        free = Evaluator(np.array(list(self.free.values())).T)
        middle_t, middle_r = self._middle
        scales = 1 / np.linalg.norm(free(middle_t, 0.0, middle_r) * sizes, axis=0)

        def unknowns_at(t: float, r: float) -> Array:
            return np.kron(self.monomials(t, r), free(t, 0.0, r) * scales)

        return unknowns_at, scales

    def _margin_problem(self, nodes: list[Node], unknowns_at: _UnknownsAt, spare: float) -> MarginProblem:
        """Both claims at each node, with the Frobenius norm of V at most 1."""
        multipliers, slacks, entries_of_v = [], [], []
        for t, r in dict.fromkeys((t, r) for t, _, r in nodes):  # the unknowns do not depend on s
            unknowns = unknowns_at(t, r)
            rows = (unknowns * self._sizes[:, np.newaxis])[self.v_count :]
            # A multiplier that the equalities force to be 0 would leave the problem without an interior.
            multipliers.append(rows[np.abs(rows).max(axis=1, initial=0) > ZERO_SINGULAR_VALUE])
            for claims in (self._floats.at(node) for node in nodes if (node[0], node[2]) == (t, r)):
                entries = flattened(claims["bound"].on_symbols[: self.v_count])
                entries_of_v.append(entries[:, entries.any(axis=0)].T @ unknowns[: self.v_count])
                for claim in claims.values():
                    stack = np.tensordot(unknowns.T, claim.on_moving[self._places], 1)
                    slacks.append(Slack(np.zeros_like(claim.target), stack, claim.target))
        rows = np.vstack(multipliers)
        return MarginProblem(
            slacks, rows, np.zeros(len(rows)), entries_of_v, _LEAST_MARGIN, spare, most=self.goal.enough
        )

    def margin_at(self, node: Node, unknowns: Array, claimed: float = 0.0) -> float:
        """The margin that these unknowns really attain, where the solver has `claimed` one.

        It is the claimed margin plus the lowest eigenvalue of the slacks, which is negative if they fail.
        """
        negative = (unknowns * self._sizes)[self.v_count :].clip(max=0)
        if negative.min(initial=0.0) < -_LEAST_MARGIN:
            return float(negative.min())
        left = [
            np.tensordot(unknowns, claim.on_moving[self._places], 1) - claimed * claim.target
            for claim in self._floats.at(node).values()
        ]
        lowest = min(np.linalg.eigvalsh(slack)[0] for slack in left)
        # Each inequality has norm 1 in these units, so raising a multiplier to 0 costs at most its size.
        return claimed + float(lowest + negative.sum())


def program_for(
    statement: Statement, terms: Sequence[Term] | None = None, kept: Collection[Inequality] | None = None
) -> LyapunovProgram:
    """The program whose solution can be rounded into a proof of the statement."""
    return LyapunovProgram(
        statement.traced, statement.operators, Goal(statement.rate), terms, kept, statement.domain
    )


def symbols_in_use(run: TwoIterations) -> list[Vector]:
    """The state and the outputs of both iterations, without the later calls that repeat an earlier one."""
    outputs = zip(run.later[len(run.state) :], run.repeats[len(run.traced.calls) :], strict=True)
    return run.now + [output for output, repeats in outputs if not repeats]


def _chebyshev_points(interval: Domain, count: int) -> list[float]:
    """Points that crowd towards the ends, where a polynomial strays most. Equal ends give one point."""
    low, width = float(interval.low), float(interval.high - interval.low)
    shares = (1 - np.cos(np.linspace(0, np.pi, count if width else 1))) / 2
    return [float(low + width * share) for share in shares]


def _applied(form: QuadraticForm, direction: Vector) -> Vector:
    """Twice the form's matrix times the direction d: the sum of weight × (⟨v, d⟩u + ⟨u, d⟩v)."""
    weights, vectors = [0], [direction]  # so that an empty form gives the zero vector
    for weight, u, v in form:
        weights += [weight * dot(v, direction), weight * dot(u, direction)]
        vectors += [u, v]
    return combination(weights, vectors)


def _divided_by_s(vector: Vector) -> Vector:
    return np.array([divided_by_s(entry) for entry in vector], object)

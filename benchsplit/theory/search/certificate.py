"""A numerical Lyapunov certificate as plain matrices, which a reader can check with NumPy alone.

Whether a step is certified is decided in edge.py. This module writes the evidence for a step that is, and
finds the best certified linear rate.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import null_space, orth

from benchsplit.core.space import Array
from benchsplit.theory.assumptions import Assumptions, Vector
from benchsplit.theory.search.program import Claim, Goal, LyapunovProgram, Solution, symbols_in_use
from benchsplit.theory.tracing.iteration import TracedStep, TwoIterations

# The manual's check of a saved file uses these two. The margin is a thousand times the tolerance, so that an
# error which the check lets through cannot account for it.
TOLERANCE = 1e-8  # on the eigenvalues of both claims, with ‖V‖_F ≤ 1
SAVED_MARGIN = 1e-5
_ENOUGH = 100 * SAVED_MARGIN  # a larger margin is not sought. See `Goal.enough`
_ZERO_SINGULAR_VALUE = 1e-12  # relative. Exact zeros come out near 1e-16

SLOWEST_RATE, RATE_RESOLUTION = 1 - 1e-4, 1e-5  # rates are printed with four decimals


@dataclass(frozen=True)
class Certificate:
    """It shows V ≥ ε‖floor‖² and ρ²V − V⁺ ≥ ε‖decrease‖². Its fields are the keys of the saved file.

    Attributes:
        rate: ρ, or 1.
        now: The rows that pick V's arguments out of the symbols of two iterations.
        later: The rows that pick out those of V⁺.
        floor: The vectors whose squares V exceeds, as rows of coefficients on V's arguments.
        decrease: The vectors by whose squares V falls, as rows on the symbols of two iterations.
        inequalities_one: A stack of forms in V's arguments that are at least 0.
        inequalities_two: The same in the symbols of two iterations.
        resting: The directions that lead to other fixed points. V cannot fall along them.
        v: V's matrix.
        margin: ε.
        multipliers_one: The multipliers of the first claim.
        multipliers_two: Those of the second.
    """

    rate: float
    now: Array
    later: Array
    floor: Array
    decrease: Array
    inequalities_one: Array
    inequalities_two: Array
    resting: Array
    v: Array
    margin: float
    multipliers_one: Array
    multipliers_two: Array

    def holds(self) -> bool:
        """The check that the manual gives for a saved file."""
        has_scale = np.linalg.norm(self.v) <= 1 + 1e-6 and self.margin >= SAVED_MARGIN
        fall = self.rate**2 * self.now.T @ self.v @ self.now - self.later.T @ self.v @ self.later
        return bool(
            has_scale
            and self._claim_holds(self.v, self.floor, self.multipliers_one, self.inequalities_one)
            and self._claim_holds(fall, self.decrease, self.multipliers_two, self.inequalities_two)
        )

    def _claim_holds(self, left: Array, rows: Array, multipliers: Array, inequalities: Array) -> bool:
        slack = left - self.margin * rows.T @ rows - np.tensordot(multipliers, inequalities, 1)
        return bool((multipliers >= 0).all() and np.linalg.eigvalsh(slack)[0] >= -TOLERANCE)

    def as_record(self) -> dict[str, Any]:
        parts = {name: np.asarray(part).tolist() for name, part in vars(self).items()}
        return {"tolerance": TOLERANCE, **parts}


def certificate_to_save(
    traced: TracedStep, assumptions: Assumptions, rate: float | None = None
) -> Certificate | None:
    """Without a rate, it shows that Σ‖decrease‖² is finite. With one, that the state is O(ρᵏ)."""
    program = LyapunovProgram(traced, assumptions.operators(), _goal(traced, assumptions, rate))
    solution = program.solve()
    if solution.claimed < SAVED_MARGIN:
        return None
    certificate = _as_matrices(program, solution)
    return certificate if certificate.holds() else None


def _goal(traced: TracedStep, assumptions: Assumptions, rate: float | None) -> Goal:
    """The three cases of the table under "The saved evidence" in docs/reference/certificates.md."""
    x, y = traced.answers
    if rate is not None:
        return Goal(rate, floor=lambda run: [*run.state, x @ run.now], decrease=_cushion, enough=_ENOUGH)
    if assumptions.cocoercive and _compares_its_resolvents(traced):
        return Goal(floor=_nothing, decrease=lambda run: [(y - x) @ run.later], enough=_ENOUGH)
    # Elsewhere y − x may vanish while the method is far from a solution, so every residual has to be bounded.
    return Goal(floor=lambda run: run.state, decrease=_basis_of_residuals, enough=_ENOUGH)


def _cushion(run: TwoIterations) -> list[Vector]:
    """A decrease that makes up for the check's tolerance, even at the smallest margin that is saved.

    Without it, the check would show only ρ²V − V⁺ ≥ −TOLERANCE·‖symbols‖². Since V may be as small as
    SAVED_MARGIN·‖state‖², a ρ² that is too small by a thousandth could pass.

    The check subtracts margin·‖decrease‖². With decrease = weight·symbols, that is at least
    SAVED_MARGIN·weight²·‖symbols‖², which the weight below makes equal to TOLERANCE·‖symbols‖².
    """
    weight = np.sqrt(TOLERANCE / SAVED_MARGIN)
    return [weight * symbol for symbol in symbols_in_use(run)]


def _basis_of_residuals(run: TwoIterations) -> list[Vector]:
    columns = orth(np.transpose(run.residuals))
    return list(columns.T)


def _nothing(run: TwoIterations) -> list[Vector]:
    return []


def _compares_its_resolvents(traced: TracedStep) -> bool:
    """Whether the method calls three operators once each, and x and y are the outputs of two resolvents."""
    symbols = np.eye(traced.answers.shape[1])  # the points of the state, and then the calls' outputs
    outputs = symbols[len(traced.next_state) :]
    resolved = [output for call, output in zip(traced.calls, outputs, strict=True) if not call.is_forward]
    if not (len(traced.calls) == len(traced.operators) == 3 and len(resolved) == 2):
        return False
    return np.allclose(traced.answers, resolved) or np.allclose(traced.answers, resolved[::-1])


def _as_matrices(program: LyapunovProgram, solution: Solution) -> Certificate:
    run, goal, call_count = program.run, program.goal, len(program.traced.calls)
    assert goal.floor is not None
    assert goal.decrease is not None
    now = np.array(run.now + run.heights[:call_count])
    later = np.array(run.later + run.heights[call_count:])
    v = np.tensordot(solution.unknowns[: program.v_count], program.matrices()["bound"][: program.v_count], 1)
    inequalities_one, multipliers_one = _normalised_inequalities(program, solution, "bound")
    inequalities_two, multipliers_two = _normalised_inequalities(program, solution, "descent")
    return Certificate(
        rate=1.0 if goal.rate is None else goal.rate,
        now=now,
        later=later,
        floor=np.reshape(goal.floor(run), (-1, now.shape[1])) @ now.T,
        decrease=np.reshape(goal.decrease(run), (-1, now.shape[1])),
        inequalities_one=now @ inequalities_one @ now.T,
        inequalities_two=inequalities_two,
        resting=null_space(program.moving("descent"), _ZERO_SINGULAR_VALUE).T,
        v=now @ v @ now.T,
        margin=solution.claimed,
        multipliers_one=multipliers_one,
        multipliers_two=multipliers_two,
    )


def _normalised_inequalities(
    program: LyapunovProgram, solution: Solution, claim: Claim
) -> tuple[Array, Array]:
    """A claim's inequalities as matrices of norm 1, and their multipliers."""
    own = [n for n, each in enumerate(program.inequalities, program.v_count) if each.claim == claim]
    inequalities = -program.matrices()[claim][own]  # the slack subtracts them
    norms = np.linalg.norm(inequalities, axis=(1, 2))
    norms[norms == 0] = 1
    return inequalities / norms[:, np.newaxis, np.newaxis], solution.unknowns[own].clip(0) * norms


def fastest_certificate(
    traced: TracedStep, assumptions: Assumptions, refuted: float = 0.0, slowest: float = SLOWEST_RATE
) -> Certificate | None:
    """The certificate with the smallest rate, by bisection. It returns None if even `slowest` has none.

    `refuted` is a rate that is known to have no certificate, such as one that an example attains.
    """
    best = certificate_to_save(traced, assumptions, slowest)
    while best is not None and best.rate - refuted > RATE_RESOLUTION:
        middle = (refuted + best.rate) / 2
        found = certificate_to_save(traced, assumptions, middle)
        if found is None:
            refuted = middle
        else:
            best = found
    return best

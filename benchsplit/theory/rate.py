"""Linear rates under strong monotonicity: the best certified, and the worst that an example attains."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from benchsplit.core.errors import InputError
from benchsplit.core.method import Method
from benchsplit.core.steps import StepRule, resolve_step
from benchsplit.records.certificates import Assume, Forward, Rate
from benchsplit.records.model import Results, slug
from benchsplit.theory.assumptions import Assumptions
from benchsplit.theory.findings import own_bound, refused_if_it_fails, require_certifiable, subject_columns
from benchsplit.theory.operators import FOURTH_OPERATOR, UNIT_OPERATOR
from benchsplit.theory.reading import assumptions_for, exact
from benchsplit.theory.search.certificate import TOLERANCE, fastest_certificate
from benchsplit.theory.search.edge import TRIAL_STEP
from benchsplit.theory.search.examples import worst_example
from benchsplit.theory.step_range import certified_step
from benchsplit.theory.tracing.iteration import trace


@dataclass(frozen=True)
class RateQuestion:
    """Which problems a rate is asked for, and at which step. The numbers are in the problem's own units."""

    step: StepRule
    mu: float
    strong: str = UNIT_OPERATOR.name  # the operator that is μ-strongly monotone
    lipschitz_a: float | None = None
    lipschitz_c: float | None = None
    beta: float = 1.0  # or 1/L
    forward: Forward = "cocoercive"
    assume: Assume | None = None  # the method's own by default
    lipschitz_d: Fraction | None = None  # unlike the other constants, in units of 1/β or of L
    resolvents: int | None = None

    def constants(self) -> dict[str, Any]:
        """The constants by name, as the answer's columns hold them."""
        return {name: getattr(self, name) for name in ("mu", "strong", "lipschitz_a", "lipschitz_c", "beta")}

    def assumptions(self, method: Method, relax: float) -> Assumptions:
        """The same class of problems rescaled to β = 1. Impossible or unused constants are refused."""
        general = assumptions_for(method, self.forward, self.assume, self.lipschitz_d, self.resolvents)
        lipschitz = self._lipschitz_constants(general)
        if not all(0 <= value < math.inf for value in lipschitz.values()):
            raise InputError("A Lipschitz constant must be a finite number, 0 or more.")
        forward_constants = {
            UNIT_OPERATOR.name: 1 / self.beta,
            FOURTH_OPERATOR.name: (self.lipschitz_d or 0) / self.beta,
        }
        largest_mu = (forward_constants | lipschitz).get(self.strong, math.inf)
        if self.mu > largest_mu:
            raise InputError(
                f"No such operator exists: {self.strong} is {largest_mu:g}-Lipschitz, so μ ≤ {largest_mu:g}."
            )

        used = require_certifiable(method, TRIAL_STEP, relax, general).operators
        not_zero = [self.strong, *(name for name, constant in lipschitz.items() if constant)]
        for name in not_zero:
            if name not in used:
                raise InputError(
                    f"{method.name} never uses {name}. "
                    f"Let --strong and the Lipschitz constants name {' or '.join(used)}."
                )

        # Multiplying every operator by β makes β = 1, and multiplies each other constant by β.
        beta = exact("beta", self.beta)
        modulus = {self.strong: exact("mu", self.mu) * beta}
        rescaled = {name: exact("lipschitz", value) * beta for name, value in lipschitz.items()}
        return replace(general, modulus=modulus, lipschitz={**general.lipschitz, **rescaled})

    def _lipschitz_constants(self, general: Assumptions) -> dict[str, float]:
        """The constants given for A and C. If A is a sum, `lipschitz_a` applies to each of its summands."""
        names = [operator.name for operator in general.inclusion if not operator.is_forward]
        constants = {name: self.lipschitz_c if name == "C" else self.lipschitz_a for name in names}
        return {name: value for name, value in constants.items() if value is not None}

    def gamma(self, method: Method, relax: float, assumptions: Assumptions) -> float:
        """γ itself, and not γ/β, for the question's `step`. That may be a rule such as "max"."""
        if self.step == "certified":
            return self.beta * certified_step(
                method,
                relax,
                self.forward,
                convex=assumptions.convex,
                lipschitz_d=assumptions.lipschitz_d,
                resolvents=assumptions.resolvents,
            )
        if self.step in ("max", "auto") and own_bound(method, relax, assumptions) is None:
            only_lipschitz = f"a {UNIT_OPERATOR.name} that is only Lipschitz"
            where = "this class of problems" if assumptions.cocoercive else only_lipschitz
            raise InputError(f"{method.name} has no bound for {where}. Give a --step, or best.")
        ratio = float(assumptions.lipschitz_d or 0)
        with refused_if_it_fails(f"The step '{self.step}' of {method.name}", relax):
            return resolve_step(self.step, method, relax, self.beta, ratio=ratio)


def add_rate(results: Results, method: Method, relax: float, question: RateQuestion) -> Rate:
    """Add the row and its evidence to the results. The rate is for K = I alone."""
    assumptions = question.assumptions(method, relax)
    gamma = question.gamma(method, relax, assumptions)
    step = gamma / question.beta
    traced = require_certifiable(method, step, relax, assumptions)
    columns = subject_columns(method, relax, assumptions, traced)
    columns |= {"step": gamma} | question.constants()
    best = fastest_certificate(trace(method, step, relax, assumptions), assumptions)
    file = f"certificates/{slug(method.name)}-rate-{len(results.rates) + 1}.json"
    row = Rate(
        **columns,
        certified_rate=None if best is None else best.rate,
        example_rate=worst_example(method, step, relax, assumptions)[0],
        tolerance=TOLERANCE,
        certificate=None if best is None else file,
    )
    results.rates.append(row)
    if best is not None:
        results.evidence[file] = columns | best.as_record()
    return row

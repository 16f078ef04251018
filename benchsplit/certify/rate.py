"""Linear rates under strong monotonicity: the best certified, and the worst that an example attains."""

import math
from dataclasses import asdict, dataclass

from benchsplit.certify.assumptions import Assumptions
from benchsplit.certify.certificate import TOLERANCE, Certificate, pose
from benchsplit.certify.rotations import worst_example
from benchsplit.certify.sdp import find_certificate
from benchsplit.certify.step_range import certified_step, require_certifiable
from benchsplit.certify.tracing import trace
from benchsplit.core.errors import InputError, require_positive
from benchsplit.core.method import Method
from benchsplit.methods.steps import parse_step, resolve_step
from benchsplit.records.certificates import Rate
from benchsplit.records.model import Results, slug

_SLOWEST = 1 - 1e-4
_RESOLUTION = 1e-5


@dataclass(frozen=True)
class RateQuestion:
    """In the problem's own units."""

    step: float
    mu: float
    strong: str = "B"  # the operator that is μ-strongly monotone
    lipschitz_a: float | None = None
    lipschitz_c: float | None = None
    beta: float = 1.0

    def assumptions(self) -> Assumptions:
        """The same class of problems, rescaled to β = 1."""
        given = {
            name: value
            for name, value in (("A", self.lipschitz_a), ("C", self.lipschitz_c))
            if value is not None
        }
        if not all(0 <= value < math.inf for value in given.values()):
            raise InputError("A Lipschitz constant must be a finite number, 0 or more.")
        if self.mu > (ceiling := {"B": 1 / self.beta, **given}.get(self.strong, math.inf)):
            raise InputError(
                f"No such operator exists: {self.strong} is {ceiling:g}-Lipschitz, so μ ≤ {ceiling:g}."
            )
        return Assumptions(
            {self.strong: self.mu * self.beta}, {name: value * self.beta for name, value in given.items()}
        )


def rate_question(
    method: Method,
    relax: float,
    mu: float,
    step: str = "max",
    strong: str = "B",
    beta: float = 1.0,
    **lipschitz: float,
) -> RateQuestion:
    """The question as the command line words it."""
    if strong.upper() not in ("A", "B", "C"):
        raise InputError(f"--strong should be A, B or C, not '{strong}'.")
    try:
        rule = parse_step(step)
    except ValueError:
        rule = "tune"
    if rule == "tune":
        raise InputError(
            f"--step should be a positive number, a multiple such as 0.4beta, max or certified, not '{step}'."
        )
    if rule == "certified":
        rule = f"{certified_step(method, relax)}beta"
    size = resolve_step(rule, method, relax, require_positive("--beta", beta))
    return RateQuestion(size, require_positive("--mu", mu), strong.upper(), beta=beta, **lipschitz)


def add_rate(results: Results, method: Method, relax: float, question: RateQuestion) -> None:
    assumptions, step = question.assumptions(), question.step / question.beta
    require_certifiable(method, step, relax)
    traced = trace(method, step, relax, assumptions)
    best: Certificate | None = find_certificate(pose(traced, assumptions, _SLOWEST))
    refuted = 0.0
    while best is not None and best.claims.rate - refuted > _RESOLUTION:
        middle = (refuted + best.claims.rate) / 2
        found = find_certificate(pose(traced, assumptions, middle))
        best, refuted = (found, refuted) if found else (best, middle)
    about = {"method": method.name, "relax": relax, **asdict(question)}
    file = f"certificates/{slug(method.name)}-rate-{len(results.rates) + 1}.json"
    row = {
        "certified_rate": best and best.claims.rate,
        "example_rate": worst_example(method, step, relax, assumptions)[0],
        "tolerance": TOLERANCE,
        "certificate": best and file,
    }
    results.rates.append(Rate(**about, **row))
    if best is not None:
        results.evidence[file] = about | best.as_record()

"""How a step is asked for, as a number, a multiple of β or a rule, and what that comes to on a problem."""

import math
import re
from numbers import Real
from typing import TypeAlias

from benchsplit.core.applicability import parts_of, posed_for, unproven_because
from benchsplit.core.checks.monotonicity import steepest_slope
from benchsplit.core.errors import InputError, attempt
from benchsplit.core.inclusion import Inclusion, has_d, with_d_in_b
from benchsplit.core.method import (
    HUGE_RATIO,
    JUST_INSIDE,
    Method,
    bound_ignores_d,
    default_step,
    largest_step,
    step_bound,
)
from benchsplit.core.numbers import parse_number

StepRule: TypeAlias = float | str

RULES = ("max", "auto", "tune", "certified")


def parse_step(value: object) -> StepRule:
    """The rule in one spelling, so that equal steps share their stored runs."""
    text = str(value).strip().lower() if isinstance(value, str | Real) else ""
    if text in RULES:
        return text
    factor = re.sub(r"\s*\*?\s*(beta|β)$", "", text)
    is_multiple_of_beta = factor != text
    if is_multiple_of_beta and not factor:
        factor = "1"
    try:
        number = float(parse_number(factor))
    except ValueError:
        number = math.nan
    if not 0 < number < math.inf:
        raise ValueError(
            f"Input should be a positive number, a multiple such as 0.4beta, or one of {', '.join(RULES)}"
        )
    return f"{number!r}beta" if is_multiple_of_beta else number


def resolve_step(
    rule: StepRule,
    method: Method,
    relax: float,
    beta: float,
    suggested: float | None = None,
    ratio: float = 0.0,
) -> float:
    """γ for any rule that needs no search, given β and `ratio`, which is β times D's Lipschitz constant."""
    if rule == "max":
        return largest_step(method, relax, beta, ratio)
    if rule == "auto":
        return default_step(method, relax, beta, suggested, ratio)
    if not isinstance(rule, str):
        return rule
    if math.isinf(beta):
        raise InputError("B is zero in this problem, so β is infinite. Give the step as a number.")
    return float(rule.removesuffix("beta")) * beta


def step_for(
    rule: StepRule, method: Method, relax: float, problem: Inclusion, suggested: float | None = None
) -> float:
    """γ on this problem, for any rule that needs no search. `suggested` is the step that its form prefers."""
    if math.isnan(problem.beta) and str(rule).endswith("beta"):
        raise InputError("This problem gives no β. Give the step as a number.")
    if rule not in ("max", "auto"):
        return resolve_step(rule, method, relax, beta_for(method, problem))
    problem = posed_for(method, problem)
    if math.isnan(problem.beta):  # β is unknown, so an estimate stands in for it
        beta, ratio = step_unit(problem), 0.0
    else:
        beta, ratio = _constants_for_bound(method, problem)
    step = resolve_step(rule, method, relax, beta, suggested, ratio)
    if method.term_share is not None and problem.term_beta is not None:
        return min(step, method.term_share * problem.term_beta)
    return step


def beta_for(method: Method, problem: Inclusion) -> float:
    """The β in a step such as 0.5β, for this method on this problem. With a D and no B, it is D's 1/L."""
    posed = posed_for(method, problem)
    return 1 / posed.lipschitz_d if has_d(posed) and math.isinf(posed.beta) else posed.beta


def beta_and_ratio(posed: Inclusion) -> tuple[float, float]:
    """A finite β if there is a D, and the ratio βL, for the problem as `posed_for` gives it."""
    if not has_d(posed):
        return posed.beta, 0.0
    if math.isinf(posed.beta):
        # A bound in units of β cannot be evaluated at β = ∞. But B = 0 is β-cocoercive for every β, so any
        # finite β gives a valid bound. At this one, a usual bound is within a millionth of its limit.
        return HUGE_RATIO / posed.lipschitz_d, HUGE_RATIO
    return posed.beta, posed.beta * posed.lipschitz_d


def _constants_for_bound(method: Method, posed: Inclusion) -> tuple[float, float]:
    """The β and the ratio βL at which this method's bound is evaluated."""
    if has_d(posed) and bound_ignores_d(method):
        # Such a bound would allow a huge step wherever B is small beside D. So we evaluate it as for a
        # method that gets B + D as its B, where β stands for 1/(1/β + L).
        return with_d_in_b(posed).beta, 0.0
    return beta_and_ratio(posed)


def step_ceiling(method: Method, relax: float, problem: Inclusion) -> float:
    """The largest step that tuning may try."""
    return JUST_INSIDE * bound_on(method, relax, problem)


def proven_step(method: Method, relax: float, problem: Inclusion) -> float:
    """The supremum of the steps that are proven on this problem, or 0 if none is."""
    if not method.proven or unproven_because(method, parts_of(problem)):
        return 0.0
    return bound_on(method, relax, problem)


def bound_on(method: Method, relax: float, problem: Inclusion) -> float:
    """The method's bound on γ with this problem's constants, whether or not its assumptions hold there."""
    if math.isnan(problem.beta):  # with β unknown, a step is proven only if every step is
        return math.inf if math.isinf(step_bound(method, relax, 1.0)) else 0.0
    return step_bound(method, relax, *_constants_for_bound(method, posed_for(method, problem)))


def step_unit(problem: Inclusion) -> float:
    """A finite scale for steps: β, or one over B's slope near the start if β is unknown, or 1 if B is 0."""
    problem = with_d_in_b(problem)
    if math.isfinite(problem.beta):
        return problem.beta
    slope = attempt(steepest_slope, problem) if math.isnan(problem.beta) else None
    return 1 / slope if slope else 1.0

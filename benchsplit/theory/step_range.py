"""A method's admissible steps at one λ, found numerically: published, certified and refuted."""

from dataclasses import replace
from functools import cache

from benchsplit.core.errors import InputError
from benchsplit.core.method import JUST_INSIDE, Method
from benchsplit.records.certificates import Assume, Forward, StepRange
from benchsplit.records.model import Results
from benchsplit.theory.assumptions import Assumptions
from benchsplit.theory.findings import (
    file_stem,
    limit_columns,
    own_bound,
    require_certifiable,
    subject_columns,
)
from benchsplit.theory.operators import UNIT_OPERATOR
from benchsplit.theory.reading import Value, assumptions_for
from benchsplit.theory.search.certificate import TOLERANCE, Certificate, certificate_to_save
from benchsplit.theory.search.edge import LARGEST_STEP, RESOLUTION, TRIAL_STEP, bisect, has_certificate
from benchsplit.theory.search.examples import demonstrated, diverges, smallest_divergent
from benchsplit.theory.tracing.iteration import trace

# The values of λ that `certify` tries by default. They are densest near 1.1, the best λ of `wxc`.
SWEEP = (0.1, 0.25, 0.5, 0.75, 0.9, 1.0, 1.1, 1.2, 4 / 3, 1.5, 1.75, 1.9)

_CLEARLY_INSIDE = 0.99  # a step up to this share of a bound cannot have crossed it by rounding
_QUICK_SHARE = 0.005  # the relative accuracy of a search that an experiment has to wait for
# A certificate to save is sought this far below the largest certified step, in units of RESOLUTION.
_DISTANCES_BELOW = (0, 1, 2, 4, 8, 16)


def add_step_range(
    results: Results,
    method: Method,
    relax: float,
    forward: Forward = "cocoercive",
    assume: Assume | None = None,
    lipschitz_d: Value | None = None,
    resolvents: Value | None = None,
) -> StepRange:
    """Add the row and its evidence to the results. The limits are for K = I alone."""
    assumptions = assumptions_for(method, forward, assume, lipschitz_d, resolvents)
    traced = require_certifiable(method, TRIAL_STEP, relax, assumptions)
    if traced.has_step_unit:
        certified = _largest_certified(method, relax, assumptions)
    else:  # every step poses the same question
        certified = 1.0 if has_certificate(method, 1.0, relax, assumptions) else None
    certificate = None
    if certified is not None:
        certified, certificate = _with_evidence(method, certified, relax, assumptions)

    example, run = smallest_divergent(method, relax, assumptions), None
    if example is not None:
        if certified is not None and certified > example.threshold:
            raise InputError(
                f"{method.name} is not certified, because it diverges at a step below one that has a "
                "certificate. Its admissible steps are no interval. Ask `benchsplit prove` for one --step."
            )
        run = demonstrated(example, method, relax, assumptions, traced.operators)

    every_step_is_certified = certified is not None and not traced.has_step_unit
    columns = subject_columns(method, relax, assumptions, traced)
    file = f"{file_stem(results, method, relax, assumptions)}.json"
    row = StepRange(
        **columns,
        **limit_columns(method, relax, assumptions, example),
        certified=LARGEST_STEP if every_step_is_certified else certified,
        confirmed=None if run is None else run["status"] == "diverged",
        tolerance=TOLERANCE,
        certificate=None if certificate is None else f"certificates/{file}",
        counterexample=None if run is None else f"counterexamples/{file}",
    )
    results.step_ranges.append(row)
    if certificate is not None:
        results.evidence[f"certificates/{file}"] = columns | {"step": certified} | certificate.as_record()
    if run is not None:
        results.evidence[f"counterexamples/{file}"] = columns | run
    return row


def _largest_certified(method: Method, relax: float, assumptions: Assumptions) -> float | None:
    largest, _ = bisect(lambda step: has_certificate(method, step, relax, assumptions))
    return largest


def _with_evidence(
    method: Method, largest: float, relax: float, assumptions: Assumptions
) -> tuple[float, Certificate | None]:
    """The step to report, and the certificate to save for it.

    A saved certificate needs a margin of 1e-5, but the margin falls to 0 at the largest step. So slightly
    smaller steps are tried too. If none has enough margin, the largest step is reported without a file.
    """
    for distance in _DISTANCES_BELOW:
        step = largest - distance * RESOLUTION
        if step > 0 and (step == largest or has_certificate(method, step, relax, assumptions)):
            certificate = certificate_to_save(trace(method, step, relax, assumptions), assumptions)
            if certificate is not None:
                return step, certificate
    return largest, None


def certified_step(
    method: Method,
    relax: float,
    forward: Forward = "cocoercive",
    *,
    convex: bool = False,
    linear: bool = False,
    lipschitz_d: Value | None = None,
    resolvents: Value | None = None,
) -> float:
    """A step just inside the certified range, with a certificate of its own. `linear` asks for every K."""
    assume = "convex" if convex else "monotone"
    assumptions = replace(assumptions_for(method, forward, assume, lipschitz_d, resolvents), linear=linear)
    # A run will use this step on a real problem. A certificate for the defaults, D = 0 and three resolvents,
    # need not cover that problem, so the caller has to give the real values.
    lacks_d = assumptions.lipschitz_d is not None and lipschitz_d is None
    if lacks_d or (method.many_resolvents and resolvents is None):
        raise InputError(
            f"No step of {method.name} can be certified for this problem. Choose another --step."
        )
    if not require_certifiable(method, TRIAL_STEP, relax, assumptions).has_step_unit:
        raise InputError(
            f"{method.name} never uses {UNIT_OPERATOR.name}, so it has no largest step. "
            "Give --step as a number."
        )
    if linear:  # these programs are slow, so the search is coarser. It ends at a step that it has tested
        step = largest_step_above(method, relax, assumptions, 0.0)
    else:
        step = JUST_INSIDE * (_largest_certified(method, relax, assumptions) or 0)
    if step and has_certificate(method, step, relax, assumptions):
        is_contradicted = diverges(method, step, relax, assumptions)
        if not is_contradicted:
            return step
    raise InputError(
        f"No step of {method.name} could be certified at relax = {relax:g}. Choose another --step."
    )


def largest_step_above(method: Method, relax: float, assumptions: Assumptions, above: float) -> float | None:
    """The largest step with a certificate, to 0.5%. If a step just beyond `above` has none, it is None."""
    start = above * (1 + _QUICK_SHARE) if above else TRIAL_STEP
    holds = cache(lambda step: has_certificate(method, step, relax, assumptions))
    if above and not (start <= LARGEST_STEP and holds(start)):
        return None
    largest, _ = bisect(holds, start, resolution=0, relative=_QUICK_SHARE)
    return largest


def divergent_step_inside_bound(method: Method, relax: float, assumptions: Assumptions) -> float | None:
    """The step from which a counterexample diverges, if that is clearly inside the method's own bound."""
    try:
        bound = own_bound(method, relax, assumptions)
        if not bound:
            return None
        inside = min(_CLEARLY_INSIDE * bound, LARGEST_STEP)
        trace(method, min(inside, TRIAL_STEP), relax, assumptions)
    except InputError:  # the examples say nothing of a method that cannot be traced
        return None
    # A second, much smaller step catches a method that converges near its bound and diverges further down.
    for step in (inside, inside / 4):
        if diverges(method, step, relax, assumptions):
            resolution = _QUICK_SHARE * min(step, 1)
            example = smallest_divergent(method, relax, assumptions, start=step, resolution=resolution)
            return step if example is None else min(step, example.threshold)
    return None

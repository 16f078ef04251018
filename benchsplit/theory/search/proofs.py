"""Choose the search that suits a question: one step or the largest, a rate, an interval, every K or K = I."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache

from benchsplit.core.errors import InputError
from benchsplit.theory.exact import checker
from benchsplit.theory.exact.checker import Document, Number
from benchsplit.theory.exact.rounding import rounded
from benchsplit.theory.search import intervals
from benchsplit.theory.search.certificate import certificate_to_save, fastest_certificate
from benchsplit.theory.search.edge import TRIAL_STEP, bisect, has_margin
from benchsplit.theory.search.formulas import closed_form
from benchsplit.theory.search.intervals import Place, UnprovedError
from benchsplit.theory.search.short import shorter
from benchsplit.theory.tracing.iteration import trace
from benchsplit.theory.tracing.scalars import ScalingError, as_typed
from benchsplit.theory.tracing.statement import Interval, Subject

# At the largest certified step, the margin may be too small to survive rounding to fractions. So a proof is
# sought at these distances below it, in thousandths.
_DISTANCES_BELOW = (0, 1, 2, 5, 20)
_TRIAL = as_typed(TRIAL_STEP)
_RATE_WITHIN = 1e-3  # the manual promises a proved rate this close to the certified one
_RATE_SAMPLES = 8  # parts of an interval, at whose ends the rate is certified


@dataclass(frozen=True)
class ProofSearch:
    """What a search found.

    Attributes:
        subject: What the proof is about. It may have a narrower interval than was asked for, or K = I.
        proof: The proof, if there is one.
        short: A much shorter proof, at a smaller step.
        caveats: Why the proof says less than was asked.
        fails_at: The first place in the interval or the box at which no proof was found.
    """

    subject: Subject
    proof: Document | None = None
    short: Document | None = None
    caveats: tuple[str, ...] = ()
    fails_at: Place | None = None


def find_proof(subject: Subject, step: Number | None, *, with_rate: bool) -> ProofSearch:
    """A method that can use K is proved for every K where that can be done, and otherwise for K = I."""
    if not subject.method.linear:
        return _search(subject, step, with_rate)

    with_k = replace(subject, assumptions=replace(subject.assumptions, linear=True))
    obstacle = "rates are proved for no other K" if with_rate else _obstacle_to_k(with_k)
    for_every_k = None
    if obstacle is None:
        for_every_k = _search(with_k, step, with_rate)
        if for_every_k.proof is not None:
            return for_every_k
        obstacle = "no proof was found for every K"

    without_k = _search(subject, step, with_rate)
    if without_k.proof is None:
        return for_every_k or without_k
    return replace(
        without_k, caveats=(f"it is proved only for K = I, because {obstacle}", *without_k.caveats)
    )


def at_one_value(subject: Subject) -> Subject:
    """The subject in the middle of its interval. For `--relax all`, it is at the method's own λ."""
    interval = subject.interval
    if interval is None or any(interval.open):
        return replace(subject, interval=None)
    return subject.at(*intervals.middle_of(subject))


def _obstacle_to_k(with_k: Subject) -> str | None:
    """Why the step cannot be traced with a symbol for K, or None if it can."""
    try:
        at_one_value(with_k).statement(_TRIAL).require_faithful()
    except InputError as error:
        if isinstance(error.__cause__, ScalingError):
            return "its step does not scale with ‖K‖, which takes a σ that is a multiple of 1/(γ‖K‖²)"
        return f"with another K {str(error.__cause__).removesuffix('.')}"
    return None


def _search(subject: Subject, step: Number | None, with_rate: bool) -> ProofSearch:
    trial = at_one_value(subject).statement(step if isinstance(step, Fraction) else _TRIAL)
    trial.require_faithful()
    if not trial.traced.has_step_unit and not with_rate:  # then one proof holds for every step
        step = Fraction(1)

    interval = subject.interval
    asks_for_every_relaxation = interval is not None and any(interval.open)
    if asks_for_every_relaxation:
        return _for_every_relaxation(subject, step)
    if interval is not None and step is not None and not subject.domain.positive(step):
        ranges = (f"{each.of} = {float(each.low):g}..{float(each.high):g}" for each in subject.intervals)
        raise InputError(f"The step must be positive and finite on all of {' and '.join(ranges)}.")
    if subject.second is not None and step is None:
        first, second = subject.variables
        raise InputError(
            f"With two intervals, give --step as a number or as a formula in {first} and {second}. To see "
            "which steps are possible, run `benchsplit certify` on a grid of their values."
        )
    try:
        if with_rate:
            return ProofSearch(subject, _with_rate(subject, step))
        if interval is None:
            return _at_a_point(subject, step)
        if step is None:
            return ProofSearch(subject, intervals.with_largest_step(subject))
        return ProofSearch(subject, intervals.with_stated_step(subject, step))
    except UnprovedError as error:
        return ProofSearch(subject, fails_at=error.place)


def _for_every_relaxation(subject: Subject, step: Number | None) -> ProofSearch:
    """A closed form on the whole open interval of λ, or else pieces that stop short of its ends."""
    allowed = intervals.allowed_relaxations(subject)
    if allowed is None:
        return ProofSearch(subject, fails_at=Place(subject.relax))

    proof = closed_form(subject.over(allowed))
    if proof is None or (step is not None and not _covers(proof, step)):
        in_pieces = _search(subject.over(intervals.closed_part(allowed)), step, with_rate=False)
        return replace(in_pieces, caveats=("no closed form was found, so the proof stops short of the ends",))

    domain = checker.domain_of(proof["interval"])
    proved = subject.over(Interval("relax", domain.low, domain.high, (domain.open_low, domain.open_high)))
    if step is not None and proof["open_step"]:  # the theorem is for γ < limit, and not for γ ≤ limit
        stays_below_limit = domain.positive(checker.parse(proof["step"]) - step)
        if not stays_below_limit:
            return ProofSearch(proved, proof, caveats=("it is proved below the stated step, and not at it",))
    return ProofSearch(proved, proof)


def _covers(proof: Document, step: Number) -> bool:
    """Whether the proof covers every step size below this one."""
    if proof["step"] is None:
        return True
    domain, room = checker.domain_of(proof["interval"]), checker.parse(proof["step"]) - step
    return proof["smaller_steps"] and domain.positive(step) and domain.nonnegative(room)


def _at_a_point(subject: Subject, step: Fraction | None) -> ProofSearch:
    proof = _at_the_largest_step(subject) if step is None else _at_a_step(subject, step)
    if proof is None:
        return ProofSearch(subject)
    proof = shorter(subject, proof) or proof
    # A step that was asked for is not given up for the sake of a shorter proof.
    return ProofSearch(subject, proof, shorter(subject, proof, smaller=True) if step is None else None)


def _at_a_step(subject: Subject, step: Fraction) -> Document | None:
    statement = subject.statement(step)
    proof = rounded(statement)
    larger_step_may_cover_it = step < _TRIAL and statement.covers_smaller_steps
    if proof is not None or not larger_step_may_cover_it:
        return proof
    # The margin of a tiny step is lost in the solver's noise, and a larger step's theorem covers it.
    proof = _at_the_largest_step(subject)
    return proof if proof is not None and _covers(proof, step) else None


def _at_the_largest_step(subject: Subject) -> Document | None:
    """A proof of the largest multiple of 0.001 that has one."""

    @cache
    def is_certified(thousandths: int) -> bool:
        return thousandths > 0 and has_margin(subject, Fraction(thousandths, 1000))

    largest, _ = bisect(lambda step: is_certified(math.floor(step * 1000)))
    for distance in _DISTANCES_BELOW:
        thousandths = math.floor((largest or 0) * 1000) - distance
        if not is_certified(thousandths):
            continue
        proof = rounded(subject.statement(Fraction(thousandths, 1000)))
        if proof is not None:
            return proof
    return None


def _with_rate(subject: Subject, step: Number) -> Document | None:
    """A proof of a short decimal ρ just above the certified rate, or above the slowest on an interval."""
    rates = _decimals_above(_slowest_certified_rate(subject, step))
    if subject.interval is not None:
        return intervals.with_stated_step(subject, step, max(rates))
    return next(filter(None, (rounded(subject.statement(step, rate)) for rate in rates)), None)


def _slowest_certified_rate(subject: Subject, step: Number) -> float:
    slowest = 0.0
    for place in intervals.places(subject, _RATE_SAMPLES):
        point = subject.at(*place)
        traced = trace(point.method, float(place.value_of(step)), float(point.relax), point.assumptions)
        is_no_slower = slowest > 0 and certificate_to_save(traced, point.assumptions, slowest) is not None
        if is_no_slower:  # one test spares this place a bisection
            continue
        certificate = fastest_certificate(traced, point.assumptions, refuted=slowest)
        if certificate is None:
            raise UnprovedError(place)
        slowest = certificate.rate
    return slowest


def _decimals_above(certified: float) -> list[Fraction]:
    """Rates to try, the shortest first. Each leaves more room, which rounding to exact numbers needs."""
    # Each pair is the least room above the certified rate, and the decimals to round up to. The first three
    # divide up `_RATE_WITHIN`. The last is for a certified rate so near 1 that the others would reach it.
    room_and_decimals = [(5e-5, 3), (4e-4, 4), (8e-4, 4), ((1 - certified) / 2, 6)]
    rates = [Fraction(math.ceil((certified + room) * 10**n), 10**n) for room, n in room_and_decimals]
    return [rate for rate in rates if rate < min(1, certified + _RATE_WITHIN)]

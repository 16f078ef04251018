"""Prove a step over a whole interval of λ or of a parameter, or over a box of two, in few pieces.

One piece is one proof whose numbers are polynomials in the values that vary. Where no such proof is found,
the interval is halved, or one side of the box.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import pairwise, product
from typing import NamedTuple

from benchsplit.theory.exact import checker
from benchsplit.theory.exact.algebra import degrees, value_at
from benchsplit.theory.exact.checker import Document, Domain, Number, T
from benchsplit.theory.exact.rounding import rounded
from benchsplit.theory.search.edge import LARGEST_STEP, TRIAL_STEP, bisect, certifies, edge, has_margin
from benchsplit.theory.search.program import program_for
from benchsplit.theory.tracing.statement import Interval, Subject

# The step of a piece, as shares of the largest certified step. The manual promises to come within 3% of it.
_AT_ENDS = 0.985  # in the middle of those 3%
_LEAST_INSIDE, _MOST_INSIDE = 0.974, 0.997  # between the ends, the step must stay within these
# A piece that cannot be halved again tries these shares of its step.
_LAST_RESORTS = (1, Fraction(9, 10), Fraction(1, 2), Fraction(1, 10))

_HALVINGS = 9  # of an interval, or of a box's two sides together
_HIGHEST = LARGEST_STEP / 2  # a higher edge is not followed, as steps just above it could not be tested
_SAMPLES = 32  # parts of an interval, at whose ends a claim is tested before a proof is sought
_BOX_SAMPLES = 4  # the same for each side of a box
_SMALL_STEP = Fraction(1, 500)  # a λ counts as allowed if this step is certified there
_MOST_RELAXATION = 16  # where that search stops, for a method that allows every λ
_END_UNCERTAINTY = 1.004  # the true end of the range of λ is at most this times the one found at _SMALL_STEP
_NEARLY_CONSTANT = 0.995  # two steps with this ratio are replaced by the smaller one
# `_corners_below` lowers its lines by 0, 2⁻¹⁶, 2⁻¹⁵, …, 1 of their height. At 1 they lie below any step.
_LOWERINGS = [Fraction(0), *(Fraction(1, 2**n) for n in range(16, -1, -1))]


class Place(NamedTuple):
    """A value t in an interval, or a point (t, r) of a box. A variable that is not in use is 0."""

    t: Fraction = Fraction(0)
    r: Fraction = Fraction(0)

    def value_of(self, number: Number) -> Fraction:
        return Fraction(value_at(number, self.t, r=self.r))


class UnprovedError(Exception):
    """No proof was found at, or next to, this place."""

    def __init__(self, place: Place) -> None:
        self.place = place


def middle_of(subject: Subject) -> Place:
    return Place(*((interval.low + interval.high) / 2 for interval in subject.intervals))


def places(subject: Subject, count: int = _SAMPLES) -> list[Place]:
    """An even grid over the subject's interval or box, in order. A subject that has neither has one place."""
    parts = count if subject.second is None else _BOX_SAMPLES
    return [Place(*values) for values in product(*(samples(each, parts) for each in subject.intervals))]


def samples(interval: Interval, count: int = _SAMPLES) -> list[Fraction]:
    """Evenly spaced values, with the ends if they belong to the interval."""
    values = [interval.low + (interval.high - interval.low) * Fraction(n, count) for n in range(count + 1)]
    open_low, open_high = interval.open
    return values[int(open_low) : len(values) - int(open_high)]


def _decimal_unit(interval: Interval) -> Fraction:
    """The largest power of ten that is at most 1% of the interval's length."""
    return Fraction(10) ** math.floor(math.log10((interval.high - interval.low) / 100))


# ---- The interval of `--relax all` ----


def allowed_relaxations(subject: Subject) -> Interval | None:
    """The open interval of λ at which a small step is certified."""

    def is_allowed(relax: float) -> bool:
        point = replace(subject, relax=Fraction(f"{relax:.5g}"), interval=None)
        return relax < _MOST_RELAXATION and has_margin(point, _SMALL_STEP)

    largest, _ = bisect(is_allowed, start=0.9, relative=1e-3)  # not 1, where many ranges end
    if largest is None:
        return None
    # The true end, where the step reaches 0, lies a little higher. It is usually a simple fraction, so take
    # the one with the smallest denominator.
    above = (Fraction(math.ceil(largest * denominator), denominator) for denominator in range(1, 1001))
    end = next(fraction for fraction in above if fraction < largest * _END_UNCERTAINTY)
    return Interval("relax", Fraction(0), end, open=(True, True))


def closed_part(interval: Interval) -> Interval:
    """Pieces cannot reach an open end, where the margin vanishes. This leaves out up to 1% at each."""
    unit = _decimal_unit(interval)
    low = (math.floor(interval.low / unit) + 1) * unit
    surely_inside = interval.high * Fraction(199, 200)  # 0.5% lower, which exceeds the end's uncertainty
    high = math.floor(surely_inside / unit) * unit
    return Interval(interval.of, low, high)


# ---- A step that the user states ----


def with_stated_step(subject: Subject, step: Number, rate: Fraction | None = None) -> Document:
    """A proof of this step, which may be a formula."""

    @cache
    def fails(place: Place) -> bool:
        return not certifies(program_for(subject.at(*place).statement(place.value_of(step), rate)))

    def attempt(part: Subject, is_last_attempt: bool) -> Document | None:
        if part.second is not None:  # a box's grid is coarse, so each part gets a grid of its own
            _require_certified_grid(part, fails)
        return rounded(part.statement(step, rate))

    if subject.second is None:
        _require_certified_samples(subject, fails)
    return _in_pieces(subject, attempt)


def _require_certified_samples(subject: Subject, fails: Callable[[Place], bool]) -> None:
    """Find quickly where a false claim first fails, as a short decimal. Passing this proves nothing."""
    assert subject.interval is not None
    values, unit = samples(subject.interval), _decimal_unit(subject.interval)
    for before, value in pairwise([values[0], *values]):
        if fails(Place(value)):
            # Look for an earlier failure among the short decimals since the last value, which passed.
            multiples = range(math.floor(before / unit) + 1, math.ceil(value / unit))
            decimals = (Place(n * unit) for n in multiples)
            raise UnprovedError(next(filter(fails, decimals), Place(value)))


def _require_certified_grid(box: Subject, fails: Callable[[Place], bool]) -> None:
    for place in places(box):
        if fails(place):
            raise UnprovedError(place)


# ---- The largest step ----


def with_largest_step(subject: Subject) -> Document:
    """A proof of steps that lie on straight lines, within 3% of the largest certified step."""
    return _in_pieces(subject, _EdgeFollower(subject).piece)


class _EdgeFollower:
    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        self.edges: dict[Fraction, float] = {}
        self.latest_edge = TRIAL_STEP  # where the search for the next one begins

    def piece(self, part: Subject, is_last_attempt: bool) -> Document | None:
        """A proof of the straight line between two steps just below the edge at the part's ends."""
        assert part.interval is not None
        low, early, middle, late, high = samples(part.interval, 4)
        first, last = _short(_AT_ENDS * self._edge_at(low)), _short(_AT_ENDS * self._edge_at(high))
        is_nearly_constant = min(first, last) > _NEARLY_CONSTANT * max(first, last)
        if part == self.subject and is_nearly_constant:  # one number reads better
            first = last = min(first, last)
        line = first + (last - first) * (T - low) / (high - low)

        if is_last_attempt:  # the edge jumps here, and a lower line is better than no theorem
            proofs = (rounded(part.statement(share * line)) for share in _LAST_RESORTS)
            return next((proof for proof in proofs if proof is not None), None)
        if all(self._is_just_below_edge(value, value_at(line, value)) for value in (middle, early, late)):
            return rounded(part.statement(line))
        return None

    def _edge_at(self, value: Fraction) -> float:
        if value not in self.edges:
            found = edge(self.subject.at(value), start=self.latest_edge)
            if found is None:
                raise UnprovedError(Place(value))
            self.edges[value] = self.latest_edge = found
        return min(self.edges[value], _HIGHEST)

    def _is_just_below_edge(self, value: Fraction, step: Fraction) -> bool:
        point, much_larger = self.subject.at(value), step / _LEAST_INSIDE
        gives_up_too_much = much_larger < _HIGHEST and has_margin(point, _short(much_larger))
        return not gives_up_too_much and has_margin(point, _short(step / _MOST_INSIDE))


def _short(step: float) -> Fraction:
    return Fraction(f"{step:.4g}")


# ---- Pieces ----


def _in_pieces(subject: Subject, attempt: Callable[[Subject, bool], Document | None]) -> Document:
    """Halve the interval or box until each part has a proof.

    `attempt` is given a part, and whether that part is too small to be halved again.
    """

    def proofs_of(part: Subject, halvings: int) -> Iterator[Document]:
        proof = attempt(part, halvings == _HALVINGS)
        if proof is not None:
            yield proof
        elif halvings == _HALVINGS:
            raise UnprovedError(middle_of(part))
        else:
            for half in _halves(part, side=halvings % len(part.intervals)):  # a box's sides take turns
                yield from proofs_of(half, halvings + 1)

    proofs = sorted(proofs_of(subject, 0), key=_lowest_corner)  # the order that the checker asks for
    if len(proofs) == 1:
        return proofs[0]
    if len({proof["smaller_steps"] for proof in proofs}) > 1:  # the pieces would not make one theorem
        raise UnprovedError(_lowest_corner(proofs[0]))
    header = {key: value for key, value in proofs[0].items() if key in checker.HEADER}
    for key, interval in zip(("interval", "second_interval"), subject.intervals, strict=False):
        header[key] = interval.as_record()
    own_keys = checker.STATEMENT | checker.ARGUMENT
    pieces = [{key: value for key, value in proof.items() if key in own_keys} for proof in proofs]
    return header | {"pieces": pieces}


def _halves(subject: Subject, side: int) -> Iterator[Subject]:
    intervals = subject.intervals
    whole = intervals[side]
    middle = (whole.low + whole.high) / 2
    for half in (replace(whole, high=middle), replace(whole, low=middle)):
        intervals[side] = half
        yield subject.over(*intervals)


def _lowest_corner(proof: Document) -> Place:
    return Place(*(side.low for side in checker.box_of(proof).sides))


def corners(proof: Document) -> list[list[float]]:
    """The corners (value, step) of a broken line for the figure. Every step below that line is proved."""
    found: list[tuple[Fraction, Fraction]] = []
    for piece in checker.pieces(proof):
        step, domain = checker.parse(piece["step"]), checker.domain_of(piece["interval"])
        own = _corners_below(step, domain)
        continues_previous = bool(found) and own[0] == found[-1]
        found += own[1:] if continues_previous else own
    return [[float(value), float(step)] for value, step in found]


def _corners_below(step: Number, domain: Domain) -> list[tuple[Fraction, Fraction]]:
    """Where the formula is convex its chords lie above it, so they are lowered until none does."""
    is_straight = degrees(step) in ((0, 0), (1, 0))
    values = samples(Interval("", domain.low, domain.high), 1 if is_straight else 2 * _SAMPLES)
    sliver = (domain.high - domain.low) / 2000  # too thin to see in a figure
    if domain.open_low:
        values[0] += sliver
    if domain.open_high:
        values[-1] -= sliver
    on_curve = [(value, value_at(step, value)) for value in values]

    for lowered_by in _LOWERINGS:
        points = [(value, (1 - lowered_by) * size) for value, size in on_curve]
        if all(_chord_is_below(step, left, right) for left, right in pairwise(points)):
            break
    return points


def _chord_is_below(step: Number, left: tuple[Fraction, Fraction], right: tuple[Fraction, Fraction]) -> bool:
    """Whether the formula lies on or above the straight line between two points (value, height)."""
    (low, height_at_low), (high, height_at_high) = left, right
    chord = height_at_low + (height_at_high - height_at_low) * (T - low) / (high - low)
    return Domain(low, high).nonnegative(step - chord)

"""Choose the values that a question marks `best`: for the fastest certified rate, or for the largest step.

This module says what is maximised and over which ranges, and search/best.py does the maximising. The values
only select a question. It is then answered like any other, so a poor search cannot cause a false theorem.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

from benchsplit.core.errors import InputError, excerpt
from benchsplit.core.listener import Listener
from benchsplit.core.method import Method, configured
from benchsplit.methods import METHODS
from benchsplit.theory.assumptions import Assumptions
from benchsplit.theory.findings import own_bound, refused_if_it_fails, require_certifiable
from benchsplit.theory.operators import UNIT_OPERATOR
from benchsplit.theory.search.best import BestSearch, Guarantee, Scored, SearchRange, Values
from benchsplit.theory.search.certificate import SLOWEST_RATE, certificate_to_save
from benchsplit.theory.search.edge import (
    LARGEST_STEP,
    SMALLEST_STEP,
    TRIAL_STEP,
    has_certificate,
    unless_search_fails,
)
from benchsplit.theory.search.examples import worst_example
from benchsplit.theory.tracing.consistency import require_consistent
from benchsplit.theory.tracing.iteration import TracedStep, trace

_BASELINE = "dys"

_RELAXATIONS = 0.1, 4.0  # under strong monotonicity, a λ above 2 can be the fastest
_STEPS = SearchRange(2.0**-10, 2.0**10, TRIAL_STEP, logarithmic=True)  # γ/β, from about 1/1000 to 1000
_FASTEST_RATE = 1e-3  # faster rates are not told apart
_WIDE = 20  # a range with high/low at least this, such as 0.01 to 1, is searched on a log scale


def is_best(value: object) -> bool:
    return isinstance(value, str) and value.strip().lower() == "best"


def declared_range(method: Method, name: str, purpose: str) -> SearchRange:
    """The range that the method gives a parameter. `purpose`, "search" or "sweep", is for the error."""
    if name not in method.ranges:
        remedy = "Give each value, or add one to the Method's `ranges`."
        if method.ranges:
            remedy = f"It has one for {', '.join(method.ranges)}."
        raise InputError(f"{method.name} has no range for a parameter {excerpt(name)} to {purpose}. {remedy}")
    (low, high), default = method.ranges[name], method.parameters[name]
    is_wide = low > 0 and high / low >= _WIDE
    is_whole = all(isinstance(number, int) for number in (low, high, default))  # as for --param KEY=tune
    return SearchRange(float(low), float(high), float(default), is_wide, is_whole)


def ranges_to_search(method: Method, names: Sequence[str]) -> dict[str, SearchRange]:
    """The range of each of these, which may be parameters, "relax" and "step"."""
    ranges = {}
    for name in names:
        if name == "step":
            ranges[name] = _STEPS
        elif name != "relax":
            ranges[name] = declared_range(method, name, "search")
        elif method.relax is None:
            raise InputError(f"{method.name} has no relaxation, so relax can only be 1, not 'best'.")
        else:
            ranges[name] = SearchRange(*_RELAXATIONS, default=method.relax)
    return ranges


@dataclass(frozen=True)
class Family:
    """A method with some of its values still to be chosen, on a class of problems.

    Attributes:
        method: The method, with the values of the parameters that are fixed.
        relax: λ, unless it is to be chosen.
        assumptions: The class of problems. With a modulus the rate is optimised, and otherwise the step.
        ranges: The range of each value to be chosen, by name: a parameter, "relax", or for a rate "step".
        step: For a rate whose step is not searched, the function that gives γ/β from the method and λ.
    """

    method: Method
    relax: float
    assumptions: Assumptions
    ranges: dict[str, SearchRange]
    step: Callable[[Method, float], float] | None = None

    @property
    def is_about_a_rate(self) -> bool:
        return bool(self.assumptions.modulus)

    def best(self, listener: Listener) -> Scored | None:
        """The best values found. Their score is the largest step γ/β, or for a rate ρ the speed −log ρ."""
        guarantee = self._rate_guarantee() if self.is_about_a_rate else self._step_guarantee()

        def report(stage: str, score: float) -> None:
            so_far = f"rate {math.exp(-score):.4f}" if self.is_about_a_rate else f"step {score:.3f}"
            listener.doing(
                f"Optimising {self.method.name}: {stage}" + (f" ({so_far} so far)" if score else "")
            )

        scanned = "step" if "step" in self.ranges else None
        return BestSearch(guarantee, self.ranges, report, scanned).run()

    def fallback(self) -> Values:
        """The values to report if no certificate was found.

        They are the defaults, with the step at which the worst linear example converges fastest.
        """
        values = {name: span.nearest_allowed(span.default) for name, span in self.ranges.items()}
        if "step" in values:
            method, relax = self._method_and_relax(values)
            powers_of_two = [_STEPS.value_at(n) for n in range(round(_STEPS.strides) + 1)]
            steps = [float(f"{step:.4g}") for step in powers_of_two]  # short enough to print
            radii = {step: worst_example(method, step, relax, self.assumptions)[0] for step in steps}
            defined = [step for step in steps if radii[step] > 0]  # the radius is 0 where the method fails
            values["step"] = min(defined, key=radii.__getitem__, default=TRIAL_STEP)
        return values

    def _method_and_relax(self, values: Values) -> tuple[Method, float]:
        """The method with these values of its parameters, and its λ."""
        parameters = {name: value for name, value in values.items() if name in self.method.parameters}
        relax = values.get("relax", self.relax)
        # Both calls run the method's `bound`, which may refuse these values.
        with refused_if_it_fails(f"The bound of {self.method.name}", relax):
            method = configured(self.method, parameters)
        own_bound(method, relax, self.assumptions)
        return method, relax

    def _step_guarantee(self) -> Guarantee:
        def has_step(values: Values, step: float) -> bool:
            method, relax = self._method_and_relax(values)
            return has_certificate(method, step, relax, self.assumptions)

        return Guarantee(_false_on_failure(has_step), lowest=SMALLEST_STEP, highest=LARGEST_STEP)

    def _rate_guarantee(self) -> Guarantee:
        """Maximise the speed −log ρ. The iterations for a given accuracy are proportional to 1/speed."""

        @lru_cache(maxsize=1)  # a bisection tests many speeds at the same values
        def traced_at(*items: tuple[str, float]) -> TracedStep:
            values = dict(items)
            method, relax = self._method_and_relax(values)
            step = values["step"] if self.step is None else self.step(method, relax)
            traced = trace(method, step, relax, self.assumptions)
            require_consistent(method.name, traced)
            return traced

        def has_speed(values: Values, speed: float) -> bool:
            traced = traced_at(*values.items())
            return certificate_to_save(traced, self.assumptions, math.exp(-speed)) is not None

        return Guarantee(_false_on_failure(has_speed), -math.log(SLOWEST_RATE), -math.log(_FASTEST_RATE))


def _false_on_failure(test: Callable[[Values, float], bool]) -> Callable[[Values, float], bool]:
    """Values at which the method is refused, or the arithmetic overflows, have no certificate."""
    return lambda values, level: bool(unless_search_fails(test, values, level))


@dataclass(frozen=True)
class BestValues:
    """The outcome of a search.

    Attributes:
        values: The chosen values by name, as exact decimals. The step is γ/β.
        columns: What the answer's row says about the search.
    """

    values: dict[str, Fraction]
    columns: dict[str, Any]


def choose(family: Family, listener: Listener) -> BestValues:
    """Optimise the family, and then Davis–Yin in the same way."""
    traced = require_certifiable(family.method, TRIAL_STEP, family.relax, family.assumptions)
    if not (family.is_about_a_rate or traced.has_step_unit):
        raise InputError(
            f"{family.method.name} never uses {UNIT_OPERATOR.name}, so it has no largest step to maximise. "
            "Give --mu to choose its values by their rate."
        )
    found = family.best(listener)
    values = family.fallback() if found is None else found.values
    at_an_end = [name for name, span in family.ranges.items() if values[name] in (span.low, span.high)]
    columns: dict[str, Any] = {
        "chosen": list(family.ranges),
        "chosen_at_end": [] if found is None else at_an_end,
        "trial_problem": _trial_problem(family.assumptions, traced),
    }

    baseline = _baseline(family, traced.operators)
    best_baseline = None if baseline is None else baseline.best(listener)
    if best_baseline is not None:
        columns["baseline"] = _BASELINE
        columns["baseline_relax"] = best_baseline.values.get("relax", family.relax)
        if family.is_about_a_rate:
            columns |= {
                "baseline_step": best_baseline.values["step"],
                "baseline_rate": math.exp(-best_baseline.score),
            }
        else:
            columns["baseline_step"] = best_baseline.score
    decimals = {name: Fraction(repr(value)) for name, value in values.items()}  # 0.23 is exactly 23/100
    return BestValues(decimals, columns)


def _trial_problem(assumptions: Assumptions, traced: TracedStep) -> str | None:
    """A bundled problem of the class that needs no data file, as `benchsplit run` takes it."""
    if not traced.has_step_unit:  # the method has no B, and every such problem has one
        return None
    if assumptions.lipschitz_d:
        return "game --set ridge=0.1"  # which has both a B and a D
    if not assumptions.cocoercive:
        return "game"
    # The portfolio can be posed with one resolvent, and the group lasso needs two.
    return "group-lasso" if len(traced.operators) >= 3 else "portfolio"


def _baseline(family: Family, used: Sequence[str]) -> Family | None:
    """Davis–Yin on the same problems, or None if it does not solve them or is the method itself."""
    dys, assumptions = METHODS.bundled(_BASELINE), family.assumptions
    dys_operators = trace(dys, TRIAL_STEP, 1.0).operators
    has_suitable_b = assumptions.cocoercive or UNIT_OPERATOR.name not in used
    solves_the_problems = has_suitable_b and set(used) <= set(dys_operators)
    if family.method.advance is dys.advance or not solves_the_problems:
        return None
    # An operator that the method never calls is zero in its problems, and so it has to be for Davis–Yin too.
    unused = {name: Fraction(0) for name in dys_operators if name not in used}
    same_problems = replace(assumptions, lipschitz={**assumptions.lipschitz, **unused})
    names = ["relax"] if "relax" in family.ranges else []
    if family.is_about_a_rate:
        names.append("step")
    return Family(dys, family.relax, same_problems, ranges_to_search(dys, names))

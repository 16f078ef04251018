"""What is to be proved: one iteration of a method in exact numbers.

γ and ‖K‖ are the units, so a method that does not read β has the same coefficients at every step. A value
that runs over an interval is the symbol t, a second such value is r, and K/‖K‖ is the symbol s.
"""

import math
import shlex
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from inspect import getclosurevars, getfile
from typing import Any

from benchsplit.core.errors import InputError
from benchsplit.core.method import Method
from benchsplit.theory.assumptions import Assumptions, Monotone
from benchsplit.theory.exact.algebra import combination, sparse
from benchsplit.theory.exact.checker import Document, Domain, Number, R, T
from benchsplit.theory.operators import LIPSCHITZ_D, UNIT_OPERATOR
from benchsplit.theory.tracing.iteration import TracedStep, TwoIterations, require_its_operators
from benchsplit.theory.tracing.replay import ExactTrace, require_same_on_arrays
from benchsplit.theory.tracing.scalars import Beta, Exact, RoundedError, Units, around, as_typed, is_typed
from benchsplit.theory.tracing.symbols import Recording, Tracer, explained
from benchsplit.theory.tracing.units import without_units


@dataclass(frozen=True)
class Interval:
    """The values over which "relax" or a parameter runs. `open` says of each end whether it is left out."""

    of: str
    low: Fraction
    high: Fraction
    open: tuple[bool, bool] = (False, False)

    @property
    def domain(self) -> Domain:
        return Domain(self.low, self.high, *self.open)

    def as_record(self) -> Document:
        return {"of": self.of, "ends": [str(self.low), str(self.high)], "open": list(self.open)}


@dataclass(frozen=True)
class Subject:
    """A method on a class of problems, at one λ and one value of each parameter.

    One of those values may instead run over `interval`, and so may D's Lipschitz constant. If another
    runs over `second`, the two form a box.
    """

    method: Method
    relax: Fraction
    assumptions: Assumptions
    interval: Interval | None = None
    second: Interval | None = None

    @property
    def intervals(self) -> list[Interval]:
        """No interval, that of t alone, or those of t and r."""
        return [interval for interval in (self.interval, self.second) if interval is not None]

    @property
    def variables(self) -> dict[str, Number]:
        """The symbol of each value that runs over an interval, by the value's name."""
        return {interval.of: symbol for interval, symbol in zip(self.intervals, (T, R), strict=False)}

    @property
    def domain(self) -> Domain:
        if self.interval is None:
            return Domain()
        return replace(self.interval.domain, second=None if self.second is None else self.second.domain)

    def at(self, t: Fraction, r: Fraction | None = None) -> "Subject":
        """The subject at one value in its interval, or at one point of its box."""
        point = replace(self, interval=None, second=None)
        for interval, value in zip(self.intervals, (t, r), strict=False):
            assert value is not None, "a point of a box needs both values"
            point = point.with_value(interval.of, value)
        return point

    def with_value(self, name: str, value: Fraction) -> "Subject":
        """With another value of λ, whose name is "relax", of D's Lipschitz constant, or of a parameter."""
        if name == "relax":
            return replace(self, relax=value)
        if name == LIPSCHITZ_D and self.assumptions.lipschitz_d is not None:
            return replace(self, assumptions=self.assumptions.with_lipschitz_d(value))
        parameters = {**self.method.parameters, name: value}
        return replace(self, method=replace(self.method, parameters=parameters))

    def over(self, interval: Interval, second: Interval | None = None) -> "Subject":
        return replace(self, interval=interval, second=second)

    def exact_values(self) -> dict[str, Number]:
        """λ and the parameters by name. One that runs over an interval is its symbol."""
        given = {"relax": self.relax, **self.method.parameters}
        return {name: self.variables.get(name) or as_typed(value) for name, value in given.items()}

    def exact_assumptions(self) -> Assumptions:
        """The class of problems. A Lipschitz constant of D that runs over an interval is a variable here."""
        if LIPSCHITZ_D in self.variables and self.assumptions.lipschitz_d is not None:
            return self.assumptions.with_lipschitz_d(self.variables[LIPSCHITZ_D])
        return self.assumptions

    def statement(
        self, step: Number, rate: Fraction | None = None, *, merge_calls: bool = True
    ) -> "Statement":
        """The claim of convergence at γ/β = `step`, or of a linear rate."""
        with explained(_refusal(self.method)):
            try:
                tracer = self._tracer(step, merge_calls)
                recording = tracer.record()
            except RoundedError as error:
                remedy = _remedy_for_rounding(self, error.number)
                raise InputError(f"{error}, so it may have been rounded. {remedy}") from None
            traced, powers = without_units(recording, with_k=self.assumptions.linear)
            if recording.reads_beta and not traced.has_step_unit:
                raise InputError(f"it reads β, and never uses {UNIT_OPERATOR.name}")
            require_its_operators(traced, self.assumptions)
        return Statement(self, step, rate, traced, powers, tracer, recording)

    def _tracer(self, step: Number, merge_calls: bool) -> Tracer:
        values = self.exact_values()
        numbers: dict[str, Any] = {name: Exact(value, domain=self.domain) for name, value in values.items()}
        for name, value in self.method.parameters.items():
            if isinstance(value, int) and name not in self.variables:  # it may be a count, as in range(n)
                numbers[name] = value
        relax = numbers.pop("relax")
        gamma = Exact(Fraction(1), Units(step=1))
        beta = Beta(1 / step, Units(step=1), self.domain)
        return Tracer(self.method, gamma, relax, beta, numbers, self.assumptions, merge_calls)


@dataclass(frozen=True)
class Statement:
    """The claim that a subject converges at γ/β = `step`, or that it does so at a linear `rate`."""

    subject: Subject
    step: Number
    rate: Fraction | None
    traced: TracedStep
    powers: list[Units]  # what turns each point of the method's state into the point that the proof uses
    tracer: Tracer
    recording: Recording

    @property
    def domain(self) -> Domain:
        return self.subject.domain

    @property
    def operators(self) -> dict[str, Monotone]:
        """The class of γ times each operator."""
        return self.subject.exact_assumptions().operators(self.step)

    @property
    def covers_smaller_steps(self) -> bool:
        """A β-cocoercive operator is cocoercive with any smaller β too, unless the step can tell."""
        return not self.recording.reads_beta and self.rate is None

    def require_faithful(self) -> None:
        """Refuse a method that returns other points than solutions, or that may act unlike its trace."""
        with explained(_refusal(self.subject.method)):
            self._require_answers()
            self.tracer.require_same_on_every_problem(self.recording)
            require_same_on_arrays(self._exact_trace())

    def _exact_trace(self) -> ExactTrace:
        def method_at(t: Fraction, r: Fraction) -> tuple[Method, Fraction]:
            point = self.subject.at(t, r)
            return point.method, point.relax

        assumptions, smaller = self.subject.assumptions, self.covers_smaller_steps
        return ExactTrace(self.traced, self.powers, assumptions, self.step, smaller, self.domain, method_at)

    def _require_answers(self) -> None:
        """x and y must differ from the solution by a linear combination of the residuals."""
        run = TwoIterations(self.traced)
        solution, _ = run.solution(run.pairs)
        errors = [sparse(combination(row, run.now) - solution) for row in self.traced.answers]
        residuals = [sparse(residual) for residual in run.first_residuals]
        if not all(self.domain.spans(residuals, errors)):
            raise InputError("the x and y that it returns are not always the solution at a fixed point")


def _refusal(method: Method) -> str:
    return f"{method.name} cannot be traced exactly, and so nothing can be proved of it"


def _remedy_for_rounding(subject: Subject, number: float) -> str:
    """How to get a theorem in spite of a number that may be irrational."""
    method, assumptions = subject.method, subject.assumptions
    # An irrational parameter usually gets an interval around it before it is traced. If one arrives here, the
    # question did not allow that.
    for name, value in method.parameters.items():
        if value == number:
            return f"No interval can be put around it in this question, so give --param {name}={number:.4g}"

    file, name, number = _source_of_constant(method, number)
    low, high = map(float, around(number))
    command = ["benchsplit", "prove", method.name, "--plugin", file, "--param", f"{name}={low:g}..{high:g}"]
    if subject.relax != (method.relax or 1):
        command += ["--relax", str(subject.relax)]
    if "lipschitz" in (assumptions.forward, method.forward):
        command += ["--forward", "lipschitz"]
    if assumptions.assume != method.assume:
        command += ["--assume", assumptions.assume]
    if assumptions.lipschitz_d:
        command += ["--lipschitz-d", str(assumptions.lipschitz_d)]
    if assumptions.resolvents is not None:
        command += ["--resolvents", str(assumptions.resolvents)]
    return (
        "If it is rational, write it as one of those. If it is irrational, let the step take it as a "
        f"parameter, with parameters={{{name!r}: {number!r}}}. Then `{shlex.join(command)}` proves an "
        "interval around it"
    )


def _source_of_constant(method: Method, number: float) -> tuple[str, str, float]:
    """The step's file, and the name and value of the constant from which the number probably came."""
    file, name = "FILE", "constant"
    with suppress(TypeError, ValueError):  # the step is no plain function
        file, variables = getfile(method.advance), getclosurevars(method.advance)
        for key, value in {**variables.nonlocals, **variables.globals}.items():
            if isinstance(value, float) and math.isfinite(value) and not is_typed(value):
                name, number = key.lower(), float(value)
    return file, name, number

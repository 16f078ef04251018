"""A question of `certify` or `prove`, asked at each point of a grid of λ, parameters and steps."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from benchsplit.core.errors import InputError, describe, excerpt
from benchsplit.core.listener import Listener
from benchsplit.core.method import Method, relaxation
from benchsplit.core.steps import StepRule, parse_step
from benchsplit.records.certificates import Finding, Limits, Proof, Rate
from benchsplit.records.model import Results, slug
from benchsplit.theory.assumptions import Assumptions
from benchsplit.theory.choosing import Family, choose, declared_range, is_best, ranges_to_search
from benchsplit.theory.conflict import ConflictError
from benchsplit.theory.operators import UNIT_OPERATOR
from benchsplit.theory.proving import add_theorem
from benchsplit.theory.rate import RateQuestion, add_rate
from benchsplit.theory.reading import (
    Value,
    assumptions_for,
    exact,
    exact_relaxation,
    exact_step,
    interval_of_d,
    is_interval,
    positive,
    read_interval,
    with_values,
)
from benchsplit.theory.step_range import SWEEP, add_step_range
from benchsplit.theory.tracing.iteration import in_floats
from benchsplit.theory.tracing.scalars import around, is_typed
from benchsplit.theory.tracing.statement import Interval, Subject

Grid: TypeAlias = Mapping[str, Sequence[Value]]  # the values of each parameter

INTERRUPTED = 130  # the exit status after Ctrl-C

_SWEPT_VALUES = 7  # for --param KEY=sweep, as the manual says
# What `--relax all` asks for. The search replaces the upper end by the largest λ that the method allows.
_EVERY_RELAXATION = Interval("relax", Fraction(0), Fraction(2), (True, True))
_STEP_RULES = ("max", "auto", "certified")


class GridPoint(NamedTuple):
    label: str  # such as "wxc at λ = 1"
    key: Hashable  # the exact question, so that 0.5 and 1/2 make one point
    answer: Callable[[Results, Listener], Finding]  # it adds its row to the results, and returns it


@dataclass(frozen=True)
class Sweep:
    name: str  # of its result folder, by default
    points: list[GridPoint]

    def answer(self, results: Results, listener: Listener) -> int:
        """The exit status. A point that fails is left out and the rest are kept, as they are after Ctrl-C."""
        failures: list[tuple[str, Exception]] = []
        answered_count = 0
        status = 0
        for done, point in enumerate(self.points):
            try:
                listener.doing(f"Examining {point.label}")
                listener.counted(done, len(self.points), "points")
                warning = refutation_warning(point.answer(results, listener))
                if warning:
                    listener.warn(warning)
                answered_count += 1
            except (MemoryError, OSError):
                raise
            except Exception as error:  # a plug-in's step may fail in any way at a single point
                failures.append((point.label, error))
                status = 1
            except KeyboardInterrupt:
                if not answered_count:
                    raise
                failures.append((f"{point.label} and what follows", InputError("It was interrupted.")))
                status = INTERRUPTED
                break
        if not answered_count:
            errors = [error for _, error in failures]
            conflicts = [error for error in errors if isinstance(error, ConflictError)]
            raise (conflicts or errors)[0]  # a conflict may be a fault of ours, so nothing may hide it
        for label, failure in failures:
            reason = str(failure) if isinstance(failure, InputError) else describe(failure)
            results.left_out.append(f"{label}: {reason.removesuffix('.')}")
            listener.warn(f"Left out {results.left_out[-1]}.")
        return status


def refutation_warning(row: Finding) -> str | None:
    """A warning, if a counterexample lies inside the method's own bound."""
    if not (isinstance(row, Limits) and row.bound_refuted and row.diverges_above):
        return None
    unit = "β" if row.forward == "cocoercive" else "/L"
    divergent_steps, convex_steps = "at every step", "every step is certified"
    if row.has_step_unit:  # each limit is rounded towards the side on which it is known to hold
        divergent_steps = f"at a step of {math.ceil(row.diverges_above * 1000) / 1000:.3f}{unit}"
        convex_limit = math.floor((row.with_convexity or 0) * 1000) / 1000
        convex_steps = f"steps are certified up to {convex_limit:.3f}{unit}"
    whose = "declared" if row.declared else "published"
    point = _label(row.method, {"relax": row.relax, **row.parameters})
    refuted = f"counterexample lies inside the {whose} bound of {point}: it diverges {divergent_steps}"
    if row.with_convexity is None:
        return f"A {refuted}, for {row.problem_class}."
    return (
        f"For convex functions, {convex_steps}. But for operators that are only monotone, a {refuted}. "
        'If you mean functions, give --assume convex, or assume="convex" in the Method.'
    )


class _Asked(NamedTuple):
    """One point of a grid, as the user wrote it. None stands for the default."""

    parameters: dict[str, Value]
    relax: Value | None
    step: Value | None

    @property
    def marked_best(self) -> list[str]:
        """The names of the values marked best. The step comes last, so that it is rounded last."""
        values = {**self.parameters, "relax": self.relax, "step": self.step}
        return [name for name, value in values.items() if is_best(value)]

    def with_chosen(self, chosen: Mapping[str, Fraction]) -> "_Asked":
        parameters = {name: chosen.get(name, value) for name, value in self.parameters.items()}
        step = f"{float(chosen['step'])!r}beta" if "step" in chosen else self.step
        return _Asked(parameters, chosen.get("relax", self.relax), step)


@dataclass(frozen=True)
class _Command(ABC):
    """`certify` or `prove`, with all that is the same at every point of the grid."""

    method: Method
    general: Assumptions  # the class of problems, without the constants of a rate
    rate: RateQuestion | None
    d_interval: Interval | None = None  # of D's Lipschitz constant. `general` has its lower end

    @abstractmethod
    def point_without_search(self, asked: _Asked) -> GridPoint:
        """The question at a point that has no value marked best. Bad values are refused at once."""

    @abstractmethod
    def step_of_rate(
        self, step: Value | None, method: Method, relax: float, assumptions: Assumptions
    ) -> float:
        """The γ/β that the user's --step gives, at this λ and these values of the method's parameters."""

    def points(self, parameters: Grid, relax: Sequence[Value], step: Sequence[Value]) -> list[GridPoint]:
        relaxes: Sequence[Value | None] = relax or [None]
        steps: Sequence[Value | None] = step or [None]
        if self.rate is None:  # then the best step is the largest, which is the default
            steps = [None if is_best(each) else each for each in steps]
        points = {}
        for values, one_relax, one_step in product(_combinations(self.method, parameters), relaxes, steps):
            asked = _Asked(values, one_relax, one_step)
            point = self._point_with_search(asked) if asked.marked_best else self.point_without_search(asked)
            points[point.key] = point
        return list(points.values())

    def _point_with_search(self, asked: _Asked) -> GridPoint:
        ranges = ranges_to_search(self.method, asked.marked_best)
        if self.d_interval or any(map(_is_interval_or_all, [asked.relax, *asked.parameters.values()])):
            raise InputError(
                "A value marked best is chosen at one point, so no other value can run over an interval. "
                "Give each of the others as a number."
            )
        # Put the defaults in place of the values marked best, so that the others can be checked now.
        defaults = {name: exact(name, span.nearest_allowed(span.default)) for name, span in ranges.items()}
        at_defaults = asked.with_chosen(defaults)
        key = tuple(ranges), self.point_without_search(at_defaults).key  # what is searched, and what is fixed
        method = in_floats(with_values(self.method, at_defaults.parameters))
        relax = float(exact_relaxation(method, at_defaults.relax))

        def answer(results: Results, listener: Listener) -> Finding:
            assumptions = self.general if self.rate is None else self.rate.assumptions(method, relax)
            fixed_step = partial(self.step_of_rate, asked.step, assumptions=assumptions)
            family = Family(method, relax, assumptions, ranges, None if "step" in ranges else fixed_step)
            best = choose(family, listener)
            point = self.point_without_search(asked.with_chosen(best.values))
            listener.doing(f"Examining {point.label}")
            row = point.answer(results, listener)
            for column, value in best.columns.items():
                setattr(row, column, value)
            if isinstance(row, Rate):
                row.best = "step" in ranges
            return row

        label = _label(method.name, {"relax": relax, **method.parameters} | dict.fromkeys(ranges, "best"))
        return GridPoint(label, key, answer)


class _Certify(_Command):
    def point_without_search(self, asked: _Asked) -> GridPoint:
        method = in_floats(with_values(self.method, asked.parameters))
        relax = relaxation(method, None if asked.relax is None else float(positive("relax", asked.relax)))
        values = {"relax": relax, **method.parameters}
        label, general = _label(method.name, values), self.general
        if self.rate is None:
            problems = general.forward, general.assume, general.lipschitz_d, general.resolvents
            return GridPoint(
                label, str(values), lambda results, _: add_step_range(results, method, relax, *problems)
            )
        question = replace(self.rate, step=_rate_step(asked.step))
        return GridPoint(
            f"{label}, step {question.step}",
            (str(values), question.step),
            lambda results, _: add_rate(results, method, relax, question),
        )

    def step_of_rate(
        self, step: Value | None, method: Method, relax: float, assumptions: Assumptions
    ) -> float:
        assert self.rate is not None
        question = replace(self.rate, step=_rate_step(step))
        return question.gamma(method, relax, assumptions) / question.beta


class _Prove(_Command):
    def point_without_search(self, asked: _Asked) -> GridPoint:
        subject = _subject(self.method, asked, self.general, self.d_interval)
        values = {"relax": subject.relax, **subject.method.parameters}
        label = _label(self.method.name, values | {each.of: _ends(each) for each in subject.intervals})
        if asked.step is not None:
            label += f", step {asked.step}"
        step, rate = self._read_step(asked.step, subject), self.rate
        key = str(values), *subject.intervals, str(step)
        if rate is None:
            return GridPoint(label, key, lambda results, _: add_theorem(results, subject, step))
        return GridPoint(label, key, lambda results, _: _prove_rate(results, subject, step, rate))

    def step_of_rate(
        self, step: Value | None, method: Method, relax: float, assumptions: Assumptions
    ) -> float:
        assert self.rate is not None
        read = self._read_step(step, Subject(method, Fraction(relax), assumptions))
        if isinstance(read, Fraction):
            return float(read)
        question = replace(self.rate, step=read or "max")
        return question.gamma(method, relax, assumptions) / question.beta

    def _read_step(self, step: Value | None, subject: Subject) -> Any:
        """None, an exact number or formula, or for a rate the name of a rule."""
        if step is None:
            return None
        word = str(step).strip().lower()
        return word if self.rate is not None and word in _STEP_RULES else exact_step(step, subject)


def certify_sweep(
    method: Method,
    relax: Sequence[Value] = (),
    step: Sequence[Value] = (),
    parameters: Grid | None = None,
    forward: str = "cocoercive",
    assume: str | None = None,
    lipschitz_d: Value | None = None,
    resolvents: Value | None = None,
    **constants: Any,
) -> Sweep:
    """Step ranges, or with the `constants` of a rate, rates. λ is swept unless something else varies."""
    general = assumptions_for(method, forward, assume, lipschitz_d, resolvents)
    rate, parameters = _rate_question(general, constants), parameters or {}
    if rate is None and not all(map(is_best, step)):
        raise _needs_mu("step")
    first, *others = _combinations(method, parameters)
    a_parameter_varies = bool(others) or any(map(is_best, first.values()))
    if not relax and method.relax is not None and rate is None and not a_parameter_varies:
        relax = SWEEP
    points = _Certify(method, general, rate).points(parameters, relax, step)
    return Sweep(f"{'certify' if rate is None else 'rate'}-{slug(method.name)}", points)


def prove_sweep(
    method: Method,
    relax: Sequence[Value] = (),
    step: Sequence[Value] = (),
    parameters: Grid | None = None,
    forward: str = "cocoercive",
    assume: str | None = None,
    lipschitz_d: Value | None = None,
    resolvents: Value | None = None,
    **constants: Any,
) -> Sweep:
    """Proofs of convergence, or with the `constants` of a rate, of rates."""
    general = assumptions_for(method, forward, assume, lipschitz_d, resolvents, allow_interval=True)
    command = _Prove(method, general, _rate_question(general, constants), interval_of_d(lipschitz_d))
    return Sweep(f"prove-{slug(method.name)}", command.points(parameters or {}, relax, step))


def _prove_rate(results: Results, subject: Subject, step: Any, question: RateQuestion) -> Proof:
    """`step` is an exact number or formula, the name of a rule such as "max", or None if none was given."""
    method, relax = in_floats(subject.method), float(subject.relax)
    assumptions = question.assumptions(method, relax)
    if subject.interval is not None:
        if step is None:  # the theorem on convergence says when that is linear, though not how fast
            return add_theorem(results, subject)
        if isinstance(step, str) or any(subject.interval.open):
            raise InputError(
                "A rate over an interval needs both ends, and a step that is a number or formula."
            )
    elif step is None or isinstance(step, str):
        gamma = replace(question, step=step or "max").gamma(method, relax, assumptions)
        step = Fraction(f"{gamma / question.beta:.6g}")  # a theorem needs a short exact number
    return add_theorem(results, replace(subject, assumptions=assumptions), step, question)


def _subject(method: Method, asked: _Asked, general: Assumptions, d_interval: Interval | None) -> Subject:
    """What one point of the grid is about. A value that runs over an interval is set to its lower end."""
    relax, values = asked.relax, asked.parameters
    intervals = _intervals_asked(method, asked, d_interval) or _interval_around_default(method, values)
    for interval in intervals:
        if interval.of == "relax":
            relax = None if interval is _EVERY_RELAXATION else interval.low
        elif interval is not d_interval:  # so it is a parameter's. D's lower end is in `general` already
            with_values(method, {interval.of: interval.high})  # the method's bound may refuse either end
            values = values | {interval.of: interval.low}
    return Subject(with_values(method, values), exact_relaxation(method, relax), general, *intervals)


def _is_interval_or_all(value: Value | None) -> bool:
    return is_interval(value) or str(value).strip().lower() == "all"


def _intervals_asked(method: Method, asked: _Asked, d_interval: Interval | None) -> list[Interval]:
    """The intervals in the question. Two of them make a box. The interval of λ comes first."""
    relax, values, intervals = asked.relax, asked.parameters, []
    if _is_interval_or_all(relax):
        if method.relax is None:
            raise InputError(f"{method.name} has no relaxation, so relax can only be 1, not {relax!r}.")
        intervals.append(read_interval("relax", str(relax)) if is_interval(relax) else _EVERY_RELAXATION)
    intervals += [read_interval(name, str(text)) for name, text in values.items() if is_interval(text)]
    if d_interval is not None:
        intervals.append(d_interval)
    if len(intervals) > 2:
        names = ", ".join(interval.of for interval in intervals)
        raise InputError(
            f"At most two values can run over intervals, not {names}. Give the others as numbers."
        )
    if len(intervals) == 2 and _EVERY_RELAXATION in intervals:
        raise InputError(
            f"With an interval of {intervals[1].of}, λ needs two ends too, as in --relax 0.1..1.9."
        )
    return intervals


def _interval_around_default(method: Method, values: dict[str, Value]) -> list[Interval]:
    """An irrational default, such as the golden ratio, is covered by a small interval around it."""
    for name, default in method.parameters.items():
        if name not in values and not is_typed(default):
            return [Interval(name, *around(default))]
    return []


def _rate_question(general: Assumptions, constants: dict[str, Any]) -> RateQuestion | None:
    """The question about a linear rate that the constants ask, or None if none of them was given."""
    given = {name: value for name, value in constants.items() if value is not None}
    if not given:
        return None
    if "mu" not in given:
        raise _needs_mu(next(iter(given)))
    strong = str(given.pop("strong", UNIT_OPERATOR.name))
    names = [operator.name for operator in general.inclusion]
    if strong.upper() not in names:
        *others, last = names
        raise InputError(f"--strong should be {', '.join(others)} or {last}, not '{strong}'.")
    numbers = {name: float(exact(_flag(name), value)) for name, value in given.items()}
    for name in numbers.keys() & {"mu", "beta"}:
        if numbers[name] <= 0:
            raise InputError(f"--{name} must be a positive, finite number, not {given[name]!r}.")
    return RateQuestion(
        "max",
        strong=strong.upper(),
        forward=general.forward,
        assume=general.assume,
        lipschitz_d=general.lipschitz_d,
        resolvents=general.resolvents,
        **numbers,
    )


def _needs_mu(argument: str) -> InputError:
    return InputError(f"{_flag(argument)} asks for a linear rate, which also needs --mu.")


def _flag(argument: str) -> str:
    return f"--{argument.replace('_', '-')}"


def _label(name: str, values: Mapping[str, Any]) -> str:
    """Such as "wxc at λ = 1". A value is a number, or text such as "best"."""
    texts = {key: value if isinstance(value, str) else f"{float(value):.4g}" for key, value in values.items()}
    shown = (f"{'λ' if key == 'relax' else key} = {text}" for key, text in texts.items())
    return f"{name} at {', '.join(shown)}"


def _ends(interval: Interval) -> str:
    return "all" if any(interval.open) else f"{float(interval.low):.4g}..{float(interval.high):.4g}"


def _combinations(method: Method, grid: Grid) -> list[dict[str, Value]]:
    """Every choice of one value for each parameter of the grid."""
    columns = {}
    for name, given in grid.items():
        columns[name] = dict.fromkeys(each for value in given for each in _values(method, name, value))
    return [dict(zip(columns, values, strict=True)) for values in product(*columns.values())]


def _values(method: Method, name: str, value: Value) -> list[Value]:
    """One number, an interval or "best". For "sweep", a few numbers that span the parameter's range."""
    word = str(value).strip().lower()
    if word == "tune":
        raise InputError(f"Only an experiment tunes a parameter. Give numbers, {name}=sweep or {name}=best.")
    if word == "best":
        declared_range(method, name, "search")  # which refuses a name that has none, such as "step"
        return [word]
    if word != "sweep":
        return [value if is_interval(value) else exact(name, value)]
    span = declared_range(method, name, "sweep")
    positions = np.linspace(0, span.strides, _SWEPT_VALUES)
    return [Fraction(format(span.value_at(each), ".0f" if span.whole else ".3g")) for each in positions]


def _rate_step(value: Value | None) -> StepRule:
    """Read --step as `benchsplit run` does, except that "tune" is refused."""
    if value is None:
        return "max"
    if str(value).strip().lower() != "tune":
        with suppress(ValueError):
            return parse_step(value)
    raise InputError(
        "--step should be a positive number, a multiple such as 0.4beta, max, certified or best, "
        f"not {excerpt(str(value))}."
    )

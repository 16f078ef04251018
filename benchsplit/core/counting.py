"""Watch a problem's oracles: count their calls, check their first outputs, and record resolvent calls.

An oracle is a function of the problem that a method may call, such as a resolvent or B.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from benchsplit.core.errors import InputError
from benchsplit.core.inclusion import (
    Inclusion,
    Resolvent,
    altered,
    dual_space_of,
    has_d,
    has_linear,
    has_many_resolvents,
    operators_of,
    space_of,
)
from benchsplit.core.space import Point, Space, wrong_shape_message

Oracle: TypeAlias = Callable[..., Any]

ORACLES = (
    "forward",
    "resolvent_a",
    "resolvent_c",
    "smooth_value",
    "linear",
    "adjoint",
    "terms",
    "forward_d",
    "resolvents",
)
_TUPLES = ("terms", "resolvents")  # each of these is a tuple of oracles


@dataclass(frozen=True)
class Count:
    """One kind of work that a run is charged for.

    Args:
        name: Its column, in rows and in traces.
        heading: Its name in a table.
        label: Its name on an axis.
        oracles: Those whose calls add up to it. A call of one of N terms counts 1/N.
        optional: Whether it is left out where it is zero throughout.
    """

    name: str
    heading: str
    label: str
    oracles: tuple[str, ...]
    optional: bool = False

    def of(self, calls: Iterable[Any], term_count: int) -> Any:
        """This count, from the calls of each of ORACLES. Those may be numbers, or arrays over iterations."""
        by_name = dict(zip(ORACLES, calls, strict=True))
        if "terms" in self.oracles:
            by_name["terms"] = by_name["terms"] / term_count
        return sum(by_name[name] for name in self.oracles)


COUNTS = {
    count.name: count
    for count in (
        Count("forward_calls", "B calls", "Evaluations of B", ("forward",)),
        Count("forward_d_calls", "D calls", "Evaluations of D", ("forward_d",), optional=True),
        Count(
            "resolvent_calls", "Resolvents", "Resolvent calls", ("resolvent_a", "resolvent_c", "resolvents")
        ),
        Count("value_calls", "h calls", "Values of h", ("smooth_value",)),
        Count("linear_calls", "K products", "Products with K", ("linear", "adjoint"), optional=True),
        Count("passes", "Passes", "Passes over the data", ("forward", "terms")),
    )
}


def oracles_of(problem: Inclusion) -> list[str]:
    """The names in ORACLES that the problem has."""
    absent = ["resolvent_a", "resolvent_c"] if has_many_resolvents(problem) else ["resolvents"]
    if not has_linear(problem):
        absent += ["linear", "adjoint"]
    if not has_d(problem):
        absent.append("forward_d")
    elif "B" not in operators_of(problem):  # a method that calls both must not pay for a B that is zero
        absent.append("forward")
    return [name for name in ORACLES if name not in absent and getattr(problem, name) is not None]


def output_space(problem: Inclusion, oracle: str) -> Space | None:
    """Where an oracle's answers lie, or None if they are numbers."""
    if oracle == "smooth_value":
        return None
    return dual_space_of(problem) if oracle in ("resolvent_c", "linear") else space_of(problem)


def with_wrapped(
    problem: Inclusion, names: Iterable[str], wrap: Callable[[str, Oracle], Oracle]
) -> Inclusion:
    """A copy of the problem, with `wrap(name, oracle)` in place of each of these oracles."""
    changes: dict[str, Any] = {}
    for name in names:
        given = getattr(problem, name)
        if name in _TUPLES:
            changes[name] = tuple(wrap(name, each) for each in given)
        else:
            changes[name] = wrap(name, given)
    return altered(problem, **changes)


class ResolventCall(NamedTuple):
    """One call of a resolvent, which shows that `value` ∈ operator(`point`)."""

    argument: Point
    step: float
    point: Point

    @property
    def value(self) -> Point:
        """(v − Jv)/γ."""
        return (self.argument - self.point) / self.step


class CallLog:
    """Counts the calls of a problem's oracles, and keeps the latest call of each resolvent.

    Each oracle's first answer is checked, since broadcasting would turn a wrong shape into a wrong result
    without a word.

    Attributes:
        problem: A copy of the problem, whose calls are logged.
        calls: The running counts, in the order of ORACLES.
    """

    def __init__(self, problem: Inclusion) -> None:
        self.calls = [0] * len(ORACLES)
        self._given = problem
        # The latest calls, by oracle name. The list has one entry, or for "resolvents" one per resolvent.
        self._latest: dict[str, list[tuple[Point, float, Point] | None]] = {}
        self.problem = with_wrapped(problem, oracles_of(problem), self._logged)

    def latest_call(self, resolvent: str) -> ResolventCall | None:
        """The latest call of the resolvent of this name, if there has been one."""
        (call,) = self.latest_calls(resolvent)
        return call

    def latest_calls(self, name: str = "resolvents") -> list[ResolventCall | None]:
        """The latest call of each resolvent in a tuple, or None for one that has not been called."""
        return [None if call is None else ResolventCall(*call) for call in self._latest[name]]

    def _logged(self, name: str, oracle: Oracle) -> Oracle:
        calls, index, problem = self.calls, ORACLES.index(name), self._given
        slots = self._latest.setdefault(name, [])
        slot = len(slots)
        slots.append(None)

        def logged_resolvent(v: Point, step: float) -> Point:
            point = oracle(v, step)
            if not calls[index]:
                _require_right_shape(problem, name, point)
            calls[index] += 1
            slots[slot] = v, step, point
            return point

        def logged_function(v: Point) -> Point:
            value = oracle(v)
            if not calls[index]:
                _require_right_shape(problem, name, value)
            calls[index] += 1
            return value

        return logged_resolvent if name.startswith("resolvent") else logged_function


def _require_right_shape(problem: Inclusion, oracle: str, answer: Point) -> None:
    space = output_space(problem, oracle)
    if space is not None and not space.contains(answer):
        like = "`start`" if space is space_of(problem) else "Kx"
        raise InputError(wrong_shape_message(oracle, answer, space, like))


class Recorder:
    """A resolvent that remembers its latest call, which shows that `value` ∈ operator(`point`)."""

    point: Point

    def __init__(self, resolvent: Resolvent) -> None:
        self._resolvent = resolvent

    def __call__(self, v: Point, step: float) -> Point:
        self.point = self._resolvent(v, step)
        self._call = ResolventCall(v, step, self.point)
        return self.point

    @property
    def value(self) -> Point:
        """(v − Jv)/γ."""
        return self._call.value


def recorded(problem: Inclusion) -> tuple[Inclusion, Recorder, Recorder]:
    """A copy of the problem, with the recorders of its resolvents of A and of C."""
    of_a, of_c = Recorder(problem.resolvent_a), Recorder(problem.resolvent_c)
    return altered(problem, resolvent_a=of_a, resolvent_c=of_c), of_a, of_c

"""The problem that a step is given while it is analysed.

A theorem speaks of every problem of a class, and it is drawn from one run of the step. That is sound only if
the step cannot tell two problems of the class apart. So the stand-in has the attributes that a theorem
accounts for, and refuses every other by name.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn, TypeAlias

from benchsplit.core.errors import InputError
from benchsplit.core.inclusion import Inclusion
from benchsplit.theory.assumptions import Assumptions
from benchsplit.theory.operators import Operator

# (operator, argument, the resolvent's step or None) ↦ output
Oracle: TypeAlias = Callable[[Operator, Any, Any], Any]

NOT_LINEAR = "its step does more than add and scale points, as a line search does"

# What a step may read beside the operators, with how a theorem accounts for each.
_ACCOUNTED_FOR = {
    "beta",  # the theorem then holds at one γ/β alone
    "start",  # only the first state may depend on it, and a theorem holds from any state
    "dual_start",
    "linear",  # K, Kᵀ and ‖K‖ are traced as symbols
    "adjoint",
    "linear_norm",
    "dual_step",  # it only calls the attributes above, and asks `_dual_space` whether there is a K
    "_dual_space",
    "convex",  # the step is traced again with each value that the class of problems allows
    "cocoercive",
    "__class__",  # for isinstance
}

# These complete the message "it reads `problem.NAME`, …" when the stand-in lacks that operator.
_ONE_OF_MANY = "but a method with many_resolvents=True must take each resolvent from `problem.resolvents`"
_WHY_MISSING = {
    "resolvents": "which needs many_resolvents=True in its Method",
    "resolvent_a": _ONE_OF_MANY,
    "resolvent_c": _ONE_OF_MANY,
    "forward_d": "so give D's Lipschitz constant with --lipschitz-d",
}


@dataclass
class Watch:
    """What a step has read, and what it was refused.

    A step can swallow a refusal with `try` or `hasattr`, and then take a branch that no real problem takes.
    So each refusal is also kept here, to be raised again when the step has returned.
    """

    read: set[str] = field(default_factory=set)
    refusals: list[str] = field(default_factory=list)

    def refuse(self, reason: str) -> NoReturn:
        self.refusals.append(reason)
        raise InputError(reason)

    def refuse_reading(self, what: str) -> NoReturn:
        self.refuse(
            f"it reads {what}, and so may act differently on two problems of the class. Make what depends "
            "on that a parameter, or write one method for each case"
        )

    def require_no_refusal(self) -> None:
        if self.refusals:
            raise InputError(self.refusals[0])


@dataclass(frozen=True)
class LinearOperator:
    """K, as a step sees it."""

    apply: Callable[[Any], Any]
    adjoint: Callable[[Any], Any]
    norm: Any


def unchanged(v: Any, *details: Any) -> Any:
    return v


def idle_oracle(operator: Operator, v: Any, size: Any) -> Any:
    """For a method's `start`, whose values play no part in a proof."""
    return v


IDENTITY = LinearOperator(unchanged, unchanged, 1.0)


class StandIn(Inclusion):
    """A problem whose numbers and points may be of any type, and whose operators are all one `oracle`."""

    def __init__(
        self,
        oracle: Oracle,
        beta: Any,
        start: Any,
        assumptions: Assumptions,
        k: LinearOperator | None = None,
        watch: Watch | None = None,
    ) -> None:
        watch = watch or Watch()
        # Begin with the attributes of a real problem, which the inherited methods need. Then replace some.
        real = Inclusion(start=[0.0], linear=None if k is None else [[1.0]], convex=assumptions.convex)
        attributes = vars(real) | {"beta": beta, "start": start, "dual_start": 0 * start}
        attributes["cocoercive"] = assumptions.cocoercive
        attributes |= _oracles(assumptions.inclusion, oracle, watch)
        if k is not None:
            attributes |= {"linear": k.apply, "adjoint": k.adjoint, "linear_norm": k.norm}
        allowed = _ACCOUNTED_FOR | {operator.attribute for operator in assumptions.inclusion}
        _attributes_of(self).update(attributes, _allowed=allowed, _watch=watch)

    def __getattribute__(self, name: str) -> Any:
        own = _attributes_of(self)
        if name not in own["_allowed"]:
            if name in _WHY_MISSING:
                own["_watch"].refuse(f"it reads `problem.{name}`, {_WHY_MISSING[name]}")
            own["_watch"].refuse_reading("`vars(problem)`" if name == "__dict__" else f"`problem.{name}`")
        own["_watch"].read.add(name)
        return super().__getattribute__(name)

    def __copy__(self) -> "StandIn":
        twin = object.__new__(StandIn)
        _attributes_of(twin).update(_attributes_of(self))
        return twin


def _oracles(operators: Sequence[Operator], oracle: Oracle, watch: Watch) -> dict[str, Any]:
    """Each operator's function, by the problem's attribute for it. `resolvents` holds a tuple of them."""
    found: dict[str, Any] = {}
    for operator in operators:
        function = _OnlyCallable(operator, oracle, watch)
        is_in_tuple = operator.place is not None
        found[operator.attribute] = (
            (*found.get(operator.attribute, ()), function) if is_in_tuple else function
        )
    return found


def _attributes_of(problem: StandIn) -> dict[str, Any]:
    attributes: dict[str, Any] = object.__getattribute__(problem, "__dict__")
    return attributes


def visible_attributes(problem: StandIn) -> dict[str, Any]:
    """What a step can both set and read back."""
    own = _attributes_of(problem)
    return {name: value for name, value in own.items() if name in own["_allowed"]}


class _OnlyCallable:
    """An operator of the stand-in. A real one may have attributes, such as a matrix, that give it away."""

    def __init__(self, operator: Operator, oracle: Oracle, watch: Watch) -> None:
        self._operator, self._oracle, self._watch = operator, oracle, watch

    def __call__(self, v: Any, size: Any = None) -> Any:
        if (size is None) != self._operator.is_forward:
            raise TypeError(f"problem.{self._operator.attribute} was given the wrong number of arguments")
        return self._oracle(self._operator, v, size)

    def __getattr__(self, name: str) -> NoReturn:
        self._watch.refuse_reading(f"`problem.{self._operator.attribute}.{name}`")

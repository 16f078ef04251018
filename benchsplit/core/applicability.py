"""Whether a method can run on a problem, whether its proof holds there, and which form it should get.

A problem is described by its parts: a list of names such as ["A", "B", "beta", "convex"]. These questions
can then be answered without the problem's data.
"""

import math
from collections.abc import Collection, Container, Iterable, Sequence
from functools import cache
from typing import Protocol, TypeVar

import numpy as np

from benchsplit.core.counting import ORACLES, CallLog
from benchsplit.core.errors import attempt
from benchsplit.core.inclusion import (
    Inclusion,
    altered,
    has_d,
    has_linear,
    is_sum,
    operators_of,
    with_b_in_d,
    with_d_in_b,
    with_many_resolvents,
)
from benchsplit.core.method import Method, bound_ignores_d, first_state, relaxation, stepper, unit_bound

TOY_STEP = 0.04  # with the toy problem's β = 1, this is below the bound of every bundled method
_TOY_ITERATIONS = 200  # enough to notice an operator that a method calls only now and then
_TOY_RESOLVENTS = 3  # how many the toy problem has, for a method with `many_resolvents`
_ORACLES_BY_OPERATOR = {
    "A": ("resolvent_a", "resolvents"),
    "B": ("forward", "terms", "smooth_value"),
    "C": ("resolvent_c", "resolvents"),
    "D": ("forward_d",),
}
_NEEDS = {
    "smooth_value": "values of a function h with B = ∇h, and the problem has no `smooth_value`",
    "terms": "B as a mean of terms, and the problem has no `terms`",
    "convex": "a convex problem, and this one does not declare `convex=True`",
    "one_resolvent": "a problem with one resolvent, and this one has no such form",
}


def parts_of(problem: Inclusion) -> list[str]:
    """The letters of the operators that are not zero, and the names of the attributes that are set.

    One more part, such as "3 resolvents", gives the length of `problem.resolvents`.
    """
    operators = operators_of(problem)
    # Every attribute is listed, since a method's `needs` may name one that a user's subclass adds.
    present = {name: part is not None for name, part in vars(problem).items() if not name.startswith("_")}
    present |= {
        "beta": not math.isnan(problem.beta),
        "cocoercive": problem.cocoercive,
        "convex": problem.convex,
        "linear": has_linear(problem),
        "one_resolvent": not has_linear(problem) and not ("A" in operators and "C" in operators),
        "sum": is_sum(problem),
        f"{len(problem.resolvents)} resolvents": True,
    }
    return [*operators, *(name for name, there in present.items() if there)]


def resolvent_count(parts: Collection[str]) -> int:
    """How many resolvents a method with `many_resolvents` gets."""
    (part,) = (part for part in parts if part.endswith(" resolvents"))
    return int(part.split()[0])


def unmet_need(method: Method, parts: Collection[str]) -> str | None:
    """Why the method does not apply to a problem with these parts, or None if it does."""
    return missing_part(method, parts) or ignored_operator(method, parts)


def missing_part(method: Method, parts: Collection[str]) -> str | None:
    """Why the method cannot even run on a problem with these parts, or None if it can."""
    for need in method.needs:
        if need not in parts:
            explanation = _NEEDS.get(need, f"{need}, and the problem has no `{need}`")
            return f"{method.name} needs {explanation}"
    if "linear" in parts and not method.linear:
        return f"{method.name} cannot use a linear operator, and the problem has one"
    if "beta" not in parts and not _accepts_any_step(method):
        return f"{method.name} needs `beta`, B's cocoercivity constant, or else `lipschitz`"
    needs_details_of_b = [need for need in method.needs if need in ("terms", "smooth_value")]
    if needs_details_of_b and "D" in parts and not calls_d(method):
        return f"{method.name} would get B + D as its B, and `{needs_details_of_b[0]}` would leave out D"
    return _wrong_resolvent_count(method, parts) if method.many_resolvents else None


def _wrong_resolvent_count(method: Method, parts: Collection[str]) -> str | None:
    """Why the method cannot use this number of resolvents, or None. One may be written for exactly three."""
    count = resolvent_count(parts)
    if _uses_every_resolvent(method, count):
        return None
    # Try a few small counts, so that the message can say which work. A method that fails at all of them
    # is taken to have some other fault, which its run will report.
    suited = [other for other in range(2, 7) if _uses_every_resolvent(method, other)]
    if not suited:
        return None
    return f"{method.name} works with {' or '.join(map(str, suited))} resolvents, and the problem has {count}"


def _uses_every_resolvent(method: Method, count: int) -> bool:
    log = attempt(_run_on_toy, method, count)
    return log is not None and None not in log.latest_calls()


def _accepts_any_step(method: Method) -> bool:
    return bool(attempt(unit_bound, method, relaxation(method, None)) == math.inf)


def ignored_operator(method: Method, parts: Container[str]) -> str | None:
    """A clause on an operator that the problem has and the method never calls, or None."""
    called = operators_called(method)
    if "B" in parts and "B" not in called and not gets_b_as_d(method, parts):
        return f"{method.name} never evaluates B, and the problem has one"
    if "D" in parts and "B" not in called and "D" not in called:
        return f"{method.name} evaluates neither B nor D, and the problem has a D"
    if "one_resolvent" in parts and ("A" in called or "C" in called):
        return None  # the problem's only resolvent is handed to the method under the name that it calls
    for operator in "AC":
        if operator in parts and operator not in called:
            return f"{method.name} never calls the resolvent of {operator}, and the problem has one"
    return None


def unproven_because(method: Method, parts: Container[str]) -> str | None:
    """What the method's bound assumes and the problem does not give, or None."""
    if method.forward == "cocoercive":
        if "D" in parts and not calls_d(method):
            return f"{method.name} needs a cocoercive B, and it would get B + D, which is only Lipschitz"
        if "cocoercive" not in parts and not gets_b_as_d(method, parts):
            return f"{method.name} needs a cocoercive B, and this problem's is only Lipschitz"
    gets_a_d = ("D" in parts and calls_d(method)) or gets_b_as_d(method, parts)
    if gets_a_d and bound_ignores_d(method) and not _accepts_any_step(method):
        return (
            f"{method.name} needs a `bound` that depends on the argument `ratio`, which gives the size of D, "
            "and its bound does not"
        )
    if method.assume == "convex" and "convex" not in parts:
        return f"{method.name} assumes a convex problem, and this one does not declare `convex=True`"
    return None


class HasInclusion(Protocol):
    """A formulation of a problem, such as a `Form`."""

    @property
    def inclusion(self) -> Inclusion: ...


FormT = TypeVar("FormT", bound=HasInclusion)


def suited_form(method: Method, forms: Iterable[FormT]) -> FormT | None:
    """The formulation that the method gets, or None if it applies to none."""
    forms = list(forms)
    index = suited_index(method, [parts_of(form.inclusion) for form in forms])
    return None if index is None else forms[index]


def suited_index(method: Method, parts_by_form: Sequence[Collection[str]]) -> int | None:
    """The first formulation that the method applies to.

    A method with `many_resolvents` prefers one with a sum, and a primal–dual method one with a K.
    """
    usable = [index for index, parts in enumerate(parts_by_form) if unmet_need(method, parts) is None]
    preferred_part = "sum" if method.many_resolvents else "linear"
    preferred = [index for index in usable if preferred_part in parts_by_form[index]]
    return next(iter(preferred or usable), None)


def posed_for(method: Method, problem: Inclusion) -> Inclusion:
    """The problem as the method's step sees it."""
    return with_forwards_for(method, with_resolvents_for(method, problem))


def with_resolvents_for(method: Method, problem: Inclusion) -> Inclusion:
    """The problem with its resolvents where the method looks for them.

    For example, if the problem has only C and the method calls only A's resolvent, A and C are swapped.
    """
    if method.many_resolvents:
        return with_many_resolvents(problem)
    resolvents = [name for name in operators_of(problem) if name in "AC"]
    can_swap = len(resolvents) == 1 and not has_linear(problem)
    if not can_swap or resolvents[0] in operators_called(method):
        return problem
    return altered(problem, resolvent_a=problem.resolvent_c, resolvent_c=problem.resolvent_a)


def with_forwards_for(method: Method, problem: Inclusion) -> Inclusion:
    """The problem with B and D as the method needs them: apart, both in B, or both in D."""
    if has_d(problem) and not calls_d(method):
        return with_d_in_b(problem)
    if not problem.cocoercive and gets_b_as_d(method, parts_of(problem)):
        return with_b_in_d(problem)
    return problem


def gets_b_as_d(method: Method, parts: Container[str]) -> bool:
    """Whether the problem's B is handed to the method as its D.

    That is done when B is only Lipschitz, and the method needs a cocoercive B but also evaluates a D.
    """
    if "cocoercive" in parts or "linear" in parts or method.forward != "cocoercive":
        return False
    needs_details_of_b = "terms" in method.needs or "smooth_value" in method.needs
    return not needs_details_of_b and calls_d(method)


def calls_d(method: Method) -> bool:
    """Whether the method's step calls `forward_d`."""
    return "D" in operators_called(method)


def operators_called(method: Method) -> str:
    """The letters of the operators that the method calls, such as "AB".

    A step whose code names A, B and C is taken to call them, and D too if it names that. Any other step is
    run on a toy problem. If it fails there, it is treated as if its code named A, B and C.
    """
    names_in_code = getattr(getattr(method.advance, "__code__", None), "co_names", ())
    assumed_operators = "ABCD" if "forward_d" in names_in_code else "ABC"
    if {"resolvent_a", "forward", "resolvent_c"} <= set(names_in_code):  # the usual case, which needs no run
        return assumed_operators
    log = attempt(_run_on_toy, method, _TOY_RESOLVENTS)
    return assumed_operators if log is None else _operators_in(log)


def _run_on_toy(method: Method, count: int) -> CallLog:
    """Log a run on the toy problem, with a D added. It ends once B and every resolvent have been called."""
    toy = toy_problem(method, count)
    if method.many_resolvents:
        toy = with_many_resolvents(toy)
    log = CallLog(altered(toy, forward_d=lambda v: 0.1 * v, lipschitz_d=0.1))
    advance = stepper(method)
    with np.errstate(all="ignore"):
        state = first_state(log.problem, method)
        for _ in range(_TOY_ITERATIONS):
            _, _, state = advance(log.problem, state, TOY_STEP, relaxation(method, None))
            has_uncalled_resolvent = method.many_resolvents and None in log.latest_calls()
            if _operators_in(log).startswith("ABC") and not has_uncalled_resolvent:
                break
    return log


def _operators_in(log: CallLog) -> str:
    used = {name for name, count in zip(ORACLES, log.calls, strict=True) if count}
    return "".join(operator for operator, names in _ORACLES_BY_OPERATOR.items() if used.intersection(names))


def toy_problem(method: Method, count: int = _TOY_RESOLVENTS) -> Inclusion:
    """A small problem on which to try the method. With `many_resolvents`, it has `count` resolvents."""
    return _toy_problem(count if method.many_resolvents else 2)


@cache
def _toy_problem(resolvent_count: int) -> Inclusion:
    slopes, target = np.array([0.5, 0.3, 0.1, 0.02]), np.array([3.0, -1.0, 0.5, 2.0])
    return Inclusion(
        resolvent_a=[lambda v, step: np.minimum(v, 1.0)] * (resolvent_count - 1),
        resolvent_c=lambda v, step: v / (1 + 0.1 * step),
        forward=lambda v: slopes * (v - target),
        smooth_value=lambda v: float(slopes @ (v - target) ** 2) / 2,
        terms=[lambda v: 1.5 * slopes * (v - target), lambda v: 0.5 * slopes * (v - target)],
        beta=1.0,
        term_beta=1.0,
        convex=True,
        start=np.array([2.0, 0.7, -0.4, -1.3]),
    )

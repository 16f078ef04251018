"""A method that settles is of no use unless it settles at solutions, so that is checked first."""

import numpy as np
from scipy.linalg import null_space

from benchsplit.certify.tracing import TracedStep
from benchsplit.core.errors import InputError

_ROUNDING = 1e-9


def require_consistent(name: str, traced: TracedStep) -> None:
    if fault := _fault(traced):
        raise InputError(f"{name} is not certified, because {fault}. Check its step against its formula.")


def _fault(traced: TracedStep) -> str | None:
    by_operator = {name: [call for call in traced.calls if call.operator == name] for name in "ABC"}
    if unused := [name for name, calls in by_operator.items() if not calls]:
        return f"it never uses {unused[0]}, so its fixed points are not solutions"
    outputs = [
        {call.operator for call in traced.calls if call.operator != "B" and np.allclose(call.point, point)}
        for point in (traced.x, traced.y)
    ]
    if outputs not in ([{"C"}, {"A"}], [{"A"}, {"C"}]):
        return "the x and y that it returns are not the outputs of its two resolvents"
    # At a fixed point the state repeats, and B gives one value at one point.
    conditions = [*(traced.next_state - np.eye(*traced.next_state.shape))]
    fixed = null_space(np.array(conditions), _ROUNDING)
    first, *others = by_operator["B"]
    conditions += [
        call.value - first.value for call in others if _vanishes((call.point - first.point) @ fixed)
    ]
    fixed = null_space(np.array(conditions), _ROUNDING)
    values = np.array([calls[0].value for calls in by_operator.values()])
    apart = np.array([call.point - traced.x for call in traced.calls])
    if not _vanishes(np.vstack([apart, values.sum(axis=0)]) @ fixed):
        return "its fixed points are not solutions of 0 ∈ Ax + Bx + Cx"
    # A solution is any x with values a + b + c = 0: three degrees of freedom, which fixed points must cover.
    if np.linalg.matrix_rank(np.vstack([traced.x, values]) @ fixed, _ROUNDING) < 3:
        return "some solutions are not fixed points of it"
    return None


def _vanishes(coefficients: object) -> bool:
    return np.allclose(np.asarray(coefficients), 0.0, atol=1e-7)

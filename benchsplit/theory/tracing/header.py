"""The part of a proof's file that says what is proved."""

from fractions import Fraction

from benchsplit.theory.assumptions import Cocoercive, Convex, Monotone
from benchsplit.theory.exact.checker import FORMAT, Document
from benchsplit.theory.tracing.statement import Statement

_CLASS_NAMES = {Monotone: "monotone", Cocoercive: "cocoercive", Convex: "convex"}


def header_of(statement: Statement) -> Document:
    subject, rate = statement.subject, statement.rate
    parameters = {name: str(value) for name, value in subject.exact_values().items()}
    # Without B, no constant limits γ. So convergence at one step is convergence at every step.
    step_matters = statement.traced.has_step_unit or rate is not None
    return {
        "format": FORMAT,
        "method": subject.method.name,
        "relax": parameters.pop("relax"),
        "parameters": parameters,
        "operators": _operators_of(statement),
        "zero": sorted(subject.assumptions.zero),
        "without_k": subject.method.linear and not subject.assumptions.linear,
        "smaller_steps": statement.covers_smaller_steps,
        "rate": None if rate is None else str(rate),
        "interval": None if subject.interval is None else subject.interval.as_record(),
        "second_interval": None if subject.second is None else subject.second.as_record(),
        "step": str(statement.step) if step_matters else None,
        "iteration": _iteration_of(statement),
    }


def _operators_of(statement: Statement) -> list[Document]:
    """Those that the method calls, with their constants in units of 1/β or of L."""
    traced, classes = statement.traced, statement.subject.exact_assumptions().operators(Fraction(1))
    forward = {call.operator for call in traced.calls if call.is_forward}
    return [
        {
            "name": name,
            "call": "forward" if name in forward else "resolvent",
            "class": _CLASS_NAMES[type(classes[name])],
            "behind_k": traced.is_dual(name),
            "modulus": str(classes[name].modulus) if classes[name].modulus else None,
            "lipschitz": None if classes[name].lipschitz is None else str(classes[name].lipschitz),
        }
        for name in traced.operators
    ]


def _iteration_of(statement: Statement) -> Document:
    traced, powers = statement.traced, statement.powers
    calls = []
    for known, call in enumerate(traced.calls, len(powers)):  # a call sees the state and the earlier outputs
        calls.append({"operator": call.operator, "argument": [*map(str, call.argument[:known])]})
        if not call.is_forward:
            calls[-1]["size"] = str(call.size)
    return {
        "calls": calls,
        "next_state": [[*map(str, row)] for row in traced.next_state],
        "powers": [units.step for units in powers],
        "dual": traced.dual,
        "norm_powers": None if traced.dual is None else [units.norm for units in powers],
    }

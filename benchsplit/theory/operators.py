"""The operators of the inclusion 0 ∈ Ax + Bx + KᵀC(Kx) + Dx, as data. A may be a sum A1 + A2 + ….

This table says how a step calls each operator. `Assumptions.operators` gives each one its class, such as
"cocoercive". The code that traces and searches asks for those properties, and never tests an operator's name.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Operator:
    """One operator T of the inclusion.

    Attributes:
        name: What theorems, messages and saved files call it.
        attribute: The attribute of `Inclusion` through which a step calls it.
        call: With "resolvent" a step calls (v, γ) ↦ (I + γT)⁻¹v, and with "forward" it calls v ↦ Tv.
        behind_k: Whether it enters the inclusion as KᵀT(Kx) when the problem has a linear operator K. We then
            say that it is behind K. It acts on the dual space, which is the one that K maps into.
        sets_unit: Whether steps are measured in units of its constant, β or 1/L. One operator does this.
        place: Its index in `problem.resolvents`, for a method that takes any number of resolvents.
    """

    name: str
    attribute: str
    call: Literal["resolvent", "forward"]
    behind_k: bool = False
    sets_unit: bool = False
    place: int | None = None

    @property
    def is_forward(self) -> bool:
        return self.call == "forward"


UNIT_OPERATOR = Operator("B", "forward", "forward", sets_unit=True)
FOURTH_OPERATOR = Operator("D", "forward_d", "forward")
THREE_OPERATORS = (
    Operator("A", "resolvent_a", "resolvent"),
    UNIT_OPERATOR,
    Operator("C", "resolvent_c", "resolvent", behind_k=True),
)

LIPSCHITZ_D = "lipschitz_d"  # what questions and proofs call D's Lipschitz constant

# A method with n resolvents makes n calls and keeps at least n − 1 points. Each call and each point is one
# symbol, and the tracer allows 16 symbols.
MOST_RESOLVENTS = 8


def with_resolvents(count: int) -> tuple[Operator, ...]:
    """The operators of a method that reads `problem.resolvents`. Those are A's summands, and then C."""
    summands = [Operator(f"A{n + 1}", "resolvents", "resolvent", place=n) for n in range(count - 1)]
    return *summands, UNIT_OPERATOR, Operator("C", "resolvents", "resolvent", place=count - 1)


def resolvent_count(names: Iterable[str]) -> int | None:
    """How many resolvents a method with these operators reads, or None if A is not a sum."""
    summands = [name for name in names if re.fullmatch(r"A\d+", name)]
    return len(summands) + 1 if summands else None


# Every operator by its name. The C here is the one that may be behind K.
OPERATORS = {
    operator.name: operator
    for operator in (*with_resolvents(MOST_RESOLVENTS), *THREE_OPERATORS, FOURTH_OPERATOR)
}

"""How a step is asked for: a number, a multiple of β, or the name of a rule."""

import math
import re
from numbers import Real
from typing import TypeAlias

from benchsplit.core.errors import InputError
from benchsplit.core.method import Method, default_step, largest_step
from benchsplit.core.numbers import parse_number

StepRule: TypeAlias = float | str

RULES = ("max", "auto", "tune", "certified")


def parse_step(value: object) -> StepRule:
    """The rule in one spelling, so that equal steps share their stored runs."""
    text = str(value).strip().lower() if isinstance(value, str | Real) else ""
    if text in RULES:
        return text
    factor, relative = re.subn(r"\s*\*?\s*(beta|β)$", "", text)
    try:
        number = float(parse_number(factor or ("1" if relative else "")))
    except ValueError:
        number = math.nan
    if not 0 < number < math.inf:
        raise ValueError(
            f"Input should be a positive number, a multiple such as 0.4beta, or one of {', '.join(RULES)}"
        )
    return f"{number!r}beta" if relative else number


def resolve_step(
    rule: StepRule, method: Method, relax: float, beta: float, suggested: float | None = None
) -> float:
    """γ for any rule that needs no search."""
    if rule == "max":
        return largest_step(method, relax, beta)
    if rule == "auto":
        return default_step(method, relax, beta, suggested)
    if not isinstance(rule, str):
        return rule
    if math.isinf(beta):
        raise InputError("B is zero in this problem, so β is infinite. Give the step as a number.")
    return float(rule.removesuffix("beta")) * beta

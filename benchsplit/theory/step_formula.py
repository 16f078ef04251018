"""Read a formula for the step as people write it, such as 2(2 − λ)β/(3 − λ)². It is parsed, and never run."""

import ast
import re
from collections.abc import Mapping
from fractions import Fraction

from benchsplit.core.errors import InputError, excerpt
from benchsplit.theory.exact.algebra import degrees
from benchsplit.theory.exact.checker import Number, parse, parts

# Limits that keep the exact arithmetic quick, and every number within the range of floats.
_LONGEST_FORMULA = 300
_HIGHEST_DEGREE = 12
_MOST_DIGITS = 60

_SPELLINGS = {"−": "-", "^": "**", "²": "**2", "³": "**3", "·": "*", "×": "*", "λ": " relax ", "β": " beta "}
_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|\w+|\*\*|\S")  # a number, a name, ** or one sign
_ENDS_FACTOR, _BEGINS_FACTOR = re.compile(r"[\w).]$"), re.compile(r"[^\W\d]|\(")


def read_formula(given: str, values: Mapping[str, Number]) -> Number:
    """The formula in units of β or 1/L, whether or not it names them. `values` has λ and the parameters."""
    try:
        if len(given) > _LONGEST_FORMULA:
            raise ValueError("it is too long")
        text = _as_python(given)
        step = _value(text, {"beta": Fraction(1), "L": Fraction(1), **values})
        with_beta_doubled = _value(text, {"beta": Fraction(2), "L": Fraction(1, 2), **values})
    except (ValueError, ArithmeticError) as error:
        raise InputError(
            f"step must be a positive number, such as 0.5 or 4/3, a multiple such as 0.64beta, or arithmetic "
            f"in {', '.join(values)}, such as 2/(4-relax). In {excerpt(given)}, {error}."
        ) from None
    # Doubling β leaves a formula for γ/β as it is, and doubles a formula for γ. Anything else is a mistake.
    if with_beta_doubled not in (step, 2 * step):
        raise InputError(f"The step {excerpt(given)} is no multiple of β or 1/L.")
    return step


def _as_python(given: str) -> str:
    """With Python's signs, and with the * that a product such as 2(2 − λ)β leaves out."""
    spelt = re.sub(r"\blambda\b", "relax", given).translate(str.maketrans(_SPELLINGS))
    text = ""
    for token in _TOKEN.findall(spelt):
        is_product = _ENDS_FACTOR.search(text) and _BEGINS_FACTOR.match(token)
        text += f"*{token}" if is_product else f" {token}"
    return text.strip()


def _value(text: str, values: dict[str, Number]) -> Number:
    """Parse the formula from the inside out, and refuse a part that is too large before it is used."""

    def value_of(node: ast.expr) -> Number:
        if isinstance(node, ast.UnaryOp):
            value_of(node.operand)
        elif isinstance(node, ast.BinOp):
            left, right = value_of(node.left), value_of(node.right)
            if isinstance(node.op, ast.Pow) and isinstance(right, Fraction):
                _require_low_degree(max(degrees(left)) * abs(right))
        value = parse(f"({ast.get_source_segment(text, node)})", values)
        _require_low_degree(max(degrees(value)))
        _require_few_digits(value)
        return value

    try:
        tree = ast.parse(text, mode="eval")
        return value_of(tree.body)
    except (SyntaxError, RecursionError, MemoryError):
        raise ValueError("the signs or the brackets do not fit together") from None


def _require_low_degree(degree: int | Fraction) -> None:
    if degree > _HIGHEST_DEGREE:
        raise ValueError(f"a part has a degree above {_HIGHEST_DEGREE}")


def _require_few_digits(value: Number) -> None:
    coefficients = [each for polynomial in parts(value) for each in polynomial.values()]
    if any(max(abs(each.numerator), each.denominator) >= 10**_MOST_DIGITS for each in coefficients):
        raise ValueError(f"a number has more than {_MOST_DIGITS} digits")

"""How numbers, quantities and statuses are written, the same in every table, figure and sentence."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

from benchsplit.records.row import Status

ABSENT = "–"
STATUSES: dict[Status, str] = {
    "converged": "converged", "max_iter": "capped", "time_limit": "timed out", "diverged": "diverged",
    "stalled": "stalled", "unjudged": "unjudged", "failed": "failed",
}  # fmt: skip
QUANTITIES = {
    "iteration": "Iteration", "time_s": "Time (s)", "calls": "Oracle calls", "residual": "Relative residual",
    "gap": "Gap", "forward_calls": "Evaluations of B", "resolvent_calls": "Resolvents",
    "value_calls": "Values of h", "linear_calls": "Products with K",
}  # fmt: skip
_PLAIN = {
    "–": "-", "−": "-", "×": "x", "·": "*", "≤": "<=", "≥": ">=", "≠": "!=", "∞": "inf", "‖": "||", "⟨": "<",
    "⟩": ">", "→": "->", "∈": "in", "½": "1/2", "²": "^2", "ᵀ": "^T", "†": "!", "‡": "+", "¶": "~", "§": "#",
}  # fmt: skip


def number(value: float | None, digits: int = 3) -> str:
    if value is None or not math.isfinite(value):
        return ABSENT
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if not -3 <= int(exponent) < 6:
        return f"{mantissa}e{int(exponent)}"
    return f"{value:,.{max(0, digits - 1 - int(exponent))}f}"


def setting(value: float | None, digits: int = 4) -> str:
    """A number that was chosen rather than measured, so without trailing zeros."""
    if value is None:
        return ABSENT
    if 0 < abs(value) < 1e-3:
        return re.sub(r"\.?0*e", "e", number(value, digits))
    return re.sub(r"e\+0?", "e", f"{value:.{digits}g}")


def step_size(value: float | None, *, typed: bool = False) -> str:
    """With enough digits that a step just inside or outside a bound never looks like the bound."""
    if value is None:
        return ABSENT
    for digits in range(4, 12):
        rounded = f"{value:.{digits - 1}e}"
        exact = math.isclose(float(rounded), value, rel_tol=1e-12)
        if exact or not ("00e" in rounded or (typed and digits < 7)):
            break
    return setting(value, digits) if exact else number(value, digits)


def count(value: float | None) -> str:
    return ABSENT if value is None else f"{value:,.0f}"


def counted(value: float, noun: str) -> str:
    """Such as "1 iteration" and "2 iterations"."""
    return f"{count(value)} {noun}{'s' * (count(value) != '1')}"


def metric(name: str, value: float | None) -> str:
    if name == "accuracy" and value is not None and 0 <= value <= 1:
        return f"{value:.2%}"
    return count(value) if value is not None and abs(value) < 1e6 and value % 1 == 0 else number(value)


def quantity(name: str) -> str:
    """A column's name as a heading. One that has capitals, or no vowel as in "psnr", is an abbreviation."""
    words = name.replace("_", " ")
    if re.fullmatch(r"[^aeiouy\W\d]{3,5}e?", name, re.ASCII):
        return name.upper()
    return QUANTITIES.get(name) or (words.capitalize() if words.islower() and words.isascii() else words)


def spelt(text: str, encoding: str) -> str:
    """With words or plain signs for whatever the encoding lacks."""

    def plain(char: str) -> str:
        if char.encode(encoding, "ignore"):
            return char
        if greek := re.fullmatch(r"GREEK (?:SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(char, "")):
            name = greek[1].replace("LAMDA", "LAMBDA")
            return name.lower() if char.islower() else name.capitalize()
        bare = unicodedata.normalize("NFKD", char).encode("ascii", "ignore").decode()
        return _PLAIN.get(char) or bare or "?"

    return text if text.isascii() else "".join(map(plain, text))


def span(texts: Iterable[str]) -> str:
    """The ends of some formatted values, given in ascending order."""
    first, *rest = texts
    return first if not rest or rest[-1] == first else f"{first} to {rest[-1]}"


def joined(items: Sequence[str], most: int | None = None) -> str:
    if most is not None and len(items) > most + 1:
        items = [*items[:most], f"{len(items) - most} others"]
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items)


def subject(items: Sequence[str], singular: str, plural: str, most: int | None = 4) -> str:
    """The items, and the verb that agrees with them."""
    return f"{joined(items, most)} {singular if len(items) == 1 else plural}"

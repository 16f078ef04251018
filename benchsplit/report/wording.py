"""How numbers, statuses and lists are written, so that every table, figure and sentence does it alike."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

from benchsplit.core.counting import COUNTS
from benchsplit.records.row import Status
from benchsplit.report.spec import Bad, Good, Mixed

ABSENT = "–"
NOT_APPLICABLE = "n/a"
STATUSES: dict[Status, str] = {
    "converged": Good("converged"),
    "max_iter": Mixed("capped"),
    "time_limit": Mixed("timed out"),
    "too_slow": Mixed("too slow"),
    "unjudged": Mixed("unjudged"),
    "diverged": Bad("diverged"),
    "stalled": Bad("stalled"),
    "failed": Bad("failed"),
}
LARGE_GAP = 0.01  # an answer with at least this gap is far from the optimum

_HEADINGS = {
    "iteration": "Iteration",
    "time_s": "Time (s)",
    "calls": "Oracle calls",
    "residual": "Relative residual",
}
_ABBREVIATION = re.compile(r"[^aeiouy\W\d]{3,5}e?", re.ASCII)  # consonants, as in "psnr" and "rmse"
_ASCII_SIGNS = {
    "–": "-", "−": "-", "×": "x", "·": "*", "≤": "<=", "≥": ">=", "≠": "!=", "∞": "inf", "‖": "||", "⟨": "<",
    "⟩": ">", "→": "->", "∈": "in", "½": "1/2", "²": "^2", "ᵀ": "^T", "†": "!",
}  # fmt: skip


# Numbers


def number(value: float | None, digits: int = 3) -> str:
    """A measurement, to so many significant digits: "0.0123", "1,235" or "1.23e-5"."""
    if value is None or not math.isfinite(value):
        return ABSENT
    if value == 0:
        return "0"
    mantissa, exponent_text = f"{value:.{digits - 1}e}".split("e")
    exponent = int(exponent_text)
    is_short_in_full = -3 <= exponent < 6  # from 0.001 up to a million
    if not is_short_in_full:
        return f"{mantissa}e{exponent}"
    decimals = max(0, digits - 1 - exponent)
    return f"{value:,.{decimals}f}"


def setting(value: float | None, digits: int = 4) -> str:
    """A number that was chosen rather than measured, so it has no trailing zeros: "1.5" or "1e-4"."""
    if value is None:
        return ABSENT
    if 0 < abs(value) < 1e-3:
        return re.sub(r"\.?0*e", "e", number(value, digits))
    return re.sub(r"e\+0?", "e", f"{value:.{digits}g}")


def step_size(value: float | None, *, typed: bool = False) -> str:
    """A step size, with enough digits that it never looks like a bound: 1.99999 is not written as 2.000.

    Args:
        value: The step size.
        typed: Whether the user gave the value. It is then repeated in full, up to seven digits.
    """
    if value is None:
        return ABSENT
    enough_digits = 7 if typed else 4
    for digits in range(4, 12):
        rounded = f"{value:.{digits - 1}e}"
        if math.isclose(float(rounded), value, rel_tol=1e-12):
            return setting(value, digits)
        mantissa, _, _ = rounded.partition("e")
        looks_round = mantissa.endswith("00")  # as in 2.000 or 1.500
        if digits >= enough_digits and not looks_round:
            break
    return number(value, digits)


def count(value: float | None) -> str:
    """A whole number, such as "10,000"."""
    return ABSENT if value is None else f"{value:,.0f}"


def amount(value: float | None) -> str:
    """A whole number in full, and any other number to three digits."""
    is_whole = value is not None and abs(value) < 1e6 and value % 1 == 0
    return count(value) if is_whole else number(value)


def percent(share: float | None) -> str:
    """A share of 1, such as an accuracy: "97.69%"."""
    is_share = share is not None and 0 <= share <= 1
    return f"{share:.2%}" if is_share else amount(share)


def gap(value: float | None) -> str:
    """A gap to the optimum, for a sentence: "9.7e-7" if it is small, and "180%" if it is 1% or more."""
    if value is not None and value >= LARGE_GAP and math.isfinite(100 * value):
        return f"{number(100 * value, 2)}%"
    return scientific(value)


def scientific(value: float | None) -> str:
    """Two digits and a power of ten, such as "4.3e-2"."""
    if value is None or not math.isfinite(value) or value == 0:
        return number(value)
    mantissa, exponent = f"{value:.1e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def span(texts: Iterable[str]) -> str:
    """The range of some sorted values, for a sentence: "50 to 51", or "50" if they are all alike."""
    first, *rest = texts
    if not rest or rest[-1] == first:
        return first
    return f"{first} to {rest[-1]}"


def interval(low: float, high: float, write: Callable[[float], str]) -> str:
    """A range for a table's cell: "10–90". A dash beside a minus sign would be misread, so "-3 to 5"."""
    if write(low) == write(high):
        return write(low)
    separator = " to " if low < 0 else "–"
    return f"{write(low)}{separator}{write(high)}"


# Words


def plural(noun: str) -> str:
    return noun + ("es" if noun.endswith("s") else "s")


def counted(value: float, noun: str) -> str:
    """Such as "1 iteration" or "2 iterations"."""
    digits = count(value)
    return f"{digits} {noun if digits == '1' else plural(noun)}"


def distinct(items: Iterable[str]) -> list[str]:
    """Each item once, in the order of first appearance."""
    return list(dict.fromkeys(items))


def joined(items: Sequence[str], most: int | None = None) -> str:
    """Such as "a, b and c". With `most`, a long list is cut short: "a, b and 5 others"."""
    if most is not None and len(items) > most + 1:
        items = [*items[:most], f"{len(items) - most} others"]
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"


def subject(items: Sequence[str], singular: str, plural: str, most: int | None = 4) -> str:
    """The items, followed by the verb that agrees with them: "a is" or "a and b are"."""
    verb = singular if len(items) == 1 else plural
    return f"{joined(items, most)} {verb}"


def paragraphs(*groups: Sequence[str]) -> str:
    """Each group of sentences as one paragraph, with a blank line between two."""
    return "\n\n".join(" ".join(sentences) for sentences in groups if sentences)


def quantity(name: str) -> str:
    """A column's name as a heading: "test_error" becomes "Test error", and "psnr" becomes "PSNR"."""
    if name in COUNTS:
        return COUNTS[name].label
    if name in _HEADINGS:
        return _HEADINGS[name]
    if _ABBREVIATION.fullmatch(name):
        return name.upper()
    words = name.replace("_", " ")
    is_plain_words = words.islower() and words.isascii()  # a symbol such as "F" or "δ" keeps its case
    return words.capitalize() if is_plain_words else words


def spelt(text: str, encoding: str) -> str:
    """The text with each character that the encoding lacks spelt out: "λ ≤ 1" becomes "lambda <= 1"."""
    if text.isascii():
        return text
    return "".join(char if char.encode(encoding, "ignore") else _in_ascii(char) for char in text)


def _in_ascii(char: str) -> str:
    if char in _ASCII_SIGNS:
        return _ASCII_SIGNS[char]
    greek = re.fullmatch(r"GREEK (?:SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(char, ""))
    if greek:
        name = greek[1].replace("LAMDA", "LAMBDA")  # Unicode's spelling
        return name.lower() if char.islower() else name.capitalize()
    without_accents = unicodedata.normalize("NFKD", char).encode("ascii", "ignore").decode()
    return without_accents or "?"

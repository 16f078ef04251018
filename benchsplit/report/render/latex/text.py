"""Text as LaTeX in pure ASCII, and estimates of how wide it is set."""

import re
import unicodedata
from functools import lru_cache

from benchsplit.report.spec import Best, split_aside

_SYMBOLS = {
    **{char: "\\" + char for char in "&%#_{}"},
    "$": r"$\$$",  # in text it comes from a font that many installations have only as a Type 3 bitmap
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}", "`": r"\`{}", '"': "''",
    "–": "--", "−": "$-$", "×": r"$\times$", "½": "1/2", "…": r"\ldots{}", "ß": r"\ss{}", "≤": r"$\le$",
    "†": r"$^\dagger$", "‡": r"$^\ddagger$", "§": r"$^\mathsection$", "¶": r"$^\mathparagraph$",
    "α": r"$\alpha$", "β": r"$\beta$", "γ": r"$\gamma$", "δ": r"$\delta$", "λ": r"$\lambda$", "μ": r"$\mu$",
    "ρ": r"$\rho$", "σ": r"$\sigma$", "τ": r"$\tau$", "φ": r"$\phi$", "∇": r"$\nabla$", "∞": r"$\infty$",
    "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "Æ": r"\AE{}", "ł": r"\l{}", "Ł": r"\L{}", "‖": r"$\|$",
    "≥": r"$\ge$", "θ": r"$\theta$", "ε": r"$\varepsilon$", "η": r"$\eta$", "κ": r"$\kappa$", "ν": r"$\nu$",
    "⟨": r"$\langle$", "⟩": r"$\rangle$", "≠": r"$\ne$", "→": r"$\to$", "∈": r"$\in$", "—": "---", "’": "'",
    "°": r"$^\circ$", "∂": r"$\partial$", "≈": r"$\approx$", "←": r"$\leftarrow$", "“": "``", "”": "''",
    "ω": r"$\omega$", "ℓ": r"$\ell$", "ᵀ": r"$^\top$", "²": "$^2$", "·": r"$\cdot$", "±": r"$\pm$",
}  # fmt: skip
_ACCENT_COMMANDS = {
    "\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~",
    "\u0308": '"', "\u030a": "r", "\u030c": "v", "\u0327": "c",
}  # fmt: skip

# A whole cell that is a number such as 1.5e-7, perhaps in brackets or with a footnote mark.
_SCIENTIFIC_CELL = re.compile(
    r"(?P<before>\(?)(?P<mantissa>-?[\d.]+)e(?P<exponent>-?\d+)(?P<after>[†‡§¶*°?)]*)"
)
# Such a number as a word of a sentence.
_SCIENTIFIC_WORD = re.compile(r"(?<= )(?P<mantissa>\d(?:\.\d+)?)e(?P<exponent>-\d+)(?=[.,;)]?(?: |$))")
# A Greek letter with a subscript, as in "δr=1.5". In the product "λx + 1", the x is no subscript.
_SUBSCRIPTED = re.compile(r"(?<!\w)[α-ω](?P<subscript>[a-z])(?= ?=| is |[.,]?$)")

# Widths in ems of 10-point Computer Modern, rounded up.
_CHARACTER_EMS = {
    **dict.fromkeys("il.,:;'![]", 0.28), **dict.fromkeys(" -fj", 0.34), **dict.fromkeys("rst()I", 0.4),
    **dict.fromkeys("0123456789acegoz/–*†‡§¶", 0.5), **dict.fromkeys("mMW%#…", 1.0),
    **dict.fromkeys("w+=&@<>−×_", 0.78),
}  # fmt: skip
_CAPITAL_EMS, _OTHER_EMS = 0.78, 0.58
_CODE_POINT_EMS = 5.5  # of "[U+682A]"
_POWER_OF_TEN_EMS = 1.1  # by which 1.5·10⁻⁷ is wider than 1.5e-7
_BOLD_FACTOR = 1.16


def escape(text: str) -> str:
    """LaTeX that prints any text, and runs none of it."""
    text = unicodedata.normalize("NFC", " ".join(text.split()))
    subscripts = {found.start("subscript") for found in _SUBSCRIPTED.finditer(text)}
    parts: list[str] = []
    for position, char in enumerate(text):
        follows_a_formula = position > 0 and parts[-1].endswith("$")
        follows_a_hyphen = position > 0 and text[position - 1] == "-"
        if position in subscripts and follows_a_formula:
            parts[-1] = f"{parts[-1].removesuffix('$')}_{char}$"
        elif char == "-" and follows_a_hyphen:
            parts.append("{}-")  # LaTeX would set the two hyphens of a flag as one dash
        else:
            parts.append(_character(char))
    source = "".join(parts)
    # The notes on a linear rate write "ρ^k". Any other caret is printed as it stands.
    return source.replace(r"$\rho$\textasciicircum{}k", r"$\rho^k$")


def cell_source(cell: str) -> str:
    """A cell, in bold if it is the best, and with a number such as 1e-6 as a power of ten."""
    value, aside = split_aside(cell)
    source = _number(value)
    if isinstance(cell, Best):
        bold_formulas = r"\boldmath" if _SCIENTIFIC_CELL.fullmatch(value) else ""
        source = rf"\textbf{{{bold_formulas}{source}}}"
    return f"{source} {_number(aside)}" if aside else source


def sentences_source(text: str) -> str:
    """Sentences, with each number such as 1e-6 as a power of ten."""

    def power_of_ten(found: re.Match[str]) -> str:
        # 1e-6 is set as 10⁻⁶, and 2e-6 as 2·10⁻⁶.
        factor = "" if found["mantissa"] == "1" else rf"{found['mantissa']}{{\cdot}}"
        return f"${factor}10^{{{found['exponent']}}}$"

    return _SCIENTIFIC_WORD.sub(power_of_ten, escape(text))


# Fitting a table measures the same cells many times. `typed` keeps a bold cell apart from its plain text.
@lru_cache(maxsize=4096, typed=True)
def ems(text: str) -> float:
    """About how wide the text is set, in ems."""
    width = sum(_character_ems(char) for char in text)
    powers_of_ten = [part for part in split_aside(text) if _SCIENTIFIC_CELL.fullmatch(part)]
    width += _POWER_OF_TEN_EMS * len(powers_of_ten)
    return _BOLD_FACTOR * width if isinstance(text, Best) else width


def _number(text: str) -> str:
    found = _SCIENTIFIC_CELL.fullmatch(text)
    if not found:
        return escape(text)
    formula = rf"${found['mantissa']}{{\cdot}}10^{{{found['exponent']}}}$"
    return found["before"] + formula + escape(found["after"])


def _character(char: str) -> str:
    """A character that plain LaTeX cannot set is written as its code point."""
    if char in _SYMBOLS:
        return _SYMBOLS[char]
    if char.isascii() and char.isprintable():
        return char
    decomposed = unicodedata.normalize("NFD", char)  # "é" becomes "e" and an accent
    letter, accent = decomposed[0], decomposed[1:]
    if letter.isascii() and accent in _ACCENT_COMMANDS:
        return f"\\{_ACCENT_COMMANDS[accent]}{{{letter}}}"
    return f"{{[}}U+{ord(char):04X}{{]}}"


def _character_ems(char: str) -> float:
    if char in _CHARACTER_EMS:
        return _CHARACTER_EMS[char]
    if "U+" in _character(char):
        return _CODE_POINT_EMS
    return _CAPITAL_EMS if char.isupper() else _OTHER_EMS

"""The spellings of a theorem: LaTeX for a paper, Unicode for the page, and Markdown for the manual.

A theorem is written once, as blocks of text in this notation:

    $…$            mathematics, in Unicode. A displayed formula has its dollar signs too
    _{…} and ^{…}  a subscript and a superscript. ^* needs no braces, and a power may be written ².
                   Inside a subscript, another is written ₁
    \\frac{…}{…}    a fraction
    x̃ and x̄        a letter followed by the combining TILDE or BAR
    «…»            a name that a user chose, which stays text in every spelling
    **…**          bold words, which only the lemma uses
"""

import re
import textwrap
from itertools import groupby, pairwise
from typing import Literal

from benchsplit.records.certificates import Block

SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_SUBSCRIPTS = "₀₁₂₃₄₅₆₇₈₉"
AS_SUBSCRIPTS = str.maketrans("0123456789", _SUBSCRIPTS)
TILDE, BAR = "\u0303", "\u0304"
LEMMA = "the convergence lemma (lemma.tex)"  # LaTeX turns it into a reference, where the lemma is included

# What fits on a line of a 3.3 inch column, which is usual in a journal with two.
_MAX_DIGITS = 32
_MAX_FRACTION = 40  # characters of a numerator or a denominator that is a formula
_MAX_NAME = 16  # characters of a user's name between two places where it may break

_LONG_FORMULA = 100  # characters, or about a line of a page. A longer formula shares no line with another
_PAGE_WIDTH = 120  # of the manual's source
_FRACTION = re.compile(r"\\frac\{([^{}]*)\}\{([^{}]*)\}")
_COMMANDS = {
    "α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "η": "eta", "θ": "theta", "κ": "kappa",
    "λ": "lambda", "μ": "mu", "ν": "nu", "ξ": "xi", "π": "pi", "ρ": "rho", "σ": "sigma", "τ": "tau",
    "φ": "varphi", "ψ": "psi", "ω": "omega", "Δ": "Delta", "Λ": "Lambda", "ℓ": "ell", "⟨": "langle",
    "⟩": "rangle", "≤": "le", "≥": "ge", "∈": "in", "→": "to", "·": "cdot", "∂": "partial", "∇": "nabla",
    "ζ": "zeta", "∑": "sum", "∞": "infty", "…": "dots",
}  # fmt: skip
_LATEX_SIGNS = str.maketrans(
    {"‖": r"\|", "−": "-", "′": "'", "″": "''"} | {sign: f"\\{name} " for sign, name in _COMMANDS.items()}
)

_PREAMBLE = r"""% Compile this file, or \input it. It uses your ENVIRONMENT and proof environments, if any.
\expandafter\ifx\csname @nodocument\endcsname\relax \def\benchsplitend{}\else
\documentclass{article}\usepackage{amsthm}
\textwidth=6.5in \oddsidemargin=0pt \textheight=9in \topmargin=-0.5in
\begin{document}\def\benchsplitend{\end{document}}\fi
\ifcsname ENVIRONMENT\endcsname\else\newtheorem{ENVIRONMENT}{TITLE}\fi
\begingroup\tolerance=9999 \emergencystretch=4em
\ifcsname proof\endcsname\else\newenvironment{proof}{\par\noindent\emph{Proof.} }{\par}\fi
% Displayed formulas, which share a line where they fit, and break to fit any column.
\def\benchsplitdisplay#1{\par\smallskip{\raggedright\leftskip=1.5em\lineskiplimit=2pt\lineskip=2pt
  \noindent#1\par}\smallskip\noindent\ignorespaces}
\def\benchsplitgap{\hskip1.5em\relax}
% The lemma is cited by its number if your document also has \input{lemma}.
\def\benchsplitlemma{\ifcsname r@benchsplit:lemma\endcsname Lemma~\ref{benchsplit:lemma}\else
  the convergence lemma (\texttt{lemma.tex})\fi}
"""


def quoted(name: str) -> str:
    """A user's name, marked so that every spelling keeps it as text."""
    return f"«{re.sub('[«»]', '', name)}»"


def marked(name: str, accent: str) -> str:
    """Such as x̃_{k}, from x_{k} and TILDE."""
    return name[0] + accent + name[1:]


def is_sum(text: str) -> bool:
    """Whether an expression has a sign outside all brackets, so that it needs brackets as a factor."""
    outside, removed = text, 1
    while removed:
        outside, removed = re.subn(r"\([^()]*\)|\{[^{}]*\}|‖[^‖]*‖|⟨[^⟨⟩]*⟩", "", outside)
    return "+" in outside or "−" in outside


def as_factor(text: str) -> str:
    """The expression, in brackets if it is a sum."""
    return f"({text})" if is_sum(text) else text


def plain_digits(superscripts: str) -> str:
    return "".join(str(SUPERSCRIPTS.index(digit)) for digit in superscripts)


# ---- Unicode and Markdown ----


def as_unicode(blocks: list[Block]) -> list[Block]:
    """The theorem for the page and the records. Only `_{…}` and `^{…}` are left to be typeset."""

    def spelt(text: str) -> str:
        parts = re.split("«(.*?)»", text, flags=re.DOTALL)  # every second part is a user's name
        parts[::2] = [
            _FRACTION.sub(_with_a_slash, part).replace("$", "").replace("^*", "*") for part in parts[::2]
        ]
        return "".join(parts)

    return [(kind, spelt(text)) for kind, text in blocks]


def as_markdown(blocks: list[Block]) -> str:
    """For the lemma, which has neither fractions nor users' names."""

    def mathematics(found: re.Match[str]) -> str:
        text = found[1].replace("<", "&lt;").replace(">", "&gt;").replace("^*", "\\*")
        text = re.sub(r"_\{(.*?)\}", r"<sub>\1</sub>", text)
        return re.sub(r"\^\{(.*?)\}", r"<sup>\1</sup>", text).replace(" ", "\0")  # kept on one line

    paragraphs = []
    for kind, text in blocks:
        spelt = re.sub(r"\$(.*?)\$", mathematics, text)
        if kind == "text":
            spelt = textwrap.fill(spelt, _PAGE_WIDTH, break_long_words=False, break_on_hyphens=False)
        paragraphs.append({"heading": "## ", "formula": "> ", "text": ""}[kind] + spelt.replace("\0", " "))
    return "\n\n".join(paragraphs) + "\n"


def _with_a_slash(found: re.Match[str]) -> str:
    """A fraction on the line, in brackets if a factor follows it."""
    above, below = found.groups()
    is_one_factor = re.fullmatch(rf"\d+|(\w|\([^()]*\))[{SUPERSCRIPTS}]*", below)
    text = f"{as_factor(above)}/{below if is_one_factor else f'({below})'}"
    is_followed = re.match(r"[^\s$,.)]", found.string[found.end() :])
    return f"({text})" if is_followed else text


# ---- LaTeX ----


def as_latex(blocks: list[Block], environment: Literal["theorem", "lemma"] = "theorem") -> str:
    """A file that compiles alone or as input. Two headings open the statement and its proof."""
    label = r"\label{benchsplit:lemma}" if environment == "lemma" else ""
    openings = iter([rf"\begin{{{environment}}}{label}", f"\\end{{{environment}}}\n\\begin{{proof}}"])
    lines = []
    for kind, group in groupby(blocks, key=lambda block: block[0]):
        texts = [text for _, text in group]
        if kind == "heading":
            lines.append(next(openings))
        elif kind == "formula":
            lines += _display(texts)
        else:
            lines.append("\n\\par\\smallskip\\noindent\n".join(map(_prose, texts)))
    preamble = _PREAMBLE.replace("ENVIRONMENT", environment).replace("TITLE", environment.capitalize())
    return preamble + "\n".join(lines) + "\n\\end{proof}\n\\endgroup\n\\benchsplitend\n"


def _display(formulas: list[str]) -> list[str]:
    """Short formulas share a line. A long one begins a line, and so does the one after it."""
    lines = [r"\benchsplitdisplay{%", _prose(formulas[0])]
    for before, formula in pairwise(formulas):
        either_is_long = max(len(before), len(formula)) > _LONG_FORMULA
        lines[-1] += r"\endgraf\noindent" if either_is_long else r"\benchsplitgap"
        lines.append(_prose(formula))
    return [*lines, "}"]


def _prose(text: str) -> str:
    def spelt(part: str) -> str:
        if part.startswith("«"):
            return _verbatim(part[1:-1])
        if part.startswith("$"):
            return f"${_mathematics(part[1:-1])}$"
        return re.sub(r"\*\*(.*?)\*\*", r"\\textbf{\1}", part).replace(LEMMA, r"\benchsplitlemma{}")

    return "".join(map(spelt, re.split(r"(«.*?»|\$.*?\$)", text, flags=re.DOTALL)))


def _mathematics(text: str) -> str:
    # Give TeX places to break: in long fractions and numbers, after a comma, and best of all between terms.
    text = _FRACTION.sub(_breakable_fraction, text)
    text = re.sub(rf"\d{{{_MAX_DIGITS}}}(?=\d)", r"\g<0>\\allowbreak ", text)
    text = re.sub(r"(‖²|⟩) ([+−]) ", r"\1 \2\\penalty100 ", text)
    text = text.replace(", ", r",\penalty700 ")
    # A pair of norm bars has no side of its own, so a minus after the first would be spaced as a difference.
    text = re.sub("‖([^‖]*)‖", r"\\mathopen‖\1\\mathclose‖", text)

    text = re.sub(f"[{SUPERSCRIPTS}]+", lambda found: f"^{{{plain_digits(found[0])}}}", text)
    text = re.sub(f"[{_SUBSCRIPTS}]", lambda found: f"_{{{_SUBSCRIPTS.index(found[0])}}}", text)
    text = re.sub(f"(.){TILDE}", r"\\tilde{\1}", text)
    text = re.sub(f"(.){BAR}", r"\\bar{\1}", text)
    text = re.sub(r"\bmin\b", r"\\min ", text).translate(_LATEX_SIGNS)
    return re.sub(" +", " ", text).replace(" ^", "^").replace(" _", "_")


def _breakable_fraction(found: re.Match[str]) -> str:
    """A fraction that would be wider than a column goes on the line, where it can break."""
    is_a_number = all(part.isdigit() for part in found.groups())
    longest_that_fits = _MAX_DIGITS if is_a_number else _MAX_FRACTION
    if max(map(len, found.groups())) <= longest_that_fits:
        return found[0]
    # TeX's penalty for a break after + or − is 700. A higher one keeps a denominator with its numerator.
    return _with_a_slash(found).replace("/", r"/\penalty900 ") + r"\penalty900 "


def _verbatim(name: str) -> str:
    def escaped(found: re.Match[str]) -> str:
        code = ord(found[0])
        return rf"\symbol{{{code}}}" if 32 <= code < 127 else f"[U+{code:04X}]" + r"\allowbreak "

    # A line may break after a slash or a hyphen, and wherever a name has gone on too long without one.
    chunks = re.findall(rf"[^/-]{{1,{_MAX_NAME}}}[/-]?|[/-]", name)
    safe = (re.sub(r"[^A-Za-z0-9.+-]", escaped, chunk) for chunk in chunks)
    return r"\texttt{" + r"\allowbreak ".join(safe) + "}"

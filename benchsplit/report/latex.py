"""A table as LaTeX that needs only the booktabs package, and is pure ASCII whatever names it holds."""

import re
import unicodedata
from dataclasses import replace
from itertools import compress

from benchsplit.report.spec import Column, Table

_SYMBOLS = {
    **{char: "\\" + char for char in "&%$#_{}"},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}", "`": r"\`{}", '"': "''",
    "–": "--", "−": "$-$", "†": r"$^\dagger$", "×": r"$\times$", "½": "1/2", "…": r"\ldots{}", "ß": r"\ss{}",
    "β": r"$\beta$", "γ": r"$\gamma$", "δ": r"$\delta$", "λ": r"$\lambda$", "ρ": r"$\rho$", "φ": r"$\phi$",
    "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "Æ": r"\AE{}", "ł": r"\l{}", "Ł": r"\L{}",
}  # fmt: skip
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_ROWS_PER_FLOAT = 40  # a float cannot break across pages
_TEXT_WIDTH = 345  # points, in the article class
_ROOMY, _TIGHT = (4.7, 12), (4.0, 4)  # points for a digit and between columns, in the two sizes of type


def to_latex(table: Table) -> str:
    table = _narrowed(table)
    prose = table.prose_columns
    widths = iter([0.25, 0.5] if prose == 2 else [0.35] * prose)
    alignment = "".join(
        f"p{{{next(widths)}\\linewidth}}"
        if column.kind == "prose"
        else "r"
        if column.kind == "number"
        else "l"
        for column in table.columns
    )
    body = []
    for group, rows in table.groups.items():
        if group:
            body.append(
                rf"\midrule \multicolumn{{{len(table.columns)}}}{{l}}{{\emph{{{_escape(group)}}}}} \\"
            )
        body += [" & ".join(map(_cell, row)) + (r" \\ \addlinespace" if prose else r" \\") for row in rows]
    headings = " & ".join(map(_heading, table.columns))
    crowded = prose > 1 if prose else not _fits(table, *_ROOMY)
    floats = [
        [
            r"\begin{table}[htbp]",
            r"\centering" + (r"\scriptsize\setlength{\tabcolsep}{2pt}" if crowded else r"\small"),
            _caption(table),
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\toprule",
            headings + r" \\" + ("" if body[first].startswith(r"\midrule") else r" \midrule"),
            *body[first : first + _ROWS_PER_FLOAT],
            r"\bottomrule",
            r"\end{tabular}",
            rf"\par\smallskip\raggedright {_escape(' '.join(table.notes))}",
            r"\end{table}",
        ]
        for first in range(0, len(body), _ROWS_PER_FLOAT)
    ]
    return "% Needs \\usepackage{booktabs}\n" + "\\clearpage\n".join(
        "\n".join(lines) + "\n" for lines in floats
    )


def _fits(table: Table, digit: float, between: float) -> bool:
    return digit * sum(table.widths) + between * len(table.columns) <= _TEXT_WIDTH


def _narrowed(table: Table) -> Table:
    """Without as many spare columns as it takes to fit the page in legible type."""
    while not _fits(table, *_TIGHT) and any(spares := [column.spare for column in table.columns]):
        kept = [index != spares.index(max(spares)) for index in range(len(spares))]
        groups = {name: [list(compress(row, kept)) for row in rows] for name, rows in table.groups.items()}
        table = replace(table, columns=list(compress(table.columns, kept)), groups=groups)
    return table


def _heading(column: Column) -> str:
    """Two words take two lines, which keeps a wide table on the page."""
    lines = r"\\".join(map(_escape, column.heading.split(" ", 1)))
    return rf"\shortstack[r]{{{lines}}}" if " " in column.heading else lines


def _caption(table: Table) -> str:
    return rf"\caption{{{_escape(re.sub('^Table [0-9][.] ', '', table.title))}}}"  # LaTeX numbers it


def _cell(text: str) -> str:
    if scientific := re.fullmatch(r"(-?[\d.]+)e(-?\d+)([†*]?)", text):
        return rf"${scientific[1]}{{\cdot}}10^{{{scientific[2]}}}$" + _escape(scientific[3])
    return _escape(text)


def _escape(text: str) -> str:
    escaped = "".join(map(_character, unicodedata.normalize("NFC", " ".join(text.split()))))
    return escaped.replace(r"$\delta$r", r"$\delta_r$").replace(r"$\rho$\textasciicircum{}k", r"$\rho^k$")


def _character(char: str) -> str:
    if char in _SYMBOLS or (char.isascii() and char.isprintable()):
        return _SYMBOLS.get(char, char)
    letter, *marks = list(unicodedata.normalize("NFD", char))
    if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(char):04X}{{]}}"

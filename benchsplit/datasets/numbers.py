"""Cells as numbers. One decimal mark is chosen for a whole table, from the cells that leave no doubt."""

import math
import re
from collections.abc import Sequence

import numpy as np

from benchsplit.core.errors import excerpt
from benchsplit.core.space import Array
from benchsplit.datasets.text import Text

_MISSING = {"", "-", "--", "–", "—", ".", "..", "?", "na", "n/a", "n.a.", "nd", "nan", "null", "none", "<na>"}
_SPREADSHEET_ERROR = re.compile(r"#(n/a.*|na|nv|\w+[!?]|div/0!)")
_CURRENCY = re.compile(r"US\$|[$€£¥₹]|^(USD|EUR|GBP|CHF|JPY)\b|\b(USD|EUR|GBP|CHF|JPY)$")
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def _spelling(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING or _SPREADSHEET_ERROR.fullmatch(cell.lower()) is not None


def is_number(cell: str) -> bool:
    return _PLAIN.fullmatch(cell) is not None or bool(_marks(cell))


def to_numbers(
    text: Text, table: Sequence[Sequence[str]], lines: Sequence[int], names: Sequence[str], separator: str
) -> Array:
    """The table's values, with NaN where a cell is missing. `5%` is 0.05."""
    mark = _decimal_mark(text, table, lines, separator)
    values = np.empty((len(table), len(names)))
    for row, cells, line in zip(values, table, lines, strict=True):
        for column, cell in enumerate(cells):
            if mark == "." and _PLAIN.fullmatch(cell):
                value = float(cell)
            elif is_missing(cell):
                value = math.nan
            elif mark in _marks(cell):
                value = float(_bare(cell).translate(_TO_PLAIN[mark])) / (100 if cell.endswith("%") else 1)
            else:
                value = math.inf
            if math.isinf(value):
                raise text.error(
                    f"column {excerpt(names[column])} has {excerpt(cell)}, which is not a finite number. "
                    "Correct the cell, or remove the column.",
                    line,
                )
            row[column] = value
    return values


def _bare(cell: str) -> str:
    """The cell without its currency or per cent sign, and with an ordinary minus."""
    bare = _CURRENCY.sub("", cell).replace("%", "").replace("−", "-").replace("–", "-").strip()
    if bare.startswith("(") and bare.endswith(")"):  # an accountant's negative
        bare = "-" + bare[1:-1].strip()
    return bare.replace("- ", "-")


def _marks(cell: str) -> list[str]:
    """The decimal marks under which the cell is a number."""
    bare = _bare(cell)
    return [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(bare)]


def _decimal_mark(text: Text, table: Sequence[Sequence[str]], lines: Sequence[int], separator: str) -> str:
    usual = "," if separator == ";" else "."
    has_commas = any("," in cell for cells in table for cell in cells)
    certain: dict[str, tuple[str, int]] = {}
    doubtful = None  # a cell such as 1,234
    for cells, line in zip(table, lines, strict=True):
        for cell in cells:
            if "." in cell or "," in cell:
                if len(marks := _marks(cell)) == 1:
                    certain.setdefault(marks[0], (cell, line))
                elif marks and usual not in cell:
                    doubtful = doubtful or (cell, line)
        if certain and not has_commas:
            break
    if len(certain) == 2:
        (first, first_line), (second, line) = certain.values()
        raise text.error(
            f"{excerpt(second)} and {excerpt(first)} on line {first_line} use different decimal marks. "
            "Use one throughout.",
            line,
        )
    if not certain and doubtful:
        raise text.error(
            f"{excerpt(doubtful[0])} could have three decimals or be in the thousands. Save the numbers "
            "without thousands separators, and with another number of decimals.",
            doubtful[1],
        )
    return next(iter(certain), usual)

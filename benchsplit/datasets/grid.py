"""Delimited text as rows of cells, whichever separator it uses."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from benchsplit.core.memory import require_memory
from benchsplit.datasets.numbers import is_missing, is_number
from benchsplit.datasets.text import Text

_SEPARATORS = ("\t", ";", "|", ",", " ")  # where two split equally well, the earlier one is meant
_BYTES_PER_CELL = 100


class Row(NamedTuple):
    line: int
    cells: list[str]


def split_rows(text: Text) -> tuple[list[Row], str]:
    """The rows that hold anything, without columns that are empty throughout, and the separator."""
    lines = ["" if line.lstrip().startswith(("# ", "##")) else line for line in text.lines]
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0]):  # Excel's hint
        separator, lines[0] = declared[1], ""
    else:
        filled = [line for line in lines if line.strip()]
        sample = filled[:: 1 + len(filled) // 100]
        separator = max(_SEPARATORS, key=lambda candidate: _fit(sample, candidate))
    cells = sum(line.count(separator) + 1 for line in lines)
    require_memory(_BYTES_PER_CELL * cells, f"Reading {text.name}", "Use a sample of its rows.")
    rows, line = [], 1
    try:
        for last_line, row in _split(lines, separator, strict=True):
            if any(row):
                rows.append(Row(line, row))
            line = last_line + 1
    except csv.Error as error:
        raise text.error(f"the quotation marks do not pair up ({error}). Mend the row.", line) from error
    if not rows:
        raise text.error("the file holds no data. Save it again.")
    used = sorted({index for row in rows for index, cell in enumerate(row.cells) if cell})
    if len(used) < max(len(row.cells) for row in rows):
        rows = [Row(line, [cells[index] for index in used if index < len(cells)]) for line, cells in rows]
    return rows, separator


def usual_width(rows: Sequence[Row]) -> int:
    return Counter(len(row.cells) for row in rows).most_common(1)[0][0]


def require_width(text: Text, row: Row, width: int) -> list[str]:
    if len(row.cells) < width or any(row.cells[width:]):
        cells = "1 cell" if len(row.cells) == 1 else f"{len(row.cells)} cells"
        raise text.error(f"the row has {cells}, and the others have {width}. Mend or remove it.", row.line)
    return row.cells[:width]


def has_numbers(row: Row) -> bool:
    return any(is_number(cell) for cell in row.cells)


def report_skipped(text: Text, rows: Sequence[Row], where: str) -> None:
    """Tell the user about rows that were not read, loudly if they might have been data."""
    if rows:
        span = f"line {rows[0].line}" if len(rows) == 1 else f"lines {rows[0].line}–{rows[-1].line}"
        remarks = text.warnings if any(map(has_numbers, rows)) else text.notes
        remarks.append(f"Skipped {span}, {where} the table.")


def _split(lines: Sequence[str], separator: str, *, strict: bool) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    elif strict:  # the csv module would take a space after a closing quote for an error
        padding = re.compile(rf'" +(?={re.escape(separator)}|$)')
        lines = [padding.sub('"', line) for line in lines]
    reader = csv.reader(
        (line + "\n" for line in lines), delimiter=separator, skipinitialspace=True, strict=strict
    )
    for cells in reader:
        yield reader.line_num, [" ".join(cell.split()) for cell in cells]


def _fit(sample: Sequence[str], separator: str) -> float:
    """How many rows split into several cells, weighted by how many of those cells are plain values."""
    try:
        rows = [cells for line in sample for _, cells in _split([line], separator, strict=False)]
    except csv.Error:
        return 0.0
    if separator in "\t;|":  # rare in prose and never part of a number, so their presence decides
        return 2.0 * sum(len(cells) > 1 and any(map(is_number, cells)) for cells in rows)
    return sum(
        sum(is_number(cell) or is_missing(cell) for cell in cells) / len(cells)
        for cells in rows
        if len(cells) > 1
    )

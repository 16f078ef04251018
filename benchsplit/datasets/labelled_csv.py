"""Two-class data as a delimited table: one column of labels, and numbers in the others."""

import re
from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from benchsplit.core.errors import excerpt, listing, nearest
from benchsplit.datasets.grid import Row, has_numbers, report_skipped, require_width, split_rows, usual_width
from benchsplit.datasets.labelled import Labelled, signs
from benchsplit.datasets.numbers import is_number, to_numbers
from benchsplit.datasets.text import Text

_ROW_NUMBERS = re.compile(r"|unnamed: ?0|id|index|row|#", re.IGNORECASE)
_TRUTH = {"true": "1", "false": "0"}


def read(text: Text, label: str | None) -> Labelled:
    rows, separator = split_rows(text)
    header, body = _header_and_body(text, rows, label)
    width = usual_width(body)
    table = [require_width(text, row, width) for row in body]
    lines = [row.line for row in body]
    names = [name or f"column {index + 1}" for index, name in enumerate(header or [""] * width)]
    target = _label_column(text, label, names)
    kept = [index for index in range(width) if index != target]
    # A row number says nothing about its example, and leaks the label if the file is sorted.
    if (
        header
        and target
        and _ROW_NUMBERS.fullmatch(header[0])
        and len({row[0] for row in table}) == len(table)
    ):
        text.warnings.append(f"Left out {excerpt(names[kept.pop(0)])}, which only identifies the rows.")
    if not kept:
        raise text.error("there is a label column but no features. Check the separator.")
    remedy = f"The labels were taken from {excerpt(names[target])}: choose the column with --label."
    labels, classes = signs(text, [row[target] for row in table], lines, remedy)
    cells = [[_TRUTH.get(row[index].lower(), row[index]) for index in kept] for row in table]
    features = to_numbers(text, cells, lines, [names[index] for index in kept], separator)
    if (gaps := np.argwhere(np.isnan(features))).size:
        row, column = gaps[0]
        raise text.error(
            f"the value of {excerpt(names[kept[column]])} is missing ({excerpt(cells[row][column])}). "
            "Fill it in or remove the row.",
            lines[row],
        )
    text.notes.append(f"The labels are in {excerpt(names[target])}.")
    return Labelled(features, labels, [names[index] for index in kept], classes)


def _header_and_body(text: Text, rows: list[Row], label: str | None) -> tuple[list[str] | None, list[Row]]:
    """Titles may stand above the table and notes below it. Everything between must be data."""
    data = [index for index, row in enumerate(rows) if has_numbers(row) and sum(map(bool, row.cells)) > 1]
    if not data:
        raise text.error("found neither LIBSVM rows nor a table of numbers. Check the file.", rows[0].line)
    width = usual_width([rows[index] for index in data])
    first = next(
        index for index in data if _is_data(rows[index], rows[index + 1 :], width, label) or index == data[-1]
    )
    last = data[-1]
    while last + 1 < len(rows) and (has_numbers(rows[last + 1]) or _is_full(rows[last + 1], width)):
        last += 1  # a damaged last row is an error, not a note
    candidates = takewhile(lambda row: _could_be_header(row, width), reversed(rows[:first]))
    # A row of units may stand under the names, so take the row that tells most columns apart.
    chosen = max(candidates, key=lambda row: _names_in(row, width), default=None)
    header = None
    if chosen:
        # R leaves the column of row names without a heading.
        header = ["", *chosen.cells] if len(chosen.cells) < width else require_width(text, chosen, width)
    report_skipped(text, [row for row in rows[:first] if row is not chosen], "above")
    report_skipped(text, rows[last + 1 :], "below")
    return header, [row for row in rows[first : last + 1] if row.cells != header]


def _could_be_header(row: Row, width: int) -> bool:
    return len(row.cells) >= width - 1 and sum(map(bool, row.cells)) > max(1, width / 2)


def _names_in(row: Row, width: int) -> int:
    """Distinct cells that could be names. Units such as `-`, `(kg)` and `[m]` are not."""
    return len({cell for cell in row.cells[:width] if re.match(r"\w", cell)})


def _is_full(row: Row, width: int) -> bool:
    return len(row.cells) == width and all(row.cells)


def _is_data(row: Row, below: Sequence[Row], width: int, label: str | None) -> bool:
    """Whether a row with numbers in it is an example, rather than a title or a header such as 0,1,2."""
    cells = row.cells
    if sum(map(is_number, cells)) * 2 < sum(map(bool, cells)) - 2:
        return False
    position = int(label) - 1 if label and label.isdecimal() and 0 < int(label) <= width else width - 1
    if position < len(cells) and any(
        other.cells[position : position + 1] == [cells[position]] for other in below
    ):
        return label is None or label.isdecimal() or label not in cells
    counting = list(filter(is_number, cells))
    is_count = len(counting) > 1 and counting in (
        [str(n + start) for n in range(len(counting))] for start in (0, 1)
    )
    like_next = bool(below) and list(map(is_number, cells)) == list(map(is_number, below[0].cells))
    return not is_count and (like_next or all(map(is_number, cells)))


def _label_column(text: Text, label: str | None, names: list[str]) -> int:
    if label is None:
        return len(names) - 1
    folded = [name.casefold() for name in names]
    for candidates, wanted in ((names, label), (folded, label.strip().casefold())):
        if candidates.count(wanted) > 1:
            raise text.error(f"several columns are named {excerpt(label)}. Give --label a column number.")
        if wanted in candidates:
            return candidates.index(wanted)
    if label.isdecimal() and 1 <= int(label) <= len(names):
        return int(label) - 1
    hint = nearest(label, names) if len(names) <= 12 else f"It has {listing(names)}."
    raise text.error(f"there is no column {excerpt(label)}. {hint} --label also takes 1 to {len(names)}.")

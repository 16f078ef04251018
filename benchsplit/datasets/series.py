"""Find the table of dated values in a delimited file: its rows, its date column and its assets' names."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from benchsplit.core.errors import excerpt, listing
from benchsplit.core.space import Array
from benchsplit.datasets.dates import chronological, is_compact_date, is_date
from benchsplit.datasets.grid import Row, has_numbers, report_skipped, require_width, split_rows, usual_width
from benchsplit.datasets.headings import asset_columns
from benchsplit.datasets.numbers import is_missing, is_number, to_numbers
from benchsplit.datasets.text import Text

_TIME_HEADING = re.compile(
    r"|unnamed: ?0|index|t|(date|datum|time|period|year|month|week|day)\w*", re.IGNORECASE
)


@dataclass(frozen=True)
class Series:
    """Oldest row first, with NaN for a missing value."""

    names: list[str]
    values: Array
    periods: list[str]  # each row's date as it was written, or its line
    lines: list[int]
    in_percent: bool  # whether cells carried a % sign, and so were divided by 100


def read_series(text: Text) -> Series:
    rows, separator = split_rows(text)
    dated = _date_column(rows)
    above, body = _table(text, rows, dated)
    width = usual_width(body)
    table = [require_width(text, row, width) for row in body]
    lines = [row.line for row in body]
    headers = _header_rows(text, above, width)
    counter = _is_counter([row[0] for row in table], [header[0] for header in headers])
    if dated is None and counter:
        dated = 0
    others = [column for column in range(counter, width) if column != dated]
    wordy = [column for column in others if _is_text([row[column] for row in table])]
    if wordy:
        named = [excerpt(headers[-1][column] if headers else table[0][column]) for column in wordy]
        text.warnings.append(f"Left out {listing(named)}: text, not numbers.")
    assets = asset_columns(text, headers, [column for column in others if column not in wordy])
    cells = [[row[column] for column in assets] for row in table]
    if dated is None:
        text.warnings.append("There is no column of dates, so the first row is taken as the oldest.")
        order, periods = list(range(len(table))), [f"line {line}" for line in lines]
    else:
        periods = [row[dated] for row in table]
        order = chronological(text, periods, lines)
        if order != sorted(order):
            text.notes.append("The rows were sorted, oldest first.")
    names = list(assets.values())
    values = to_numbers(text, cells, lines, names, separator)
    in_percent = any(cell.endswith("%") for row in cells for cell in row)
    return Series(names, values[order], [periods[i] for i in order], [lines[i] for i in order], in_percent)


def _date_column(rows: list[Row]) -> int | None:
    sample = [row.cells for row in rows[:200] if has_numbers(row)]
    votes = Counter(
        column
        for cells in sample
        for column in {*range(min(3, len(cells))), len(cells) - 1}
        if is_date(cells[column]) or is_compact_date(cells[column])
    )
    return next((column for column, count in votes.most_common(1) if count > len(sample) / 2), None)


def _table(text: Text, rows: list[Row], dated: int | None) -> tuple[list[Row], list[Row]]:
    """The rows above the first table, and its own. What follows it is skipped, and the user is told."""

    def is_data(row: Row) -> bool:
        if dated is None:
            return sum(map(is_number, row.cells)) * 2 >= max(
                sum(not is_missing(cell) for cell in row.cells), 3
            )
        return any(is_date(cell) or is_compact_date(cell) for cell in row.cells[dated : dated + 1])

    first = next((index for index, row in enumerate(rows) if has_numbers(row) and is_data(row)), None)
    if first is None:
        raise text.error("found no table of prices or returns. Check the file.", rows[0].line)
    while first and is_data(rows[first - 1]) and len(rows[first - 1].cells) == len(rows[first].cells):
        if not any(rows[first - 1].cells[1:]) and first == 1:  # a date as the title
            break
        first -= 1  # a first row of returns is often empty
    if (
        first
        and dated is not None
        and _is_stray(rows[first - 1], dated)
        and re.search(r"\d", rows[first - 1].cells[dated])
    ):
        raise _bad_date(text, rows[first - 1], dated)
    body = []
    for index, row in enumerate(rows[first:], start=first):
        # A repeated header is passed over. After a gap it may begin another table, which only dates rule out.
        is_repeat = first > 0 and row.cells == rows[first - 1].cells
        if is_data(row):
            body.append(row)
        elif not is_repeat or (dated is None and row.line > rows[index - 1].line + 1):
            resumes = any(map(is_data, rows[index + 1 : index + 2]))
            if (
                dated is not None
                and _is_stray(row, dated)
                and (resumes or re.search(r"\d", row.cells[dated]))
            ):
                raise _bad_date(text, row, dated)
            if resumes and (has_numbers(row) or not all(row.cells[1:]) or len(row.cells) == 1):
                raise text.error("this line interrupts the table. Mend or remove it.", row.line)
            report_skipped(text, rows[index:], "below")
            break
    return rows[:first], body


def _is_stray(row: Row, dated: int) -> bool:
    """Whether a row without a date holds values all the same."""
    values = row.cells[:dated] + row.cells[dated + 1 :]
    return (
        len(row.cells) > dated
        and any(map(is_number, values))
        and all(is_number(v) or is_missing(v) for v in values)
    )


def _bad_date(text: Text, row: Row, dated: int) -> Exception:
    return text.error(f"{excerpt(row.cells[dated])} is not a date. Correct it or remove the row.", row.line)


def _header_rows(text: Text, above: list[Row], width: int) -> list[list[str]]:
    """The last few rows above the values that are as wide as the table."""
    headers: list[list[str]] = []
    count = 0
    for row in reversed(above[-4:]):
        cells = ["", *row.cells] if len(row.cells) == width - 1 and not count else row.cells[:width]
        if len(cells) < width or (headers and not any(cells[1:])):
            break
        count += 1
        if any(cells[1:]):
            headers.insert(0, cells)
    report_skipped(text, above[: len(above) - count], "above")
    return headers


def _is_counter(cells: list[str], headings: list[str]) -> bool:
    """Whether the first column holds row numbers, years or serial dates rather than an asset."""
    if not all(re.fullmatch(r"\d{1,18}([.,]0+)?", cell) for cell in cells):
        return False
    numbers = [int(re.split("[.,]", cell)[0]) for cell in cells]
    steps = {later - earlier for earlier, later in pairwise(numbers)}
    return any(map(_TIME_HEADING.fullmatch, headings)) or (
        len(cells) > 3 and len(steps) == 1 and 0 not in steps
    )


def _is_text(cells: list[str]) -> bool:
    return not any(map(is_number, cells)) and not all(map(is_missing, cells))

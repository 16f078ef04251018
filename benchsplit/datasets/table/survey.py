"""What a table's rows are like, learnt from a sample of them.

A file may have titles above its table and notes below it. Most of its lines are data, though, so a sample
shows how wide the table is and what each column holds. Any other row is then judged by how like those it is.
"""

import re
from collections import Counter
from itertools import pairwise

from benchsplit.core.errors import InputError
from benchsplit.datasets.io.text import Text, split
from benchsplit.datasets.table.cells import CellKind, count_filled, has_number, kind, number
from benchsplit.datasets.table.dates import COMPACT_DATE, is_date
from benchsplit.datasets.table.separator import prepare_lines

# These keep the survey quick, whatever the table's size.
_SAMPLED_ROWS = 100
_LONG_LINE, _SAMPLED_LONG_ROWS = 5000, 20  # characters, and rows
_INSPECTED_CELLS = 50  # of a row, to see if it holds any value

_SHARE_OF_NOTES = 0.1  # a rule of thumb: titles and notes are at most this share of a file's rows

_KINDS_BY_PRIORITY: tuple[CellKind, ...] = ("number", "date", "word")  # the earlier wins a tie


def no_table(text: Text) -> InputError:
    return text.error("found no table of numbers. Check the file and its separator.")


class TableSurvey:
    """A sample of a table's rows, and what it shows. A line's index counts from 0.

    Attributes:
        is_series: Whether the rows are periods, as for prices. Otherwise they are examples, as for an SVM.
        filled_lines: The indices of the lines that are not blank.
        width: How many cells most rows have.
        sample: The cells of some rows of that width, by the index of their line.
        cell_counts: For each column, how often each cell occurs among the sample's distinct rows.
        kinds: For each column, whether most of its cells are a "number", a "date" or a "word".
        has_dates: Whether it is a series with a column of dates.
        last_column: The index of the last column that is not empty.
        key_column: The index of the column that best tells a header from data: the dates, or the labels.
    """

    def __init__(self, text: Text, *, is_series: bool, label: str | None) -> None:
        self.text, self.is_series = text, is_series
        self.separator = prepare_lines(text)
        blanks = f'{self.separator} \t\xa0"'
        self.filled_lines = [index for index, line in enumerate(text.lines) if line.lstrip(blanks)]

        rows = self._sampled_rows()
        widths = Counter(len(cells) for cells in rows.values())
        self.width = max(widths, key=lambda width: (widths[width], width))
        self.sample = {index: cells for index, cells in rows.items() if len(cells) == self.width}
        distinct_rows = {tuple(cells) for cells in self.sample.values()}
        self.cell_counts = [Counter(column) for column in zip(*distinct_rows, strict=True)]

        self.kinds = [_commonest_kind(counts) for counts in self.cell_counts]
        if is_series and "date" not in self.kinds:
            for j in self._columns_of_compact_dates():
                self.kinds[j] = "date"
        self.has_dates = is_series and "date" in self.kinds
        self.last_column = max(j for j, counts in enumerate(self.cell_counts) if any(counts))
        self.key_column = self._find_key_column(label)

    def cells(self, index: int) -> list[str]:
        """The cells of the line with this index."""
        return split(self.text, self.text.lines[index], self.separator)

    def _sampled_rows(self) -> dict[int, list[str]]:
        """Evenly spaced rows that could be data, by the index of their line."""
        has_long_lines = max(map(len, self.text.lines[:_SAMPLED_ROWS])) >= _LONG_LINE
        stride = 1 + len(self.filled_lines) // (_SAMPLED_LONG_ROWS if has_long_lines else _SAMPLED_ROWS)
        rows = {index: self.cells(index) for index in self.filled_lines[::stride]}
        rows = {index: cells for index, cells in rows.items() if count_filled(cells) > 1}
        with_values = {index: cells for index, cells in rows.items() if _has_value(cells)}
        # Examples may be all words. A few rows with numbers are then more likely notes than the table.
        is_all_words = not self.is_series and len(with_values) <= _SHARE_OF_NOTES * len(rows)
        sampled = rows if is_all_words else with_values
        if not sampled:
            raise no_table(self.text)
        return sampled

    def _columns_of_compact_dates(self) -> list[int]:
        """Numbers such as 20240131 are dates if they fill one of the first three columns, or the last."""
        for counts in [*self.cell_counts[:3], self.cell_counts[-1]]:
            dates = {cell for cell in counts if COMPACT_DATE.fullmatch(cell)}
            are_most_cells_dates = len(dates) > max(1, len(counts) / 2)
            if are_most_cells_dates:
                # Each asset may have its own column of dates. Such columns share most of their cells.
                return [j for j, other in enumerate(self.cell_counts) if _share_most(dates, set(other))]
        return []

    def _find_key_column(self, label: str | None) -> int:
        if self.is_series:
            return self.kinds.index("date") if self.has_dates else 0
        by_number = {str(j + 1): j for j in range(self.width)}
        return by_number.get(label or "", self.last_column)

    def is_data(self, cells: list[str]) -> bool:
        """Whether a row is like those of the sample, and so is no title, header or note."""
        if self.has_dates:
            return self._is_dated_row(cells)
        columns = zip(cells, self.kinds, self.cell_counts, strict=False)
        return sum(_vote_for_data(cell, usual_kind, counts) for cell, usual_kind, counts in columns) > 0

    def _is_dated_row(self, cells: list[str]) -> bool:
        key = self.key_column
        date = cells[key] if key < len(cells) else ""
        values = cells[:key] + cells[key + 1 :]
        if not date:  # each asset may have its own dates, and the first asset's may end early
            dates = [
                cell for cell, usual_kind in zip(cells, self.kinds, strict=False) if usual_kind == "date"
            ]
            return any(map(is_date, dates)) and has_number(values)
        if is_date(date):
            return True
        # A mistyped date beside numbers counts as data, so that it is refused and not skipped.
        are_all_numbers = {kind(cell) for cell in values} - {"missing"} == {"number"}
        return are_all_numbers and re.search(r"\d", date) is not None

    def is_numeric_header(self, cells: list[str]) -> bool:
        """Whether a row that passes for data is a header all the same. Three kinds are recognised:

        2019,2020,class   above labels that are numbers: a word heads the key column
        0,1,2             the numbers count the columns
        400,410,species   above labels that are words: rising numbers, and a word that is no label
        """
        if self.has_dates or len(cells) != self.width:
            return False
        key = cells[self.key_column]
        if self.cell_counts[self.key_column][key] > 1:  # a label recurs, and its heading does not
            return False
        key_is_a_word = kind(key) == "word"
        keys_are_numbers = self.kinds[self.key_column] == "number"

        # The first kind.
        if keys_are_numbers and key_is_a_word:
            return True

        # In the other two, the numbers rise.
        numbers = [number(cell) for cell in cells if kind(cell) == "number"]
        if not self._rise_like_headings(numbers):
            return False
        if self._could_count_columns(numbers):
            return all(value.is_integer() for value in numbers) and not key_is_a_word
        return not keys_are_numbers and (self._has_dates_as_headings(cells) or self._keys_are_labels())

    def _rise_like_headings(self, numbers: list[float]) -> bool:
        """Whether there are enough of them, and they rise. Two prices rise too often by chance."""
        fewest = 3 if self.is_series else 2
        return len(numbers) >= fewest and all(a < b for a, b in pairwise(numbers))

    def _has_dates_as_headings(self, cells: list[str]) -> bool:
        """Whether this is a series, and every cell but the first is like 2024, 202401 or 20240131."""
        return self.is_series and all(re.fullmatch(r"(19|20)(\d\d){1,3}", cell) for cell in cells[1:])

    def _keys_are_labels(self) -> bool:
        """Whether the key column holds a few recurring labels, so that a word seen only once stands out."""
        counts = self.cell_counts[self.key_column]
        has_two_labels_and_a_heading = len(counts) >= 3
        labels_recur = len(counts) < counts.total() // 2
        return has_two_labels_and_a_heading and labels_recur

    def _could_count_columns(self, rising: list[float]) -> bool:
        """Whether they begin and end as 0, 1, 2 or 1, 2, 3 do. In a series, a first 1 is taken as a price."""
        first_numbers = [0] if self.is_series else [0, 1]
        return rising[0] in first_numbers and rising[-1] - rising[0] == len(rising) - 1


def _share_most(cells: set[str], others: set[str]) -> bool:
    """Whether more than half of the smaller set is in the larger one."""
    return len(cells & others) > min(len(cells), len(others)) / 2


def _has_value(cells: list[str]) -> bool:
    return any(kind(cell) in ("number", "date") for cell in cells[:_INSPECTED_CELLS])


def _commonest_kind(cell_counts: Counter[str]) -> CellKind:
    kinds = Counter(kind(cell) for cell in cell_counts.elements())
    return max(_KINDS_BY_PRIORITY, key=lambda candidate: kinds[candidate])


def _vote_for_data(cell: str, usual_kind: CellKind, counts: Counter[str]) -> float:
    """Positive if the cell belongs in its column, negative if it does not, and 0 if it cannot tell."""
    if kind(cell) == "missing":
        return 0
    if usual_kind != "word":
        return 1 if kind(cell) == usual_kind else -1
    if counts[cell] > 1:  # a category recurs, and its heading does not
        return 1
    # A lone word among recurring ones may be a heading, or only a rare category. So it has half a vote, and
    # one cell that does belong outweighs it.
    others_recur = len(counts) <= counts.total() / 2
    return -0.5 if others_recur else 0

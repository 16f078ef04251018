"""The step that finds the table in delimited text: its separator, its header and its rows."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from benchsplit.datasets.cells import kind, number
from benchsplit.datasets.dates import COMPACT, is_date
from benchsplit.datasets.text import Text
from benchsplit.datasets.unpack import joined


def split(line: str, separator: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [" ".join(cell.split()) for cell in cells]


@dataclass
class Layout:
    """Learnt from a sample of the rows. Only rows that do not look like the sample are split in Python."""

    text: Text
    series: bool  # whether rows are periods, as opposed to examples
    label: str | None

    def __post_init__(self) -> None:
        self.separator = separator = _separator(self.text)
        self.filled = [n for n, line in enumerate(self.text.lines) if line.strip(f'{separator} \t\xa0"')]
        rows = {n: self.row(n) for n in self.filled[:: 1 + len(self.filled) // 100]}
        rows = {n: cells for n, cells in rows.items() if sum(map(bool, cells)) > 1}
        valued = {n: cells for n, cells in rows.items() if {"number", "date"} & set(map(kind, cells[:50]))}
        if not (rows := valued if 10 * len(valued) > len(rows) or self.series else rows):
            raise self.absent()
        widths = Counter(map(len, rows.values()))
        self.width = max(widths, key=lambda width: (widths[width], width))
        self.sample = {n: cells for n, cells in rows.items() if len(cells) == self.width}
        self.seen = [Counter(column) for column in zip(*set(map(tuple, self.sample.values())), strict=True)]
        votes = [Counter(map(kind, column.elements())) for column in self.seen]
        self.kinds = [max(("number", "date", "word"), key=vote.__getitem__) for vote in votes]
        if self.series and "date" not in self.kinds:
            for j in sorted({*range(min(3, self.width)), self.width - 1}):
                if (
                    2 * sum(bool(COMPACT.fullmatch(cell)) for cell in self.seen[j].elements())
                    > votes[j].total()
                ):
                    self.kinds[j] = "date"
                    break
        self.dated = self.series and "date" in self.kinds
        # The key is the column that best tells a header from data: the dates, or the labels.
        self.key = self.kinds.index("date") if self.dated else 0
        if not self.series:
            self.key = max(j for j, column in enumerate(self.seen) if any(column))
            if self.label in map(str, range(1, self.width + 1)):
                self.key = int(self.label or 1) - 1

    def row(self, index: int) -> list[str]:
        return split(self.text.lines[index], self.separator)

    def absent(self) -> Exception:
        what = (
            "no table of prices or returns" if self.series else "neither LIBSVM rows nor a table of numbers"
        )
        return self.text.error(f"found {what}. Check the file and its separator.")

    def is_data(self, cells: list[str]) -> bool:
        if self.dated:
            day, values = "".join(cells[self.key : self.key + 1]), cells[: self.key] + cells[self.key + 1 :]
            return is_date(day) or (bool(re.search(r"\d", day)) and _are_values(values))  # or a mistyped date
        votes = 0
        for cell, usual, seen in zip(cells, self.kinds, self.seen, strict=False):
            if usual != "word":
                votes += (kind(cell) == usual) - (kind(cell) not in (usual, "missing"))
            elif kind(cell) != "missing":
                votes += 1 if seen[cell] > 1 else -(2 * len(seen) <= seen.total()) / 2
        return votes > 0

    def _names_columns(self, cells: list[str]) -> bool:
        """Whether numbers are a header all the same, as in `0,1,2` and `2019,2020,class`."""
        numbers = [number(cell) for cell in cells if kind(cell) == "number"]
        if self.dated or len(cells) != self.width or self.seen[self.key][key := cells[self.key]] > 1:
            return False
        rising = len(numbers) > 1 + self.series and numbers == sorted(set(numbers))
        if rising and numbers[0] in (0, not self.series) and numbers[-1] - numbers[0] == len(numbers) - 1:
            return all(value.is_integer() for value in numbers) and kind(key) != "word"
        if self.kinds[self.key] == "number":
            return kind(key) == "word"
        years = self.series and all(re.fullmatch(r"(19|20)(\d\d){1,3}", cell) for cell in cells[1:])
        return rising and (years or 4 <= len(self.seen[self.key]) + 1 <= self.seen[self.key].total() / 2)

    def find(self) -> tuple[list[list[str]], list[int], dict[int, int]]:
        """The header rows, the indices of the rows of data, and the widths of those that are too short."""
        least = sorted(sum(map(bool, cells)) for cells in self.sample.values())[len(self.sample) // 2] / 2
        above: list[list[str]] = []
        for cells in map(self.row, self.filled):
            headed = above and sum(map(bool, above[-1])) >= max(self.width - 1, 2) <= len(cells)
            is_full = sum(map(bool, cells)) > max(least, 1)
            if is_full and self.is_data(cells) and (headed or not self._names_columns(cells)):
                break
            above.append(cells)
        else:
            raise self.absent()
        # The first rows may be mostly gaps. A lone cell on the first line is a title, though.
        while above and self.is_data(above[-1]) and not self._names_columns(above[-1]):
            if sum(map(bool, above[-1])) == 1 and (len(above) == 1 or len(above[-1]) == 1):
                break
            above.pop()
        first, headers = len(above), list[list[str]]()
        while above and first - len(above) < 4 and len(above[-1]) >= self.width - (not headers):
            if headers and not any(above[-1][1:]):
                break
            headers[:0] = [cells] if any((cells := above.pop())[1:]) else []
        self._report(self.filled[: len(above)], "above")
        return headers, *self._body(first, self.filled[len(above) : first])

    def _body(self, first: int, heading: list[int]) -> tuple[list[int], dict[int, int]]:
        lines, separator, body, short = self.text.lines, self.separator, list[int](), {}
        anchor = self.key if self.dated else next((j for j, k in enumerate(self.kinds) if k != "word"), None)
        edge, repeats = re.escape(separator), {lines[index] for index in heading}
        start = rf'(?:[^{edge}]*{edge}){{{anchor}}}[ "]*[-+.]?\d[-+\d.,:/ eETZ"]*?(?:{edge}|$)'
        is_plain = re.compile("" if anchor is None else start).match
        for position, index in enumerate(self.filled[first:], first):
            line = lines[index]
            unquoted = "".join(line.split('"')[::2]) if '"' in line else line
            if line in repeats and (self.dated or not self.series or body[-1:] == [index - 1]):
                continue  # a repeated header. After a gap it may begin another table, which only dates rule out
            if unquoted.count(separator) != self.width - 1 or line in repeats or not is_plain(line):
                if not self.is_data(cells := self.row(index)) and self._ends(cells, position):
                    break
                if any(cells[self.width :]):
                    raise self.misfit(index, len(cells))
                short |= {index: len(cells)} if len(cells) < self.width else {}
                lines[index] = joined((cells + [""] * self.width)[: self.width], separator)
            body.append(index)
        return body, short

    def _ends(self, cells: list[str], position: int) -> bool:
        """Whether a row that is unlike the data ends the table. If not, its faults are found with the rest."""
        rest = self.filled[position + 1 : position + 2 if self.series else None]
        is_header = self.series and len(cells) > 1 and all(cells[1:]) and "number" not in map(kind, cells)
        if is_header or not any(self.is_data(self.row(index)) for index in rest):
            if self.series or len(cells) != self.width or not all(cells):
                self._report(self.filled[position:], "below")
                return True
        elif len(cells) != self.width or (not any(cells[1:]) and kind(cells[0]) == "word"):
            raise self.text.error(
                "this line interrupts the table. Mend or remove it.", self.filled[position] + 1
            )
        return False

    def misfit(self, index: int, count: int) -> Exception:
        cause = f"the row has {count} cell{'s' * (count > 1)}, and the others have {self.width}."
        return self.text.error(f"{cause} Mend or remove it.", index + 1)

    def _report(self, indices: list[int], where: str) -> None:
        """Tell the user about rows that were not read, loudly if they might have been data."""
        if indices:
            span = f"lines {indices[0] + 1}–{indices[-1] + 1}" if indices[1:] else f"line {indices[0] + 1}"
            loud = any("number" in map(kind, self.row(index)) for index in indices)
            (self.text.warnings if loud else self.text.notes).append(f"Skipped {span}, {where} the table.")


def _are_values(cells: list[str]) -> bool:
    return set(map(kind, cells)) - {"missing"} == {"number"}


def _separator(text: Text) -> str:
    """It also blanks comments, and joins the lines of a quoted cell, so that a row is a line."""
    lines = text.lines = ["" if line.lstrip().startswith(("# ", "##")) else line for line in text.lines]
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0]):  # Excel's hint
        separator, lines[0] = declared[1], ""
    else:
        filled = [line for line in lines if line and not line.isspace()]
        sample = [line[:2000] for line in filled[:: 1 + len(filled) // 100]]
        separator = max("\t;|, ", key=lambda candidate: _fit(sample, candidate))  # the earlier wins a tie
    for index, line in enumerate(lines):
        if separator == " ":
            lines[index] = " ".join(line.split())
        if '"' in line and line.count('"') % 2:
            rest = (re.sub(r'" +(?=[\t;|,]|$)', '"', lines[n]) for n in range(index, len(lines)))
            reader = csv.reader(
                (f"{s}\n" for s in rest), delimiter=separator, skipinitialspace=True, strict=True
            )
            try:
                cells = [" ".join(cell.split()) for cell in next(reader)]
            except csv.Error as error:
                raise text.error("the quotation marks do not pair up. Mend the row.", index + 1) from error
            lines[index : index + reader.line_num] = [joined(cells, separator)] + [""] * (reader.line_num - 1)
    return separator


def _fit(sample: list[str], separator: str) -> tuple[float, int]:
    """How many rows split into several cells, weighted by how many of those cells are plain values."""
    lines = [" ".join(line.split()) for line in sample] if separator == " " else sample
    rows = [list(map(kind, cells)) for line in lines if len(cells := split(line, separator)) > 1]
    if separator in "\t;|":  # rare in prose and never part of a number, so their presence decides
        return 2.0 * sum("number" in row for row in rows), len(rows)
    return sum(1 - (row.count("word") + row.count("date")) / len(row) for row in rows), len(rows)

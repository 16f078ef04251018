"""Which lines of a file are the table's header, which are its data, and which are titles and notes."""

import re
from dataclasses import dataclass
from statistics import median_high

from benchsplit.core.errors import InputError
from benchsplit.datasets.io.text import counted, joined
from benchsplit.datasets.table.cells import count_filled, has_number, kind
from benchsplit.datasets.table.survey import TableSurvey, no_table

_MOST_HEADER_ROWS = 4  # a download of prices may have three: the quote, the ticker, and the word Date


@dataclass(frozen=True)
class TableLayout:
    """Where the table is."""

    headers: list[list[str]]  # the cells of each header row, from the top
    data_lines: list[int]  # indices, from 0


def find_layout(survey: TableSurvey) -> TableLayout:
    """The header and the data. The user is told of any lines that are skipped."""
    above = _rows_above_the_data(survey)
    title_count, headers = _split_off_headers(survey, above)
    if headers:
        _fit_lowest_header(survey, headers[-1], survey.filled_lines[len(above) - 1])
    _report_skipped(survey, survey.filled_lines[:title_count], "above")

    header_lines = [survey.text.lines[index] for index in survey.filled_lines[title_count : len(above)]]
    data_lines = _data_lines(survey, len(above), header_lines)
    return TableLayout([_padded(header, survey.width) for header in headers], data_lines)


def _padded(cells: list[str], width: int) -> list[str]:
    return (cells + [""] * width)[:width]


def _has_only_first_cell(cells: list[str]) -> bool:
    """Whether all cells after the first are empty, as in a title or a note."""
    return not any(cells[1:])


def _rows_above_the_data(survey: TableSurvey) -> list[list[str]]:
    """The cells of the titles and the header."""
    above = _rows_above_the_first_full_row(survey)
    # The first rows of data may be mostly gaps, so some of those rows may be data after all.
    while above and survey.is_data(above[-1]) and not survey.is_numeric_header(above[-1]):
        # A lone cell, such as a date, is a title if it is the file's first row or has no separator after it.
        stands_like_a_title = len(above) == 1 or len(above[-1]) == 1
        if stands_like_a_title and _has_only_first_cell(above[-1]):
            break
        above.pop()
    return above


def _rows_above_the_first_full_row(survey: TableSurvey) -> list[list[str]]:
    """A row is full if it has at least two filled cells, and more than half of the usual number."""
    usually_filled = median_high(count_filled(cells) for cells in survey.sample.values())
    narrowest_header = max(survey.width - 1, 2)  # the first column may have no heading
    above: list[list[str]] = []
    for index in survey.filled_lines:
        cells = survey.cells(index)
        is_full = count_filled(cells) > max(usually_filled / 2, 1)
        if is_full and survey.is_data(cells):
            # Below a header of words, even a row such as 0,1,2 is data.
            follows_header = bool(above) and count_filled(above[-1]) >= narrowest_header
            fits_header = follows_header and len(cells) >= narrowest_header
            if fits_header or not survey.is_numeric_header(cells):
                return above
        above.append(cells)
    raise no_table(survey.text)


def _split_off_headers(survey: TableSurvey, above: list[list[str]]) -> tuple[int, list[list[str]]]:
    """How many of the rows above the data are titles, and the header rows below those."""
    title_count = len(above)
    headers: list[list[str]] = []
    for cells in reversed(above[-_MOST_HEADER_ROWS:]):
        is_lone_cell = _has_only_first_cell(cells)
        if headers and (len(cells) < survey.width or is_lone_cell):
            break
        if len(cells) < survey.width - 1:  # the lowest header row may lack one cell
            break
        title_count -= 1
        if not is_lone_cell:  # a row such as `Date,,,` may stand between the header and the data
            headers.insert(0, cells)
    return title_count, headers


def _fit_lowest_header(survey: TableSurvey, header: list[str], index: int) -> None:
    """Line the header up with the data, in place."""
    if not survey.is_series and any(header[survey.width :]):
        raise _wrong_width(survey, index)
    data_fills_the_width = survey.last_column == survey.width - 1
    if len(header) < survey.width and data_fills_the_width:
        header.insert(0, "")  # R gives the column of row names no heading


def _data_lines(survey: TableSurvey, start: int, header_lines: list[str]) -> list[int]:
    """The indices of the lines of data, which begin at this position among the filled lines.

    Splitting every line in Python would be slow, so only lines that fail a quick test are looked at.
    """
    lines, separator = survey.text.lines, survey.separator
    begins_as_usual = _usual_beginning(survey).match
    data_lines: list[int] = []
    for position, index in enumerate(survey.filled_lines[start:], start):
        line = lines[index]
        repeats_header = line in header_lines
        if repeats_header and _continues_after_header(survey, index, data_lines):
            continue
        unquoted = _outside_quotation_marks(line) if '"' in line else line
        has_usual_width = unquoted.count(separator) == survey.width - 1
        if repeats_header or not (has_usual_width and begins_as_usual(line)):
            cells = survey.cells(index)
            if not survey.is_data(cells) and _ends_the_table(survey, cells, position):
                _report_skipped(survey, survey.filled_lines[position:], "below")
                break
            is_too_short, is_too_long = len(cells) <= survey.last_column, any(cells[survey.width :])
            if is_too_short or is_too_long:
                raise _wrong_width(survey, index)
            lines[index] = joined(_padded(cells, survey.width), separator)
        data_lines.append(index)
    return data_lines


def _outside_quotation_marks(line: str) -> str:
    """Split at its quotation marks, a line's pieces are outside and inside them in turn."""
    return "".join(line.split('"')[::2])


def _continues_after_header(survey: TableSurvey, index: int, data_lines: list[int]) -> bool:
    """Whether a repeated header only shows that files were joined end to end.

    In a series with no dates, a header after a blank line may begin a different table.
    """
    follows_data_directly = data_lines[-1:] == [index - 1]
    return survey.has_dates or not survey.is_series or follows_data_directly


def _usual_beginning(survey: TableSurvey) -> re.Pattern[str]:
    """A pattern for lines that have digits in the first column that holds dates or numbers."""
    with_digits = [j for j, usual_kind in enumerate(survey.kinds) if usual_kind != "word"]
    if not with_digits:
        return re.compile("")
    column = survey.key_column if survey.has_dates else with_digits[0]
    separator = re.escape(survey.separator)
    earlier_cells = f"[^{separator}]*{separator}" * column
    first_digit = '[ "]*[-+.]?[0-9]'  # after any spaces, quotation mark and sign
    characters = re.escape('-+0123456789.,:/ eETZ"'.replace(survey.separator, ""))  # of numbers and dates
    return re.compile(f"{earlier_cells}{first_digit}[{characters}]*(?:{separator}|$)")


def _ends_the_table(survey: TableSurvey, cells: list[str], position: int) -> bool:
    """Whether a row that is unlike the data ends the table. A note in the middle of the table is refused.

    If the table goes on, the row is kept as data, and its faulty cell is refused when it is used.
    """
    has_usual_width = len(cells) == survey.width
    if survey.is_series:
        # A second table may follow a series, so only the next row shows whether the first goes on.
        is_another_header = len(cells) > 1 and all(cells[1:]) and not has_number(cells)
        next_line = survey.filled_lines[position + 1 : position + 2]
        if is_another_header or not _any_is_data(survey, next_line):
            return True
    elif not _any_is_data(survey, survey.filled_lines[position + 1 :]):
        # A last row with every cell filled is more likely a faulty example than a note.
        is_faulty_example = has_usual_width and all(cells)
        return not is_faulty_example

    is_note = _has_only_first_cell(cells) and kind(cells[0]) == "word"
    if is_note or not has_usual_width:
        line = survey.filled_lines[position] + 1
        raise survey.text.error("this line interrupts the table. Remove it.", line)
    return False


def _any_is_data(survey: TableSurvey, indices: list[int]) -> bool:
    return any(survey.is_data(survey.cells(index)) for index in indices)


def _wrong_width(survey: TableSurvey, index: int) -> InputError:
    cause = f"the row has {counted(len(survey.cells(index)), 'cell')}, and the others have {survey.width}."
    return survey.text.error(f"{cause} Correct or remove it.", index + 1)


def _report_skipped(survey: TableSurvey, indices: list[int], where: str) -> None:
    """Lines with numbers might have been data, so they get a warning. Others get a note."""
    if not indices:
        return
    first, last = indices[0] + 1, indices[-1] + 1
    span = f"line {first}" if first == last else f"lines {first}–{last}"
    have_numbers = any(has_number(survey.cells(index)) for index in indices)
    remarks = survey.text.warnings if have_numbers else survey.text.notes
    remarks.append(f"Skipped {span}, {where} the table.")

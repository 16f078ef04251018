"""A table as the terminal draws it: narrowed to fit, with users' text shown literally."""

import re
from collections.abc import Sequence

from rich import box
from rich.console import JustifyMethod, RenderableType
from rich.padding import Padding
from rich.table import Table as RichTable
from rich.text import Text

from benchsplit.report.spec import Best, Table, tone
from benchsplit.report.wording import joined, spelt

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_COLOURS = {"good": "green", "mixed": "yellow", "bad": "red", None: ""}
_SPACE_BETWEEN_COLUMNS = 2
_NARROWEST_WRAPPED_COLUMN = 12  # in characters, which is enough for most single words


def literal(text: str, style: str = "") -> Text:
    """The text as it is. Rich reads no markup in it, and a file's name cannot send codes to the terminal."""
    return Text(_CONTROL_CHARACTERS.sub("�", text), style)


def draw(table: Table, screen_width: int, encoding: str) -> list[RenderableType]:
    """The pieces to print, one below the other: the title, the rows and the notes."""
    table = table.reworded(lambda text: spelt(text, encoding))  # first, since "lambda" is wider than "λ"
    pieces: list[RenderableType] = [literal(spelt(table.title, encoding), "bold")]
    if table.prose_columns > 1:  # paragraphs do not fit side by side
        pieces += _as_list(table)
        notes = list(table.notes)
    else:
        widths = _fitted_widths(table, screen_width)
        narrowed = table.only(list(widths))
        pieces += _as_grid(narrowed, list(widths.values()), encoding)
        notes = list(narrowed.notes)
        dropped = [column.heading for position, column in enumerate(table.columns) if position not in widths]
        if dropped:
            notes.append(f"report.html also has {joined(dropped, 4)}.")
    if notes:
        pieces.append(literal(spelt(" ".join(notes), encoding), "dim"))
    return pieces


def _as_list(table: Table) -> list[RenderableType]:
    """For each row, its first cell with its last in brackets, and the cells between indented below."""
    pieces: list[RenderableType] = []
    for first, *middle, last in table.rows:
        pieces.append(Text.assemble(literal(first), " ", literal(f"[{last}]", _COLOURS[tone(last)])))
        pieces.append(Padding(literal(" ".join(middle), "dim"), (0, 0, 0, 2), expand=False))
    return pieces


def _fitted_widths(table: Table, screen_width: int) -> dict[int, int]:
    """The width of each column that is kept, by its position.

    While the table is too wide, columns are dropped, beginning with the highest `Column.spare`. Columns whose
    `spare` is 0 always stay. If they are still too wide, those that hold text wrap, the widest first.
    """
    widths = dict(enumerate(table.widths))
    least_needed_first = sorted(
        widths, key=lambda position: (-table.columns[position].spare, -widths[position])
    )
    for position in least_needed_first:
        table_width = sum(widths.values()) + _SPACE_BETWEEN_COLUMNS * (len(widths) - 1)
        excess = table_width - screen_width
        if excess <= 0:
            break
        column = table.columns[position]
        if column.spare:
            del widths[position]
        elif column.kind != "number":
            narrowest = min(_NARROWEST_WRAPPED_COLUMN, widths[position])
            widths[position] = max(narrowest, widths[position] - excess)
    return widths


def _as_grid(table: Table, widths: list[int], encoding: str) -> list[RenderableType]:
    """A subheading cannot span a Rich table's columns. So each group is drawn apart, to the same widths."""
    pieces: list[RenderableType] = [_rich_table(table, widths, [], with_headings=True)]
    for subheading, rows in table.groups.items():
        if subheading:
            pieces.append(literal(spelt(subheading, encoding), "cyan"))
        pieces.append(_rich_table(table, widths, rows, with_headings=False))
    return pieces


def _rich_table(
    table: Table, widths: list[int], rows: Sequence[Sequence[str]], *, with_headings: bool
) -> RichTable:
    grid = RichTable(
        box=box.SIMPLE_HEAD, show_header=with_headings, show_edge=False, padding=(0, 1, 0, 0), pad_edge=False
    )
    for column, width in zip(table.columns, widths, strict=True):
        heading = column.heading if len(column.heading) <= width else "\n".join(column.lines)
        justify: JustifyMethod = "right" if column.kind == "number" else "left"
        grid.add_column(literal(heading), width=width, justify=justify, overflow="fold")
    for row in rows:
        grid.add_row(*(_cell(text) for text in row))
    return grid


def _cell(text: str) -> Text:
    return literal(text, "bold" if isinstance(text, Best) else _COLOURS[tone(text)])

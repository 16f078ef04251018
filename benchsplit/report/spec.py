"""Tables and charts as plain text and numbers. Each output format escapes and draws them in its own way."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal


@dataclass(frozen=True)
class Layout:
    style: Path | None = None  # a matplotlib style sheet
    width: float | None = None  # of figures and tables, in inches


@dataclass(frozen=True)
class Column:
    heading: str
    kind: Literal["number", "word", "prose"] = "number"
    spare: int = 0  # a terminal or a printed page drops the highest first, and never a column with 0


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    columns: Sequence[Column]
    groups: dict[str, list[list[str]]]  # rows under each subheading, which may be ""
    notes: Sequence[str] = ()
    on_screen: bool = True  # whether a terminal or a notebook shows it, as well as the page and the files

    @property
    def rows(self) -> list[list[str]]:
        return [row for group in self.groups.values() for row in group]

    @property
    def widths(self) -> list[int]:
        """Of each column in characters, with its heading broken at the first space."""
        return [
            max(map(len, [*column.heading.split(" ", 1), *cells]))
            for column, *cells in zip(self.columns, *self.rows, strict=True)
        ]

    @property
    def prose_columns(self) -> int:
        return sum(column.kind == "prose" for column in self.columns)


@dataclass(frozen=True)
class Style:
    colour: str
    dash: str = "solid"
    marker: str | None = None
    hollow: bool = False


@dataclass(frozen=True)
class Series:
    label: str
    style: Style
    x: Sequence[float]
    y: Sequence[float]
    # "points" are joined by a line and "marks" are not. A "bar" is a vertical segment from `lower` to `y`.
    shape: Literal["curve", "points", "marks", "stairs", "band", "bar", "level", "cut"] = "curve"
    seconds: Sequence[float] = ()  # another x for the same points
    lower: Sequence[float] = ()  # of a band or a bar


@dataclass(frozen=True)
class Panel:
    title: str
    x_label: str
    y_label: str
    series: list[Series]
    log_x: bool = False
    log_y: bool = True


@dataclass(frozen=True)
class Chart:
    name: str
    title: str
    caption: str
    panels: list[Panel]


@dataclass(frozen=True)
class Theorem:
    title: str
    blocks: list[tuple[Literal["text", "heading", "formula"], str]]


@dataclass
class Section:
    title: str
    finding: str = ""
    charts: list[Chart] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    theorems: list[Theorem] = field(default_factory=list)

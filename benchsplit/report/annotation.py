"""What a publication adds to an experiment that repeats one of its own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from benchsplit.records.row import Row


@dataclass(frozen=True)
class Annotation:
    table: str | None = None  # the name of the table's files
    figure: str | None = None  # and of the convergence figure's
    number: int | None = None  # of the table and the figure in the publication
    published: Callable[[Row], Mapping[str, float]] = lambda _: {}  # its values for a run, by column
    quantities: dict[str, str] = field(default_factory=dict)  # axis labels, by column
    objectives: tuple[str, ...] = ()  # metrics that tend to the optimal value

    def numbered(self, kind: str, title: str) -> str:
        return title if self.number is None else f"{kind} {self.number}. {title}"

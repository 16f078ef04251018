"""What appears on screen: results on standard output, and progress and remarks on standard error."""

import re
from dataclasses import replace
from types import TracebackType
from typing import TYPE_CHECKING

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Column as RichColumn
from rich.text import Text

from benchsplit.cli.grid import draw, literal
from benchsplit.core.listener import Listener
from benchsplit.report.spec import Table
from benchsplit.report.wording import spelt

if TYPE_CHECKING:
    from benchsplit.report.outline import Outline

# A log file has no progress bar. For a command with many runs, it gets about ten lines on how many are left.
_MANY_RUNS = 20
_PROGRESS_LINES = 10

_SENTENCE_BREAK = re.compile(r"(?<=\.) |\n\n")  # a space after a full stop, or the end of a paragraph


class Terminal(Listener):
    """Shows a command's progress and its results. Each remark is made only once."""

    def __init__(self) -> None:
        self._out = Console(highlight=False)
        self._err = Console(stderr=True, highlight=False)
        self._remarks_made: set[str] = set()
        self._progress = _progress_bar(self._err)
        self._task = self._progress.add_task("", total=None, detail="", count="")

    def __enter__(self) -> "Terminal":
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self._stop_progress()

    # Remarks and progress, on standard error

    def note(self, text: str) -> None:
        self._remark(self._for_stderr(text, "dim"))

    def warn(self, text: str) -> None:
        self._remark(Text.assemble(("Warning: ", "yellow"), self._for_stderr(text)))

    def fail(self, text: str) -> None:
        self._stop_progress()
        self._remark(Text.assemble(("Error: ", "bold red"), self._for_stderr(text)))

    def doing(self, text: str) -> None:
        if self._err.is_interactive:
            self._progress.update(self._task, description=self._for_stderr(text).plain, detail="")
            self._progress.start()
        else:
            self.note(text)

    def iterated(self, iteration: int, residual: float) -> None:
        self._progress.update(self._task, detail=f"{iteration:,} it, {residual:.0e}")

    def counted(self, done: int, total: int, unit: str) -> None:
        if unit == "bytes":
            count = f"{done / 1e6:.1f} MB"
        elif total > 1 and done < total:
            count = f"{total - done} of {total} {spelt(unit, self._err.encoding)} left"
        else:
            count = ""

        logs_progress = unit == "runs" and total >= _MANY_RUNS and not self._err.is_interactive
        if logs_progress and 0 < done < total:
            runs_between_lines = total // _PROGRESS_LINES
            if done % runs_between_lines == 0:
                self.note(f"{count}.")

        # Rich stops the clock of a bar that has reached its total. More work follows the last run, so the
        # bar gets a total that is just out of reach.
        unreachable_total = total * (1 + 1e-9) if total else None
        self._progress.update(self._task, completed=done, total=unreachable_total, count=count)

    def _for_stderr(self, text: str, style: str = "") -> Text:
        return literal(spelt(text, self._err.encoding), style)

    def _remark(self, text: Text) -> None:
        if text.plain not in self._remarks_made:
            self._remarks_made.add(text.plain)
            self._err.print(text, soft_wrap=True)  # a wrapped path or URL could not be copied

    def _stop_progress(self) -> None:
        if self._progress.live.is_started:
            self._progress.stop()

    # Results, on standard output

    def say(self, text: str = "", style: str = "", *, wrap: bool = True) -> None:
        self._stop_progress()
        self._out.print(literal(spelt(text, self._out.encoding), style), soft_wrap=not wrap)

    def write(self, text: str) -> None:
        """Print the text exactly as it is, for another program to read."""
        self._stop_progress()
        self._out.file.write(text)

    def present(self, outline: "Outline") -> None:
        """Print a report's tables, and then what they mean."""
        for section in outline.sections:
            tables = [table.for_screen() for table in section.tables if table.on_screen]
            for table in tables:
                other_notes = [note for note in table.notes if note not in outline.warnings]
                self.show(replace(table, notes=other_notes))
            if tables:
                # The report's conclusion, `outline.lead`, is printed last. Nothing in it is said twice.
                self._say_paragraphs(_without_repeats(section.finding, outline.lead))

        for warning in outline.warnings:
            self._say_paragraphs([warning], "bold red")
        verdict, *explanations = outline.lead.split("\n\n")
        self._say_paragraphs([verdict], "bold")
        self._say_paragraphs(explanations)

    def show(self, table: Table) -> None:
        table = table.for_screen()
        if self._out.color_system is None:  # a file or a pipe, which has no bold type
            table = table.unbolded()
        self.say()
        for piece in draw(table, self._out.width, self._out.encoding):
            self._out.print(piece)

    def _say_paragraphs(self, paragraphs: list[str], style: str = "") -> None:
        for paragraph in paragraphs:
            self.say()
            is_command = paragraph.startswith("benchsplit run ")  # wrapped, it could not be copied
            self.say(paragraph, style, wrap=not is_command)


def _without_repeats(finding: str, conclusion: str) -> list[str]:
    """The finding's paragraphs, without any sentence that the conclusion has too."""
    in_conclusion = set(_SENTENCE_BREAK.split(conclusion))
    paragraphs = []
    for paragraph in finding.split("\n\n"):
        sentences = [text for text in _SENTENCE_BREAK.split(paragraph) if text not in in_conclusion]
        if any(sentences):
            paragraphs.append(" ".join(sentences))
    return paragraphs


def _progress_bar(console: Console) -> Progress:
    return Progress(
        SpinnerColumn("line" if console.options.ascii_only else "dots"),
        TextColumn("{task.description}", markup=False, table_column=RichColumn(no_wrap=True, ratio=1)),
        TextColumn("{task.fields[detail]}", style="dim"),
        BarColumn(bar_width=10),
        TextColumn("{task.fields[count]}"),
        TimeElapsedColumn(),
        console=console,
        transient=True,
        expand=True,
        refresh_per_second=4,  # drawing takes the interpreter away from the run that is being timed
        redirect_stdout=False,
    )

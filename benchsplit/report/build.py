"""Write a result folder, or rebuild its report."""

from collections.abc import Callable
from pathlib import Path

from benchsplit.core.errors import InputError, describe
from benchsplit.core.garbage import collector_paused, importing_libraries
from benchsplit.records import format as result_format
from benchsplit.records.files import write_text
from benchsplit.records.folder import publish
from benchsplit.records.model import Results
from benchsplit.report.outline import Outline
from benchsplit.report.render.backend import load_matplotlib
from benchsplit.report.render.latex import to_latex
from benchsplit.report.render.markdown import to_markdown
from benchsplit.report.render.page import packing_plotly_meanwhile, to_page
from benchsplit.report.spec import Chart, PrintOptions

_Outliner = Callable[[Results], Outline]
_DEFAULT_OPTIONS = PrintOptions()


def write_folder(
    results: Results, folder: Path, outline_of: _Outliner, options: PrintOptions = _DEFAULT_OPTIONS
) -> Outline:
    """Save the records and their report. If anything fails, the folder stays as it was."""

    def write(draft: Path) -> Outline:
        result_format.save(results, draft)
        # Saving rounds the traces. Drawing from the saved records makes a rebuilt report identical.
        saved = result_format.load(draft)
        contents = outline_of(saved)
        _write_report(saved, contents, draft, options)
        return contents

    return publish(folder, write)


def rebuild(
    folder: Path, outline_of: _Outliner, options: PrintOptions = _DEFAULT_OPTIONS
) -> tuple[Results, Outline]:
    """Draw a folder's tables, figures and page again from its records."""
    result_format.read_index(folder)  # refuses a folder that is not ours, before anything is created in it

    def write(draft: Path) -> tuple[Results, Outline]:
        results = result_format.load(folder)
        try:
            contents = outline_of(results)
            _write_report(results, contents, draft, options)
        except (LookupError, TypeError) as error:
            raise InputError(
                f"The records in {folder} are damaged. Run its command again. {describe(error)}"
            ) from error
        return results, contents

    return publish(folder, write)


def save_figure(chart: Chart, folder: Path, options: PrintOptions) -> None:
    """Save a chart as PNG and PDF. matplotlib is slow to import, so that happens only here."""
    with importing_libraries():
        load_matplotlib()
        from benchsplit.report.render.figures import save

    with collector_paused():
        save(chart, folder, options)


def _write_report(results: Results, contents: Outline, folder: Path, options: PrintOptions) -> None:
    for section in contents.sections:
        for table in section.tables:
            write_text(folder / "tables" / f"{table.name}.md", to_markdown(table))
            write_text(folder / "tables" / f"{table.name}.tex", to_latex(table, options.width))

    charts = [chart for section in contents.sections for chart in section.charts]
    if charts:
        (folder / "figures").mkdir(exist_ok=True)
        with packing_plotly_meanwhile():
            for chart in charts:
                save_figure(chart, folder / "figures", options)
    write_text(folder / "report.html", to_page(results, contents))

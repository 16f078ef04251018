"""What a report contains, in order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from benchsplit.records.model import Experiment, Results, slug
from benchsplit.report import certificates
from benchsplit.report.annotation import Annotation
from benchsplit.report.findings import finding
from benchsplit.report.run_charts import RunCharts
from benchsplit.report.run_table import run_table
from benchsplit.report.spec import Section, Table
from benchsplit.report.styles import Looks


@dataclass(frozen=True)
class Outline:
    title: str
    lead: str
    sections: list[Section]
    credit: str = ""  # completes "Made by benchsplit, ..."

    @property
    def on_screen(self) -> list[Table]:
        return [table for section in self.sections for table in section.tables if table.on_screen]


def outline(
    results: Results,
    methods: Sequence[str],
    annotate: Callable[[Experiment], Annotation] = lambda _: Annotation(),
) -> Outline:
    """`methods` are the names that have a look of their own, in the order in which looks are given out."""
    looks = Looks(results, methods)
    sections = [_experiment(experiment, looks, annotate(experiment)) for experiment in results.experiments]
    sections += [certificates.step_section(results)] if results.step_ranges else []
    sections += [certificates.rate_section(results)] if results.rates else []
    sections += [certificates.proof_section(results)] if results.proofs else []
    return Outline(sections[0].title, " ".join(section.finding for section in sections), sections)


def _experiment(experiment: Experiment, looks: Looks, annotation: Annotation) -> Section:
    stem, charts = slug(experiment.name), RunCharts(experiment, looks, annotation)
    rules = {run.row.step_rule for run in experiment.runs}
    equal = (
        len(rules) == 1
        and len(experiment.config["methods"]) > 1
        and rules.isdisjoint(("max", "auto", "tune", "certified"))
    )
    title = experiment.title + (", fair protocol" if experiment.fair else ", equal steps" if equal else "")
    table = run_table(experiment, annotation.table or stem, annotation.numbered("Table", title), annotation)
    figures = charts.convergence(
        annotation.figure or f"{stem}-convergence", annotation.numbered("Figure", "Convergence")
    )
    figures += charts.tuning(f"{stem}-tuning") + charts.profile(f"{stem}-profile")
    return Section(title, finding(experiment), figures, [table])

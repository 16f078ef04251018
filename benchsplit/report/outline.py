"""What a report contains, in order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from benchsplit.records.model import Experiment, Results, slug
from benchsplit.report.charts.pictures import answer_charts
from benchsplit.report.charts.profiles import profile_chart
from benchsplit.report.charts.runs import convergence_charts, metric_charts, tuning_charts
from benchsplit.report.charts.scaling import scaling_chart
from benchsplit.report.charts.styles import Looks
from benchsplit.report.findings import finding
from benchsplit.report.spec import Chart, Section, Table
from benchsplit.report.tables import certificates, proofs
from benchsplit.report.tables.ranking import ranking_sections
from benchsplit.report.tables.runs import run_table
from benchsplit.report.tables.summaries import seeds_table, wide_table
from benchsplit.report.terms import GENERAL_TERMS, Term
from benchsplit.report.view import Annotation, View

# How many methods' solutions one figure draws: in a full section, and in a brief one under a ranking.
_MOST_ANSWERS = 14
_MOST_ANSWERS_IN_BRIEF = 2


@dataclass(frozen=True)
class Outline:
    """A whole report, before it is written in any format.

    Attributes:
        title: The page's heading.
        lead: What was found, in words. A blank line separates two paragraphs.
        sections: The tables, figures and theorems.
        credit: Completes the footer, "Made by benchsplit, ...".
        warnings: What no reader may miss, such as an optimum that turned out to be wrong.
        terms: Definitions, of which the page lists those that it uses.
    """

    title: str
    lead: str
    sections: list[Section]
    credit: str = ""
    warnings: Sequence[str] = ()
    terms: Sequence[Term] = GENERAL_TERMS

    @property
    def on_screen(self) -> list[Table]:
        """The tables that a terminal or a notebook shows."""
        return [
            table.for_screen() for section in self.sections for table in section.tables if table.on_screen
        ]


def outline(
    results: Results,
    methods: Sequence[str],
    annotate: Callable[[Experiment], Annotation] = lambda _: Annotation(),
) -> Outline:
    """The report of some results.

    Args:
        results: The records.
        methods: The names that have the same colour and marker in every report, whether or not they ran.
        annotate: What a publication adds to an experiment that repeats one of its own.
    """
    return outline_of_views(results, views_of(results, methods, annotate))


def views_of(
    results: Results, methods: Sequence[str], annotate: Callable[[Experiment], Annotation]
) -> list[View]:
    """A view of each experiment, with the same arguments as `outline`."""
    looks = Looks(results, methods)
    machine = results.environment.machine
    return [
        View(experiment, machine, looks, annotate(experiment), results.command)
        for experiment in results.experiments
    ]


def outline_of_views(results: Results, views: list[View]) -> Outline:
    """A ranking if there is one, then a section for each view in their order, and then the theory."""
    sections = [_experiment_section(view, views, ranked=results.ranked) for view in views]
    if results.step_ranges:
        sections.append(certificates.step_section(results))
    if results.rates:
        sections.append(certificates.rate_section(results))
    if results.proofs:
        sections.append(proofs.proof_section(results))
    warnings = [disproof for view in views for disproof in view.disproofs]

    if results.ranked and views:
        ranking, *details = ranking_sections(views)
        sections = [replace(ranking, finding=""), *details, *sections]  # its finding opens the page
        return Outline("Which method wins?", ranking.finding, sections, warnings=warnings)
    lead = "\n\n".join(section.finding for section in sections)
    return Outline(sections[0].title, lead, sections, warnings=warnings)


def _experiment_section(view: View, views: list[View], *, ranked: bool) -> Section:
    title = view.title
    if view.seeded and any(other.title == title and not other.seeded for other in views):
        title += ", over seeds"
    if not view.rows:
        return Section(title, " ".join(["Nothing was run.", *view.experiment.skipped]))

    # In a ranking over several experiments, each is only a detail: it is folded, and has fewer figures.
    brief = ranked and len(views) > 1
    tables = _tables(view)
    if brief:
        tables = [replace(table, on_screen=False) for table in tables]
    charts = _charts(view, ranked=ranked, brief=brief)
    return Section(title, finding(view), charts, view.annotation.tables(view) + tables, folded=brief)


def _tables(view: View) -> list[Table]:
    """The main table comes first, and only it has the publication's number."""
    name = view.annotation.table or slug(view.experiment.name)
    main_title = view.annotation.numbered("Table", view.title)
    wide = wide_table(view, f"{name}-wide", view.title)
    if not view.seeded:
        return [run_table(view, name, main_title), wide]
    every_run = replace(run_table(view, name, view.title), on_screen=False, folded="Every run")
    return [seeds_table(view, f"{name}-seeds", f"{main_title}, over seeds"), every_run, wide]


def _charts(view: View, *, ranked: bool, brief: bool) -> list[Chart]:
    stem, annotation = slug(view.experiment.name), view.annotation
    title = annotation.numbered("Figure", "Convergence")
    charts = convergence_charts(view, annotation.figure or f"{stem}-convergence", title)
    charts += scaling_chart(view, f"{stem}-scaling")
    if brief:
        return charts + answer_charts(view, f"{stem}-answers", _MOST_ANSWERS_IN_BRIEF)

    charts += metric_charts(view, f"{stem}-metrics")
    charts += tuning_charts(view, f"{stem}-tuning")
    for profile in profile_chart(view, f"{stem}-profile"):
        charts.append(replace(profile, on_page=not ranked))  # a ranking has a profile of its own
    return charts + answer_charts(view, f"{stem}-answers", _MOST_ANSWERS)

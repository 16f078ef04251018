"""The page of `benchsplit paper`.

It opens with a summary, Tables 1 and 2 with Figures 1 and 2, the figure of step sizes, and the claims.
Every other section is folded away, and left out of the terminal.
"""

from dataclasses import replace
from typing import TypeVar

from benchsplit.paper import summary, theory
from benchsplit.paper.claims import claims_section
from benchsplit.paper.published import TABLE_NUMBERS
from benchsplit.paper.step_size import StepCurve, step_curves, step_size_section
from benchsplit.paper.sweep import saved_sweep
from benchsplit.records.model import Results
from benchsplit.report.outline import Outline
from benchsplit.report.spec import Chart, Section, Table
from benchsplit.report.view import View

_Item = TypeVar("_Item", Table, Chart)

# The tuning may give wxc a step at which, further down the page, a counterexample diverges. This says why.
_WHY_LARGER_STEPS = (
    "This problem minimises convex functions. For that class, steps beyond the published bounds are "
    "certified, and the tuning uses them. The limits and counterexamples further down this page are for "
    "monotone operators, which are a larger class and allow slightly smaller steps."
)


def overview(results: Results, views: list[View], plain: Outline) -> Outline:
    """Rearrange the `plain` outline, whose sections begin with one for each of the views."""
    views_by_name = {view.experiment.name: view for view in views}
    curves = (
        step_curves(views_by_name["portfolio"], saved_sweep(results)) if "portfolio" in views_by_name else []
    )
    claims = claims_section(results)

    opening, details = _experiment_sections(views, plain.sections[: len(views)])
    if curves:
        opening.append(step_size_section(curves))
    details.append(Section("The paper's theory, in two figures", charts=theory.charts(results)))
    details += plain.sections[len(views) :]  # the certificates and proofs

    sections = [*opening, claims, *(_folded(section) for section in details)]
    lead = _lead(results, views_by_name, curves, claims)
    return replace(plain, title="Reproducing Wang, Xia and Cai", lead=lead, sections=sections)


def _experiment_sections(views: list[View], sections: list[Section]) -> tuple[list[Section], list[Section]]:
    """The sections that open the page, and those that are folded away."""
    opening, details = [], []
    for view, section in zip(views, sections, strict=True):
        if view.experiment.name in TABLE_NUMBERS and view.rows:
            main, rest = _split(section, TABLE_NUMBERS[view.experiment.name])
            opening.append(main)
            details.append(rest)
        elif any(row.certified for row in view.rows):
            details.append(replace(section, finding=f"{section.finding}\n\n{_WHY_LARGER_STEPS}"))
        else:
            details.append(section)
    return opening, details


def _lead(results: Results, views_by_name: dict[str, View], curves: list[StepCurve], claims: Section) -> str:
    """The summary at the top of the page."""
    paragraphs = []
    if "portfolio" in views_by_name:
        paragraphs.append(summary.on_the_winner(views_by_name["portfolio"]))
        paragraphs.append(
            summary.on_the_steps(
                views_by_name["portfolio"], curves, views_by_name.get("portfolio-equal-step")
            )
        )
    if "svm" in views_by_name:
        paragraphs.append(summary.on_the_svm(views_by_name["svm"], views_by_name.get("svm-fair")))
    paragraphs.append(theory.findings(results))
    paragraphs.append([claims.finding, *summary.on_what_is_missing(results.left_out)])
    return "\n\n".join(" ".join(sentences) for sentences in paragraphs if sentences)


def _split(section: Section, number: int) -> tuple[Section, Section]:
    """An experiment's section as two: the paper's table and figure, and all the rest."""
    tables, other_tables = _pick(
        section.tables, f"Table {number}. ", f"table{number}-compared", f"table{number}"
    )
    charts, other_charts = _pick(
        section.charts, f"Figure {number}. ", f"figure{number}-paper", f"figure{number}"
    )
    main = Section(
        section.title,
        section.finding,
        [replace(chart, on_page=True) for chart in charts],
        [replace(table, on_screen=True, folded="") for table in tables],
    )
    return main, Section(f"{section.title}, in full", charts=other_charts, tables=other_tables)


def _pick(items: list[_Item], prefix: str, *names: str) -> tuple[list[_Item], list[_Item]]:
    """Separate one item from the others. Only its title gets the prefix, such as "Table 1. ".

    `names` says which item to take, in order of preference. If no item has any of them, none is taken.
    """
    by_name = {item.name: replace(item, title=item.title.removeprefix(prefix)) for item in items}
    for name in names:
        if name in by_name:
            chosen = by_name.pop(name)
            return [replace(chosen, title=prefix + chosen.title)], list(by_name.values())
    return [], items


def _folded(section: Section) -> Section:
    return replace(section, folded=True, tables=[replace(table, on_screen=False) for table in section.tables])

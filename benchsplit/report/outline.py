"""What a report contains, in order."""

from collections import Counter
from dataclasses import dataclass

from benchsplit.paper import claims
from benchsplit.paper.published import NUMBERS
from benchsplit.records.model import Experiment, Results, slug
from benchsplit.report.certificates import rate_section, step_section
from benchsplit.report.findings import finding
from benchsplit.report.run_charts import RunCharts
from benchsplit.report.run_table import run_table
from benchsplit.report.spec import Chart, Column, Panel, Section, Series, Style, Table
from benchsplit.report.styles import REFERENCE
from benchsplit.report.wording import joined


@dataclass(frozen=True)
class Outline:
    title: str
    lead: str
    sections: list[Section]


def outline(results: Results) -> Outline:
    sections = [_experiment(experiment) for experiment in results.experiments]
    sections += [step_section(results)] if results.step_ranges else []
    sections += [rate_section(results)] if results.rates else []
    if not results.theory:
        return Outline(sections[0].title, " ".join(section.finding for section in sections), sections)
    verdicts = _claims(results)
    lead = " ".join([verdicts.finding, *_ranking(results)])
    if results.left_out:
        lead += f" This run is partial: it leaves out {joined(results.left_out)}."
    return Outline("Reproducing Wang, Xia and Cai", lead, [*sections, verdicts])


def _experiment(experiment: Experiment) -> Section:
    stem, charts, config = slug(experiment.name), RunCharts(experiment), experiment.config
    rules = {run.row["step_rule"] for run in experiment.runs}
    if not experiment.fair and rules == {"max"} and (number := NUMBERS.get(config["problem"])):
        title = experiment.title
        table = run_table(experiment, f"table{number}", f"Table {number}. {title}")
        figures = charts.convergence(f"figure{number}", f"Figure {number}. Convergence")
    else:
        equal = (
            len(rules) == 1
            and len(config["methods"]) > 1
            and rules.isdisjoint(("max", "auto", "tune", "certified"))
        )
        title = experiment.title + (
            ", fair protocol" if experiment.fair else ", equal steps" if equal else ""
        )
        table = run_table(experiment, stem, title)
        figures = charts.convergence(f"{stem}-convergence", "Convergence")
    figures += charts.tuning(f"{stem}-tuning") + charts.profile(f"{stem}-profile")
    return Section(title, finding(experiment), figures, [table])


def _ranking(results: Results) -> list[str]:
    """Who wins on the portfolio, at the paper's steps and at equal ones."""
    counts = {
        experiment.name: [
            {run.row["method"]: run.row["iterations"] for run in runs}
            for runs in experiment.by_instance().values()
        ]
        for experiment in results.experiments
        if all(run.row["status"] == "converged" for run in experiment.runs)
    }
    if not {"portfolio", "portfolio-equal-step"} <= counts.keys():
        return []
    wins = sum(found["dys"] < found["wxc"] for found in counts["portfolio"])
    apart = max(abs(found["dys"] - found["wxc"]) for found in counts["portfolio-equal-step"])
    return [
        "With each step as large as its proof allows, Davis–Yin (dys) needs fewer iterations than the new "
        f"method (wxc) on {wins} of {len(counts['portfolio'])} portfolios, and at equal steps they differ "
        f"by at most {apart} iteration{'s' * (apart != 1)}."
    ]


def _claims(results: Results) -> Section:
    judged = claims.judge(results)
    columns = [Column("Claim", "prose"), Column("Measurement", "prose"), Column("Verdict", "word")]
    note = (
        "The paper does not state its steps, iteration caps, feature scaling or split, so a difference is "
        "a finding and not proof of an error."
    )
    rows = [[claim.statement, claim.measurement, claim.verdict] for claim in judged]
    table = Table("claims", "The paper's claims", columns, {"": rows}, [note])
    tally = Counter(claim.verdict for claim in judged)
    order = claims.REPRODUCED, claims.PARTLY, claims.NOT_REPRODUCED, claims.NOT_MEASURED
    parts = [
        f"{tally[verdict]} {'is' if tally[verdict] == 1 else 'are'} {verdict}"
        for verdict in order
        if tally[verdict]
    ]
    summary = f"Of {len(judged)} claims in the paper, {joined(parts)}."
    return Section(table.title, summary, [_ergodic_chart(results)], [table])


def _ergodic_chart(results: Results) -> Chart:
    curves = results.theory["ergodic"]
    counts = curves["iteration"]
    series = [
        Series(
            "distance between the averages", Style("#d55e00", "dash", "square"), counts, curves["distance"]
        ),
        Series(
            "error of the objective", Style("#753400", "solid", "circle"), counts, curves["objective_error"]
        ),
        Series("slope of 1/K", REFERENCE, [1, counts[-1]], [1.0, 1 / counts[-1]], "level"),
    ]
    panel = Panel(f"wxc, {curves['assets']} assets", "Iterations averaged, K", "Error", series, log_x=True)
    return Chart("ergodic", "Ergodic rates", "The errors of the running averages of x and y.", [panel])

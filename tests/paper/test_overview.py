"""The page of `benchsplit paper`, the figure of step sizes, and the remarks on a winner that differs."""

import math
from copy import deepcopy
from dataclasses import replace

import pytest
from support import ROOT

from benchsplit.records.format import load
from benchsplit.report.terms import terms_used
from benchsplit.study import outline
from tests.report.invented import chart, table

# The iterations of an independent implementation at n = 10,000 and λ = 1, by δr and by γ/β.
INDEPENDENT = {
    0.5: {0.02: 302, 0.05: 325, 0.1: 300, 0.2: 258},
    1.5: {0.02: 348, 0.05: 324, 0.1: 268, 0.2: 203},
}


@pytest.fixture(scope="module")
def committed():
    return load(ROOT / "results" / "paper")


@pytest.fixture
def results(committed):
    """A copy with the two main experiments, and with a sweep in which the three methods agree exactly."""
    sweep = [
        {"delta_r": delta_r, "method": method, "step_over_beta": step, "iterations": iterations}
        for delta_r, counts in INDEPENDENT.items()
        for method, largest_step in (("dys", 2), ("bfrb", 0.125), ("wxc", 0.4))
        for step, iterations in counts.items()
        if step < largest_step
    ]
    experiments = [
        replace(one, runs=[replace(run, row=deepcopy(run.row)) for run in one.runs])
        for one in committed.experiments
        if one.name in ("portfolio", "portfolio-equal-step", "svm")
    ]
    return replace(committed, experiments=experiments, theory=committed.theory | {"step_sweep": sweep})


def alone(results, problem, instance):
    """The folder that a command for one instance would have made."""
    (whole,) = [one for one in results.experiments if one.name == problem]
    runs = [run for run in whole.runs if instance in run.row.instance]
    instances = [one for one in whole.instances if instance in one.instance]
    experiment = replace(whole, runs=runs, instances=instances)
    nothing_else = {"theory": {}, "proofs": [], "rates": [], "step_ranges": []}
    return replace(results, command="benchsplit run", experiments=[experiment], **nothing_else)


def test_the_page_opens_with_the_papers_tables_and_figures_and_folds_the_rest(results):
    contents = outline(results)
    shown = [section for section in contents.sections if not section.folded]
    assert shown == contents.sections[:4]
    tables = ["table1-compared", "table2-compared", "claims"]
    assert [one.name for section in shown for one in section.tables if not one.folded] == tables
    assert [one.name for one in contents.on_screen] == tables
    assert [one.name for section in shown for one in section.charts] == [
        "figure1-paper",
        "figure2",
        "step-size",
    ]

    titles = [one.title for section in contents.sections for one in (*section.tables, *section.charts)]
    for number in ("Table 1.", "Table 2.", "Figure 1.", "Figure 2."):
        assert sum(title.startswith(number) for title in titles) == 1
    defined = {term.name for term in terms_used(contents.terms, contents.lead, contents.sections)}
    assert {"dys", "bfrb", "wxc", "Gap", "γ/β", "λ", "δr", "Merit", "Margin"} <= defined
    assert "γL" not in defined


def test_every_released_table_and_figure_is_still_made_and_a_certified_step_has_its_class(committed):
    contents = outline(committed)
    (tuned,) = [one for one in contents.sections if one.title == "Markowitz portfolio, fair protocol"]
    assert "convex functions" in tuned.finding
    made = {one.name for section in contents.sections for one in (*section.tables, *section.charts)}
    released = {f"table{n}{kind}" for n in (1, 2) for kind in ("", "-wide", "-paper", "-compared")}
    released |= {"claims", "figure1", "figure1-paper", "figure2", "ergodic", "larger-steps", "steps-wxc"}
    assert released <= made


def test_the_figure_marks_each_bound_and_each_published_count(results):
    contents = outline(results)
    panel = chart(contents, "step-size").panels[1]
    drawn = [one for one in panel.series if not math.isnan(one.y[0])]  # the rest only serve the legend
    bounds = [one.x[0] for one in drawn if "bound" in one.label]
    assert bounds == pytest.approx([2, 1 / 8, 4 / 9])
    assert [one.y for one in drawn if one.style.marker == "star"] == [[215], [471], [119]]
    assert [one.y for one in drawn if one.style.hollow] == [[53], [247], [101]]
    dys, _, wxc = (one.y for one in drawn if one.shape == "points")
    assert dys == [348, 324, 268, 203, 53]
    assert wxc == dys[:-1]  # its run in Table 1 has another λ, so is no part of the curve
    assert table(contents, "step-size").rows[0] == ["0.02", "302", "302", "302"]


def test_the_legend_names_each_method_and_each_kind_of_mark_once(results):
    samples = {}
    for series in chart(outline(results), "step-size").panels[1].series:
        samples.setdefault(series.label, series.style)
    *methods, bound, our_run, published = samples
    assert len(methods) == 3
    assert all("wxc at λ=1.333" in label for label in (bound, our_run))
    assert (samples[published].dash, samples[published].marker) == ("dot", "star")


def test_the_conclusion_follows_the_runs(results):
    contents = outline(results)
    assert contents.lead.startswith("Davis–Yin")
    assert "4.5 times" in contents.lead
    assert "one curve" in contents.lead
    assert "for dys at δr = 0.5, or for bfrb at δr = 0.5 and 1.5." in contents.lead
    assert "215 iterations at a step between 0.1β and 0.2β" in contents.sections[2].finding

    for run in results.theory["step_sweep"]:
        if run["method"] == "bfrb":
            run["iterations"] += 200
    lead = outline(results).lead
    assert "one curve" not in lead
    assert "up to 200 iterations" in lead
    assert "for bfrb at" not in lead


def test_a_folder_without_the_sweep_opens_and_claims_no_curve(results):
    del results.theory["step_sweep"]
    contents = outline(results)
    assert "step-size" not in [one.name for section in contents.sections for one in section.charts]
    assert "4.5 times" in contents.lead
    assert "at most 1 iteration" in contents.lead
    assert "one curve" not in contents.lead


def test_a_run_says_that_its_winner_differs_only_if_it_does(results):
    one_portfolio = alone(results, "portfolio", "δr=1.5")
    lead = outline(one_portfolio).lead
    assert all(fact in lead for fact in ("differs from the paper", "119", "215", "4.5 times"))

    dys, _, wxc = (run.row for run in one_portfolio.runs)
    for iterations in (dys.iterations + 1, dys.iterations // 2):  # a tie, and then a win
        wxc.iterations = iterations
        assert "differs from the paper" not in outline(one_portfolio).lead


def test_the_figure_of_step_sizes_gives_no_relaxation_for_a_method_that_has_none(results):
    labels = [series.label for series in chart(outline(results), "step-size").panels[0].series]
    assert {"bfrb", "dys (λ=1)", "wxc (λ=1)"} <= set(labels)
    assert not any("λ" in label for label in labels if label.startswith("bfrb"))


def test_the_svm_says_how_it_differs_from_the_paper(results):
    cod_rna = alone(results, "svm", "cod-rna")
    lead = outline(cod_rna).lead
    assert all(fact in lead for fact in ("unscaled", "96.42% to 96.80%", "85.92% to 87.15%"))
    assert "ranks wxc first" not in lead

    cod_rna.runs[0].row.gap = 0.5
    assert "but here dys" in outline(cod_rna).lead
    for run in cod_rna.runs:
        run.row.iterations = 5  # the user's own limit says nothing of the paper's settings
    assert "unscaled" not in outline(cod_rna).lead


def test_figure_2_explains_an_accuracy_above_the_optimums_only_where_there_is_one(results):
    assert "heart has 54 test rows" in chart(outline(results), "figure2").caption
    assert "test rows" not in chart(outline(alone(results, "svm", "cod-rna")), "figure2").caption

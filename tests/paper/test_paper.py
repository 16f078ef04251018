"""`benchsplit paper`, and the verdicts on the paper's claims."""

import json
import shutil
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

import pytest
from support import ROOT, SMALL, compiled

import benchsplit as bs
from benchsplit.paper import reproduce
from benchsplit.paper.claims import judge
from benchsplit.paper.published import published
from benchsplit.paper.sweep import saved_sweep
from benchsplit.problems.portfolio import portfolio
from benchsplit.records.format import load
from benchsplit.report.render.latex import to_latex
from benchsplit.report.render.markdown import to_markdown
from benchsplit.study import outline
from tests.report.invented import chart, table

PAPER = ["paper", "--n", 40, "--repeats", 1, "--out", "out"]


@pytest.fixture
def _brief(monkeypatch):
    """The checks of the theory are slow and have tests of their own, so the committed ones stand in."""
    saved = load(ROOT / "results" / "paper", "rows")

    def add_checks(results, _listener):
        results.theory, results.step_ranges, results.rates = saved.theory, saved.step_ranges, saved.rates

    monkeypatch.setattr("benchsplit.paper.theory.add_checks", add_checks)
    monkeypatch.setattr("benchsplit.paper.sweep._STEPS", {"dys": [0.1, 1], "bfrb": [0.1], "wxc": [0.1]})
    monkeypatch.setattr("benchsplit.datasets.io.download._PAUSES_S", (0,))  # no download can succeed
    monkeypatch.setitem(reproduce._FAIR, "methods", ["dys", "wxc+anderson"])  # tuning takes most of the time


@pytest.fixture
def results():
    return load(ROOT / "results" / "paper", "rows")


def verdicts(results, words):
    return [claim.verdict for claim in judge(results) if words in claim.statement]


@pytest.mark.usefixtures("_brief")
def test_without_a_data_set_the_rest_is_finished_and_what_is_missing_is_named(cli):
    result = cli(*PAPER, status=1)
    assert "Left out the cod-rna data set" in result.stderr
    assert "This run is partial" in Path("out/report.html").read_text()
    assert {"table1.tex", "claims.md", "steps-wxc.md", "rates-wxc.md"} <= {
        path.name for path in Path("out/tables").iterdir()
    }
    saved = load(Path("out"))
    assert verdicts(saved, "Table 2") == ["not measured"] * 6

    # The runs over step sizes are saved as counts alone, and agree with a plain loop.
    assert "portfolio-sweep" not in [experiment.name for experiment in saved.experiments]
    assert Path("out/tables/step-size.md").is_file()
    sweep = saved_sweep(saved)
    assert len(sweep) == 8
    for run in sweep:
        inclusion = portfolio(n=40, delta_r=run.delta_r).forms[0].inclusion
        iterates = bs.iterate(inclusion, run.method, f"{run.step_over_beta}beta", relax=1)
        residuals = (sum((one.y - one.x) ** 2) / (sum(one.x**2) + 1) for one in iterates)
        assert run.iterations == next(k for k, residual in enumerate(residuals, 1) if residual <= 1e-10)


@pytest.mark.usefixtures("_brief")
def test_partial_results_never_replace_whole_ones(cli, monkeypatch):
    table_1 = reproduce._portfolio_configs(assets=40, repeats=1)[:1]
    monkeypatch.setattr(reproduce, "_portfolio_configs", lambda *_: table_1)
    shutil.copytree(ROOT / "results" / "paper", "out", ignore=shutil.ignore_patterns(".store", "partial"))
    before = {path: path.read_bytes() for path in Path("out").rglob("*") if path.is_file()}
    assert "holds fuller results" in cli(*PAPER, status=1).stderr
    assert {path: path.read_bytes() for path in before} == before
    assert json.loads(Path("out/partial/run.json").read_text())["left_out"]


def test_the_verdicts_follow_the_records(results):
    assert verdicts(results, "fewer iterations than dys") == ["not reproduced"]
    assert verdicts(results, "accuracies on") == ["not reproduced"] * 2
    for experiment in results.experiments:
        for row in (run.row for run in experiment.runs):
            row.repeats, row.time_min_s, row.time_max_s = 3, None, None
            for name, value in published(experiment, row).items():
                (row.metrics if name in row.metrics else vars(row))[name] = value
    assert set(verdicts(results, "Table")) == {"reproduced"}
    results.experiments[0].runs[2].row.iterations = 1000
    assert verdicts(results, "fewer iterations than dys") == ["partly reproduced"]


def test_one_lucky_split_reproduces_nothing(results):
    svm = next(experiment for experiment in results.experiments if experiment.name == "svm")
    splits = [deepcopy(svm.runs) for _ in range(3)]
    for seed, runs in enumerate(splits):
        for row in (run.row for run in runs):
            row.instance += f", seed={seed}"
            row.metrics["margin"] = published(svm, row)["margin"] * (2 if seed else 1)
    instances = [
        replace(one, instance=f"{one.instance}, seed={seed}") for one in svm.instances for seed in range(3)
    ]
    results.experiments = [replace(svm, instances=instances, runs=[run for runs in splits for run in runs])]
    assert verdicts(results, "margins") == ["not reproduced"]
    for run in splits[1]:
        run.row.metrics["margin"] /= 2
    assert verdicts(results, "margins") == ["reproduced"]


def test_only_the_papers_own_methods_are_headed_as_its_table(cli):
    assert "Table 1." in cli(*SMALL, "--max-iter", 5).stdout
    written = {path.stem for path in Path("results/portfolio/tables").iterdir()}
    assert written == {"table1", "table1-wide", "table1-paper"}  # nothing is published at this size
    assert "Table 1" not in cli(*SMALL, "--max-iter", 5, "--method", "dys-inertial").stdout


def test_the_tables_have_the_papers_shape_and_its_values_beside_ours():
    results = load(ROOT / "results" / "paper")
    contents = outline(results)
    first, second = table(contents, "table1-compared"), table(contents, "table2-compared")
    assert list(first.groups) == ["δr=0.5", "δr=0.8", "δr=1", "δr=1.5"]
    assert [row[3] for row in first.groups["δr=1.5"]] == ["53 (215)", "247 (471)", "101 (119)"]
    ours = next(one for one in results.experiments if one.name == "svm").runs[-1].row.metrics
    *_, last, optimum = second.groups["cod-rna"]
    assert last[3:5] == [f"{ours['accuracy']:.2%} (96.80%)", f"{ours['margin']:.2f} (755.50)"]
    assert (optimum[0], optimum[3]) == ("optimum", "93.73%")
    for narrow in (first, second):
        headings = to_markdown(narrow).split("\n")[2]
        assert headings.count(" | ") + 1 <= 7
        assert "wxc is the paper's new method" in narrow.notes[1]

    first, second = table(contents, "table1-paper"), table(contents, "table2-paper")
    assert [(name.partition(" ")[0], size) for name, size in first.spans[1:]] == [
        ("dys", 3),
        ("bfrb", 3),
        ("wxc", 3),
    ]
    assert [column.heading for column in first.columns[1:4]] == ["Time (s)", "Iterations", "Merit"]
    assert first.rows[-1][2::3] == ["53", "247", "101"]
    assert second.spans == [("", 1), ("heart (216 training rows)", 3), ("cod-rna (47,628 training rows)", 3)]
    assert [column.heading for column in second.columns[:4]] == ["Method", "Time (s)", "Accuracy", "Margin"]
    panels = chart(contents, "figure1-paper").panels
    assert [(one.title, one.y_label) for one in panels] == [
        ("n=10000, δr=1.5", y) for y in ("Relative residual", "Merit")
    ]

    shaped = [table(contents, f"table{number}-{kind}") for number in (1, 2) for kind in ("paper", "compared")]
    body = "\\clearpage\n".join(to_latex(one, width) for one in shaped for width in (None, 3.3))
    log = compiled(
        rf"\documentclass[twocolumn]{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    assert "Overfull" not in log


def test_the_verdicts_on_the_theory_can_fail(results):
    assert verdicts(results, "descent") + verdicts(results, "ergodic") == ["reproduced"] * 2
    results.theory["descent"]["worst_excess"] = 1e-6
    curves = results.theory["ergodic"]
    curves["distance"] = curves["objective_error"] = [count**-0.5 for count in curves["iteration"]]
    assert verdicts(results, "descent") + verdicts(results, "ergodic") == ["not reproduced"] * 2


@pytest.mark.parametrize(
    ("repeats", "parallel", "judged"), [(3, False, True), (2, False, False), (3, True, False)]
)
def test_times_decide_only_if_they_were_repeated_and_taken_alone(results, repeats, parallel, judged):
    for run in results.runs:
        run.row.repeats, run.row.parallel = repeats, parallel
    assert [verdict != "not measured" for verdict in verdicts(results, "time")] == [judged] * 2


@pytest.mark.parametrize(("flag", "words"), [("strong_convergence", "part 4"), ("ergodic_rate", "ergodic")])
def test_a_theorem_is_said_to_hold_on_the_wider_range_only_if_the_checked_proof_has_it(results, flag, words):
    def is_extended():
        (claim,) = [claim for claim in judge(results) if words in claim.statement]
        return "wider range" in claim.measurement

    (proof,) = [proof for proof in results.proofs if proof.interval == [0, 2]]
    setattr(proof, flag, False)
    assert not is_extended()
    setattr(proof, flag, True)
    assert is_extended()
    for weaker in ({"formula": "(2 - relax)/4"}, {"assume": "convex"}, {"proved": False}):
        results.proofs = [replace(proof, **weaker)]
        assert not is_extended()
        assert verdicts(results, "part 4") == ["not measured"]

"""`benchsplit paper`, and the verdicts on the paper's claims."""

import json
import shutil
from pathlib import Path

import pytest
from support import ROOT

from benchsplit.paper.claims import judge
from benchsplit.paper.published import published
from benchsplit.records.format import load

PAPER = ["paper", "--n", 40, "--repeats", 1, "--out", "out"]


@pytest.fixture
def _brief(monkeypatch):
    """Fewer certificates and shorter checks of the theory, which have tests of their own."""
    from benchsplit.paper import reproduce as paper
    from benchsplit.paper import theory

    monkeypatch.setattr(paper, "SWEEP", (4 / 3,))
    monkeypatch.setattr(paper, "_RATE_QUESTIONS", paper._RATE_QUESTIONS[:1])
    monkeypatch.setattr(theory, "_PROBLEMS", 3)
    monkeypatch.setattr(theory, "_ERGODIC_ITERATIONS", 300)


@pytest.fixture
def results():
    return load(ROOT / "results" / "paper")


def verdicts(results, words):
    return [claim.verdict for claim in judge(results) if words in claim.statement]


@pytest.mark.usefixtures("_brief")
def test_without_a_data_set_the_rest_is_finished_and_what_is_missing_is_named(cli):
    result = cli(*PAPER, status=1, figures=True)
    assert "Left out the cod-rna data set" in result.stderr
    assert "This run is partial" in Path("out/report.html").read_text()
    assert {"table1.tex", "claims.md", "steps-wxc.md", "rates-wxc.md"} <= {
        path.name for path in Path("out/tables").iterdir()
    }
    assert verdicts(load(Path("out")), "Table 2") == ["not measured"] * 6


@pytest.mark.usefixtures("_brief")
def test_partial_results_never_replace_whole_ones(cli):
    shutil.copytree(ROOT / "results" / "paper", "out", ignore=shutil.ignore_patterns(".store", "partial"))
    before = {path: path.read_bytes() for path in Path("out").rglob("*") if path.is_file()}
    assert "holds fuller results" in cli(*PAPER, status=1).stderr
    assert {path: path.read_bytes() for path in before} == before
    assert json.loads(Path("out/partial/run.json").read_text())["left_out"]


def test_the_verdicts_follow_the_records(results):
    assert verdicts(results, "fewer iterations than dys") == ["not reproduced"]
    assert verdicts(results, "accuracies on") == ["not reproduced"] * 2
    for experiment in results.experiments:
        for run in experiment.runs:
            for name, value in published(experiment, run.row).items():
                (run.row.metrics if name in run.row.metrics else vars(run.row))[name] = value
    assert set(verdicts(results, "Table")) == {"reproduced"}
    results.experiments[0].runs[2].row["iterations"] = 1000
    assert verdicts(results, "fewer iterations than dys") == ["partly reproduced"]


def test_the_verdicts_on_the_theory_can_fail(results):
    assert verdicts(results, "descent") + verdicts(results, "ergodic") == ["reproduced"] * 2
    results.theory["descent"]["worst_excess"] = 1e-6
    curves = results.theory["ergodic"]
    curves["distance"] = curves["objective_error"] = [count**-0.5 for count in curves["iteration"]]
    assert verdicts(results, "descent") + verdicts(results, "ergodic") == ["not reproduced"] * 2


def test_times_from_parallel_runs_decide_nothing(results):
    for row in results.summary():
        row["parallel"] = True
    assert verdicts(results, "time") == ["not measured"] * 2

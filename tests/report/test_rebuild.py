"""`benchsplit report`, and the charts that are drawn from the records."""

import shutil
from pathlib import Path

import pytest
from support import SMALL, each, write

from benchsplit.records.format import load
from benchsplit.report.run_charts import RunCharts

FAIR = [*SMALL, "--protocol", "fair", "--out", "out"]


def files():
    return {path: path.read_bytes() for path in Path("out").rglob("*.*") if ".store" not in path.parts}


def test_the_report_is_rebuilt_byte_for_byte_without_solving(cli, monkeypatch):
    first = cli(*FAIR, *each("--seed", [0, 1]), "--method", "dys", figures=True)
    before = files()
    assert {path.stem for path in Path("out/figures").glob("*.pdf")} == {
        f"portfolio-{name}" for name in ("convergence", "tuning", "profile")
    }
    for folder in ("tables", "figures", ".store"):
        shutil.rmtree(Path("out", folder))
    Path("out/report.html").unlink()
    monkeypatch.setattr("benchsplit.core.loop.pairs", lambda *_: pytest.fail("something was solved"))
    assert cli("report", "out", figures=True).stdout == first.stdout
    assert files() == before


def test_a_folder_that_is_not_whole_is_refused(cli, refusal):
    assert "not a result folder" in refusal("report", "out")
    assert not Path("out").exists()
    cli(*SMALL, "--out", "out")
    next(Path("out/traces").iterdir()).unlink()
    assert "incomplete or damaged" in refusal("report", "out")
    write("out/run.json", "{")
    assert "damaged" in refusal("report", "out")


def test_the_performance_profile_counts_a_failure_as_unsolved(cli):
    cli(*FAIR, *each("--seed", [0, 1, 2]), *each("--method", ["dys", "wxc"]))
    (experiment,) = load(Path("out")).experiments
    for run, calls in zip(experiment.runs, [10, 30, 40, 20, 10, 5], strict=True):
        run.row["forward_calls"] = calls
    experiment.runs[-1].row["status"] = "max_iter"
    (chart,) = RunCharts(experiment).profile("profile")
    dys, wxc = (dict(zip(series.x, series.y, strict=True)) for series in chart.panels[0].series)
    assert dys == {1: 2 / 3, 2: 1, 4.5: 1}
    assert wxc == {1: 1 / 3, 3: 2 / 3, 4.5: 2 / 3}

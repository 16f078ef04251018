"""The fair protocol: tuning, the gap, and repeated timings."""

import json
import math
from pathlib import Path

import pytest
from support import SMALL, each, read_csv

from benchsplit.experiments import measure, tuning

FAIR = [*SMALL, "--protocol", "fair"]


@pytest.mark.parametrize(("ideal", "ceiling", "expected"), [(0.02, 1, 0.02), (9, math.inf, 9), (50, 3, 3)])
def test_the_search_finds_the_best_step_inside_the_range(ideal, ceiling, expected):
    def attempt(step, cap):
        cost = round(100 * (step / ideal + ideal / step))
        return {
            "step": step,
            "status": "converged" if cost <= cap else "max_iter",
            "gap": 1.0,
        } | dict.fromkeys(("iterations", "calls"), min(cost, cap))

    trials = tuning.search(attempt, 1.0, ceiling, 10**6)
    assert len({trial["step"] for trial in trials}) == tuning.TRIALS
    assert max(trial["step"] for trial in trials) <= ceiling
    assert tuning.best(trials)["step"] == pytest.approx(expected, rel=0.25)


def test_each_method_gets_the_same_trials_and_stops_at_its_first_arrival(rows):
    found = rows(*FAIR, "--gap", 1e-5, "--out", "out")
    (experiment,) = json.loads(Path("out/run.json").read_text())["experiments"]
    for row, saved in zip(found, experiment["runs"], strict=True):
        assert row["proven"]
        assert row["tuning_trials"] == tuning.TRIALS
        assert (
            row["tuning_calls"]
            > row["forward_calls"]
            == min(t["calls"] for t in saved["trials"] if t["status"] == "converged")
        )
        *before, last = (float(line["gap"]) for line in read_csv(f"out/traces/{row['run']}.csv"))
        assert last <= 1e-5 < min(before)


def test_a_method_that_never_arrives_stays_in_the_table(cli, rows):
    words = *FAIR, *each("--method", ["dys+anderson", "brfb"]), "--max-iter", 100
    assert [row["status"] for row in rows(*words)] == ["converged", "max_iter"]
    assert "1 of 2 runs did not get there" in " ".join(cli(*words).stdout.split())


def test_repeats_take_turns_and_give_the_median_and_the_range(rows, monkeypatch):
    words = *FAIR, *each("--method", ["dys", "wxc"])
    rows(*words)
    order, drive = [], measure.drive
    monkeypatch.setattr(
        measure,
        "drive",
        lambda problem, method, *rest: order.append(method.name) or drive(problem, method, *rest),
    )
    found = rows(*words, "--repeats", 3)
    assert order in (["dys", "wxc"] * 4, ["wxc", "dys"] * 4)  # a warm-up, and three rounds
    assert all(row["time_min_s"] <= row["time_s"] <= row["time_max_s"] for row in found)
    assert rows(*words, "--repeats", 3) == found


def test_a_step_outside_the_range_is_marked_and_a_diverged_run_keeps_its_curve(cli, rows):
    words = *SMALL, "--method", "dys", "--step", "max", "--step", "9beta", "--relax", 1.9, "--max-iter", 50
    result = cli(*words)
    assert "outside the proven range" in result.stderr
    assert "9.00†" in result.stdout
    (row,) = rows(*SMALL, "--method", "dys", "--step", 1, "--relax", 5, "--out", "out", figures=True)
    assert (row["status"], row["proven"]) == ("diverged", False)
    assert len(read_csv(f"out/traces/{row['run']}.csv")) == row["iterations"]

"""The search for a step and for parameters."""

import json
import math
from dataclasses import dataclass
from pathlib import Path

import pytest
from support import INERTIAL, SMALL, each, numbers_of, said

from benchsplit.core import loop
from benchsplit.experiments import tuning
from benchsplit.experiments.tuning import Choice

FAIR = [*SMALL, "--protocol", "fair"]


@dataclass
class Known:
    """An attempt whose cost is known beforehand."""

    choice: Choice
    needs: float
    spent: float = 0

    @property
    def cost(self):
        return self.needs if self.spent >= self.needs else math.inf

    @property
    def distance(self):
        return math.exp(-self.spent / self.needs)

    def run(self, budget):
        self.spent = max(self.spent, min(budget, self.needs))
        return self.spent >= self.needs


def search(ideal, ceiling):
    def begin(choice):
        return Known(choice, round(100 * (choice.step / ideal + ideal / choice.step)))

    def near(choice, spacing):
        return map(Choice, tuning.steps_near(choice.step, spacing, ceiling))

    return tuning.search(begin, Choice(1.0), near, tuning.TRIALS)


@pytest.mark.parametrize(("ideal", "ceiling", "expected"), [(0.02, 1, 0.02), (9, math.inf, 9), (50, 3, 3)])
def test_the_search_finds_the_best_step_inside_the_range(ideal, ceiling, expected):
    attempts = search(ideal, ceiling)
    assert len({attempt.choice.step for attempt in attempts}) == tuning.TRIALS
    assert max(attempt.choice.step for attempt in attempts) <= ceiling
    assert tuning.best(attempts).choice.step == pytest.approx(expected, rel=0.25)


def test_a_poor_first_step_is_given_up_long_before_it_would_arrive():
    attempts = search(ideal=1e-3, ceiling=1)
    assert attempts[0].needs >= 100_000
    assert sum(attempt.spent for attempt in attempts) < 4_000


def test_no_trial_goes_on_once_it_has_lost(rows):
    rows(*FAIR, "--gap", 1e-4, "--method", "dys", "--out", "out")
    (run,) = json.loads(Path("out/run.json").read_text())["experiments"][0]["runs"]
    first, shortest = run["trials"][0], min(run["trials"], key=lambda trial: trial["step"])
    assert (shortest["status"], shortest["calls"]) == ("max_iter", first["calls"] - 1)


def test_the_choice_ignores_the_machines_speed_and_a_time_limit_that_bites_is_reported(
    cli, rows, monkeypatch
):
    words = *FAIR, "--method", "wxc", "--fresh"
    quick, ticks = rows(*words), iter(range(10**9))
    monkeypatch.setattr(loop, "perf_counter", lambda: next(ticks))
    assert numbers_of(rows(*words)) == numbers_of(quick)
    assert not quick[0]["tuning_timed_out"]
    result = cli(*words, "--time-limit", 30, "--json")
    assert json.loads(result.stdout)[0]["tuning_timed_out"]
    assert "a faster machine may choose other steps" in said(result)


def test_repeated_values_make_a_grid_and_each_is_stored_apart(rows):
    words = *SMALL, "--plugin", INERTIAL, *each("--method", ["inertial-dys", "wxc"])
    found = rows(*words, *each("--param", ["inertia=0", "inertia=1/5"]))
    assert [(row["parameters"], row["step_over_beta"]) for row in found] == [
        ({"inertia": 0}, pytest.approx(1.998)),
        ({"inertia": 0.2}, pytest.approx(0.999)),
        ({}, pytest.approx(0.444)),
    ]
    again = rows(*words, *each("--param", ["inertia=0.2", "inertia=0.1"]))
    assert [row["reused"] for row in again] == [True, False, True]


def test_a_parameter_is_tuned_on_the_same_budget_as_its_rivals_step(rows):
    words = *FAIR, "--gap", 1e-4, *each("--method", ["dys-inertial", "dys"])
    fixed, tuned = rows(*words), rows(*words, "--param", "inertia=tune")
    assert [row["tuning_trials"] for row in tuned] == [2 * tuning.TRIALS] * 2
    assert [row["tuned"] for row in tuned] == [["inertia"], []]
    assert tuned[0]["proven"]
    assert tuned[0]["forward_calls"] <= fixed[0]["forward_calls"] < tuned[0]["tuning_calls"]
    chosen = "--step", tuned[0]["step"], "--param", f"inertia={tuned[0]['parameters']['inertia']}"
    assert rows(*words, *chosen)[0]["iterations"] == tuned[0]["iterations"]


@pytest.mark.parametrize(
    ("given", "expected"),
    [("inertai=0.1", "Did you mean 'inertia'"), ("inertia", "KEY=VALUE"), ("inertia=much", "a number")],
)
def test_a_bad_parameter_is_refused(refusal, given, expected):
    assert expected in refusal(*SMALL, "--method", "dys-inertial", "--param", given)

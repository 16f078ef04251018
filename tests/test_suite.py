"""`benchsplit suite`, on three small problems in place of its eight."""

from pathlib import Path

import pytest
from support import DYS_STEP, GAME, each, numbers_of, write

import benchsplit as bs
from benchsplit import suite
from benchsplit.experiments import plan

QUICK = "suite", "--seed", 0, "--step", "auto", "--repeats", 1, "--max-iter", 500


@pytest.fixture
def small(monkeypatch):
    problems = {"game": {"n": 4}, "portfolio": {"n": 20, "delta_r": 1}, "fused-lasso": {"n": 20}}
    monkeypatch.setattr(suite, "PROBLEMS", problems)
    monkeypatch.setattr(suite, "METHODS", ("dys", "bfrb", "piqp"))


def test_the_defaults_compare_every_method_fairly_on_eight_problems():
    configs = suite.configs({})
    assert len({config.kind.name for config in configs}) == 8
    for config in configs:
        assert (config.options.protocol, config.gap, config.steps) == ("fair", 1e-4, ["tune"])
        assert [entry.name for entry in config.methods] == list(suite.METHODS)
        assert (config.options.relax, config.options.stop_early) == (["tune"], True)
        assert len({*config.values_of("seed"), config.options.tuning_seed}) == 6


def test_its_tuning_seed_gives_way_to_a_scored_one_and_a_fixed_step_ends_the_search():
    assert suite.configs({"seed": [1000]})[0].options.tuning_seed == 1001
    assert suite.configs({"step": ["auto"]})[0].options.relax is None


def planned(**flags):
    return [run for run in plan.runs_of(suite.configs(flags)[0]) if not run.solver]


def test_theta_is_tuned_with_the_step_and_every_method_gets_as_many_trials():
    runs = planned()
    assert {run.method for run in runs if "theta" in run.tuned} == {"dys-momentum"}
    assert {run.trials for run in runs} == {3 * plan.TRIALS}
    assert planned(methods=["dys-momentum+anderson"])[0].tuned == ("relax", "theta")


@pytest.mark.parametrize(
    ("flags", "theta"),
    [
        ({"step": ["auto"]}, 0.5),
        ({"parameters": {"theta": 0.2}}, 0.2),
        ({"methods": [{"name": "dys-momentum", "parameters": {"theta": 0.3}}]}, 0.3),
    ],
)
def test_theta_is_not_tuned_if_the_user_fixes_it_or_the_step(flags, theta):
    (run,) = [run for run in planned(**flags) if run.method == "dys-momentum"]
    assert dict(run.parameters) == {"theta": theta}


def test_a_plug_ins_method_joins_the_others_and_the_rest_is_resumed(small, rows):
    before = rows(*QUICK)
    after = rows(*QUICK, "--plugin", write("mine.py", DYS_STEP))
    assert {row["method"] for row in after} == {"dys", "bfrb", "piqp", "mine"}
    assert all(row["reused"] == (row["method"] != "mine") for row in after)
    calls = {(row["method"], row["problem"]): row["forward_calls"] for row in after}
    assert calls["mine", "portfolio"] == calls["dys", "portfolio"] < 500  # so the iteration limit is not why
    assert len(after) == len(before) + 2  # like dys, it does not apply to the game


def test_a_method_that_fails_or_does_not_apply_stays_in_the_tables(small, cli):
    broken = DYS_STEP.replace("    (z,) = state", "    raise KeyError('oops')")
    cli(*QUICK, "--plugin", write("mine.py", broken), *each("--method", ["mine", "dys", "bfrb"]), status=1)
    tables = "".join(file.read_text("utf-8") for file in Path("results/suite/tables").glob("*.md"))
    assert "failed" in tables
    assert "dys needs a cocoercive B" in Path("results/suite/report.html").read_text("utf-8")


def test_its_progress_names_the_problem_of_each_run(small, cli):
    progress = cli(*QUICK, "--method", "bfrb").stderr.splitlines()
    assert [
        sum(line.startswith(name) and line.endswith(": bfrb") for line in progress) for name in suite.PROBLEMS
    ] == [1] * 3


def test_python_gives_the_command_lines_rows(small, rows):
    study = bs.run("suite", seed=0, step="auto", repeats=1, max_iter=500, methods=["dys", "bfrb"])
    found = numbers_of(rows(*QUICK, *each("--method", ["dys", "bfrb"])))
    assert list(study.summary["iterations"]) == [row["iterations"] for row in found]


def test_a_plug_in_cannot_stand_in_for_one_of_its_problems(refusal):
    plugin = write("mine.py", GAME.read_text("utf-8").replace('"matrix-game"', '"game"'))
    assert "taken the name of the suite's problem 'game'" in refusal("suite", "--plugin", plugin)


def test_by_default_it_tunes_on_two_cores_and_times_alone(small, rows, monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 8)
    del suite.PROBLEMS["fused-lasso"]  # two problems are enough for two processes
    words = "suite", "--seed", 0, "--max-iter", 100, *each("--method", ["dys+anderson", "bfrb"])
    found = rows(*words)
    assert {(row["status"], row["parallel"], row["repeats"]) for row in found} == {
        ("converged", False, 3),
        ("max_iter", True, 1),
    }
    assert "in parallel" not in Path("results/suite/tables/ranking.md").read_text("utf-8")
    assert numbers_of(found) == numbers_of(rows(*words, "--jobs", 1, "--fresh"))

"""Users' methods and problems."""

import json
import subprocess

import numpy as np
import pytest
from scipy.optimize import linprog
from support import (
    CLEAN,
    COMMAND_WITHOUT_FIGURES,
    DYS_STEP,
    EVERY_METHOD,
    GAME,
    INERTIAL,
    SMALL,
    each,
    importing_from,
    read_csv,
    said,
    write,
)


@pytest.mark.parametrize("experiment", [SMALL, ["svm", "--dataset", CLEAN, "--gap", 1e-2]])
def test_a_plug_in_gets_the_same_treatment_as_a_built_in_method(rows, experiment):
    methods = each("--method", ["dys", "dys+anderson", "mine", "mine+anderson"])
    found = rows(*experiment, "--protocol", "fair", "--plugin", write("mine.py", DYS_STEP), *methods)
    outcomes = [(row["status"], row["step"], row["iterations"], row["objective"]) for row in found]
    assert outcomes[:2] == outcomes[2:]


def test_every_method_that_applies_solves_the_game(cli):
    methods = each("--method", [*EVERY_METHOD, "inertial-dys"])
    result = cli(
        "run",
        "matrix-game",
        "--plugin",
        GAME,
        "--plugin",
        INERTIAL,
        "--n",
        6,
        "--protocol",
        "fair",
        "--step",
        1,
        *methods,
        "--json",
    )
    assert "Skipped: dys-adaptive needs values of a function h" in result.stderr
    assert [row["status"] for row in json.loads(result.stdout)] == ["converged"] * len(EVERY_METHOD)


def test_the_games_value_is_the_linear_programs(rows):
    config = write(
        "nearly.yaml",
        "{problem: matrix-game, n: 5, mu: 1e-4, protocol: fair, methods: dys+anderson, step: 1}",
    )
    (row,) = rows("run", config, "--plugin", GAME, "--out", "out")
    p, q = np.reshape([float(line["value"]) for line in read_csv(f"out/solutions/{row['run']}.csv")], (2, 5))
    m = np.random.default_rng(0).standard_normal((5, 5))
    value = linprog(
        [0] * 5 + [1],
        np.c_[m.T, -np.ones(5)],
        np.zeros(5),
        [[1] * 5 + [0]],
        [1],
        [(0, 1)] * 5 + [(None, None)],
    )
    assert p @ m @ q == pytest.approx(value.fun, abs=2e-4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("(z,) = state", "print('noise'); raise RuntimeError('no [b]luck')", "RuntimeError: no [b]luck"),
        ("(z,) = state", "raise SystemExit(3)", "SystemExit: 3"),
        ("4 - 2 * r", "1 / 0", "ZeroDivisionError"),
        ("(p.start,)", "p.start", "must return a tuple"),
    ],
)
def test_a_method_that_raises_fails_alone(rows, old, new, message):
    plugin = write("mine.py", DYS_STEP.replace(old, new))
    failed, other = rows(
        *SMALL, "--plugin", plugin, *each("--method", ["mine", "dys"]), status=1, figures=True
    )
    assert (failed["status"], other["status"], failed.keys()) == ("failed", "converged", other.keys())
    assert message in failed["message"]


def test_a_problem_that_raises_fails_alone(rows):
    plugin = write(
        "mine.py", GAME.read_text().replace("    m = np", "    assert seed, 'no luck'\n    m = np")
    )
    found = rows(
        "run",
        "matrix-game",
        "--plugin",
        plugin,
        "--method",
        "dys",
        "--step",
        1,
        *each("--seed", [0, 1]),
        status=1,
    )
    assert [(row["status"], row["message"]) for row in found] == [
        ("failed", "AssertionError: no luck"),
        ("converged", None),
    ]


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("\nimport missing_module", "line 2: the plug-in could not be loaded. ModuleNotFoundError"),
        ("def broken(:", "SyntaxError"),
        ("x = 1", "registers nothing"),
        (DYS_STEP.replace('"mine"', '"dys"'), "already registered"),
    ],
)
def test_a_file_that_cannot_load_is_bad_input(refusal, source, expected):
    assert expected in refusal(*SMALL, "--plugin", write("mine.py", source))


def test_a_package_is_a_plug_in_whose_every_module_counts(rows, refusal):
    write("lab/__init__.py", "from . import step")
    write(
        "lab/step.py",
        DYS_STEP.replace("    (z,) =", "    from .late import SHARE\n    relax *= SHARE\n    (z,) ="),
    )
    counts = []
    for share in ("1", "0.5"):
        write("lab/late.py", f"SHARE = {share}")
        counts.append(rows(*SMALL, "--plugin", "lab", "--method", "mine")[0]["iterations"])
    assert rows(*SMALL, "--method", "dys")[0]["iterations"] == counts[0] < counts[1]
    write("lab/step.py", "\n1 / 0")
    assert "step.py, line 2: the plug-in could not be loaded" in refusal(*SMALL, "--plugin", "lab")
    assert "a folder with no __init__.py" in refusal(*SMALL, "--plugin", "results")


def test_an_entry_point_needs_no_flag_and_a_broken_one_only_warns():
    write("site/my_methods.py", DYS_STEP)
    write("site/my_methods-1.dist-info/METADATA", "Name: my-methods\nVersion: 1\n")
    write(
        "site/my_methods-1.dist-info/entry_points.txt",
        "[benchsplit.plugins]\nmine = my_methods\nbad = not_there\n",
    )
    environment = importing_from("site")
    done = subprocess.run(
        [*COMMAND_WITHOUT_FIGURES, *SMALL, "--method", "mine", "--json"],
        env=environment,
        capture_output=True,
        text=True,
    )
    assert json.loads(done.stdout)[0]["status"] == "converged"
    assert "'bad' could not be loaded" in done.stderr


def test_a_plug_in_keeps_a_name_that_is_also_bundled(cli, rows):
    plugin = write("mine.py", DYS_STEP.replace('"mine"', '"pd3o"').replace("4 - 2 * r", "1"))
    game = write("game.py", GAME.read_text(encoding="utf-8").replace('"matrix-game"', '"game"'))
    result = cli("run", "game", "--plugin", game, "--plugin", plugin, "--method", "pd3o", "--n", 4, "--json")
    (row,) = json.loads(result.stdout)
    assert (row["mu"], row["step_over_beta"]) == (0.1, pytest.approx(0.999))
    assert all(f"bundled '{name}' is not used" in said(result) for name in ("game", "pd3o"))
    assert rows(*SMALL, "--method", "pd3o")[0]["step_over_beta"] == pytest.approx(1.998)


def test_a_plug_ins_settings_take_flags_and_keep_their_types(rows, refusal):
    words = "run", "matrix-game", "--plugin", GAME, "--method", "dys", "--max-iter", 5
    found = rows(*words, "--n", 3, "--seed", 2, *each("--set", ["mu=1/4", "mu=2"]))
    assert [(row["n"], row["seed"], row["mu"]) for row in found] == [(3, 2, 0.25), (3, 2, 2.0)]
    assert "--set n should be a valid integer" in refusal(*words, "--set", "n=2.5")
    assert "no setting 'mue'. Did you mean 'mu'?" in refusal(*words, "--set", "mue=1")
    assert "--c does not apply" in refusal(*words, "--c", 1)

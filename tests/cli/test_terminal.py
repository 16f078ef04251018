"""What the command line shows."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from support import CLEAN, COMMAND, SMALL, each

import benchsplit as bs
from benchsplit.cli.terminal import Terminal
from tests.report import invented


@pytest.mark.parametrize(
    "words",
    [
        SMALL,
        [
            *SMALL,
            "--protocol",
            "fair",
            "--repeats",
            2,
            "--method",
            "dys+anderson",
            "--method",
            "dys-adaptive",
        ],
        ["svm", "--dataset", CLEAN, "--max-iter", 50],
        ["certify", "dys", "--mu", 0.1],
        ["list"],
        ["run", "--help"],
    ],
    ids=["portfolio", "fair", "svm", "rate", "list", "help"],
)
def test_output_fits_80_columns_with_nothing_cut_off(cli, words):
    shown = cli(*words).stdout
    assert 60 < max(map(len, shown.splitlines())) <= 80
    assert "…" not in shown


def test_a_narrow_terminal_names_what_it_leaves_out_and_shows_no_empty_row(cli, monkeypatch):
    def shown(columns):
        monkeypatch.setenv("COLUMNS", str(columns))
        return cli("svm", "--dataset", CLEAN, "--max-iter", 50).stdout

    wide, narrow = shown(120), shown(56)
    assert "\noptimum " in wide
    assert "report.html also has" not in wide
    assert "\noptimum " not in narrow
    assert "(optimum " in narrow
    assert "report.html also has Objective, Accuracy and Margin." in " ".join(narrow.split())


def test_a_pipe_is_not_told_of_bold(cli):
    assert "Bold" not in cli(*SMALL, "--out", "out").stdout
    assert "Bold marks the winner in iterations" in Path("out/tables/table1.md").read_text(encoding="utf-8")


def test_a_long_grid_says_how_many_runs_are_left(cli):
    log = cli(*SMALL, *each("--seed", range(7)), "--max-iter", 1).stderr
    assert "19 of 21 runs left." in log
    assert "1 of 21 runs left." in log


def modules_loaded_by(*words):
    list_at_exit = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    code = f"{list_at_exit}; from benchsplit.cli.app import main; main()"
    done = subprocess.run([sys.executable, "-c", code, *map(str, words)], capture_output=True, check=True)
    return set(done.stderr.splitlines()[-1].decode().split())


def test_a_plain_run_loads_no_library_that_it_does_not_use():
    loaded = modules_loaded_by("run", "portfolio", "--n", 20, "--delta-r", 1.5)
    assert {"scipy.sparse", "matplotlib.figure"} <= loaded
    unused = {
        "pandas", "sklearn", "sympy", "joblib", "requests", "openpyxl", "clarabel", "highspy", "distributed",
        "scipy.optimize", "scipy.stats", "scipy.sparse.linalg", "matplotlib.pyplot", "plotly.graph_objs",
        "benchsplit.theory.search", "benchsplit.datasets.table", "benchsplit.datasets.program",
    }  # fmt: skip
    list_modules = "import sys, scipy.sparse; print(*sys.modules)"  # SciPy 1.15 also loads its linalg
    unavoidable = subprocess.check_output([sys.executable, "-c", list_modules], text=True).split()
    assert loaded & unused <= set(unavoidable)


def test_help_loads_nothing_heavy():
    loaded = modules_loaded_by("--help")
    assert "typer" in loaded
    assert loaded.isdisjoint({"numpy", "scipy", "pydantic", "matplotlib"})


@pytest.mark.parametrize("command", [[], ["run"], ["prove"]])
def test_help_shows_no_type_beside_a_flag_that_takes_no_value(cli, command):
    assert "bool" not in cli(*command, "--help").stdout.lower()


@pytest.mark.parametrize(
    ("command", "argument"), [("run", "experiment"), ("report", "folder"), ("fetch", "names")]
)
def test_a_missing_argument_is_named_without_a_traceback(cli, command, argument):
    assert f"missing argument '{argument}" in cli(command, status=2).stderr.lower()


def test_version(cli):
    assert cli("--version").stdout == f"benchsplit {bs.__version__}\n"


def test_the_shell_can_complete_a_flag():
    asking = {
        "_BENCHSPLIT_COMPLETE": "complete_bash",
        "COMP_WORDS": "benchsplit run --del",
        "COMP_CWORD": "2",
    }
    assert subprocess.check_output(COMMAND, env=os.environ | asking, text=True).split() == ["--delta-r"]


def test_the_conclusion_is_not_said_twice_and_a_command_is_not_wrapped(capsys):
    runs = [invented.run("a", 10), invented.run("b", 500, status="max_iter")]
    outline = invented.report(invented.experiment(runs), ranked=True)
    command = "benchsplit run toy" + " --method a" * 30
    Terminal().present(replace(outline, lead=f"{outline.lead}\n\n{command}"))
    printed = capsys.readouterr().out
    assert " ".join(printed.split()).count("1 of 2 runs did not converge.") == 1
    assert command in printed

"""What the command line shows."""

import os
import subprocess
import sys

import pytest
from support import CLEAN, COMMAND, SMALL

import benchsplit as bs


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


def test_help_loads_nothing_heavy():
    done = subprocess.run([sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True)
    loaded = {line.rpartition(b"|")[2].strip().decode() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert loaded.isdisjoint({"numpy", "scipy", "pydantic", "matplotlib"})


def test_version(cli):
    assert cli("--version").stdout == f"benchsplit {bs.__version__}\n"


def test_the_shell_can_complete_a_flag():
    asking = {
        "_BENCHSPLIT_COMPLETE": "complete_bash",
        "COMP_WORDS": "benchsplit run --del",
        "COMP_CWORD": "2",
    }
    assert subprocess.check_output(COMMAND, env=os.environ | asking, text=True).split() == ["--delta-r"]

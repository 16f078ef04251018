"""Paths and small problems that several tests share."""

import csv
import io
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import benchsplit as bs
from benchsplit.datasets.io.source import Source
from benchsplit.datasets.labelled import load_labelled
from benchsplit.datasets.market import load_market
from benchsplit.methods import METHODS

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "tests" / "samples"
CLEAN, PRICES = SAMPLES / "svm" / "clean.txt", SAMPLES / "portfolio" / "prices.csv"
TRAPS = SAMPLES / "traps.py"
GAME, INERTIAL = ROOT / "examples" / "matrix_game.py", ROOT / "examples" / "inertial_dys.py"
COMMAND = [sys.executable, "-m", "benchsplit"]
COMMAND_WITHOUT_FIGURES = [  # importing matplotlib and drawing take longer than a small experiment
    sys.executable,
    "-c",
    "from benchsplit.cli.app import main; from benchsplit.report import build; "
    "build.save_figure = lambda *_: None; main()",
]
SMALL = ["run", "portfolio", "--n", "60", "--delta-r", "1.5"]
BUNDLED = {name: METHODS.bundled(name) for name in METHODS.bundled_names()}
FIXED_STEP = ["dys", "wxc", "bfrb", "brfb", "frdr"]
EVERY_METHOD = [*FIXED_STEP, "dys-adaptive", *(f"{name}+anderson" for name in FIXED_STEP)]
AWKWARD = ["S&P_500 #1 100% ^~", r"$\frac{a$}", "</script><script>alert(1)</script>", "[bold]x[/red]", "a|b"]

DYS_STEP = """
import benchsplit as bs

def advance(problem, state, step, relax):
    (z,) = state
    x = problem.resolvent_c(z, step)
    y = problem.resolvent_a(2 * x - z - step * problem.forward(x), step)
    return x, y, (z + relax * (y - x),)

bs.register_method(bs.Method("mine", lambda p: (p.start,), advance, bound=lambda r: 4 - 2 * r, relax=1))
"""


def each(flag, values):
    return [word for value in values for word in (flag, str(value))]


def write(name, content):
    path = Path(name).resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def importing_from(folder):
    """The environment of a command that also finds the modules and packages in this folder."""
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(Path(folder).resolve()), str(ROOT)])}


def said(result):
    """All that a command printed, on one line."""
    return " ".join(f"{result.stderr} {result.stdout}".split())


def read_csv(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def compiled(source):
    """LaTeX's log for this document, which must compile."""
    if shutil.which("pdflatex") is None:
        pytest.skip("pdflatex is not installed")
    write("doc.tex", source)
    done = subprocess.run(["pdflatex", "-halt-on-error", "doc.tex"], capture_output=True, input=b"")
    log = done.stdout.decode(errors="replace")
    assert done.returncode == 0, log
    return log


def arrays(**named):
    """The content of an .npz file."""
    np.savez_compressed(file := io.BytesIO(), **named)
    return file.getvalue()


def _source(content):
    return Source.of_bytes(content.encode() if isinstance(content, str) else content, "file")


def labelled(content, label=None, **options):
    data = load_labelled(_source(content), label=label, **options)
    return data, " ".join(data.warnings)


def market(content, values=None, **options):
    data = load_market(_source(content), values=values, **options)
    return data, " ".join(data.warnings)


def numbers_of(found):
    """Rows without what depends on when and where they ran."""
    timing = (
        "time_s",
        "time_min_s",
        "time_max_s",
        "preparation_s",
        "tuning_time_s",
        "reused",
        "parallel",
        "threads",
        "machine",
    )
    return [{key: value for key, value in row.items() if key not in timing} for row in found]


def linear_problem(seed, operators="ABC", size=6):
    """A monotone and not symmetric, B affine, C likewise; and the solution, from a linear solve."""
    rng = np.random.default_rng(seed)
    a, b, c = (rng.standard_normal((size, size)) * (name in operators) for name in "ABC")
    a, b, c = a - a.T + 0.1 * a @ a.T, b @ b.T / size, c - c.T + 0.1 * c @ c.T
    offset = rng.standard_normal(size) * ("B" in operators)
    problem = bs.Inclusion(
        resolvent_a=bs.operators.monotone_matrix(a) if "A" in operators else None,
        forward=(lambda v: b @ v + offset) if "B" in operators else None,
        resolvent_c=bs.operators.monotone_matrix(c) if "C" in operators else None,
        beta=1 / np.linalg.norm(b, 2) if "B" in operators else None,
        smooth_value=lambda v: v @ b @ v / 2 + offset @ v,
        start=rng.standard_normal(size),
    )
    return problem, np.linalg.solve(a + b + c, -offset)


def awkward_results(cli):
    """Results in `out`, from a file and under a title whose names are markup in some language or other."""
    data = write("in/<img src=x onerror=alert(1)> $\\frac{$ \x1b.txt", CLEAN.read_bytes())
    config = {"problem": "svm", "title": " ".join(AWKWARD), "dataset": str(data), "max_iter": 20}
    return cli("run", write("in/..\\ odd.yaml", json.dumps(config)), "--out", "out", figures=True)

"""Whatever a user's code depends on, a change to it is never hidden by a stored run."""

import json
import subprocess

import numpy as np
import pytest
from support import COMMAND_WITHOUT_FIGURES, DYS_STEP, SMALL, importing_from, write

import benchsplit as bs

PROBLEM = """
import os, pathlib
import numpy as np
import benchsplit as bs

def nearest():
    target, optimum = np.array([TARGET, 0.5]), OPTIMUM
    box = bs.operators.box(0, 1)
    inclusion = bs.Inclusion(resolvent_a=box, forward=lambda v: v - target, beta=1, start=[0, 0])
    return bs.Problem(inclusion, objective=lambda v: ((v - target) ** 2).sum(), optimum=optimum)

bs.register_problem("nearest", nearest)
"""


@pytest.fixture(params=["environment", "file", "module", "package"])
def source(request, monkeypatch):
    """Code that reads a number from outside the plug-in, and a function that changes that number."""
    monkeypatch.syspath_prepend(write("elsewhere/empty.txt", "").parent)
    return {
        "environment": ("", "float(os.environ['NUMBER'])", lambda n: monkeypatch.setenv("NUMBER", str(n))),
        "file": ("", "float(pathlib.Path('n.txt').read_text())", lambda n: write("n.txt", str(n))),
        "module": ("import far", "far.N", lambda n: write("elsewhere/far.py", f"N = {n}")),
        "package": ("from deep.inner import N", "N", lambda n: write("elsewhere/deep/inner.py", f"N = {n}")),
    }[request.param]


def test_a_problem_follows_what_it_reads(rows, source):
    imports, number, change = source
    code = PROBLEM.replace("TARGET", number).replace("OPTIMUM", f"({number} - 1) ** 2")
    words = "run", "nearest", "--plugin", write("plugins/mine.py", imports + code), "--method", "dys"
    seen = []
    for target in (2, 2, 3):
        change(target)
        seen += [(row["reused"], row["objective"]) for row in rows(*words, "--step", 1)]
    assert seen == [(False, 1), (True, 1), (False, 4)]


def test_an_optimum_that_changes_alone_is_taken_up(rows, source):
    imports, number, change = source
    code = PROBLEM.replace("TARGET", "2").replace("OPTIMUM", f"lambda: {number}")
    words = "run", "nearest", "--plugin", write("plugins/mine.py", imports + code), "--method", "dys"
    for optimum, gap in ((0.5, 1), (1.0, 0)):
        change(optimum)
        assert [(row["reused"], row["gap"]) for row in rows(*words, "--step", 1)] == [(False, gap)]


def test_a_method_follows_what_it_reads(rows, source):
    imports, number, change = source
    code = f"import os, pathlib\n{imports}\nSHARE = {number}" + DYS_STEP.replace("z + r", "z + SHARE * r")
    words = *SMALL, "--plugin", write("plugins/mine.py", code), "--method", "mine"
    found = []
    for share in (1.0, 1.0, 0.5):
        change(share)
        found += rows(*words)
    assert [row["reused"] for row in found] == [False, True, False]
    assert found[2]["iterations"] > found[0]["iterations"]


def test_an_installed_plug_in_follows_its_version():
    write("site-packages/my_methods.py", DYS_STEP)
    write(
        "site-packages/my_methods-1.dist-info/entry_points.txt", "[benchsplit.plugins]\nmine = my_methods\n"
    )
    reused = []
    for version in (1, 1, 2):
        write("site-packages/my_methods-1.dist-info/METADATA", f"Name: my-methods\nVersion: {version}\n")
        words = *COMMAND_WITHOUT_FIGURES, *SMALL, "--method", "mine", "--json"
        done = subprocess.run(words, env=importing_from("site-packages"), capture_output=True, check=True)
        reused.append(json.loads(done.stdout)[0]["reused"])
    assert reused == [False, True, False]


@pytest.mark.usefixtures("no_figures")
def test_objects_from_a_script_follow_what_they_have_captured():
    target, share = np.array([2.0, 0.5]), [1.0]

    def advance(problem, state, step, relax):
        x = state[0]
        y = problem.resolvent_a(x - step * problem.forward(x), step)
        return x, y, (x + share[0] * (y - x),)

    def run():
        box = bs.operators.box(0, 1)
        inclusion = bs.Inclusion(resolvent_a=box, forward=lambda v: v - target, beta=1, start=[0, 0])
        method = bs.Method("mine", lambda p: (p.start,), advance, bound=lambda relax: 2.0)
        return bs.run(bs.Problem(inclusion), methods=[method, "dys"], step=0.5, out="out").summary.reused

    with pytest.warns(RuntimeWarning, match="no gap"):
        assert [list(run()), list(run())] == [[False, False], [True, True]]
    share[0] = 0.5
    with pytest.warns(RuntimeWarning, match="no gap"):
        assert list(run()) == [False, True]
    target[1] = 0.7
    with pytest.warns(RuntimeWarning, match="no gap"):
        assert list(run()) == [False, False]

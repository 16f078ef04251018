"""Certificates against known ranges and closed forms, and the saved evidence against real runs."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import DYS_STEP, INERTIAL, SMALL, linear_problem, write

import benchsplit as bs
from benchsplit.certify.assumptions import GENERAL
from benchsplit.certify.certificate import pose
from benchsplit.certify.sdp import find_certificate
from benchsplit.certify.tracing import trace
from benchsplit.methods import wxc

RANGES = [  # method, λ, published, certified; dys is the control, whose exact range is known
    *(("dys", relax, 4 - 2 * relax, 4 - 2 * relax) for relax in (0.5, 1, 1.5)),
    ("wxc", 0.25, 0.121, 0.533), ("wxc", 0.5, 0.231, 0.571), ("wxc", 0.75, 0.326, 0.615),
    ("wxc", 1, 0.4, 0.664),
    ("wxc", 1.3333, 0.444, 0.648), ("wxc", 1.5, 0.429, 0.581), ("wxc", 1.75, 0.318, 0.380),
    ("bfrb", 1, 0.125, 0.166), ("brfb", 1, 0.045, 0.166),
]  # fmt: skip


def saved(name):
    return json.loads(Path("out", name).read_text())


@pytest.mark.parametrize(("method", "relax", "published", "limit"), RANGES)
def test_the_step_ranges(rows, method, relax, published, limit):
    (row,) = rows("certify", method, "--relax", relax, "--out", "out")
    assert [row["published"], row["certified"], row["diverges_above"]] == pytest.approx(
        [published, limit, limit], abs=0.002
    )
    assert row["certified"] <= row["diverges_above"]
    assert row["confirmed"]


@pytest.mark.filterwarnings("ignore:The step")
def test_the_saved_evidence_holds_on_real_problems(rows):
    (row,) = rows("certify", "wxc", "--relax", 1, "--out", "out")
    example = saved(row["counterexample"])
    a, b, c = (np.array(example[name]) for name in "ABC")
    assert min(np.linalg.eigvalsh(m + m.T)[0] for m in (a, c, b - b.T @ b)) > -1e-12
    resolvents = {
        name: lambda v, step, m=m: np.linalg.solve(np.eye(2) + step * m, v)
        for name, m in (("resolvent_a", a), ("resolvent_c", c))
    }
    problem = bs.Inclusion(**resolvents, forward=b.dot, beta=1, start=example["start"])
    assert bs.solve(problem, "wxc", example["step"], 1, max_iter=10**5).status == "diverged"

    certificate = saved(row["certificate"])
    problem, solution = linear_problem(0)
    step, beta = certificate["step"] * problem.beta, problem.beta
    state = wxc.start(problem)
    for _ in range(3000):
        *_, state = wxc.advance(problem, state, step, 1)
    rest = np.array([*state, beta * problem.forward(solution), solution, solution])
    state, values, moves = wxc.start(problem), [], []
    for _ in range(30):
        x, y, after = wxc.advance(problem, state, step, 1)
        basis = np.array([*state, beta * problem.forward(state[1]), x, y]) - rest
        values.append(np.vdot(certificate["v"], basis @ basis.T))
        moves.append(np.sum((y - x) ** 2))
        state = after
    assert min(values) > 0
    assert (-np.diff(values) >= certificate["margin"] * np.array(moves[1:])).all()


def test_the_check_does_not_trust_the_solver():
    certificate = find_certificate(pose(trace(wxc.METHOD, 0.6, 1), GENERAL))
    assert certificate.holds()
    assert not replace(certificate, v=certificate.v / 2).holds()
    assert not replace(certificate, claims=pose(trace(wxc.METHOD, 0.7, 1), GENERAL)).holds()


@pytest.mark.parametrize(("step", "mu", "beta"), [(0.5, 0.1, 1), (1, 0.5, 1), (5, 0.05, 3)])
def test_the_rate_of_gradient_descent_is_the_closed_form(rows, step, mu, beta):
    (row,) = rows(
        "certify", "dys", "--step", step, "--mu", mu, "--beta", beta, "--lipschitz-a", 0, "--lipschitz-c", 0
    )
    expected = math.sqrt(1 - step * mu * (2 - step / beta))
    assert [row["certified_rate"], row["example_rate"]] == pytest.approx([expected] * 2, abs=2e-4)


def test_wxc_has_a_linear_rate_only_with_a_lipschitz_operator(cli, rows):
    words = "certify", "wxc", "--step", 0.44, "--mu", 0.1
    (row,) = rows(*words, "--lipschitz-c", 1)
    assert row["example_rate"] <= row["certified_rate"] == pytest.approx(0.956, abs=1e-3)
    assert rows(*words)[0]["certified_rate"] is None
    assert "none found" in cli(*words).stdout


def test_the_examples_stated_bound_is_certified(rows):
    (row,) = rows("certify", "inertial-dys", "--plugin", INERTIAL)
    assert row["published"] <= row["certified"] <= row["diverges_above"]


def test_a_bound_that_is_too_large_is_pointed_out(cli):
    result = cli(
        "certify", "mine", "--relax", 1, "--plugin", write("mine.py", DYS_STEP.replace("4 - 2 * r", "3"))
    )
    assert "stated bound is too large" in " ".join(result.stdout.split())


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("2 * x - z", "x", "fixed points are not solutions"),
        ("step * problem.forward", "step / 2 * problem.forward", "fixed points are not solutions"),
        (" - step * problem.forward(x)", "", "never uses B"),
        ("z + relax * (y - x)", "0.9 * z + relax * (y - x)", "fixed points are not solutions"),
        ("z + relax * (y - x)", "z", "fixed points are not solutions"),
        ("return x, y,", "return x, x,", "outputs of its two resolvents"),
        ("z + relax", "z + problem.inner(x, y) * relax", "cannot be traced"),
        ("z + relax", "z + __import__('random').random() * relax", "coefficients change"),
        ("z + relax", "z + min(step, 1) * relax", "not only on γ/β"),
        ("(p.start,)", "(p.start, 0)", "counter"),
    ],
)
def test_a_wrong_or_untraceable_method_is_not_certified(refusal, old, new, expected):
    assert expected in refusal(
        "certify", "mine", "--relax", 1, "--plugin", write("mine.py", DYS_STEP.replace(old, new))
    )


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["dys-adaptive"], "line search"),
        (["dys+anderson"], "no fixed step"),
        (["wxc", "--step", 0.4], "needs --mu"),
        (["wxc", "--mu", 2], "μ ≤ 1"),
        (["wxc", "--relax", "nan"], "positive"),
    ],
)
def test_a_question_without_an_answer_is_refused(refusal, words, expected):
    assert expected in refusal("certify", *words)


def test_an_experiment_can_run_at_the_certified_step(rows):
    proven, certified = rows(*SMALL, "--method", "wxc", "--step", "max", "--step", "certified")
    assert 0.645 < certified["step_over_beta"] < 0.648
    assert certified["status"] == "converged"
    assert certified["iterations"] < proven["iterations"]

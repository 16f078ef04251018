"""What `certify`, `prove` and a run say: the class of problems, and what to try next."""

import os
from dataclasses import replace
from fractions import Fraction

import clarabel
import pytest
from support import BUNDLED, DYS_STEP, SMALL, said, write

import benchsplit as bs
from benchsplit.experiments.steps import Certificates, _refutation, certified_step
from benchsplit.methods import METHODS
from benchsplit.theory.assumptions import GENERAL, Assumptions
from benchsplit.theory.rate import RateQuestion
from benchsplit.theory.search.certificate import SAVED_MARGIN, certificate_to_save
from benchsplit.theory.search.edge import has_certificate, has_margin
from benchsplit.theory.tracing.iteration import trace
from benchsplit.theory.tracing.statement import Subject

pytestmark = pytest.mark.usefixtures("no_short_proofs")

# Chang and Yang's golden ratio primal–dual algorithm. It has no B, and its range γσ‖K‖² < ψ needs convexity.
GOLDEN = """
import math
import benchsplit as bs

def advance(problem, state, step, relax, psi, theta):
    x, z, u = state
    z = ((psi - 1) * x + z) / psi
    y = problem.resolvent_a(z - step * problem.adjoint(u), step)
    x, u = problem.dual_step(u, y, theta / (step * problem.linear_norm**2))
    return x, y, (y, z, u)

def start(problem):
    return problem.start, problem.start, problem.dual_start

def bound(relax, psi, theta):
    return math.inf if theta < psi else 0

parameters = {"psi": 1.5, "theta": 1.4}
bs.register_method(bs.Method("grpda", start, advance, bound=bound, parameters=parameters, linear=True))
"""


def test_a_primal_dual_method_that_needs_convexity_is_told_so_and_hears_nothing_of_beta(cli):
    words = "grpda", "--plugin", write("golden.py", GOLDEN)
    for command in ("prove", "certify"):
        text = said(cli(command, *words))
        assert "bound needs convex functions" in text
        assert "--assume convex" in text
        assert "too large" not in text
        assert "β" not in text
    assert "is proved to converge" in said(cli("prove", *words, "--assume", "convex"))


def test_a_runs_warning_about_a_method_without_b_names_no_beta(monkeypatch):
    monkeypatch.setattr(METHODS, "users", {})
    exec(GOLDEN, {})
    warning = _refutation(METHODS.find("grpda"), 1.0, 0.0, 0.001, "convex")
    assert "declares every step" in warning
    assert 'assume="convex"' in warning
    assert "β" not in warning


def test_a_method_that_claims_a_lipschitz_b_is_told_how_to_prove_that(cli):
    assert "add --forward lipschitz" in said(cli("prove", "bfrb", "--step", 0.1))
    assert not bs.prove("bfrb", step=0.1, forward="lipschitz").claims_lipschitz
    assert not bs.prove("dys", step=1).claims_lipschitz


def test_a_run_uses_a_certificate_for_a_plugins_declared_range(rows):
    words = *SMALL, "--method", "mine", "--plugin", write("mine.py", DYS_STEP.replace("4 - 2 * r", "2.015"))
    inside, too_large = rows(*words, "--step", "1.9beta", "--step", "2.01beta")
    assert (inside["declared"], inside["proven"], inside["certified"]) == (True, True, True)
    assert not too_large["certified"]


@pytest.mark.parametrize(
    ("words", "problems", "hint"),
    [
        (["certify", "dys", "--relax", 1], "for monotone operators", "benchsplit prove"),
        (["certify", "dys", "--relax", 1, "--mu", 0.1], "for monotone operators", "--lipschitz-c"),
        (["prove", "dys", "--step", 3, "--assume", "convex"], "for convex functions", "Leave out --step"),
    ],
)
def test_a_verdict_names_its_class_of_problems_and_what_to_try_next(cli, words, problems, hint):
    verdict = said(cli(*words)).rpartition("Report:")[0][-400:]
    assert problems in verdict
    assert hint in verdict


@pytest.mark.parametrize(("name", "edge"), [("dys", 2), ("bfrb", 1 / 6)])
def test_the_float_and_the_exact_trace_are_certified_up_to_the_same_known_edge(name, edge):
    subject = Subject(BUNDLED[name], Fraction(1), GENERAL)
    for step in (0.9999 * edge, edge, 1.0001 * edge):
        assert has_certificate(BUNDLED[name], step, 1.0, GENERAL) == (step < edge)
        assert has_margin(subject, Fraction(step).limit_denominator(10**6)) == (step < edge)


def test_a_panic_of_the_solver_is_a_failed_solve_and_prints_nothing(monkeypatch, capfd):
    panic, solver = type("PanicException", (BaseException,), {}), clarabel.DefaultSolver

    def panicking(*problem):
        os.write(2, b"thread panicked")
        raise panic

    def talking(*problem):
        os.write(2, b"someone else's line")
        return solver(*problem)

    for replacement, certified, printed in ((panicking, False, ""), (talking, True, "someone else's line")):
        monkeypatch.setattr(clarabel, "DefaultSolver", replacement)
        assert has_certificate(BUNDLED["dys"], 1.0, 1.0, GENERAL) == certified
        assert capfd.readouterr().err == printed


def test_a_question_on_which_clarabel_panics_gets_its_rate(capfd):
    (row,) = bs.certify("dys", 0.902, "2.152beta", mu=0.02, lipschitz_c=0.05, assume="convex")
    assert row.example_rate <= row.certified_rate < row.example_rate + 0.01
    assert not capfd.readouterr().err


def test_the_checks_tolerance_lets_no_rate_pass_that_an_example_refutes():
    """Gradient descent with γ = 1.6β and μ = 1/4 has the rate 0.6. A certificate may be scaled far down."""
    method = BUNDLED["dys"]
    assumptions = RateQuestion(1.6, mu=0.25, lipschitz_c=0, assume="convex").assumptions(method, 1.0)
    found = certificate_to_save(trace(method, 1.6, 1.0, assumptions), assumptions, 0.60001)
    share = 1.001 * SAVED_MARGIN / found.margin
    scaled = ("v", "margin", "multipliers_one", "multipliers_two")
    smallest = replace(found, **{name: share * getattr(found, name) for name in scaled})
    assert smallest.holds()
    assert not replace(smallest, rate=0.599999).holds()


def test_a_solver_that_stalls_near_the_edge_is_tried_again():
    """The margin is about 4e-8 at these steps, and a first solve may end before it finds that."""
    subject = Subject(BUNDLED["condat-vu"], Fraction(1), Assumptions(linear=True))
    assert all(has_margin(subject, Fraction(step)) for step in ("1.9989", "1.999"))


@pytest.mark.parametrize(("parts", "limit"), [({"cocoercive", "convex"}, 0.6667), ({"cocoercive"}, 0.6481)])
def test_the_certified_step_of_a_method_for_convex_functions_uses_the_problems_convexity(
    parts, limit, monkeypatch
):
    method = replace(BUNDLED["wxc"], name="convex-wxc", assume="convex")
    monkeypatch.setattr(METHODS, "users", {})
    bs.register_method(method)
    assert 0.995 * limit < certified_step(method, 4 / 3, parts, "", Certificates()) < limit

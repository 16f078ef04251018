"""Certificates against known ranges, and the saved evidence against real runs."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import DYS_STEP, INERTIAL, SMALL, each, linear_problem, read_csv, said, write
from theory.classics import CLASSICS

import benchsplit as bs
from benchsplit.methods import METHODS
from benchsplit.records.certificates import StepRange
from benchsplit.report.charts.step_map import step_map
from benchsplit.theory.assumptions import GENERAL
from benchsplit.theory.search.certificate import certificate_to_save
from benchsplit.theory.search.examples import GROWS, largest_moduli
from benchsplit.theory.tracing.iteration import trace

pytestmark = pytest.mark.usefixtures("no_short_proofs")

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
    state = METHODS.bundled("wxc").start(problem)
    for _ in range(3000):
        *_, state = METHODS.bundled("wxc").advance(problem, state, step, 1)
    rest = np.array([*state, beta * problem.forward(solution), solution, solution])
    state, values, moves = METHODS.bundled("wxc").start(problem), [], []
    for _ in range(30):
        x, y, after = METHODS.bundled("wxc").advance(problem, state, step, 1)
        basis = np.array([*state, beta * problem.forward(state[1]), x, y]) - rest
        values.append(np.vdot(certificate["v"], basis @ basis.T))
        moves.append(np.sum((y - x) ** 2))
        state = after
    assert min(values) > 0
    assert (-np.diff(values) >= certificate["margin"] * np.array(moves[1:])).all()


@pytest.mark.parametrize("imaginary", [0, 1j])
def test_the_spectral_radius_of_a_small_matrix_is_lapacks(imaginary):
    real_part, imaginary_part = np.random.default_rng(0).standard_normal((2, 200, 2, 2))
    matrices = real_part + imaginary * imaginary_part
    huge = 1e200 * real_part  # whose squares overflow. NumPy 2.0's LAPACK fails on complex ones of this size
    for stack in (matrices, huge):
        expected = np.abs(np.linalg.eigvals(stack)).max(axis=1)
        np.testing.assert_allclose(largest_moduli(stack), expected, rtol=1e-10)
    double_eigenvalue = matrices @ np.array([[1, 1], [0, 1]]) @ np.linalg.inv(matrices)
    assert largest_moduli(double_eigenvalue[np.linalg.cond(matrices) < 10]).max() < GROWS


def test_the_check_does_not_trust_the_solver():
    certificate = certificate_to_save(trace(METHODS.bundled("wxc"), 0.6, 1), GENERAL)
    assert certificate.holds()
    assert not replace(certificate, v=certificate.v / 2).holds()
    other = certificate_to_save(trace(METHODS.bundled("wxc"), 0.1, 1), GENERAL)
    assert not replace(certificate, inequalities_two=other.inequalities_two).holds()


def test_the_examples_stated_bound_is_certified(rows):
    (row,) = rows("certify", "inertial-dys", "--plugin", INERTIAL)
    assert row["published"] <= row["certified"] <= row["diverges_above"]


def test_a_plugins_bound_is_shown_as_declared_and_a_counterexample_inside_it_is_a_warning(cli):
    plugin = write("mine.py", DYS_STEP.replace("4 - 2 * r", "3"))
    result = cli("certify", "mine", "--relax", 1, "--plugin", plugin, "--out", "out")
    assert "inside the declared bound of mine at λ = 1: it diverges at a step of 2.001β" in said(result)
    assert "stated bound is too large" in said(result)
    assert "ublished" not in said(result)
    # Rounded to the nearest, both limits would read 2.000, which is not in the range.
    assert "certificate up to 1.999β, and diverges above 2.001β" in said(result)


def test_the_region_over_a_parameter_meets_the_published_bound_of_inertial_dys(rows, monkeypatch):
    monkeypatch.setattr("benchsplit.theory.search.examples._MAX_ITER", 10)  # other tests confirm divergence
    found = rows("certify", "dys-inertial", *each("--param", ["inertia=0.1", "inertia=0.2", "inertia=3/10"]))
    found += rows("certify", "dys-inertial", "--param", "inertia=0.5", "--relax", 0.4)
    found += rows("certify", "dys-inertial", "--relax", 1.4)
    assert [row["parameters"]["inertia"] for row in found] == [0.1, 0.2, 0.3, 0.5, 0.1]
    for name in ("certified", "published"):
        assert [row[name] for row in found] == pytest.approx([1.728, 1.25, 0.408, 0.8, 0.82], abs=0.002)


def test_a_lipschitz_b_has_its_own_range(cli, monkeypatch):
    monkeypatch.setattr("benchsplit.theory.search.examples._MAX_ITER", 10)  # other tests confirm divergence
    found = bs.step_range(CLASSICS["forb"], forward="lipschitz")
    assert 0.499 < found.certified <= 0.5 <= found.diverges_above < 0.501  # Malitsky and Tam's 1/(2L)
    text = said(cli("certify", "wxc", "--forward", "lipschitz", "--relax", 1.9, "--relax", 1))
    assert "At λ = 1, wxc has no certificate, and diverges above 0.45" in text
    assert "No bound is published" in text
    assert "--forward cocoercive" in text
    assert "Whether it converges below that is undecided" in text


def test_a_method_without_b_is_certified_only_for_b_zero(cli):
    plugin = write("mine.py", DYS_STEP.replace(" - step * problem.forward(x)", ""))
    text = said(cli("certify", "mine", "--relax", 1, "--relax", 2.5, "--plugin", plugin))
    assert "1 2.000 any step – 2.5 0.000 – 0 " in text
    assert "mine never uses B, so this holds for B = 0" in text


def test_a_sweep_keeps_its_finished_points_when_one_fails(cli):
    plugin = write("mine.py", DYS_STEP.replace("(z,) = state", "(z,) = state; 1 / (relax - 0.5)"))
    for command in (["certify", "--mu", 0.1], ["prove", "--step", 0.5]):
        words = *command, "mine", *each("--relax", [1, 0.5, 1.5]), "--plugin", plugin, "--out", command[0]
        assert "Left out mine at λ = 0.5" in said(cli(*words, status=1))
        assert [float(row["relax"]) for row in read_csv(Path(command[0], "summary.csv"))] == [1, 1.5]


def test_the_figure_marks_each_point_and_shades_nothing_that_contradicts_one():
    def row(relax, published, certified, diverges_above):
        limits = {"published": published, "certified": certified, "diverges_above": diverges_above}
        evidence = {"confirmed": True, "tolerance": 1e-8, "certificate": None, "counterexample": None}
        return StepRange(method="mine", relax=relax, declared=True, **limits, **evidence)

    (panel,) = step_map([row(0.5, 1, 2, 2.5), row(1, 3, None, 0.01), row(1.5, 3, 1, 1)]).panels
    assert {series.shape for series in panel.series} == {"bar", "marks"}
    drawn = {
        series.label: list(zip(series.x, *filter(None, [series.lower, series.y]), strict=True))
        for series in panel.series
    }
    top = panel.y_range[1]
    assert drawn == {
        "declared": [(0.5, 0, 1), (1.5, 0, 1)],
        "certified": [(0.5, 1, 2)],
        "undecided": [(0.5, 2, 2.5), (1, 0, 0.01)],
        "divergent": [(0.5, 2.5, top), (1, 0.01, top), (1.5, 1, top)],
        "certificate": [(0.5, 2), (1.5, 1)],
        "counterexample": [(0.5, 2.5), (1, 0.01), (1.5, 1)],
    }


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("2 * x - z", "x", "fixed points are not solutions"),
        ("step * problem.forward", "step / 2 * problem.forward", "fixed points are not solutions"),
        ("z + relax * (y - x)", "0.9 * z + relax * (y - x)", "fixed points are not solutions"),
        ("z + relax * (y - x)", "z", "fixed points are not solutions"),
        ("return x, y,", "return x, x,", "outputs of its two resolvents"),
        ("z + relax", "z + problem.inner(x, y) * relax", "cannot be traced"),
        ("z + relax", "z + __import__('random').random() * relax", "coefficients change"),
        ("z + relax", "z + min(step, 1) * relax", "not only on γ/β"),
        ("z + relax", "z + max(step, 0.01) / step * relax", "not only on γ/β"),
        ("z + relax", "z + min(step, 100) / step * relax", "not only on γ/β"),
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
        (["wxc", "--forward", "smooth"], "cocoercive or lipschitz"),
        (["wxc", "--mu", 0.1, "--forward", "lipschitz"], "no bound"),
        (["frdr", "--param", "tau=-1"], "not -1"),
        (["dys-inertial", "--param", "inertia=tune"], "inertia=sweep"),
        (["dys-parameterised"], "regularised"),
    ],
)
def test_a_question_without_an_answer_is_refused(refusal, words, expected):
    assert expected in refusal("certify", *words)


def test_an_experiment_can_run_at_the_certified_step(rows):
    proven, certified = rows(*SMALL, "--method", "wxc", "--step", "max", "--step", "certified")
    assert 0.645 < certified["step_over_beta"] < 0.648
    assert certified["status"] == "converged"
    assert certified["iterations"] < proven["iterations"]

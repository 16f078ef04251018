"""The compact space against the literal one, and the optimum against another solver."""

from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.svm import SVC
from support import CLEAN, EVERY_METHOD, FIXED_STEP, each, labelled, read_csv, write

import benchsplit as bs
from benchmarks.literal_svm import literal_svm
from benchsplit.datasets.labelled import Labelled
from benchsplit.problems.svm import Svm, optimum, scoring
from benchsplit.problems.svm import rows as signed


def random_data(seed, *, thin=False, count=40):
    rng = np.random.default_rng(seed)
    features = (
        rng.normal(size=(count, 5)) * [1, 3, 0.3, 1, 2] * (rng.random((count, 5)) < (0.3 if thin else 1))
    )
    labels = np.sign(features.sum(axis=1) + rng.normal(size=count))
    return Labelled(sparse.csr_array(features) if thin else features, labels, range(5), ("no", "yes"))


def svm_of(data, c=20.0, seed=0, *, precondition=False):
    return Svm(data, *data.split(seed), c, precondition=precondition)


@pytest.mark.parametrize("method", [*FIXED_STEP, "dys+anderson", "wxc+anderson"])
@pytest.mark.parametrize("thin", [False, True])
def test_the_compact_space_gives_the_literal_iterates(method, thin):
    svm = svm_of(random_data(0, thin=thin), 2.0)
    assert sparse.issparse(svm.rows) == thin
    rows = svm.rows.toarray() if thin else svm.rows
    literal = literal_svm(rows, 2.0)
    if method not in ("dys", "wxc", "dys+anderson"):  # these see that B is applied to the mean
        on_each = literal.forward
        literal.forward = lambda z: on_each(literal.resolvent_c(z, 1.0))
    twins = svm.problem().forms[0].inclusion, literal
    count = 12 if "+" in method else 60  # extrapolation amplifies rounding
    for ours, theirs in islice(zip(*(bs.iterate(twin, method, 0.7) for twin in twins), strict=True), count):
        assert_allclose([ours.x.mean, ours.y.mean], [theirs.x[0], theirs.y.mean(axis=0)], atol=1e-7)
    residuals = [bs.solve(twin, method, 0.7, max_iter=count).trace["residual"] for twin in twins]
    assert_allclose(*residuals, rtol=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_is_libsvms_and_its_dual_bound_is_tight(seed):
    svm = svm_of(random_data(seed), seed=seed)
    reference = svm.problem().optimum()
    fitted = SVC(kernel="linear", C=20, tol=1e-9).fit(svm.rows[:, :-1] * svm.labels[:, None], svm.labels)
    theirs = svm.problem().measure(np.append(fitted.coef_, fitted.intercept_)[None])["objective"][0]
    assert reference.value == pytest.approx(theirs, rel=1e-4)
    assert -1e-12 <= reference.value - reference.bound <= 1e-8
    wild = np.random.default_rng(seed).normal(0.5, 1, len(svm.labels))
    assert scoring.dual_bound(svm.rows, svm.labels, 20.0, wild) <= reference.value


@pytest.mark.parametrize("layout", ["dense", "sparse", "wide"])
def test_preconditioning_keeps_the_optimum_with_constant_zero_and_collinear_features(layout, monkeypatch):
    base = random_data(1, thin=True, count=80)
    features = base.features.toarray()
    features = np.column_stack([features, np.full(80, 7.0), np.zeros(80), 100 * features[:, 0]])
    if layout == "wide":
        monkeypatch.setattr(signed, "FULL_UP_TO", 3)
    data = Labelled(
        features if layout == "dense" else sparse.csr_array(features), base.labels, range(8), base.classes
    )
    problem = svm_of(data, precondition=True).problem()
    (form,) = problem.forms
    result = bs.solve(form.inclusion, "dys+anderson", step=1.9, tol=1e-18, max_iter=4000)
    objective = problem.measure(form.read(result.x, result.y)[None])["objective"][0]
    assert objective == pytest.approx(svm_of(data).problem().optimum().value, rel=1e-5)


@pytest.mark.parametrize("kind", ["sparse", "separable"])
def test_preconditioning_whitens_and_stretches_the_least_squares_classifier(kind):
    rows = svm_of(awkward(kind)).rows
    new_rows = rows @ signed.whitening_basis(rows, c=1e12).matrix
    count, width = rows.shape
    classifier, (squared_error,), *_ = np.linalg.lstsq(new_rows, np.ones(count), rcond=None)
    stretch = min(count / squared_error, np.sqrt(width))
    assert (stretch == np.sqrt(width)) == (kind == "separable")
    moments = new_rows.T @ new_rows / count
    assert_allclose(np.linalg.eigvalsh(moments), [1] * (width - 1) + [stretch**2])
    assert_allclose(moments @ classifier, stretch**2 * classifier, atol=1e-9)


def test_rows_that_cancel_are_only_whitened():
    rows = np.array([[1.0, 1], [-1, -1], [-1, 1], [1, -1]])
    new_rows = rows @ signed.whitening_basis(rows, c=1e12).matrix
    assert_allclose(new_rows.T @ new_rows / 4, np.eye(2), atol=1e-9)


def test_every_method_reaches_the_optimum(rows):
    found = rows(
        "svm", "--dataset", CLEAN, "--protocol", "fair", "--step", "auto", *each("--method", EVERY_METHOD)
    )
    assert [(row["method"], row["status"]) for row in found] == [(name, "converged") for name in EVERY_METHOD]
    assert [row["objective"] for row in found] == pytest.approx([1.9006863] * len(found), rel=1.01e-4)
    assert all(row["precondition"] and row["time_s"] > row["preparation_s"] > 0 for row in found)


def test_the_saved_classifier_is_in_the_features_own_units(rows):
    (row,) = rows("svm", "--dataset", CLEAN, "--protocol", "fair", "--method", "dys", "--out", "out")
    saved = read_csv(f"out/solutions/{row['run']}.csv")
    assert [line["feature"] for line in saved] == ["1", "2", "3", "(intercept)"]
    *w, b = (float(line["weight"]) for line in saved)
    data, order = labelled(CLEAN.read_bytes())[0], np.random.default_rng(0).permutation(20)
    margins = data.labels * (data.features @ w + b)
    assert np.dot(w, w) / 40 + (1 - margins[order[:16]]).clip(0).sum() == pytest.approx(row["objective"])
    assert (margins[order[16:]] > 0).mean() == row["accuracy"]


def test_a_split_with_one_class_is_refused(refusal):
    lone = np.random.default_rng(0).permutation(5)[-1]
    data = write("rare.txt", "".join(f"{int(row == lone)} 1:{row}\n" for row in range(5)))
    assert "one class only" in refusal("svm", "--dataset", data)


def awkward(kind):
    base = random_data(2, thin=kind in ("sparse", "wide"), count=150)
    if kind in ("sparse", "wide"):
        return base
    features = {
        "dense": base.features,
        "separable": base.features + 9 * base.labels[:, np.newaxis],
        "mixed units": base.features * np.logspace(-3, 3, 5),
        "collinear": np.c_[base.features, 100 * base.features[:, 0], np.full(150, 7.0), np.zeros(150)],
        "repeated rows": np.sign(base.features),
    }[kind]
    return Labelled(features, base.labels, range(features.shape[1]), base.classes)


def from_piqp(svm):
    """The objective at PIQP's answer, and the dual bound from its multipliers."""
    problem = svm.problem()
    program = problem.models["quadratic"]()
    variable, multipliers = bs.reference_solution(program, "piqp")
    (value,) = problem.measure(program.answer(variable)[None])["objective"]
    return value, scoring.dual_bound(svm.rows, svm.labels, svm.c, -multipliers)


def assert_agrees_with_piqp(svm, accuracy):
    value, bound = from_piqp(svm)
    found = svm.problem().optimum()
    assert (found.source.split()[0], found.estimate) == ("Newton's", False)
    assert found.bound <= value * (1 + 1e-14)
    assert found.value >= bound * (1 - 1e-14)
    assert found.bound == pytest.approx(found.value, rel=accuracy, abs=0)
    assert found.value == pytest.approx(value, rel=1e-8)
    assert svm.problem().measure(found.answer[None])["objective"] == pytest.approx([found.value])


@pytest.mark.parametrize("c", [0.01, 20.0])
@pytest.mark.parametrize(
    "kind", ["dense", "sparse", "wide", "separable", "mixed units", "collinear", "repeated rows"]
)
def test_newtons_method_finds_the_interior_point_solvers_optimum(monkeypatch, kind, c):
    if kind == "wide":  # conjugate gradients in place of a factorisation
        monkeypatch.setattr(optimum, "FULL_UP_TO", 0)
    assert_agrees_with_piqp(svm_of(awkward(kind), c), accuracy=1e-11)


@pytest.mark.parametrize("seed", range(12))
def test_the_optimum_of_a_random_problem_is_piqps(monkeypatch, seed):
    monkeypatch.setattr(optimum, "FULL_UP_TO", 50)  # so that 80 features count as many
    rng = np.random.default_rng(seed)
    count, width = [(200, 2), (60, 20), (40, 80)][seed % 3]
    features = rng.normal(size=(count, width)) * 10 ** rng.uniform(-2, 2, width)
    features *= rng.random(features.shape) < rng.choice([0.3, 1])
    labels = np.sign(features @ rng.normal(size=width) + rng.choice([1e-3, 1]) * rng.normal(size=count))
    data = Labelled(sparse.csr_array(features), labels, range(width), ("no", "yes"))
    assert_agrees_with_piqp(svm_of(data, 10 ** rng.uniform(-3, 3)), accuracy=1e-11)


@pytest.mark.parametrize("size", [1.0, 1e3, 1e6])
def test_a_tiny_optimum_of_separable_data_is_the_closed_form(size):
    # The nearest rows of the two classes are at 2 and 5, so w = 2/3 in these units, and no hinge is paid.
    features = size * np.array([[0.0], [1.0], [2.0], [5.0], [7.0]])
    data = Labelled(features, np.array([-1.0, -1, -1, 1, 1]), range(1), ("no", "yes"))
    found = Svm(data, np.arange(5), np.arange(5), 20.0, precondition=False).problem().optimum()
    assert [found.value, found.bound] == pytest.approx([(2 / 3 / size) ** 2 / 40] * 2, rel=1e-11, abs=0)


@pytest.mark.parametrize("precondition", ["--precondition", "--no-precondition"])
def test_a_run_has_a_gap_from_an_optimum_that_its_dual_bound_confirms(rows, precondition):
    (row,) = rows("svm", "--dataset", CLEAN, precondition, "--method", "dys", "--max-iter", 1)
    exact, _ = from_piqp(svm_of(labelled(CLEAN.read_bytes())[0]))
    assert row["optimum_bound"] <= exact * (1 + 1e-14)
    assert [row["optimum"], row["optimum_bound"]] == pytest.approx([exact] * 2, rel=1e-10)
    assert row["gap"] == pytest.approx(row["objective"] / exact - 1)
    assert not row["optimum_estimated"]


def test_an_optimum_whose_bounds_stay_apart_is_called_an_estimate(monkeypatch):
    monkeypatch.setattr(optimum, "_BUDGET", 1000)
    found = svm_of(random_data(0)).problem().optimum()
    assert (found.estimate, found.bound) == (True, None)
    assert "came only within" in found.source


@pytest.mark.parametrize("thin", [False, True])
@pytest.mark.parametrize("spread", [0, 1e-6, 0.02, 10])
def test_a_batch_of_close_answers_is_scored_as_each_alone(monkeypatch, thin, spread):
    monkeypatch.setattr(scoring, "_FEWEST_ENTRIES", 0)
    svm = svm_of(random_data(3, thin=thin, count=2000), 2.0)
    rows, scores = sparse.csr_array(svm.rows).toarray(), scoring.BatchScorer(svm.rows)
    points = [1, 1, 1, 1, 1, 0] + spread * np.random.default_rng(0).normal(size=(16, 6))
    points[:, -1] = 0  # so that a sparse row with no feature lies on the boundary
    assert (scores._sides(points, 1.0)[1] is None) == (spread == 10)
    margins = points @ rows.T
    hinges = (1 - margins).clip(0).sum(axis=1)
    assert_allclose(scores.objectives(2.0, points), np.sum(points**2, axis=1) / 4 + hinges, rtol=1e-13)
    assert_allclose(scores.accuracies(points), np.mean((margins > 0) + (margins == 0) / 2, axis=1))

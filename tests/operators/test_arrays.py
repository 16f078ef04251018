"""The operators on matrices and images, each against a slow and obvious twin."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import lsq_linear
from scipy.sparse.linalg import LinearOperator

from benchsplit import operators
from benchsplit.core.errors import InputError

SHAPES = [(1, 1), (1, 7), (2, 3), (5, 5), (9, 4), (12, 17)]


def draw(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def slow_differences(image):
    return np.array([np.roll(image, -1, axis) - image for axis in (0, 1)])


def matrix_of_differences(shape):
    return np.array([slow_differences(unit.reshape(shape)).ravel() for unit in np.eye(np.prod(shape))]).T


def slow_l1_of_linear(matrix, reach, v):
    """The proximal map of reach·‖Mx‖₁, from its dual, which is least squares over a box."""
    return v - matrix.T @ lsq_linear(matrix.T, v, (-reach, reach), "bvls", tol=1e-14).x


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("width", "times"), [(1, 1), (3, 1), (5, 1), (5, 2), (7, 3)])
def test_the_moving_mean_is_a_mean_of_shifts(shape, width, times):
    image = expected = draw(*shape[::-1]).T
    shifts = range(-(width // 2), width // 2 + 1)
    for _ in range(times):
        expected = np.mean([np.roll(expected, (i, j), (0, 1)) for i in shifts for j in shifts], axis=0)
    assert operators.moving_mean(image, width, times=times) == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_differences_their_adjoint_and_their_graph(shape):
    matrix, point = matrix_of_differences(shape), np.asfortranarray(draw(3, *shape))
    assert operators.differences(point[0]) == pytest.approx(slow_differences(point[0]))
    assert operators.differences_adjoint(point[1:]).ravel() == pytest.approx(matrix.T @ point[1:].ravel())
    graph = np.vstack([np.eye(matrix.shape[1]), matrix])
    nearest = graph @ np.linalg.lstsq(graph, point.ravel())[0]
    assert operators.differences_graph()(point, 0.3).ravel() == pytest.approx(nearest)


@pytest.mark.parametrize("size", [3, 10, 11])
@pytest.mark.parametrize("first", [0, 1])
def test_the_pair_penalty_alone_and_followed_by_soft_thresholding(size, first):
    v, pairs = draw(size), np.diff(np.eye(size), axis=0)[first::2]
    fused = operators.pair_penalty(0.8, first=first)(v, 0.5)
    assert fused == pytest.approx(slow_l1_of_linear(pairs, 0.4, v))
    both = slow_l1_of_linear(np.vstack([0.8 * pairs, 0.3 * np.eye(size)]), 0.5, v)
    assert operators.l1_penalty(0.3)(fused, 0.5) == pytest.approx(both, abs=1e-9)


@pytest.mark.parametrize("weight", [0.0, 2.0])
@pytest.mark.parametrize("shape", [(4,), (3, 5), (2, 4, 6)])
def test_the_length_penalty_is_a_group_penalty(weight, shape):
    v = draw(*shape)
    v[..., 0] = 0
    groups = np.arange(v.size).reshape(len(v), -1).T
    expected = operators.group_penalty(groups, weight)(v, 0.5)
    assert operators.length_penalty(weight)(v, 0.5) == pytest.approx(expected)


@pytest.mark.parametrize("shape", [(1, 4), (6, 6), (5, 9), (9, 5)])
@pytest.mark.parametrize("weight", [0.0, 1e-9, 1e-3, 0.5, 100.0])
def test_the_nuclear_penalty_shrinks_the_singular_values(shape, weight):
    left, _, right = np.linalg.svd(draw(*shape), full_matrices=False)
    values = np.geomspace(3, 1e-10, min(shape))
    expected = left * np.maximum(values - 2 * weight, 0) @ right
    assert operators.nuclear_penalty(weight)(left * values @ right, 2.0) == pytest.approx(expected, abs=1e-11)


def test_a_matrix_that_has_diverged_stays_diverged():
    assert np.isnan(operators.nuclear_penalty()(np.full((3, 3), np.inf), 1.0)).all()


@pytest.mark.parametrize("scale", [0.0, 1e-200, 1.0, 1e200])
@pytest.mark.parametrize("lanczos_from", [10, 1000])
@pytest.mark.parametrize("stored", [np.array, sparse.coo_matrix])
def test_the_spectral_norm(stored, scale, lanczos_from, monkeypatch):
    monkeypatch.setattr("benchsplit.operators.norm._LANCZOS_FROM", lanczos_from)
    for matrix in (draw(1, 5), draw(40, 70), draw(70, 40)):
        expected = scale * np.linalg.norm(matrix, 2)
        assert operators.spectral_norm(stored(scale * matrix)) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("phase", [1.0, np.exp(0.3j)])
def test_the_norm_of_a_banded_matrix_is_exact_and_takes_no_more_products_as_it_grows(phase, monkeypatch):
    products = []

    def counting(shape, times_gram, dtype):
        products.append(0)

        def product(v):
            products[-1] += 1
            return times_gram(v)

        return LinearOperator(shape, product, dtype=dtype)

    monkeypatch.setattr("scipy.sparse.linalg.LinearOperator", counting)
    for size in (1500, 3000):
        differences = sparse.diags_array([-phase, phase], offsets=[0, 1], shape=(size - 1, size))
        shuffled = differences.tocsr()[:, np.random.default_rng(0).permutation(size)]
        assert operators.spectral_norm(shuffled) == pytest.approx(2 * np.cos(np.pi / (2 * size)), rel=1e-12)
    assert products[1] < 1.1 * products[0] < 1000


def test_the_norm_of_a_matrix_with_no_narrow_band(monkeypatch):
    monkeypatch.setattr("benchsplit.operators.norm._LANCZOS_RESTARTS", 1)
    monkeypatch.setattr("benchsplit.operators.norm._WIDEST_BAND", 10)
    along = sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(40, 40))
    laplacian = sparse.kronsum(along, along)
    assert operators.spectral_norm(laplacian) == pytest.approx(4 + 4 * np.cos(np.pi / 41), rel=1e-12)


@pytest.mark.parametrize("stored", [np.array, sparse.csr_array])
def test_the_gaussian_kernel(stored):
    rows, others = draw(5, 3), draw(4, 3, seed=1)
    expected = [[np.exp(-np.sum((row - other) ** 2) / 2.5) for other in others] for row in rows]
    assert operators.gaussian_kernel(stored(rows), stored(others), 2.5) == pytest.approx(np.array(expected))


def test_no_operator_changes_its_argument():
    for resolvent, v in [
        (operators.pair_penalty(), draw(6)),
        (operators.length_penalty(), draw(2, 3)),
        (operators.nuclear_penalty(), draw(4, 3)),
        (operators.differences_graph(), draw(3, 4, 5)),
    ]:
        before = v.copy()
        assert not np.array_equal(resolvent(v, 1.0), before)
        assert np.array_equal(v, before)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: operators.pair_penalty(-1), "weight"),
        (lambda: operators.pair_penalty(first=-1), "index"),
        (lambda: operators.length_penalty([1, 2]), "one finite number"),
        (lambda: operators.nuclear_penalty(np.nan), "weight"),
        (lambda: operators.nuclear_penalty()(np.ones(3), 1.0), "needs a matrix"),
        (lambda: operators.moving_mean(np.ones((5, 5)), 4), "odd width"),
        (lambda: operators.moving_mean(np.ones(5), 3), "must be a matrix"),
        (lambda: operators.differences(np.ones((5, 5, 3))), "must be a matrix"),
        (lambda: operators.group_penalty([[0, 3]])(np.ones(3), 1.0), "the index 3"),
        (lambda: operators.spectral_norm([[1, np.nan]]), "finite"),
        (lambda: operators.gaussian_kernel(*[sparse.csr_array((10**7, 2))] * 2, 1), "GB of memory"),
    ],
)
def test_bad_arguments_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize("scale", [1e-3, 1.0, 1e20])
@pytest.mark.parametrize("shape", [(1, 1), (2, 30), (5, 3)])
def test_the_simplices_are_one_simplex_for_each_row(scale, shape):
    v = scale * draw(*shape)
    expected = np.array([operators.simplex()(row, 1.0) for row in v])
    assert operators.simplices()(v, 1.0) == pytest.approx(expected, abs=1e-14)

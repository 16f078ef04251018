"""The resolvents that take two operators at once, against a QP solver."""

import numpy as np
import piqp
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear

from benchsplit import operators
from benchsplit.core.errors import InputError
from benchsplit.operators import total_variation

SEEDS = range(40)


def nearest(v, lower, upper, equal, at_least=None):
    """PIQP finds which constraints hold with equality, and a linear solve then gives the point to rounding.

    An interior point alone is only within the square root of its tolerance, where a multiplier is 0.
    """
    solver, size = piqp.DenseSolver(), len(v)
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-14
    solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = 0
    rows, levels = [equal[0]], [equal[1]]
    cut = {} if at_least is None else {"G": at_least[0][None], "h_l": [at_least[1]], "h_u": [np.inf]}
    lower, upper = np.full(size, lower, float), np.full(size, upper, float)
    solver.setup(P=np.eye(size, order="F"), c=-v, A=equal[0][None], b=[equal[1]], x_l=lower, x_u=upper, **cut)
    solver.solve()
    rough = np.array(solver.result.x)
    if at_least is not None and at_least[0] @ rough - at_least[1] < 1e-6:
        rows, levels = [*rows, at_least[0]], [*levels, at_least[1]]
    free = (rough - lower > 1e-6) & (upper - rough > 1e-6)
    point = np.where(free, v, np.where(rough - lower <= 1e-6, lower, upper))
    point[free] += np.linalg.lstsq(np.array(rows)[:, free], levels - np.array(rows) @ point)[0]
    assert_allclose(point, rough, atol=1e-6)
    return point


def draw(seed):
    """A point and a normal. Odd seeds give small whole numbers, and so ties, zeros and degenerate corners."""
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 25)
    if seed % 2:
        return rng, rng.integers(-2, 3, size) / 2, rng.integers(-1, 3, size).astype(float)
    return rng, rng.normal(0, 10.0 ** rng.integers(-2, 2), size), rng.normal(size=size)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_simplex_cut_by_a_halfspace(seed):
    _, v, normal = draw(seed)
    low, high = normal.min(), normal.max()
    for level in (low - 1, low, normal.mean().clip(low, high), high - 0.01 * (high - low), high):
        expected = nearest(v, 0, np.inf, (np.ones(len(v)), 1.0), (normal, level))
        assert_allclose(operators.simplex_in_halfspace(normal, at_least=level)(v, 1.0), expected, 0, 1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_box_cut_by_a_hyperplane(seed):
    rng, v, normal = draw(seed)
    lower = rng.integers(-2, 1, len(v)) / 2
    upper = lower + rng.integers(0, 3, len(v)) / 2
    corners = np.where(normal > 0, upper, lower), np.where(normal > 0, lower, upper)
    unbounded = np.where(rng.random(len(v)) < 0.3, np.inf, upper)
    for top, inside in zip(
        [upper, upper, upper, unbounded], [*corners, (lower + upper) / 2, upper], strict=True
    ):
        found = operators.box_in_hyperplane(lower, top, normal, normal @ inside)(v, 1.0)
        assert_allclose(found, nearest(v, lower, top, (normal, normal @ inside)), 0, 1e-9)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("guesses", [0, 60], ids=["swept", "mended"])
def test_the_total_variation_alone_and_followed_by_soft_thresholding(seed, guesses, monkeypatch):
    def from_the_dual(matrix, v):  # least squares over a box, by an active-set solver
        return v - matrix.T @ lsq_linear(matrix.T, v, (-1, 1), "bvls", tol=1e-15, max_iter=999).x

    monkeypatch.setattr(total_variation, "_CORRECTIONS", guesses)
    _, v, other = draw(seed)
    differences, flatten = np.diff(np.eye(len(v)), axis=0), operators.total_variation_penalty(0.5)
    for point, step in [(v, 0.01), (v, 0.5), (other, 1.0), (v, 1.0), (np.sort(v), 1.0), (v, 1e3)]:
        found = flatten(point, step)  # its first guess is the previous point's answer
        alone = from_the_dual(step / 2 * differences, point) if len(v) > 1 else point
        both = from_the_dual(step * np.vstack([differences / 2, np.eye(len(v)) / 8]), point)
        assert_allclose(found, alone, 0, 1e-9)
        assert_allclose(operators.l1_penalty(1 / 8)(found, step), both, 0, 1e-9)


@pytest.mark.parametrize("shape", ["noise", "ramp", "growing zigzag"])
def test_the_total_variation_of_a_long_signal_meets_its_optimality_conditions(shape):
    ramp = np.linspace(0, 1, 20_000)
    signs = {
        "noise": np.random.default_rng(0).normal(size=20_000),
        "ramp": 1,
        "growing zigzag": [1, -1] * 10_000,
    }
    v = ramp * signs[shape]
    x = operators.total_variation_penalty(0.1)(v, 1.0)
    *dual, total = np.cumsum(x - v)
    assert abs(total) < 1e-9
    assert np.abs(dual).max() < 0.1 + 1e-9
    assert_allclose(np.diff(x) * dual, 0.1 * np.abs(np.diff(x)), atol=1e-9)


@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_the_constraints_units_do_not_matter(scale):
    _, v, normal = draw(0)
    for build in (
        lambda unit: operators.simplex_in_halfspace(unit * normal, at_least=unit * 0.9 * normal.max()),
        lambda unit: operators.box_in_hyperplane(0, 1, unit * normal, unit * 0.1),
    ):
        assert_allclose(build(scale)(v, 1.0), build(1)(v, 1.0), atol=1e-13)


def test_far_points_and_nearly_empty_sets():
    cut = operators.simplex_in_halfspace([0, 1, 1 + 1e-9], at_least=1 + 0.75e-9)
    assert_allclose(cut(np.array([1e6, 0, 0]), 1.0), [0, 0.25, 0.75], atol=1e-6)
    assert_allclose(operators.simplex_in_halfspace([0, 1], at_least=0.3)(np.full(2, 1e17), 1.0), [0.5, 0.5])
    level = operators.box_in_hyperplane(0, 1, [1, -1, 1], 0)
    assert_allclose(level(np.array([1e12, 0.2, -1e12]), 1.0), [1, 1, 0])


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_point_that_has_diverged_ends_the_search(bad):
    for resolvent in (
        operators.simplex_in_halfspace([1, 2, 3], at_least=2.5),
        operators.box_in_hyperplane(0, np.inf, [1, 2, 3], 1),
        operators.total_variation_penalty(),
    ):
        with np.errstate(all="ignore"):
            assert not np.isfinite(resolvent(np.array([bad, 0, 1]), 1.0)).all()


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: operators.simplex_in_halfspace([1, 2], at_least=2.001), "at most 2"),
        (lambda: operators.simplex_in_halfspace([1, np.nan], at_least=0), "finite"),
        (lambda: operators.simplex_in_halfspace([1, 2], at_least=0)(np.ones(3), 1.0), "the point has 3"),
        (lambda: operators.box_in_hyperplane(0, 1, [1, -1], 1.001), "empty"),
        (lambda: operators.box_in_hyperplane(0, np.inf, [1, 1], -0.001), "empty"),
        (lambda: operators.box_in_hyperplane(0, 1, [0, 0], 1), "empty"),
        (lambda: operators.box_in_hyperplane([0, 0, 0], 1, [1, 1], 1), "the normal's shape"),
        (lambda: operators.total_variation_penalty(-1), "weight"),
        (lambda: operators.total_variation_penalty()(np.ones((2, 2)), 1.0), "needs a vector"),
    ],
)
def test_bad_arguments_are_refused(build, cause):
    with pytest.raises(InputError, match=cause):
        build()

"""Against a literal NumPy implementation that was written apart from this one, and published frontiers."""

import numpy as np
import pytest
from support import each

from benchsplit.datasets.catalogue import CATALOGUE, LIBSVM

PORTFOLIO = {  # n, δr: the optimum; and the iterations and objectives of dys, bfrb and wxc
    (500, 0.5): (2.25570187e-4, [144, 803, 289], [2.25574287e-4, 2.26263925e-4, 2.25641216e-4]),
    (500, 1.0): (2.25570187e-4, [144, 803, 290], [2.25574287e-4, 2.26263925e-4, 2.25641568e-4]),
    (500, 1.5): (8.63741537e-4, [70, 462, 152], [8.63579162e-4, 8.64061301e-4, 8.63766650e-4]),
}
SVM = {  # the optimum, then dys, and wxc at λ = 0.75, 1 and 1.33
    "heart": {
        "objective": [65.0880338, 166.085412, 140.79506, 138.928396, 134.954448],
        "margin": [0.618622928, 20.2733529, 6.1078017, 5.80325774, 5.18174393],
        "accuracy": [0.777777778, 0.814814815, 0.87037037, 0.851851852, 0.851851852],
    },
    "heart_scale": {
        "objective": [65.1534956, 83.3880012, 75.4438966, 72.5634428, 68.6355632],
        "margin": [0.437190313, 0.811380822, 0.705340961, 0.633952646, 0.51246796],
        "accuracy": [0.777777778] * 5,
    },
    "cod-rna": {
        "objective": [8255.77256, 26709.7571, 23260.8821, 23208.7981, 23108.0572],
        "margin": [0.0376010879, 57.1682838, 38.1819035, 38.5667203, 38.8438525],
        "accuracy": [0.937263794, 0.859158478, 0.871504157, 0.87116822, 0.871504157],
    },
}


@pytest.mark.parametrize(("n", "delta_r"), PORTFOLIO)
def test_table_1(rows, n, delta_r):
    optimum, iterations, objectives = PORTFOLIO[n, delta_r]
    found = rows("run", "portfolio", "--n", n, "--delta-r", delta_r)
    assert [row["iterations"] for row in found] == pytest.approx(iterations, abs=2)
    assert [found[0]["optimum"], *(row["objective"] for row in found)] == pytest.approx(
        [optimum, *objectives], rel=1e-6
    )


def test_the_merit_is_taken_at_x(rows):
    found = rows("run", "portfolio", "--n", 500, "--delta-r", 1.5)
    assert [row["merit"] for row in found] == pytest.approx(
        [8.98794044e-4, 8.64754432e-4, 8.6477147e-4], rel=1e-6
    )


@pytest.mark.parametrize("name", SVM)
def test_table_2_and_the_fair_protocol(rows, real, name):
    words = "svm", "--dataset", name, "--data-dir", real(name).parent
    found = rows(*words)
    for metric, expected in SVM[name].items():
        best = found[0]["optimum" if metric == "objective" else f"optimum_{metric}"]
        assert [best, *(row[metric] for row in found)] == pytest.approx(expected, rel=1e-6)
    methods = each("--method", ["dys", "wxc", "dys+anderson", "wxc+anderson"])
    for row in rows(*words, "--protocol", "fair", "--step", "auto", *methods):
        assert row["objective"] == pytest.approx(SVM[name]["objective"][0], rel=1.001e-4)
        assert row["accuracy"] == pytest.approx(SVM[name]["accuracy"][0], abs=1e-3)


@pytest.mark.parametrize(
    "name", [name for name, entry in CATALOGUE.items() if entry.collection == LIBSVM and name not in SVM]
)
def test_every_catalogued_set_runs_by_name(rows, real, name):
    folder = "data" if CATALOGUE[name].packaged else real(name).parent
    (row,) = rows(
        "svm",
        "--dataset",
        name,
        "--data-dir",
        folder,
        "--method",
        "dys",
        "--precondition",
        "--step",
        "auto",
        "--max-iter",
        300,
    )
    assert f"{row['train_size'] + row['test_size']:,} ×" in CATALOGUE[name].summary
    assert row["accuracy"] > 0.75


@pytest.mark.parametrize("number", [1, 2, 5])
def test_ten_points_of_a_published_frontier(rows, real, number):
    frontier = np.loadtxt(real(f"portef{number}.txt"))[np.linspace(0, 1999, 10).astype(int)]
    found = rows(
        "run", "portfolio", "--dataset", real(f"port{number}.txt"), *each("--target-return", frontier[:, 0]),
        "--protocol", "fair", "--method", "dys+anderson", "--step", "auto",
    )  # fmt: skip
    assert {row["status"] for row in found} == {"converged"}
    assert [2 * row["objective"] for row in found] == pytest.approx(frontier[:, 1].tolist(), rel=1e-5)

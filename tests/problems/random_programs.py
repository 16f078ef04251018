"""Seeded random quadratic programs whose verdict is known by construction. Their rows are badly scaled."""

import io

import numpy as np
from scipy.io import savemat

import benchsplit as bs
from benchsplit.datasets.io.source import Source

KINDS = "solvable", "infeasible", "unbounded"


def matlab(**named):
    file = io.BytesIO()
    savemat(file, named, do_compression=True)
    return file.getvalue()


def dataset(content, name="file"):
    return bs.Dataset(name, Source.of_bytes(content.encode() if isinstance(content, str) else content, name))


def maximised(content, sense):
    """The tests' small QPS file with its objective negated, and `sense` before its rows."""
    flipped = {
        "COST 1.5": "COST -1.5",
        "COST 100": "COST -100",
        "X X 2": "X X -2",
        "X Y 1": "X Y -1",
        "Y Y 4": "Y Y -4",
    }
    content = content.replace("ROWS", f"{sense}\nROWS")
    for old, new in flipped.items():
        content = content.replace(old, new)
    return content


def random_program(seed, kind, decades=4):
    """The arrays of a .mat file, and the optimum that a solvable program has.

    It starts from a point and multipliers that meet the optimality conditions. Its rows and variables then
    get units of up to 2^±(3.3·decades), which are powers of 2 so that no digit is lost.
    """
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    size, rows = rng.integers(3, 25), rng.integers(2, 20)
    matrix = rng.integers(-9, 10, (rows, size)) * (rng.random((rows, size)) < 0.5) * 1.0
    factor = rng.integers(-3, 4, (rng.choice([0, 0, 2, size]), size)) * 1.0
    ray = np.r_[1.0, rng.integers(-2, 3, size - 1)] * (kind == "unbounded")
    factor[:, 0] -= factor @ ray
    matrix[::2, 0] -= matrix[::2] @ ray
    constraints = np.r_[np.eye(size), matrix]

    x = rng.integers(-9, 10, size) * (rng.random(size) < 0.7) * 2.0 ** rng.integers(-3, 8)
    values = constraints @ x
    multipliers = rng.integers(-9, 10, size + rows) * (rng.random(size + rows) < 0.5)
    room_below, room_above = rng.choice(
        [0, 1, 30, 1e10, np.inf], (2, size + rows), p=[0.1, 0.2, 0.2, 0.1, 0.4]
    )
    low = np.where(multipliers < 0, values, values - room_below)
    high = np.where(multipliers > 0, values, values + room_above)
    quadratic = factor.T @ factor
    linear = -quadratic @ x - multipliers @ constraints
    optimum = x @ quadratic @ x / 2 + linear @ x

    if kind == "unbounded":
        low[constraints @ ray < 0], high[constraints @ ray > 0] = -np.inf, np.inf
        linear[0] -= linear @ ray + 1
    if kind == "infeasible":  # no feasible point has a larger multipliersᵀ(x, Kx) than x has
        row = multipliers @ constraints
        matrix, high = np.r_[matrix, [row]], np.r_[high, np.inf]
        low = np.r_[low, row @ x + 10.0 ** rng.integers(-4, 1) * (1 + np.abs(multipliers) @ np.abs(values))]

    def units(count):
        return 2.0 ** np.round(3.3 * decades * rng.uniform(-1, 1, count))

    by_row, by_column = units(len(matrix)), units(size) ** rng.integers(0, 2)
    arrays = {
        "P": quadratic * np.outer(by_column, by_column),
        "q": linear * by_column,
        "A": matrix * np.outer(by_row, by_column),
        "l": low[size:] * by_row,
        "u": high[size:] * by_row,
        "lb": low[:size] / by_column,
        "ub": high[:size] / by_column,
    }
    return arrays, optimum

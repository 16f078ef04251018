"""Assets' expected returns and covariance, and the files that give them directly."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from benchsplit.core.errors import listing
from benchsplit.core.memory import require_memory
from benchsplit.core.space import Array
from benchsplit.datasets.columns import Role
from benchsplit.datasets.table import Table
from benchsplit.datasets.text import Text

_MEAN = re.compile(r"(?i)m|mu|μ|e\[?r\]?|.*(mean|average|avg|expected|exp[ _.]?ret).*|returns?")
_COVARIANCE = re.compile(r"cov.*|sigma|q|s")


@dataclass(frozen=True)
class Market:
    names: Sequence[str]
    mean: Array
    covariance: Array
    notes: Sequence[str] = ()  # what was understood from the file
    warnings: Sequence[str] = ()


def require_room(assets: int) -> None:
    """Room for the covariance and its working copies."""
    require_memory(32 * assets**2, f"A portfolio of {assets:,} assets", "Use fewer assets.")


def from_arrays(text: Text) -> Market:
    numeric = {name: array for name, array in text.arrays.items() if array.dtype.kind in "iuf"}
    mean, matrix = ([a for n, a in numeric.items() if key.fullmatch(n)] for key in (_MEAN, _COVARIANCE))
    if len(mean) != 1 or len(matrix) != 1 or matrix[0].shape != (mean[0].size,) * 2:
        found = listing([f"{name} {array.shape}" for name, array in text.arrays.items()])
        raise text.error(f"it holds {found}. Save a vector `mean` of n numbers and an n × n matrix `cov`.")
    names = text.arrays.get("names", np.empty(0))
    names = names if names.shape == (mean[0].size,) else np.arange(1, mean[0].size + 1)
    return _checked(text, names.astype(str).tolist(), mean[0].ravel().astype(float), matrix[0].astype(float))


def from_table(table: Table) -> Market | None:
    """A square matrix with a column or a row of means, or None if the rows are periods."""
    first, *_ = columns = table.columns
    if len(table.lines) > len(columns) + 2 or {Role.DATE, Role.TIME} & {column.role for column in columns}:
        return None
    by_name = {column.name: column for column in columns[1:] if not _MEAN.fullmatch(column.name)}
    rows = [row for row, name in enumerate(first.cells) if name in by_name]
    if is_named := len(rows) > max(1, len(table.lines) - 3):
        assets = [by_name[name] for name in first.cells[rows]]
    else:
        assets = [c for c in columns if c.role == Role.NUMBER and not _MEAN.fullmatch(c.name)]
        rows = [row for row, name in enumerate(first.cells) if not _MEAN.fullmatch(name)]
    matrix = np.array([column.values[rows] for column in assets]).T
    if not is_named and not _is_symmetric(matrix):
        size = min(matrix.shape)
        if size > 2 and (_is_symmetric(matrix[-size:, -size:]) or _is_symmetric(matrix[:size, :size])):
            raise table.text.error("this looks like a covariance. Head the column of its means `mean`.")
        return None
    means = [table.numbers(c, rows) for c in columns if c not in assets and _MEAN.fullmatch(c.name)]
    for row in set(range(len(table.lines))) - set(rows):
        means += [np.array([c.values[row] for c in assets])] * bool(_MEAN.fullmatch(first.cells[row]))
    if len(means) != 1:
        cause = f"this is a covariance or correlation matrix, and it has {len(means) or 'no'} means."
        raise table.text.error(f"{cause} Give it one column `mean`, or give the prices or returns.")
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)  # one triangle is enough
    return _checked(table.text, [column.name for column in assets], means[0], matrix)


def _is_symmetric(matrix: Array) -> bool:
    if matrix.ndim != 2 or not 1 < len(matrix) == len(matrix.T) or not np.isfinite(matrix).all():
        return False
    return bool(np.abs(matrix - matrix.T).max() <= 1e-6 * np.abs(matrix).max())


def _checked(text: Text, names: list[str], mean: Array, covariance: Array) -> Market:
    require_room(len(names))
    if not (np.isfinite(mean).all() and _is_symmetric(covariance)):
        raise text.error("the covariance must be symmetric, and it and the means all numbers. Correct them.")
    if (np.diag(covariance) == 1).all() and np.count_nonzero(covariance) > len(names):
        raise text.error("these are correlations. Multiply them by the standard deviations.")
    text.notes.append(f"The means and the covariance of {len(names):,} assets ({listing(names)}).")
    return Market(names, mean, (covariance + covariance.T) / 2)

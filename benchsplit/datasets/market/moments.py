"""Files that state the means and the covariance of the returns, as arrays or as a table such as this:

    asset, mean, AAA,  BBB
    AAA,   0.01, 0.04, 0.01
    BBB,   0.02, 0.01, 0.09

The means may be a row instead. Standard deviations may stand beside them, and are not needed.
"""

import re

import numpy as np

from benchsplit.core.errors import excerpt, listing
from benchsplit.core.space import Array
from benchsplit.datasets.io.text import Text
from benchsplit.datasets.market.model import Market, require_room
from benchsplit.datasets.table import DataTable
from benchsplit.datasets.table.columns import Role

_MEAN = re.compile(r"(?i)m|mu|μ|e\[?r\]?|.*(mean|average|avg|expected|exp[ _.]?ret).*|returns?")
_SURELY_MEAN = re.compile(r"(?i:(mean|expected)[ _.]?(ret\w*)?)|mu|μ")  # these head no column of prices
_DEVIATION = re.compile(r"(?i)sd|std.*|.*deviation|sigma|σ|vol(atility)?|var(iance)?|risk")
_COVARIANCE = re.compile(r"(?i)cov.*|sigma|q|s")
_TICKER = re.compile("[A-Z]{1,3}")  # M, MU and SD are companies

# How far Qᵢⱼ may be from Qⱼᵢ, as a share of √(QᵢᵢQⱼⱼ). A table that meets only the loose limit is recognised
# as a covariance and then refused, which is better than reading it as returns.
_ASYMMETRY_TO_RECOGNISE, _ASYMMETRY_TO_ACCEPT = 1e-3, 1e-6


def from_arrays(text: Text) -> Market:
    """The arrays `mean`, `cov` and optionally `names`, or the like."""
    numeric = {name: array for name, array in text.arrays.items() if array.dtype.kind in "iuf" and array.size}
    means = [array for name, array in numeric.items() if _MEAN.fullmatch(name)]
    matrices = [array for name, array in numeric.items() if _COVARIANCE.fullmatch(name) and array.ndim == 2]
    has_one_of_each = len(means) == len(matrices) == 1
    if not has_one_of_each or matrices[0].shape != (means[0].size, means[0].size):
        found = listing([f"{name} {array.shape}" for name, array in text.arrays.items()])
        raise text.error(f"it holds {found}. Save a vector `mean` of n numbers and an n × n matrix `cov`.")
    mean, covariance = means[0].ravel().astype(float), matrices[0].astype(float)
    return _checked_market(text, _asset_names(text, len(mean)), mean, covariance)


def _asset_names(text: Text, count: int) -> list[str]:
    """The array `names`, or else the assets' numbers from 1."""
    names = next((array for name, array in text.arrays.items() if name.lower() == "names"), np.empty(0))
    if names.size == count:
        return [str(name) for name in names.ravel().astype(str)]
    if names.size:
        text.warnings.append(f"Ignored `names`, which has {names.size:,} entries for {count:,} assets.")
    return [str(number) for number in range(1, count + 1)]


def from_table(table: DataTable) -> Market | None:
    """The market that a table of means and covariances states, or None if its rows are periods instead."""
    has_mean_heading = any(_SURELY_MEAN.fullmatch(column.name) for column in table.columns)
    has_dates = any(column.role in (Role.DATE, Role.TIME) for column in table.columns)
    is_too_tall = len(table.lines) > len(table.columns) + 2  # two rows may be the means and the deviations
    if has_dates or (is_too_tall and not has_mean_heading):
        return None

    grid = _NamedGrid(table)
    matrix = grid.between_assets()
    rows_are_named_like_columns = len(grid.on_both_axes) > 1
    is_covariance = has_mean_heading or rows_are_named_like_columns or _looks_symmetric(matrix)
    if not (is_covariance or _has_symmetric_corner(matrix)):
        return None

    means = grid.columns_of_means() if is_covariance else []
    means += grid.rows_of_means()
    if not means and _has_symmetric_corner(matrix):
        raise table.text.error("this looks like a covariance. Head the column of its means `mean`.")
    if len(means) != 1:
        cause = f"this is a covariance or correlation matrix, and it has {len(means) or 'no'} means."
        raise table.text.error(f"{cause} Give it one column `mean`, or give the prices or returns.")
    grid.refuse_words()
    return _checked_market(table.text, grid.asset_names(), means[0], matrix)


class _NamedGrid:
    """A table's numbers, with a name for each row and column. Each is an asset, a mean or a deviation."""

    def __init__(self, table: DataTable) -> None:
        self._table = table
        names_column = next((c for c in table.columns if c.role == Role.WORDS), table.columns[0])
        self._row_names = list(names_column.cells)

        # A name that both a row and a column have is an asset's. Numbers can be names too, but only if
        # every one of them heads a column.
        headings = {column.name.casefold() for column in table.columns}
        row_names = {name.casefold() for name in self._row_names}
        are_names = names_column.role == Role.WORDS or row_names <= headings
        self.on_both_axes = headings & row_names if are_names else set()

        self._columns = [column for column in table.columns if column.role == Role.NUMBER]
        if self.on_both_axes and names_column in self._columns:
            self._columns.remove(names_column)
        self._column_names = [column.name for column in self._columns]
        shape = len(self._columns), len(table.lines)
        self._values = np.reshape([column.values for column in self._columns], shape).T

        self._asset_columns = self._assets_among(self._column_names)
        self._asset_rows = self._in_the_columns_order(self._assets_among(self._row_names))

    def _headed(self, names: list[str], heading: re.Pattern[str]) -> list[int]:
        """The indices of the names that match the heading, and are no asset's."""
        return [
            index
            for index, name in enumerate(names)
            if heading.fullmatch(name)
            and not (name.casefold() in self.on_both_axes or _TICKER.fullmatch(name))
        ]

    def _assets_among(self, names: list[str]) -> list[int]:
        statistics = {*self._headed(names, _MEAN), *self._headed(names, _DEVIATION)}
        return [index for index in range(len(names)) if index not in statistics]

    def _in_the_columns_order(self, rows: list[int]) -> list[int]:
        """Rows that name the same assets as the columns may do so in another order."""
        row_names = [name.casefold() for name in self._row_names]
        assets = [name.casefold() for name in self.asset_names()]
        if sorted(row_names[i] for i in rows) != sorted(assets):
            return rows
        return [row_names.index(asset) for asset in assets]

    def asset_names(self) -> list[str]:
        return [self._column_names[j] for j in self._asset_columns]

    def between_assets(self) -> Array:
        """The entries in the assets' rows and columns. Of a square, one triangle is enough."""
        matrix = self._values[self._asset_rows][:, self._asset_columns]
        if len(self._asset_rows) != len(self._asset_columns):
            return matrix
        return np.where(np.isnan(matrix), matrix.T, matrix)

    def columns_of_means(self) -> list[Array]:
        headed = self._headed(self._column_names, _MEAN)
        return [self._table.numbers(self._columns[j], self._asset_rows) for j in headed]

    def rows_of_means(self) -> list[Array]:
        return [self._values[i, self._asset_columns] for i in self._headed(self._row_names, _MEAN)]

    def refuse_words(self) -> None:
        """Refuse an entry between two assets that is no number, and name its line."""
        for j in self._asset_columns:
            self._table.numbers(self._columns[j], self._asset_rows)


def _is_symmetric(matrix: Array, tolerance: float) -> bool:
    rows, columns = matrix.shape
    if rows != columns or rows < 2 or not np.isfinite(matrix).all():
        return False
    scale = np.sqrt(np.abs(np.outer(np.diag(matrix), np.diag(matrix))))
    return bool((np.abs(matrix - matrix.T) <= tolerance * scale).all())


def _looks_symmetric(matrix: Array) -> bool:
    return _is_symmetric(matrix, _ASYMMETRY_TO_RECOGNISE)


def _has_symmetric_corner(matrix: Array) -> bool:
    """Whether it is a covariance with spare rows or columns, such as means under an unknown heading."""
    size = min(matrix.shape)
    if size == max(matrix.shape) or size <= 2:  # a 2 × 2 corner is symmetric too easily
        return False
    return _looks_symmetric(matrix[:size, :size]) or _looks_symmetric(matrix[-size:, -size:])


def _checked_market(text: Text, names: list[str], mean: Array, covariance: Array) -> Market:
    require_room(len(names))
    is_valid_covariance = _is_symmetric(covariance, _ASYMMETRY_TO_ACCEPT)
    if is_valid_covariance and not np.isfinite(mean).all():
        asset = excerpt(names[np.isfinite(mean).argmin()])
        raise text.error(f"the mean of {asset} is missing, or is not a finite number. Fill it in.")
    if not is_valid_covariance:
        cause = "the covariance must be square and symmetric, and hold only numbers."
        raise text.error(f"{cause} Give one row and one column for each asset, and a column `mean`.")
    is_diagonal = np.count_nonzero(covariance) <= len(names)
    if np.allclose(np.diag(covariance), 1) and not is_diagonal:
        raise text.error("these are correlations. Multiply them by the standard deviations.")
    text.notes.append(f"The means and the covariance of {len(names):,} assets ({listing(names)}).")
    return Market(names, mean, (covariance + covariance.T) / 2)

"""Finding the assets in a table of either shape.

A wide table has a row for each date, and columns for each asset: `Date,AAA,BBB`.
A long table has a row for each date and asset, and a column that names the asset: `Date,Ticker,Close`.
"""

import re

import numpy as np

from benchsplit.core.errors import InputError, excerpt
from benchsplit.datasets.market.asset import Asset, FoundAssets
from benchsplit.datasets.market.model import MarketOptions
from benchsplit.datasets.market.periods import Periods
from benchsplit.datasets.market.quotes import CHOSEN, PRICES, RETURNS, Quote, best_quotes, select_quotes
from benchsplit.datasets.market.returns import returns_if_better
from benchsplit.datasets.table import DataTable, as_flags
from benchsplit.datasets.table.columns import DataColumn, Role

_ASSET_HEADING = re.compile(r"ticker|symbol|asset|stock|code|name|permno|security|isin|(.* )?id")
_ROWS_PER_DATE_IF_LONG = 1.5  # midway between a wide table and a long one of two assets
_FEWEST_ROWS_PER_ASSET = 3  # a covariance needs two returns, and so three prices


def columns_naming_assets(columns: list[DataColumn], periods: Periods) -> list[DataColumn]:
    """The columns that say which asset a row is about, the best first. A wide table has none."""
    rows, rows_per_date = len(periods.of_rows), np.bincount(periods.of_rows)
    if rows < _ROWS_PER_DATE_IF_LONG * len(rows_per_date):
        # Few dates recur. The table may still be long, if each exchange has its own closing time.
        headed = [c for c in columns if c.role == Role.WORDS and c.plain_name in ("ticker", "symbol")]
        return [column for column in headed if 1 < len(set(column.cells)) <= rows / _FEWEST_ROWS_PER_ASSET]

    def could_be_codes(column: DataColumn) -> bool:
        is_discrete = column.role == Role.NUMBER and (column.is_whole or column.has_words)
        most_assets = 2 * rows_per_date.max()  # not every asset need be there on one date
        return is_discrete and len(np.unique(column.values)) <= most_assets

    def rows_told_apart(column: DataColumn) -> int:
        return len(set(zip(periods.of_rows.tolist(), column.cells, strict=True)))

    named = [c for c in columns if c.role == Role.WORDS or _ASSET_HEADING.fullmatch(c.plain_name)]
    return sorted(named or filter(could_be_codes, columns), key=rows_told_apart, reverse=True)


class LongTable:
    """A long table. All its assets have their values in one column, which has to be chosen."""

    def __init__(
        self, table: DataTable, periods: Periods, names: DataColumn, quotes: dict[DataColumn, Quote]
    ) -> None:
        import pandas as pd

        self._table, self._periods, self._names, self._quotes = table, periods, names, quotes
        asset_of_row, assets = pd.factorize(names.cells)
        rows_by_asset = np.argsort(asset_of_row, kind="stable")
        ends = np.cumsum(np.bincount(asset_of_row))
        self._rows_of_asset = dict(zip(assets, np.split(rows_by_asset, ends[:-1]), strict=True))
        # A column that never changes for any asset, such as a second code, only describes the assets.
        self._candidates = [column for column in quotes if self._varies(column)] or list(quotes)

    def assets(self, options: MarketOptions) -> FoundAssets:
        found = self._choose(options)
        column = found.assets[0].column
        self._table.text.notes.append(f"Read {excerpt(column.name)} for each {excerpt(self._names.name)}.")
        return found

    def _choose(self, options: MarketOptions) -> FoundAssets:
        if options.column is not None:
            column = self._table.pick(options.column, "--column")
            if column not in self._quotes:
                raise self._ask_for_column(f"{excerpt(column.name)} holds no prices or returns.")
        elif len(self._candidates) == 1:
            column = self._candidates[0]
        elif options.values is None and (returns := self._returns_beside_prices()):
            return returns
        else:
            column = self._by_heading(options)
        return FoundAssets(self._assets_in(column), options.values)

    def _returns_beside_prices(self) -> FoundAssets | None:
        prices, best_headed = self._best_of(PRICES), self._best_of(RETURNS)
        if prices is None or len(self._rows_of_asset) < 2:
            return None

        def likeliness(column: DataColumn) -> tuple[bool, bool]:
            return column is best_headed, self._quotes[column].kind == "return"

        others = [column for column in self._candidates if column is not prices]
        for column in sorted(others, key=likeliness, reverse=True):
            quote = self._quotes[column]
            both = self._assets_in(prices), self._assets_in(column)
            found = returns_if_better(
                self._table, self._periods, *both, quote.kind, is_qualified=bool(quote.rest)
            )
            if found:
                return found
        return None

    def _by_heading(self, options: MarketOptions) -> DataColumn:
        """The column of the kind that `--values` asks for. Without that flag, the prices come first."""
        prices, returns = self._best_of(PRICES), self._best_of(RETURNS)
        if options.asks_for_returns:
            best = returns or prices
        elif options.values is None and returns and self._quotes[returns].kind == "return":
            best = prices or returns
        else:  # a `change` could be a difference of prices, so it is not taken unasked
            best = prices
        if best is None:
            raise self._ask_for_column("a row for each date and asset needs one column of values.")
        return best

    def _best_of(self, wanted: list[str]) -> DataColumn | None:
        """The best column of the wanted kinds, if one stands out. A plain `close` beats `pre_close`."""
        best = best_quotes(self._quotes, wanted)
        # An adjusted close is the best price even if its heading has further words.
        is_the_adjusted_close = len(best) == 1 and self._quotes[best[0]].kind == "adjusted"
        if not is_the_adjusted_close:
            unqualified = {column: quote for column, quote in self._quotes.items() if not quote.rest}
            best = best_quotes(unqualified, wanted) or best
        return best[0] if len(best) == 1 else None

    def _varies(self, column: DataColumn) -> bool:
        return any(len(np.unique(column.values[rows])) > 1 for rows in self._rows_of_asset.values())

    def _assets_in(self, column: DataColumn) -> list[Asset]:
        return [Asset(name, column, rows) for name, rows in self._rows_of_asset.items()]

    def _ask_for_column(self, cause: str) -> InputError:
        table = self._table
        if not self._candidates:
            return table.text.error(f"{cause} It has no column of numbers: add the prices or returns.")
        flags = " or ".join(as_flags("--column", [table.flag_value(column)]) for column in self._candidates)
        return table.text.error(f"{cause} Choose the prices or returns with {flags}.")


def assets_of_wide_table(
    table: DataTable, periods: Periods, quotes: dict[DataColumn, Quote], options: MarketOptions
) -> FoundAssets:
    """Each asset's best column."""
    if options.column is not None:
        quotes = {column: quote for column, quote in quotes.items() if quote.kind == CHOSEN}
        if len(quotes) < 2:
            cause = f"it has a row for each date, and no column {excerpt(options.column)} for each asset."
            raise table.text.error(f"{cause} Omit --column.")
    wanted = [CHOSEN, *RETURNS, *PRICES] if options.asks_for_returns else [CHOSEN, *PRICES]
    selection = select_quotes(quotes, wanted)
    assets = [Asset(name, column, slice(None)) for column, name in selection.names.items()]

    if options.values is None and len(assets) > 1:
        for kind in RETURNS:
            beside = _quotes_beside(assets, quotes, kind)
            if not beside:
                continue
            found = returns_if_better(table, periods, assets, beside, kind, is_qualified=False)
            if found:
                return found
    table.text.notes += selection.notes
    table.text.warnings += selection.warnings
    return FoundAssets(assets, options.values)


def _quotes_beside(assets: list[Asset], quotes: dict[DataColumn, Quote], kind: str) -> list[Asset] | None:
    """Each asset's further column of this kind, or None unless every asset has one."""
    column_of = {quote.asset: column for column, quote in quotes.items() if quote.kind == kind}
    if any(column_of.get(asset.name) in (None, asset.column) for asset in assets):
        return None
    return [Asset(asset.name, column_of[asset.name], asset.rows) for asset in assets]

"""From a table's columns to one checked series of prices or returns for each asset."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchsplit.core.errors import excerpt
from benchsplit.datasets.io.text import counted, quoted_list
from benchsplit.datasets.market.asset import Asset, FoundAssets, by_period
from benchsplit.datasets.market.model import MarketOptions
from benchsplit.datasets.market.periods import NO_PERIOD, Periods, read_periods
from benchsplit.datasets.market.quotes import Quote, quotes_of
from benchsplit.datasets.market.shapes import LongTable, assets_of_wide_table, columns_naming_assets
from benchsplit.datasets.table import DataTable, as_flags, is_position
from benchsplit.datasets.table.columns import DataColumn, Role
from benchsplit.datasets.table.dates import without_clock

# SAS and Stata say with a letter why a value is missing.
_LETTER_FOR_MISSING = re.compile(r"\.[A-Za-z]|[A-Z]")


@dataclass(frozen=True)
class DropAdvice:
    """What `--drop` takes to leave out each asset. It is "" for an asset that `--drop` cannot name."""

    flag_values: dict[str, str]

    def flags(self, names: list[str]) -> str:
        """The flags that leave out these assets, or "" if none would, or if too few assets would remain."""
        values = [self.flag_values[name] for name in names]
        remaining = len(self.flag_values) - len(names)
        return as_flags("--drop", values) if all(values) and remaining >= 2 else ""


@dataclass
class AssetSeries:
    """Each asset's values, oldest first."""

    frame: Any  # pandas's, with a column for each asset. Its index points into `periods`.
    periods: Any  # as the file writes them
    meaning: str | None  # "prices", "returns" or "percent", if the user or the table has settled it
    are_headed_as_returns: bool
    line_of_lowest: dict[str, int]  # the line of each asset's lowest value
    drop_advice: DropAdvice


def read_series(table: DataTable, options: MarketOptions) -> AssetSeries:
    """The assets in the table. Where it has both their prices and their returns, we take the returns."""
    # --drop may name a column or an asset. Columns are dropped now, and assets once they have been found.
    headings = Counter(column.name.casefold() for column in table.columns)
    dropped_names = [name for name in options.drop if not is_position(name, len(table.columns))]
    # A name that heads exactly one column means that column. Any other is taken as an asset's.
    dropped_assets = [name for name in dropped_names if headings[name.casefold()] != 1]
    columns = table.without([name for name in options.drop if name not in dropped_assets])

    periods = read_periods(table, columns)
    columns = [column for column in columns if column not in periods.time_columns]
    naming_assets = columns_naming_assets(columns, periods)
    is_long = bool(naming_assets)
    columns = [column for column in columns if column not in naming_assets]
    table.warn_left_out([column for column in columns if column.role != Role.NUMBER])

    quotes = quotes_of([column for column in columns if column.role == Role.NUMBER], options.column)
    if is_long:
        found = LongTable(table, periods, naming_assets[0], quotes).assets(options)
    else:
        found = assets_of_wide_table(table, periods, _without_quotes_of(dropped_names, quotes), options)
    assets = _without_assets(table, found.assets, dropped_assets, quotes)
    _require_two_distinct_assets(table, assets)

    drop_advice = _drop_advice(table, assets, is_long=is_long)
    _read_letters_as_missing(table, assets)
    for asset in assets:
        _check_values(table, periods, asset, drop_advice)
    if not is_long and (np.diff(periods.of_rows) < 0).any():
        table.text.notes.append("The rows were sorted, oldest first.")
    return AssetSeries(
        frame=_frame(table, periods, assets),
        periods=periods.names,
        meaning=_meaning_with_percent_signs(table, FoundAssets(assets, found.meaning), drop_advice),
        are_headed_as_returns=all(quotes[asset.column].kind == "return" for asset in assets),
        line_of_lowest={asset.name: _line_of_lowest(table, asset) for asset in assets},
        drop_advice=drop_advice,
    )


def _without_quotes_of(names: list[str], quotes: dict[DataColumn, Quote]) -> dict[DataColumn, Quote]:
    """Dropping AAA drops AAA.Close and AAA.Volume too."""
    dropped = {name.casefold() for name in names}
    return {
        column: quote
        for column, quote in quotes.items()
        if not (quote.kind and quote.asset.casefold() in dropped)
    }


def _without_assets(
    table: DataTable, assets: list[Asset], names: list[str], quotes: dict[DataColumn, Quote]
) -> list[Asset]:
    known = {asset.name.casefold() for asset in assets} | {
        quote.asset.casefold() for quote in quotes.values()
    }
    for name in names:
        if name.casefold() not in known:
            table.pick(name, "--drop")  # this refuses it, and suggests a column
    dropped = {name.casefold() for name in names}
    return [asset for asset in assets if asset.name.casefold() not in dropped]


def _require_two_distinct_assets(table: DataTable, assets: list[Asset]) -> None:
    if len(assets) < 2:
        cause = f"found {counted(len(assets), 'asset')}, and a portfolio needs at least two."
        raise table.text.error(f"{cause} Give one column for each asset and one row for each date.")
    name, count = Counter(asset.name for asset in assets).most_common(1)[0]
    if count > 1:
        copies = [asset.column for asset in assets if asset.name == name][1:]
        can_drop = len(assets) - len(copies) >= 2
        remedy = f"Rename them, or give {table.drop_flags(*copies)}." if can_drop else "Rename them."
        raise table.text.error(f"{count} columns are named {excerpt(name)}. {remedy}")


def _drop_advice(table: DataTable, assets: list[Asset], *, is_long: bool) -> DropAdvice:
    """An asset's name will not do where `--drop` would take it for another column, as it would take `2`."""
    headings = {column.name.casefold() for column in table.columns}

    def flag_value(asset: Asset) -> str:
        is_a_column_number = is_position(asset.name, len(table.columns))
        if is_long:
            return "" if is_a_column_number or asset.name.casefold() in headings else asset.name
        return table.flag_value(asset.column) if is_a_column_number else asset.name

    return DropAdvice({asset.name: flag_value(asset) for asset in assets})


def _read_letters_as_missing(table: DataTable, assets: list[Asset]) -> None:
    letters: set[str] = set()
    for column in {asset.column for asset in assets}:
        rows_with_words = np.flatnonzero(np.isinf(column.values))
        rows = [row for row in rows_with_words if _LETTER_FOR_MISSING.fullmatch(column.cells[row])]
        if rows:
            letters.update(column.cells[rows])
            column.values = column.values.copy()
            column.values[rows] = np.nan
    if letters:
        table.text.warnings.append(f"Read {quoted_list(sorted(letters))} as a code for a missing value.")


def _check_values(table: DataTable, periods: Periods, asset: Asset, drop_advice: DropAdvice) -> None:
    """Refuse a word, a value with no date, and a date that comes twice."""
    values = table.numbers(asset.column, asset.rows, drop_advice.flags([asset.name]))
    own_periods, lines = periods.of_values(asset.column)[asset.rows], table.lines[asset.rows]
    is_dated = own_periods != NO_PERIOD
    lacks_date = ~is_dated & ~np.isnan(values)
    if lacks_date.any():
        cause = f"{excerpt(asset.name)} has a value with no date."
        raise table.text.error(f"{cause} Fill it in.", lines[lacks_date][0])
    repeated = np.flatnonzero(np.bincount(own_periods[is_dated]) > 1)
    if repeated.size:
        first, second, *_ = lines[own_periods == repeated[0]]
        cause = f"the date {excerpt(periods.names[repeated[0]])} is also on line {first}."
        raise table.text.error(f"{cause} Keep one row for each date, or for each date and asset.", second)


def _line_of_lowest(table: DataTable, asset: Asset) -> int:
    lowest = np.nan_to_num(asset.values(), nan=np.inf).argmin()
    return int(table.lines[asset.rows][lowest])


def _frame(table: DataTable, periods: Periods, assets: list[Asset]) -> Any:
    """A row for each period, or for each day if the assets have one value a day at different times."""
    import pandas as pd

    matrix = by_period(table, periods, assets)
    frame = pd.DataFrame(matrix.T, columns=[asset.name for asset in assets], copy=False)
    if not np.isnan(matrix).any():
        return frame
    days = pd.Series([without_clock(name) for name in periods.names])
    by_day = frame.groupby(days.values, sort=False)
    has_one_value_a_day = by_day.count().max(axis=None) == 1
    if not (days.duplicated().any() and has_one_value_a_day):
        return frame
    table.text.warnings.append("The assets have different time stamps, so they were matched by day.")
    return by_day.first().set_axis(frame.index[~days.duplicated()])


def _meaning_with_percent_signs(table: DataTable, found: FoundAssets, drop_advice: DropAdvice) -> str | None:
    """Cells with a % sign were divided by 100 as they were read, so they are plain returns."""
    with_signs = [asset.name for asset in found.assets if _has_percent_signs(asset)]
    if not with_signs:
        return found.meaning
    cause, drop_flags = f"{excerpt(with_signs[0])} has % signs", drop_advice.flags(with_signs)
    if found.meaning == "prices":
        remedy = f"Give {drop_flags}" if drop_flags else "Omit --values"
        raise table.text.error(f"{cause}, so it is not prices. {remedy}.")

    # The assets without % signs were not divided by 100, so they must already be fractions, up to 1.
    # With --values percent they are not fractions, so any value but 0 would be in the wrong unit.
    largest_allowed = 0 if found.meaning == "percent" else 1
    for asset in found.assets:
        if asset.name not in with_signs and (np.abs(asset.values()) > largest_allowed).any():
            remedy = f"Use one unit, or give {drop_flags}" if drop_flags else "Use one unit"
            raise table.text.error(f"{cause} and {excerpt(asset.name)} has none. {remedy}.")
    return "returns"


def _has_percent_signs(asset: Asset) -> bool:
    written = asset.column.written
    return written is not None and any(cell.endswith("%") for cell in written[asset.rows])

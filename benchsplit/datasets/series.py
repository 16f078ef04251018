"""From a table's columns to one row for each period and one column for each asset."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from benchsplit.core.errors import excerpt, listing
from benchsplit.core.memory import require_memory
from benchsplit.datasets.dates import CLOCK, in_sequence, is_date, moments
from benchsplit.datasets.table import Column, Role, Table

# Downloads give several quotes for each asset, in a header row of their own or as in "AAA.Close".
_QUOTES = {
    "volume": r"volume[n]?|vol\.|turnover|market[ _]?cap",
    "return": r"returns?|ret|change|chg",
    "adjusted": r"adj(?:usted)?\.?[ ._]?(?:close|price)|adjusted",
    "close": r"close(?:/last)?|closing price",
    "price": r"price|(?:px_)?last|settle|nav|prc",
    "other": r"open|high|low|vol|vwap|bid|ask|dividends|stock splits|capital gains",
}
_TICKER = re.compile(r"(?i)ticker|symbol|asset|stock|code|name|permno|security|isin|(.*[ _])?id")


def read_series(table: Table, drop: Sequence[str], values: str | None) -> tuple[Any, list[Column]]:
    """A frame, oldest row first, whose index holds each period and its line; and the columns behind it."""
    import pandas as pd

    text, columns = table.text, table.without(drop)
    if sum(is_date(c.name) or bool(re.fullmatch(r"(19|20)\d\d", c.name)) for c in columns) > len(columns) / 2:
        if not any(column.role in (Role.DATE, Role.TIME) for column in columns):
            raise text.error("the dates run along the header. Transpose the table, to one row for each date.")
    periods, times, used = _periods(table, columns)
    columns = [column for column in columns if column not in used]
    keys = [c for c in columns if c.role == Role.WORDS or _TICKER.fullmatch(c.name)]
    repeats = pd.Index(times).duplicated()
    keys = [
        c for c in keys if repeats.any() and not pd.MultiIndex.from_arrays([times, c.cells]).has_duplicates
    ]
    table.leave_out([c for c in columns if c.role != Role.NUMBER and c not in keys])
    assets = _assets(table, [c for c in columns if c.role == Role.NUMBER and c not in keys], values)
    _, firsts, rows = np.unique(times, return_index=True, return_inverse=True)
    if keys:  # a long table, with a row for each date and asset
        if len(assets) != 1:
            found = listing([excerpt(column.name) for column in assets]) or "none"
            raise text.error(
                f"a row for each date and asset needs one column of values, not {found}. Use --drop."
            )
        places, names = pd.factorize(keys[0].cells)
        require_memory(32 * len(firsts) * len(names), f"Reading {text.name}", "Use fewer assets.")
        matrix = np.full((len(firsts), len(names)), np.nan)
        matrix[rows, places] = table.numbers(*assets)
        text.notes.append(f"Read {excerpt(next(iter(assets)).name)} for each {excerpt(keys[0].name)}.")
    elif repeats.any():
        row = repeats.argmax()
        cause = f"the date {excerpt(periods[row])} is also on line {table.lines[firsts[rows[row]]]}."
        raise text.error(f"{cause} Keep one row for each date, or for each date and asset.", table.lines[row])
    else:
        names, matrix = list(assets.values()), np.empty((len(firsts), len(assets)))
        for j, column in enumerate(assets):
            matrix[:, j] = table.numbers(column)[firsts]
        text.notes += ["The rows were sorted, oldest first."] * bool((np.diff(firsts) < 0).any())
    if len(names) < 2:
        cause = f"found {len(names)} asset{'s' * (not len(names))}, and a portfolio needs at least two."
        raise text.error(f"{cause} Give one column for each asset and one row for each date.")
    for name, count in Counter(names).items():
        if count > 1:
            raise text.error(f"{count} columns are named {excerpt(name)}. Rename them, or use --drop.")
    frame = pd.DataFrame(matrix, columns=names, copy=False)
    frame.index = pd.Index(
        list(zip(periods[firsts], table.lines[firsts].tolist(), strict=True)), tupleize_cols=False
    )
    if np.isnan(matrix).any():
        days = [CLOCK.sub("", period) for period in periods[firsts]]
        if (
            len(set(days)) < len(days)
            and (by_day := frame.groupby(days, sort=False)).count().max(axis=None) == 1
        ):
            text.warnings.append("The assets have different time stamps, so they were matched by day.")
            lines = {day: line for day, (_, line) in zip(days, frame.index, strict=True)}
            frame = by_day.first().set_axis(pd.Index(list(lines.items()), tupleize_cols=False))
    return frame, list(assets)


def _periods(table: Table, columns: list[Column]) -> tuple[Any, Any, list[Column]]:
    """Each row's period as it was written, a number that orders them, and the columns that said so."""
    import pandas as pd

    text = table.text
    dates = [column for column in columns if column.role == Role.DATE]
    parts = {c.part: c for c in columns if c.part and c.role in (Role.TIME, Role.WORDS)}
    used = dates[:1] or [parts[part] for part in ("year", "month", "day") if part in parts]
    for other in dates[1:]:
        between = columns[columns.index(dates[0]) : columns.index(other)]
        if (
            other is not columns[-1]
            and any(c.role == Role.NUMBER for c in between)
            and (other.cells != dates[0].cells).any()
        ):
            raise text.error(
                f"{excerpt(other.name)} holds other dates than the first. Align them, or use --drop."
            )
    if dates or {"year", "month"} <= parts.keys():
        periods = used[0].cells
        for column in used[1:]:
            periods = periods + "-" + column.cells
        for column in columns:
            if (
                column.role == Role.WORDS
                and CLOCK.fullmatch(column.cells[0])
                and not CLOCK.search(periods[0])
            ):
                periods, used = periods + " " + column.cells, [*used, column]
        codes, distinct = pd.factorize(periods)
        lines = table.lines[np.unique(codes, return_index=True)[1]]
        return periods, moments(text, distinct, lines)[codes], used
    if times := [column for column in columns if column.role == Role.TIME]:
        times = (
            sorted(times, key=lambda column: -column.values.max())
            if "year" not in parts
            else [parts["year"], *times]
        )
        order = pd.MultiIndex.from_arrays([column.values for column in times]).factorize(sort=True)[0]
        return times[0].cells, order, times
    for column in columns[:2]:  # periods such as 2024-W05 or Week 7
        fields = [tuple(map(int, re.findall(r"\d{1,18}", cell))) for cell in column.cells]
        if column.role == Role.WORDS and all(fields):
            ranks = {field: rank for rank, field in enumerate(sorted(set(fields)))}
            if in_sequence(order := np.array([ranks[field] for field in fields])) and len(ranks) > 1:
                return column.cells, order, [column]
            if len(fields[0]) > 1 or max(fields[0]) > 1800:
                cause = f"{excerpt(column.cells[0])} is not a date in a known style. Write it as 2024-01-31."
                raise text.error(f"{cause} If the oldest row is first, --drop the column.", table.lines[0])
    counters = [column for column in columns[:1] if column.role == Role.COUNTER]
    first = f"the lowest {excerpt(counters[0].name)}" if counters else "the first row"
    text.warnings.append(f"There is no column of dates, so {first} is taken as the oldest.")
    periods = np.array([f"line {line}" for line in table.lines], object)
    return periods, counters[0].values if counters else table.lines, counters


def _quote(heading: str) -> tuple[str, str, str]:
    """The quote that a heading names, as it is spelt, and the rest. In "LOW.Close" that is the close."""
    for quote, words in _QUOTES.items():
        if found := re.search(
            rf"(?i:(?<![a-z])({words})(?![a-z]))|{'Volume' if quote == 'volume' else '$^'}", heading
        ):
            if found[0]:
                return (
                    quote,
                    found[0],
                    (heading[: found.start()] + heading[found.end() :]).strip(" ._-:,()'%"),
                )
    return "", "", heading


def _assets(table: Table, columns: list[Column], values: str | None) -> dict[Column, str]:
    """One column for each asset, and its name."""
    if not columns or not columns[0].headings:
        return {column: column.name for column in columns}
    # A spreadsheet saves the text of a merged cell only in its first column.
    rows = [[column.headings[row] for column in columns] for row in range(len(columns[0].headings))]
    for row in rows[:-1]:
        for j in range(1, len(row)):
            row[j] = row[j] or row[j - 1]
    quoted = max(rows, key=lambda row: sum(bool(_quote(heading)[0]) for heading in row))
    others = [row for row in rows if row is not quoted]
    owners = max(others[::-1], key=lambda row: len(set(row)), default=[""] * len(columns))
    quotes = {c: (*_quote(heading), owner) for c, heading, owner in zip(columns, quoted, owners, strict=True)}
    wanted = ["return"] * (values in ("returns", "percent")) + ["adjusted", "close", "price"]
    bare = {rest for quote, _, rest, _ in quotes.values() if not quote}
    best: dict[str, list[Column]] = {}
    if 2 * sum(bool(quote) for quote, *_ in quotes.values()) > len(columns):  # LOW and OPEN are tickers too
        for column in sorted(columns, key=lambda c: [*wanted, quotes[c][0]].index(quotes[c][0])):
            quote, _, rest, owner = quotes[column]
            if quote in wanted:
                best.setdefault(rest or owner, []).append(column)
    chosen = {}
    for name, rivals in best.items():  # a download leaves a quote empty where it has none
        counts = [np.isfinite(column.values).sum() for column in rivals]
        first = next(column for column, count in zip(rivals, counts, strict=True) if 2 * count >= max(counts))
        chosen |= {c: name or c.name for c in rivals if quotes[c][0] == quotes[first][0]}
    if spellings := list(dict.fromkeys(excerpt(quotes[column][1]) for column in chosen)):
        table.text.notes.append(f"Used the {' or else the '.join(spellings)} columns.")
    for column, (quote, _, rest, owner) in quotes.items():
        known = "" in best or owner in best or best.keys() & {rest, *re.split(r"[ ._]", rest)}
        if column not in chosen and not known:
            if quote == "volume" or (quote and rest in bare):
                table.text.warnings.append(f"Left out {excerpt(column.name)}: it is not an asset.")
            else:
                chosen[column] = column.name
    return {column: chosen[column] for column in columns if column in chosen}

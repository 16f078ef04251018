"""What a heading says of an asset's numbers.

A download gives several columns for each asset: its closing price, its volume, its return, and so on. We call
each of these a quote. The quote is named in a header row of its own, or beside the asset as in `AAA.Close`.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from benchsplit.core.errors import excerpt
from benchsplit.datasets.table.columns import DataColumn

# The kinds of quote that can be used, the best first.
PRICES = ["adjusted", "close", "price"]
RETURNS = ["return", "change"]
CHOSEN = "chosen"  # the kind of a heading that has the words given to --column

# The words for each kind of quote. The first kind that matches counts, so `LOW.Close` is a close.
_WORDS_OF_KIND = {
    "volume": r"volum(?:en?|i)|vol\.|(?-i:^[Vv]ol$)|turnover|umsatz|成交量|出来高|(?:market|mkt)[ _]?cap"
    r"|shares traded|open interest",
    "return": r"returns?|ret",
    "change": r"change|chg",
    "adjusted": r"adj(?:usted)?\.?[ ._]?(?:close|price)|close[ ._]?adj|adjusted",
    "close": r"close(?:/last)?|closing price|schluss(?:kurs)?|cierre|clôture|收盘价?|終値",
    "price": r"price|(?:px_)?last|settle|nav|prc",
    "other": r"open|high|low|vol|vwap|bid|ask|dividends|stock splits|capital gains"
    r"|erster|eröffnung|hoch|tief|apertura|máximo|mínimo|[始高安]値|(?:开盘|最高|最低)价?",
}
# Beside a quote, these words qualify it and name no asset, as in `Open Price` and `Prev Close`.
_QUALIFIER = re.compile(r"(?i:price|prev(ious)?|average)|Open|High|Low|Bid|Ask")
_BEFORE_A_QUOTE = re.compile(r"(?<=[A-Za-z])(?=Volume|Close|Open|High|Low|Price|Adj|Ret(?:urns?)?\b)")


@dataclass(frozen=True)
class Quote:
    """A heading, taken apart."""

    kind: str  # such as "close" or "volume", or "" if it names no quote
    spelling: str  # the words that name the quote
    rest: str  # the other words: the asset in AAA.Close, and a qualifier in pre_close
    owner: str = ""  # the heading in the header row of assets, if there is one

    @property
    def asset(self) -> str:
        """The asset that it belongs to, in a table with a row for each date."""
        return self.rest or self.owner


@dataclass
class QuoteSelection:
    """One column for each asset, and what the user is told if they are used."""

    names: dict[DataColumn, str]
    notes: list[str]
    warnings: list[str]


def quote_of(heading: str, chosen: str | None = None) -> Quote:
    """The quote that a heading names. `chosen` is the user's value of `--column`."""
    spaced = _BEFORE_A_QUOTE.sub(" ", heading)  # AdjClose becomes Adj Close
    words_of_kind = {CHOSEN: re.escape(chosen), **_WORDS_OF_KIND} if chosen else _WORDS_OF_KIND
    for kind, words in words_of_kind.items():
        found = re.search(rf"(?i)(?<![a-z])(?:{words})(?![a-z])", spaced)
        if found is None:
            continue
        if kind == CHOSEN and len(quote_of(heading).spelling) > len(found[0]):  # Close is not Adj Close
            return quote_of(heading)
        rest = (spaced[: found.start()] + spaced[found.end() :]).strip(" ._-:,()'%*")
        if _QUALIFIER.fullmatch(rest):
            return Quote(kind if rest.lower() == "price" else "other", found[0], rest="")
        return Quote(kind, found[0], rest)
    return Quote(kind="", spelling="", rest=heading)


def quotes_of(columns: list[DataColumn], chosen: str | None = None) -> dict[DataColumn, Quote]:
    """Each column's quote, from the header row that names the most quotes."""
    if not columns or not columns[0].headings:
        return {column: Quote(kind="", spelling="", rest=column.name) for column in columns}
    header_rows = [list(row) for row in zip(*(column.headings for column in columns), strict=True)]
    for row in header_rows[:-1]:  # a spreadsheet saves the text of a merged cell only in its first column
        for j in range(1, len(row)):
            row[j] = row[j] or row[j - 1]

    def count_quotes(row: list[str]) -> int:
        return sum(bool(quote_of(heading, chosen).kind) for heading in row)

    row_of_quotes = max(header_rows, key=count_quotes)
    other_rows = [row for row in header_rows if row is not row_of_quotes]
    row_of_assets = max(reversed(other_rows), key=lambda row: len(set(row)), default=[""] * len(columns))
    return {
        column: replace(quote_of(heading, chosen), owner=owner)
        for column, heading, owner in zip(columns, row_of_quotes, row_of_assets, strict=True)
    }


def best_quotes(quotes: dict[DataColumn, Quote], wanted: Collection[str]) -> list[DataColumn]:
    """Of one asset's columns, those of the first wanted kind.

    A column is ignored if it has fewer than half as many values as the fullest wanted one.
    """
    ranked = [column for kind in wanted for column, quote in quotes.items() if quote.kind == kind]
    counts = [np.isfinite(column.values).sum() for column in ranked]
    filled = [column for column, count in zip(ranked, counts, strict=True) if count >= max(counts) / 2]
    return [column for column in filled if quotes[column].kind == quotes[filled[0]].kind]


def select_quotes(quotes: dict[DataColumn, Quote], wanted: list[str]) -> QuoteSelection:
    """Each asset's best quote of the wanted kinds. A column that is no asset's quote is itself an asset."""
    by_asset = _wanted_quotes_by_asset(quotes, wanted)
    names = {
        column: asset or column.name
        for asset, own_quotes in by_asset.items()
        for column in best_quotes(own_quotes, wanted)
    }
    used = sorted((quotes[column] for column in names), key=lambda quote: wanted.index(quote.kind))
    spellings = dict.fromkeys(excerpt(quote.spelling) for quote in used)
    notes = [f"Used the {' or else the '.join(spellings)} columns."] if used else []

    warnings = []
    bare_tickers = {quote.asset for quote in quotes.values() if not quote.kind}
    for column, quote in quotes.items():
        # A quote that names no asset is filed under "". The whole table is then about that one asset.
        possible_assets = {"", quote.owner, quote.rest, *re.split(r"[ ._]", quote.rest)}
        if column in names or possible_assets & by_asset.keys():
            continue
        describes_another_column = quote.kind and quote.rest in bare_tickers  # as AAA_high does beside AAA
        if quote.kind == "volume" or describes_another_column:
            warnings.append(f"Left out {excerpt(column.name)}: it is not an asset.")
        else:
            names[column] = column.name
    in_table_order = {column: names[column] for column in quotes if column in names}
    return QuoteSelection(in_table_order, notes, warnings)


def _wanted_quotes_by_asset(
    quotes: dict[DataColumn, Quote], wanted: list[str]
) -> dict[str, dict[DataColumn, Quote]]:
    # LOW and OPEN are tickers too. So headings are read as quotes only if most of them name one. Half is
    # enough for a header such as `AAA,AAA_ret,BBB,BBB_ret`.
    kinds = [quote.kind for quote in quotes.values() if quote.kind]
    has_wanted_returns = any(kind in wanted and kind in RETURNS for kind in kinds)
    half = len(quotes) / 2
    headings_name_quotes = len(kinds) > half or (has_wanted_returns and len(kinds) == half)

    by_asset: dict[str, dict[DataColumn, Quote]] = {}
    for column, quote in quotes.items():
        if quote.kind in wanted and (headings_name_quotes or quote.kind == CHOSEN):
            by_asset.setdefault(quote.asset, {})[column] = quote
    return by_asset

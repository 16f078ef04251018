"""Which columns of a price table are assets, and what they are called."""

import re
from collections import Counter

from benchsplit.core.errors import excerpt
from benchsplit.datasets.text import Text

# Downloads give several quotes for each asset, in a header row of their own or as in "AAA.Close".
_QUOTE = re.compile(
    r"(?<![a-z])(?:(?P<adjusted>adj(?:usted)?\.?[ ._]?close|adjusted)|(?P<close>close(?:/last)?)"
    r"|open|high|low|volume|dividends|stock splits|capital gains)(?![a-z])",
    re.IGNORECASE,
)


def asset_columns(text: Text, headers: list[list[str]], columns: list[int]) -> dict[int, str]:
    names = _closing_prices(text, headers, columns)
    if names is None:
        # A row of units or a title may stand beside the names, so take the row that tells most apart.
        header = max(
            reversed(headers), key=lambda cells: len({cells[c] for c in columns} - {""}), default=None
        )
        names = {column: header[column] if header else "" for column in columns}
    names = {column: name or f"column {column + 1}" for column, name in names.items()}
    if len(names) < 2:
        raise text.error(
            f"found {len(names)} asset{'' if names else 's'}, and a portfolio needs at least two. Give one "
            "column for each asset and one row for each date."
        )
    name, count = Counter(names.values()).most_common(1)[0]
    if count > 1:
        raise text.error(f"{count} columns are named {excerpt(name)}. Rename or remove all but one.")
    return names


def _closing_prices(text: Text, headers: list[list[str]], columns: list[int]) -> dict[int, str] | None:
    headers = [_spread(header) for header in headers]
    for header in headers:
        quotes = {column: _quote(header[column]) for column in columns}
        if sum(map(bool, quotes.values())) * 2 <= len(columns):  # LOW and OPEN are tickers too
            continue
        for kind in ("adjusted", "close"):
            if chosen := {column: quote for column, quote in quotes.items() if quote and quote[kind]}:
                text.notes.append(f"Used the {excerpt(next(iter(chosen.values()))[0])} columns.")
                others = [other for other in headers if other is not header]
                return {
                    column: (quote.string[: quote.start()] + quote.string[quote.end() :]).strip(" ._-:,()'")
                    or (others[-1][column] if others else "")
                    for column, quote in chosen.items()
                }
    return None


def _quote(heading: str) -> re.Match[str] | None:
    """The quote that a heading names. In "LOW.Close" that is the close, and in "Volume" the volume."""
    return max(_QUOTE.finditer(heading), key=lambda found: found.lastgroup is not None, default=None)


def _spread(header: list[str]) -> list[str]:
    """Repeat the text of a merged cell, which a spreadsheet saves only in its first column."""
    spread = header[:2]
    for cell in header[2:]:
        spread.append(cell or spread[-1])
    return spread

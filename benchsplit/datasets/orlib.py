"""OR-Library portfolios: n, then n lines of mean and deviation, then lines of i, j and correlation."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from benchsplit.core.errors import excerpt
from benchsplit.datasets.market import Market, require_room
from benchsplit.datasets.text import Text


def recognises(text: Text) -> bool:
    start = [parts for _, parts in islice(_records(text), 2)]
    return len(start) == 2 and len(start[0]) == 1 and start[0][0].isdecimal() and len(start[1]) == 2


def read(text: Text) -> Market:
    (_, (count,)), *records = _records(text)
    size = int(count[:18])
    if not 0 < size <= len(records):
        raise text.error(
            f"it announces {size:,} assets and has {len(records):,} more lines. Download it again."
        )
    require_room(size)
    moments = np.array([_numbers(text, *record, ("mean", "deviation")) for record in records[:size]])
    if (negative := np.flatnonzero(moments[:, 1] < 0)).size:
        raise text.error("a standard deviation cannot be negative. Correct it.", records[negative[0]][0])
    correlation = np.where(np.eye(size), 1.0, np.nan)
    for line, parts in records[size:]:
        i, j, value = _numbers(text, line, parts, ("i", "j", "correlation"))
        if not all(index.is_integer() and 1 <= index <= size for index in (i, j)):
            raise text.error(f"assets are numbered from 1 to {size}, not {i:g} and {j:g}. Correct it.", line)
        if abs(value) > 1:
            raise text.error(f"the correlation {value:g} is outside [−1, 1]. Correct it.", line)
        pair = int(i) - 1, int(j) - 1
        if abs(correlation[pair] - value) > 1e-6:
            raise text.error(
                f"this correlation is already {correlation[pair]:g}, not {value:g}. Correct it.", line
            )
        correlation[pair] = correlation[pair[::-1]] = value
    if (gaps := np.argwhere(np.isnan(correlation)) + 1).size:
        raise text.error(
            f"the file ends without the correlation of assets {gaps[0, 0]} and {gaps[0, 1]}. It may be cut "
            "short: download it again.",
            records[-1][0],
        )
    text.notes.append(f"An OR-Library file of {size:,} assets.")
    mean, deviation = moments.T
    return Market(
        [str(index + 1) for index in range(size)], mean, correlation * np.outer(deviation, deviation)
    )


def _records(text: Text) -> Iterator[tuple[int, list[str]]]:
    split = (line.partition("#")[0].split() for line in text.lines)
    return ((number, parts) for number, parts in enumerate(split, start=1) if parts)


def _numbers(text: Text, line: int, parts: list[str], meanings: tuple[str, ...]) -> list[float]:
    try:
        numbers = [float(part) for part in parts]
    except ValueError:
        numbers = []
    if len(numbers) != len(meanings) or not all(map(math.isfinite, numbers)):
        raise text.error(
            f"expected the numbers `{' '.join(meanings)}` and found {excerpt(' '.join(parts))}. Mend the "
            "line, or the count of assets at the top.",
            line,
        )
    return numbers

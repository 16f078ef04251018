"""LIBSVM's sparse format: `label index:value index:value … # comment`.

scikit-learn's reader rejects unsorted indices and text labels, accepts NaN and names no line, so it
serves as this reader's twin in the tests instead.
"""

import math
import re
from array import array
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from benchsplit.core.errors import InputError, excerpt
from benchsplit.datasets.labelled import Choices, Labelled
from benchsplit.datasets.text import Text

MAX_INDEX = 10**8

_ROW = re.compile(r"([^\s:]+)(?:\s+qid:\S+)?((?:\s+\d+:[^\s:_]+)*)")
_FIRST_PAIR = re.compile(r"\s*([^\s:,;]+|[-+\d.,]+)?(\s+|^)(qid:\S+\s+)?-?\d+:[^\s:;]+(\s|$)")


def recognises(text: Text) -> bool:
    content = filter(None, (line.partition("#")[0].strip() for line in text.lines))
    sample = [line for line in islice(content, 200) if len(line.split()) > 1 or "," in line or ";" in line]
    return sum(_FIRST_PAIR.match(line) is not None for line in sample) > len(sample) / 2


def read(texts: list[Text], choices: Choices) -> Iterator[Labelled]:
    """The training file, and then any test file with the same features."""
    names: Any = None
    for text in texts:
        if choices.label is not None:
            raise text.error(
                "--label picks a CSV column, and LIBSVM files have their labels first. Leave it out."
            )
        features, written, lines = _rows(text, gaps_allowed=bool(choices.missing or choices.drop))
        if names is None:
            names = span = range(int(features.indices.min(initial=1)), features.shape[1])  # 0 if zero-based
            for index in choices.drop:
                if not re.fullmatch(r"[0-9]{1,9}", index) or int(index) not in span:
                    raise text.error(
                        f"--drop takes an index from {span[0]} to {span[-1]}, not {excerpt(index)}."
                    )
                names = [name for name in names if name != int(index)]
        features.resize(len(lines), span.stop)  # a feature that no training row has would get no weight
        features = features[:, names if choices.drop else slice(span.start, None)]
        gaps = np.zeros(len(lines), bool)
        gaps[np.searchsorted(features.indptr, np.flatnonzero(np.isnan(features.data)), side="right") - 1] = (
            True
        )
        keep, labels = choices.rows(text, written, lines, {"a value": gaps})
        features.eliminate_zeros()
        yield Labelled(features if keep.all() else features[keep], labels, names, choices.settled)


def _rows(text: Text, *, gaps_allowed: bool) -> tuple[Any, list[str], list[int]]:
    from scipy import sparse

    written, lines, ends = [], [], [0]
    indices, values = array("i"), array("d")
    for number, line in enumerate(text.lines, start=1):
        if content := line.partition("#")[0].strip().replace("−", "-"):
            try:
                if (row := _ROW.fullmatch(content)) is None:
                    raise ValueError
                parts = row[2].replace(":", " ").replace("?", "nan").split()
                indices.extend(map(int, parts[::2]))
                values.extend(map(float, parts[1::2]))
            except (ValueError, OverflowError):
                raise _fault(text, number) from None
            written.append(row[1])
            lines.append(number)
            ends.append(len(indices))
    columns, data = np.frombuffer(indices, np.int32), np.frombuffer(values)
    if (
        wrong := np.flatnonzero(
            (np.isinf(data) if gaps_allowed else ~np.isfinite(data)) | (columns > MAX_INDEX)
        )
    ).size:
        raise _fault(text, lines[np.searchsorted(ends, wrong[0], side="right") - 1])
    shape = len(lines), int(columns.max(initial=1)) + 1
    features = sparse.csr_array((data, columns, np.array(ends, np.int32)), shape)
    features.sum_duplicates()
    if features.nnz < ends[-1]:
        raise _fault(text, lines[np.flatnonzero(features.indptr != ends)[0] - 1])
    return features, written, lines


def _fault(text: Text, number: int) -> InputError:
    """What is wrong with a line that the fast path refused."""
    label, *pairs = text.lines[number - 1].partition("#")[0].replace("−", "-").split()
    if ":" in label:
        return text.error(f"the row begins with {excerpt(label)}. Put its label first.", number)
    seen = set()
    for pair in pairs[1:] if pairs[0].startswith("qid:") else pairs:
        index, _, value = pair.partition(":")
        if not index.isdecimal() or not value:
            return text.error(
                f"{excerpt(pair)} is not index:value, such as 3:0.5. Mend or remove it.", number
            )
        if len(index) > 18 or int(index) > MAX_INDEX:
            return text.error(
                f"index {excerpt(index)} is above the limit of {MAX_INDEX:,}. Renumber.", number
            )
        if int(index) in seen:
            return text.error(f"index {int(index)} appears twice. Keep one of its values.", number)
        seen.add(int(index))
        if not _is_finite(value):
            remedy = "Write decimals with a point." if "," in value else "Correct it."
            remedy = "Fill it in, or give --missing drop." if value.lower() in ("nan", "?") else remedy
            return text.error(f"index {index} has {excerpt(value)}, not a finite number. {remedy}", number)
    return text.error("this is not `label index:value …`. Mend or remove the row.", number)


def _is_finite(value: str) -> bool:
    try:
        return "_" not in value and math.isfinite(float(value))
    except ValueError:
        return False

"""Two-class data, whichever format it came from."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchsplit.core.errors import excerpt, listing
from benchsplit.core.space import Array
from benchsplit.datasets.text import Text


@dataclass(frozen=True)
class Labelled:
    features: Any  # a NumPy array or a SciPy CSR array, one row for each example
    labels: Array  # ±1
    names: Sequence[str] | range  # of the features
    classes: tuple[str, str]  # what −1 and +1 were called
    notes: Sequence[str] = ()  # what was understood from the file
    warnings: Sequence[str] = ()
    test_rows: int = 0  # how many of the last rows came from a separate test file


def signs(
    text: Text, written: Sequence[str], lines: Sequence[int], remedy: str
) -> tuple[Array, tuple[str, str]]:
    """±1 for each label. The larger number, or the later word in the alphabet, becomes +1."""
    meaning = {label: _meaning(label) for label in dict.fromkeys(written)}
    spelling = {value: label for label, value in reversed(meaning.items())}
    for label, value in meaning.items():
        if value in ("", "nan", "n/a", "na", "?", "null", "inf", "-inf"):
            line = lines[written.index(label)]
            raise text.error(f"the label is missing ({excerpt(label)}). Fill it in or remove the row.", line)
    values = [meaning[label] for label in written]
    if len(spelling) == 1:
        raise text.error(f"there is one class only, {excerpt(written[0])}, and an SVM needs two. {remedy}")
    if len(spelling) > 2:
        counts = Counter(values).most_common()
        found = listing([f"{excerpt(spelling[value])} ({count:,}×)" for value, count in counts])
        raise text.error(
            f"found {len(counts):,} labels, and an SVM takes two: {found}. {remedy}",
            lines[values.index(counts[2][0])],
        )
    negative, positive = sorted(spelling, key=lambda value: (isinstance(value, str), value))
    labels = np.array([1.0 if value == positive else -1.0 for value in values])
    return labels, (spelling[negative], spelling[positive])


def _meaning(label: str) -> float | str:
    """One value for 1, +1, 1.0 and 1,0, and one for Yes and yes."""
    try:
        number = float(label.replace(",", ".").replace("−", "-"))
    except ValueError:
        return label.casefold()
    return number if math.isfinite(number) else str(number)

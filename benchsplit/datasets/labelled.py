"""Two-class data, whichever format it came from: which rows are used, and which class is +1."""

import csv
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchsplit.core.errors import excerpt, listing
from benchsplit.core.space import Array
from benchsplit.datasets.cells import UNKNOWN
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


@dataclass
class Choices:
    """The user's flags, and the two classes once the training file has settled them."""

    label: str | None
    drop: Sequence[str]
    missing: str | None
    classes: str | None
    settled: tuple[str, str] = ("", "")

    def rows(self, text: Text, written: Any, lines: Any, gaps: dict[str, Any], hint: str = "") -> Any:
        """Which rows to keep, and their ±1. `gaps` marks the rows that lack each feature."""
        codes = {label: code for code, label in enumerate(dict.fromkeys(written))}
        meanings = np.array([_meaning(label) for label in codes], object)[[codes[label] for label in written]]
        spelling = {_meaning(label): label for label in reversed(codes)}
        keep = np.ones(len(lines), bool)
        if self.classes is not None:
            wanted = {_meaning(name.strip()) for name in next(csv.reader([self.classes]), [])} - {None}
            if len(wanted) != 2 or not (any(self.settled) or wanted <= spelling.keys()):
                found = listing([excerpt(label) for label in codes])
                raise text.error(f"--classes takes two of its labels, as in A,B. It has {found}.{hint}")
            keep = np.array([meaning is None or meaning in wanted for meaning in meanings])
            text.notes.append(f"Left out {len(keep) - keep.sum():,} rows of other classes.")
        gaps = {"the label": np.array([meaning is None for meaning in meanings]), **gaps}
        if (lacking := np.flatnonzero(keep & np.any(list(gaps.values()), axis=0))).size:
            if self.missing != "drop":
                what = next(what for what, rows in gaps.items() if rows[lacking[0]])
                remedy = (
                    f"leave out the {len(lacking):,} of {keep.sum():,} rows with gaps with --missing drop"
                )
                raise text.error(f"{what} is missing. Fill it in, or {remedy}.", lines[lacking[0]])
            where = listing([str(lines[row]) for row in lacking])
            text.warnings.append(f"Dropped {len(lacking):,} of {keep.sum():,} rows with gaps: line {where}.")
            keep[lacking] = False
        counts = Counter(meanings[keep]).most_common()
        found = listing([f"{excerpt(spelling[meaning])} ({count:,}×)" for meaning, count in counts])
        if not counts:
            raise text.error("no rows are left. Leave out the columns with most gaps with --drop.")
        if any(self.settled):
            if {meaning for meaning, _ in counts} - set(map(_meaning, self.settled)):
                known = " and ".join(map(excerpt, self.settled))
                raise text.error(
                    f"its labels are {found}, and the training file's are {known}. Make them agree."
                )
        elif len(counts) == 1:
            raise text.error(f"there is one class only, {found}, and an SVM needs two.{hint}")
        elif len(counts) > 2:
            cause = f"found {len(counts):,} labels, and an SVM takes two: {found}."
            line = lines[list(meanings).index(counts[2][0])]
            raise text.error(f"{cause} Choose two with --classes A,B.{hint}", line)
        else:  # the larger number, or the later word in the alphabet, becomes +1
            negative, positive = sorted(dict(counts), key=lambda meaning: (isinstance(meaning, str), meaning))
            self.settled = spelling[negative], spelling[positive]
        return keep, np.where(meanings[keep] == _meaning(self.settled[1]), 1.0, -1.0)


def _meaning(label: str) -> float | str | None:
    """One value for 1, +1, 1.0 and 1,0, one for Yes and yes, and None for a missing label."""
    try:
        number = float(label.replace(",", ".").replace("−", "-"))
    except ValueError:
        return None if label.casefold() in UNKNOWN else label.casefold()
    return number if math.isfinite(number) else None

"""Two-class data from a table: one column of labels, and numbers or categories in the others."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchsplit.core.errors import excerpt, listing
from benchsplit.core.memory import require_memory
from benchsplit.datasets.cells import UNKNOWN
from benchsplit.datasets.labelled import Choices, Labelled
from benchsplit.datasets.table import Column, Role, Table, read_table
from benchsplit.datasets.text import Text

_LABEL = re.compile(r"(?i)(.*[ _.])?(?:(?P<surely>labels?|target)|class(es)?|y|outcome|response|diagnosis)")
_TRUTH = {"true": 1.0, "false": 0.0}


def read(texts: list[Text], choices: Choices) -> Iterator[Labelled]:
    """The training file, and then any test file with the same columns and categories."""
    tables = [_arrays(t) if t.arrays else read_table(t, choices.drop, label=choices.label) for t in texts]
    training = tables[0]
    columns = training.without(choices.drop)
    target = training.pick(choices.label, "--label") if choices.label else _label_column(training, columns)
    features = _features(training, [column for column in columns if column is not target])
    hint = f" The labels were taken from {excerpt(target.name)}: choose the column with --label."
    training.text.notes.append(f"The labels are in {excerpt(target.name)}.")
    levels: dict[Column, list[str]] = {}
    for table in tables:
        label, *own = [_counterpart(training, column, table) for column in (target, *features)]
        words = {
            like: _words(column)
            for like, column in zip(features, own, strict=True)
            if like.role == Role.WORDS
        }
        gaps = {
            f"the value of {excerpt(column.name)}": words[like] == ""
            if like in words
            else np.isnan(column.values)
            for like, column in zip(features, own, strict=True)
        }
        keep, labels = choices.rows(table.text, label.cells, table.lines, gaps, hint)
        for like in words:
            found = sorted(set(words[like][keep]))
            if table is training:
                levels[like] = _levels(table, like, found)
            elif unseen := [excerpt(word) for word in found if word not in levels[like]]:
                table.text.warnings.append(f"No training row has {listing(unseen)} as {excerpt(like.name)}.")
        names = [f"{c.name}={level}" if level else c.name for c in features for level in levels.get(c, [""])]
        require_memory(
            8 * len(labels) * len(names), f"Reading {table.text.name}", "Use fewer rows or --drop."
        )
        matrix, start = np.empty((len(labels), len(names))), 0
        for like, column in zip(features, own, strict=True):
            for level in levels.get(like, [""]):
                matrix[:, start] = words[like][keep] == level if level else table.numbers(column, keep)
                start += 1
        yield Labelled(matrix, labels, names, choices.settled)


def _arrays(text: Text) -> Table:
    x, y = (next((text.arrays[n] for n in names if n in text.arrays), np.empty(0)) for names in _ARRAYS)
    if x.ndim != 2 or x.dtype.kind not in "biuf" or not x.size or y.shape not in ((len(x),), (len(x), 1)):
        raise text.error(f"it holds {listing(list(text.arrays))}. Save a matrix X, and y with a label a row.")
    columns = [Column(f"column {j + 1}", values) for j, values in enumerate(x.T.astype(float))]
    target = Column("y", np.zeros(len(x)), y.ravel().astype(str).astype(object))
    return Table(text, [*columns, target], np.arange(1, len(x) + 1))


_ARRAYS = ("x", "features", "data"), ("y", "labels", "target")


def _label_column(table: Table, columns: list[Column]) -> Column:
    """The last, unless another one's name says otherwise."""
    *others, last = columns or table.columns
    for column in () if _LABEL.fullmatch(last.name) else others:
        if (named := _LABEL.fullmatch(column.name)) and (named["surely"] or len(set(column.cells)) == 2):
            if len(set(last.cells)) == 2:
                cause = f"the labels could be in {excerpt(column.name)} or in the last column, {excerpt(last.name)}."
                raise table.text.error(f"{cause} Choose one with --label.")
    return last


def _features(table: Table, columns: list[Column]) -> list[Column]:
    is_dated = {"year", "month"} <= {column.part for column in columns}
    for column in columns:
        if is_dated and column.part is not None:
            column.role = Role.TIME
        elif column.role == Role.WORDS and (found := set(_words(column)) - {""}):
            if {word.lower() for word in found} <= _TRUTH.keys():
                column.role = Role.NUMBER
            elif len(found) == len(table.lines) > 2 and not re.match(r"-?\d+[.,]\d", column.cells[0]):
                column.role = Role.COUNTER
    kept = [column for column in columns if column.role in (Role.NUMBER, Role.WORDS)]
    if not kept and len(columns) == 1 and np.isfinite(columns[0].values).all():
        kept = columns  # a dose of 1, 2, 3 is no row number if there is nothing else
    table.leave_out([column for column in columns if column not in kept])
    if not kept:
        raise table.text.error("there is a label column but no features. Check the separator.")
    values = (first := table.columns[0]).values
    if first in kept and len(values) >= 20 and values.min() >= 0 and np.isfinite(values).all():
        if not (values % 1).any() and len(np.unique(values)) > 0.9 * len(values) and not any(first.headings):
            cause = "Column 1 holds whole numbers that hardly repeat."
            table.text.warnings.append(f"{cause} If they only identify the rows, give --drop 1.")
    return kept


def _words(column: Column) -> Any:
    """Its cells, with nothing for a missing value."""
    return np.array(["" if cell.lower() in UNKNOWN else cell for cell in column.cells], object)


def _levels(table: Table, column: Column, found: list[str]) -> list[str]:
    name = excerpt(column.name)
    if len(found) > 10 and (2 * len(found) > len(table.lines) or re.match(r"-?\d+[.,]\d+ ?\D+$", found[0])):
        cause = f"column {name} has {len(found):,} different texts, such as {excerpt(found[0])}"
        raise table.text.error(
            f"{cause}: too many for categories. Write numbers, or leave it out with --drop."
        )
    table.text.notes.append(f"{name} became one 0/1 column for each category: {listing(found)}.")
    return found


def _counterpart(training: Table, like: Column, table: Table) -> Column:
    """The table's column that stands for a training column, with True and False as 1 and 0."""
    theirs, ours = ([column.name for column in each.columns] for each in (training, table))
    if theirs != ours and like.headings and table.columns[0].headings:
        if ours.count(like.name) != 1:
            raise table.text.error(f"it needs one column {excerpt(like.name)}, as the training file has.")
        column = table.columns[ours.index(like.name)]
    elif len(theirs) == len(ours):
        column = table.columns[training.columns.index(like)]
    else:
        raise table.text.error(
            f"it has {len(ours)} columns, and the training file {len(theirs)}. Make them agree."
        )
    if (rows := np.flatnonzero(np.isinf(column.values))).size and like.role == Role.NUMBER:
        column.values[rows] = [_TRUTH.get(cell.lower(), np.inf) for cell in column.cells[rows]]
    return column

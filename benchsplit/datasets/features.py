"""Two-class data from a table: one column of labels, and numbers or categories in the others."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchsplit.core.errors import excerpt, listing
from benchsplit.datasets.cells import UNKNOWN
from benchsplit.datasets.columns import Column, Role
from benchsplit.datasets.labelled import Choices, Labelled, require_room
from benchsplit.datasets.table import Table, read_table
from benchsplit.datasets.text import Text

_LABEL = re.compile(r"(?i)(.*[ _.])?(?:(?P<surely>labels?|target)|class(es)?|y|outcome|response|diagnosis)")
_MEASURE = re.compile(r"[-+]?\d+[.,]\d+ ?\D+")  # a number with its unit
_ARRAYS = ("x", "features", "data"), ("y", "labels", "target")
_TRUTH = {"true": 1.0, "false": 0.0}


def read(texts: list[Text], choices: Choices) -> Iterator[Labelled]:
    """The training file, and then any test file with the same columns and categories."""
    tables = [_arrays(t) if t.arrays else read_table(t, choices.drop, label=choices.label) for t in texts]
    training = tables[0]
    columns = training.without(choices.drop)
    target = training.pick(choices.label, "--label") if choices.label else _label_column(training, columns)
    hint = f" The labels were taken from {excerpt(target.name)}: choose the column with --label."
    training.text.notes.append(f"The labels are in {excerpt(target.name)}.")
    features = _features(training, [column for column in columns if column is not target])
    levels: dict[Column, list[str]] = {}
    for table in tables:
        label, own = (
            _counterpart(training, target, table),
            {c: _counterpart(training, c, table) for c in features},
        )
        words = {c: _words(own[c]) for c in features if c.role == Role.WORDS}
        gaps = {c: words[c] == "" if c in words else np.isnan(own[c].values) for c in features}
        lacking = {f"the value of {excerpt(c.name)}": rows for c, rows in gaps.items() if rows.any()}
        keep, labels = choices.rows(table.text, label.cells, table.lines, lacking, hint)
        for column, cells in words.items():
            if table is training:
                levels[column] = _levels(table, column, sorted(set(cells[keep])))
            elif unseen := listing([*map(excerpt, sorted(set(cells[keep]) - set(levels[column])))]):
                table.text.warnings.append(f"No training row has {unseen} as {excerpt(column.name)}.")
        made = [(column, level) for column in features for level in levels.get(column, [""])]
        require_room(table.text, len(labels), len(made), len(labels) * len(made))
        rows = slice(None) if keep.all() else keep
        matrix = [words[c][rows] == level if level else table.numbers(own[c], rows) for c, level in made]
        names = [f"{column.name}={level}" if level else column.name for column, level in made]
        yield Labelled(np.array(matrix, float).T.copy(), labels, names, choices.settled)


def _arrays(text: Text) -> Table:
    x, y = (next((text.arrays[n] for n in names if n in text.arrays), np.empty(0)) for names in _ARRAYS)
    if x.ndim != 2 or x.dtype.kind not in "biuf" or not x.size or y.shape not in ((len(x),), (len(x), 1)):
        raise text.error(f"it holds {listing(list(text.arrays))}. Save a matrix X, and y with a label a row.")
    columns = [Column(f"column {j + 1}", values) for j, values in enumerate(x.T.astype(float))]
    target = Column("y", np.zeros(len(x)), y.ravel().astype(str).astype(object))
    return Table(text, [*columns, target], np.arange(1, len(x) + 1))


def _label_column(table: Table, columns: list[Column]) -> Column:
    """The last, unless another one's name says otherwise."""
    *others, last = columns or table.columns
    for column in () if _LABEL.fullmatch(last.name) else others:
        if (named := _LABEL.fullmatch(column.name)) and (named["surely"] or len(set(column.cells)) == 2):
            rivals = f"{excerpt(column.name)} or in the last column, {excerpt(last.name)}"
            raise table.text.error(f"the labels could be in {rivals}. Choose one with --label.")
    return last


def _features(table: Table, columns: list[Column]) -> list[Column]:
    is_dated = {"year", "month"} <= {column.part for column in columns}
    for column in columns:
        if is_dated and column.part:
            column.role = Role.TIME
        elif column.role == Role.WORDS and (found := set(_words(column)) - {""}):
            if {word.lower() for word in found} <= _TRUTH.keys():
                column.role = Role.NUMBER
            elif len(found) == len(table.lines) > 2 and not _MEASURE.fullmatch(column.cells[0]):
                column.role = Role.COUNTER
    kept = [column for column in columns if column.role in (Role.NUMBER, Role.WORDS)]
    if not kept and len(columns) == 1 and np.isfinite(columns[0].values).all():
        kept = columns  # a dose of 1, 2, 3 is no row number if there is nothing else
    if not kept:
        raise table.text.error("there is a label column but no features. Check the separator.")
    table.leave_out([column for column in columns if column not in kept])
    first = table.columns[0]
    if (
        first in kept
        and not any(first.headings)
        and first.is_whole
        and len(set(first.values)) > max(19, 0.9 * len(table.lines))
    ):
        table.text.warnings.append("Column 1 hardly repeats. If it only identifies the rows, give --drop 1.")
    return kept


def _words(column: Column) -> Any:
    """Its cells, with nothing for a missing value."""
    return np.array(["" if cell.lower() in UNKNOWN else cell for cell in column.cells], object)


def _levels(table: Table, column: Column, found: list[str]) -> list[str]:
    if len(found) > max(10, len(table.lines) / 2) or _MEASURE.fullmatch(found[0]):
        cause = (
            f"column {excerpt(column.name)} has {len(found):,} different texts, such as {excerpt(found[0])}"
        )
        raise table.text.error(f"{cause}, unlike categories. Write plain numbers, or --drop it.")
    table.text.notes.append(
        f"{excerpt(column.name)} became one 0/1 column for each category: {listing(found)}."
    )
    return found


def _counterpart(training: Table, like: Column, table: Table) -> Column:
    """The table's column that stands for a training column, with True and False as 1 and 0."""
    theirs, ours = ([column.name for column in each.columns] for each in (training, table))
    is_by_name = theirs != ours and like.headings and table.columns[0].headings
    if ours.count(like.name) != 1 if is_by_name else len(ours) != len(theirs):
        raise table.text.error(f"it needs the training file's columns, with one for {excerpt(like.name)}.")
    column = table.columns[ours.index(like.name) if is_by_name else training.columns.index(like)]
    if like.role == Role.NUMBER and (rows := np.flatnonzero(np.isinf(column.values))).size:
        column.values = column.values.copy()
        column.values[rows] = [_TRUTH.get(cell.lower(), np.inf) for cell in column.cells[rows]]
    return column

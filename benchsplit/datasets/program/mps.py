"""MPS and QPS files. HiGHS reads a copy of the file, which avoids what its two parsers get wrong.

Right-hand sides and bounds come in named sets. HiGHS's parser of the free format mistakes a set's name for a
row's or a column's where they are alike, as plain numbers often are. It mistakes some names for sections, and
takes `OBJSENSE MAXIMIZE` for a minimum. Its parser of the fixed format takes 1.5D1 for 1.5, a binary variable
for a continuous one, and a quadratic row for the objective. So the copy is in the free format, with names
that cannot be mistaken.
"""

import re
from dataclasses import replace

import numpy as np

from benchsplit.core.errors import excerpt
from benchsplit.datasets.io.text import Text, quoted_list
from benchsplit.datasets.program.highs import TINY, escape, read_with_highs
from benchsplit.datasets.program.model import Program
from benchsplit.datasets.program.mps_lines import (
    BOUNDS_WITHOUT_A_VALUE,
    QUADRATIC_SECTIONS,
    ROW_OF_QSECTION,
    TABLE_SECTIONS,
    MpsLine,
    data_lines,
)

_NUMBER = re.compile(r"(?i)[-+]?((\d+\.?\d*|\.\d+)([ed][-+]?\d+)?|inf(inity)?)")  # Fortran writes D for E


def read_mps(text: Text) -> Program:
    """The program in an MPS or QPS file."""
    lines = data_lines(text)
    _check_objective_row(text, lines)
    _remove_set_names(text, lines)
    program = read_with_highs(text, _free_format_copy(text, lines), "mps")
    _refuse_undeclared_columns(text, lines)
    _refuse_repeated_entries_of_p(text, lines)
    program = _with_tiny_entries(lines, program)
    return _with_customary_lower_bounds(text, lines, program)


def _kind_of_each_row(lines: list[MpsLine]) -> dict[str, str]:
    """E, L or G for a constraint, and N for a row with no bounds."""
    return {line.fields[-1]: line.fields[0].upper() for line in lines if line.section == "ROWS"}


def _objective_row(lines: list[MpsLine]) -> str | None:
    """The first row of kind N. Any others are left out."""
    return next((row for row, kind in _kind_of_each_row(lines).items() if kind == "N"), None)


def _check_objective_row(text: Text, lines: list[MpsLine]) -> None:
    """OBJNAME and QSECTION may name no row but the objective."""
    kind_of_row, objective = _kind_of_each_row(lines), _objective_row(lines)
    for line in lines:
        row = line.content.strip()
        if line.section not in ("OBJNAME", ROW_OF_QSECTION) or row == objective:
            continue
        if row not in kind_of_row:
            fault = f"{excerpt(row)} is not in ROWS. Correct the name."
        elif line.section == ROW_OF_QSECTION and kind_of_row[row] != "N":
            fault = (
                f"it has quadratic constraints (QSECTION of the row {excerpt(row)}), and a quadratic "
                "program has only linear ones. Remove that section."
            )
        else:
            fault = (
                f"{excerpt(row)} is not the first N row, which is the objective. Put it first, or remove "
                "its section."
            )
        raise text.error(fault, line.number)


def _remove_set_names(text: Text, lines: list[MpsLine]) -> None:
    """A file may hold several named sets of right-hand sides, ranges or bounds. All of them are used."""
    set_names: dict[str, set[str]] = {}
    for line in filter(_names_its_set, lines):
        place = 1 if line.section == "BOUNDS" else 0  # a bound's kind comes first
        set_names.setdefault(line.section, set()).add(line.fields.pop(place))
    for section, names in set_names.items():
        if len(names) > 1:
            text.warnings.append(f"Its {section} sets {quoted_list(sorted(names))} were all used.")


def _names_its_set(line: MpsLine) -> bool:
    """The set's name may be left out, which shows in the number of fields."""
    if line.section == "BOUNDS":  # kind, set, column and value
        has_value = line.fields[0].upper() not in BOUNDS_WITHOUT_A_VALUE
        return len(line.fields) >= (4 if has_value else 3)
    return line.section in ("RHS", "RANGES") and len(line.fields) % 2 == 1  # set, and pairs of row and value


def _free_format_copy(text: Text, lines: list[MpsLine]) -> str:
    copy = ["NAME", "OBJSENSE", f" {_sense(text, lines)}"]
    for section in TABLE_SECTIONS:
        entries = [" " + " ".join(_copied_fields(text, line)) for line in lines if line.section == section]
        if entries:
            copy += ["QUADOBJ" if section == "QSECTION" else section, *entries]
    return "\n".join([*copy, "ENDATA", ""])


def _sense(text: Text, lines: list[MpsLine]) -> str:
    sense = "MIN"
    for line in lines:
        if line.section == "OBJSENSE":
            sense = line.fields[0][:3].upper()
            if sense not in ("MIN", "MAX"):
                cause = f"the sense {excerpt(line.content)} is unknown."
                raise text.error(f"{cause} Write MIN or MAX.", line.number)
    return sense


def _copied_fields(text: Text, line: MpsLine) -> list[str]:
    """The line's fields as the copy has them. Every set is called `set` there."""

    def number(field: str) -> str:
        if not _NUMBER.fullmatch(field):
            raise text.error(f"{excerpt(field)} stands where a number should. Correct it.", line.number)
        value = _value(field)
        return "0" if _is_tiny_entry(line, value) else repr(value)

    def pairs(fields: list[str]) -> list[str]:
        return [number(field) if place % 2 else escape(field) for place, field in enumerate(fields)]

    first, *rest = line.fields
    if line.is_marker:
        return ["marker", "'MARKER'", rest[-1]]
    if line.section == "ROWS" and len(rest) == 1:
        return [first.upper(), escape(rest[0])]
    if line.section == "BOUNDS" and len(rest) in (1, 2):
        return [first.upper(), "set", *pairs(rest)]
    if line.section in ("RHS", "RANGES") and len(line.fields) in (2, 4):
        return ["set", *pairs(line.fields)]
    if line.section in ("COLUMNS", *QUADRATIC_SECTIONS) and len(rest) in (2, 4):
        return [escape(first), *pairs(rest)]
    raise text.error(
        f"{excerpt(line.content.strip())} has too many or too few fields for {line.section}. Correct it. "
        "Names may have spaces only in the fixed format.",
        line.number,
    )


def _value(field: str) -> float:
    return float(field.lower().replace("d", "e"))


def _is_tiny_entry(line: MpsLine, value: float) -> bool:
    """Whether HiGHS would drop this coefficient. The copy has 0 for it, and we add it ourselves."""
    return line.section in ("COLUMNS", *QUADRATIC_SECTIONS) and 0 < abs(value) <= TINY


def _with_tiny_entries(lines: list[MpsLine], program: Program) -> Program:
    """Put back the coefficients that HiGHS would drop. A program in small units may depend on them."""
    from scipy import sparse

    tiny_entries = [
        (line, name, _value(field))
        for line in lines
        if not line.is_marker and line.section in ("COLUMNS", *QUADRATIC_SECTIONS)
        for name, field in zip(line.fields[1::2], line.fields[2::2], strict=True)
        if _is_tiny_entry(line, _value(field))
    ]
    if not tiny_entries:
        return program

    constraints = [row for row, kind in _kind_of_each_row(lines).items() if kind != "N"]
    row_index = {name: i for i, name in enumerate(constraints)}
    column_index = {name: j for j, name in enumerate(program.names)}
    objective = _objective_row(lines)
    quadratic, matrix = sparse.lil_array(program.quadratic), sparse.lil_array(program.matrix)
    linear = program.linear.copy()
    for line, name, value in tiny_entries:
        j = column_index[line.fields[0]]
        if line.section in QUADRATIC_SECTIONS:
            quadratic[column_index[name], j] = quadratic[j, column_index[name]] = value
        elif name == objective:
            linear[j] = value
        elif name in row_index:
            matrix[row_index[name], j] = value
    return replace(program, quadratic=quadratic.tocsr(), linear=linear, matrix=matrix.tocsr())


def _refuse_undeclared_columns(text: Text, lines: list[MpsLine]) -> None:
    """HiGHS makes a new variable of a mistyped name, or skips it if its coefficient is 0."""
    declared = {line.fields[0] for line in lines if line.section == "COLUMNS"}
    for line in lines:
        if line.section == "BOUNDS":
            used = line.fields[1:2]
        elif line.section in QUADRATIC_SECTIONS:
            used = [line.fields[0], *line.fields[1::2]]
        else:
            continue
        undeclared = [name for name in used if name not in declared]
        if undeclared:
            cause = f"it uses {excerpt(undeclared[0])}, which COLUMNS does not have."
            raise text.error(f"{cause} Correct the name, or give it a line there.", line.number)


def _refuse_repeated_entries_of_p(text: Text, lines: list[MpsLine]) -> None:
    """Solvers disagree on whether a repeated entry adds to the first or replaces it."""
    seen = set()
    for line in lines:
        if line.section not in QUADRATIC_SECTIONS:
            continue
        for other_column in line.fields[1::2]:
            entry = [line.fields[0], other_column]
            if line.section != "QMATRIX":  # only one triangle is given, so (i, j) is also (j, i)
                entry.sort()
            if tuple(entry) in seen:
                remedy = "Remove it. Both triangles go under QMATRIX, and one under QUADOBJ."
                raise text.error(f"this entry of P is there already. {remedy}", line.number)
            seen.add(tuple(entry))


def _with_customary_lower_bounds(text: Text, lines: list[MpsLine], program: Program) -> Program:
    """A variable's lower bound is 0 by default, but by custom it is −∞ if its upper bound is negative."""
    bounds = [line.fields for line in lines if line.section == "BOUNDS"]
    has_lower_bound = {name for kind, name, *_ in bounds if kind.upper() != "UP"}
    freed = [
        j for j, name in enumerate(program.names) if program.upper[j] < 0 and name not in has_lower_bound
    ]
    if not freed:
        return program
    names = quoted_list(program.names[j] for j in freed)
    text.warnings.append(f"The upper bound of {names} is negative, so the lower one is −∞ and not 0.")
    lower = program.lower.copy()
    lower[freed] = -np.inf
    return replace(program, lower=lower)

"""Quadratic programs from files: what is read, and what is refused."""

import gzip

import highspy
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from support import arrays, write

import benchsplit as bs
from tests.problems.random_programs import dataset, matlab, maximised

INF = np.inf


def line(kind="", first="", second="", value="", third="", other=""):
    return f" {kind:2} {first:8}  {second:8}  {value:>12}   {third:8}  {other:>12}".rstrip() + "\n"


def fixed(cost="COST", r="R1", s="R2", x="X", y="Y", rhs="B", ranges="RNG", bounds="BND"):
    """Minimise x² + xy + 2y² + 1.5x − 100 with 10x − y ≥ 10, 5 ≤ x + 3y ≤ 7, 0 ≤ x ≤ 50 and y free."""
    return "".join(
        [
            "NAME          SMALL\nROWS\n", line("N", cost), line("G", r), line("E", s),
            "COLUMNS\n", line("", x, cost, "1.5", r, "10"), line("", x, s, "1"), line("", y, r, "-1", s, "3"),
            "RHS\n", line("", rhs, cost, "100"), line("", rhs, r, "10"), line("", rhs, s, "7"),
            "RANGES\n", line("", ranges, s, "-2"),
            "BOUNDS\n", line("UP", bounds, x, "50"), line("FR", bounds, y),
            "QUADOBJ\n", line("", x, x, "2"), line("", x, y, "1"), line("", y, y, "4"), "ENDATA\n",
        ]
    )  # fmt: skip


def free(content, gap=" "):
    return "".join(
        row[: len(row) - len(row.lstrip())][:1] + gap.join(row.split()) + "\n" for row in content.splitlines()
    )


FIXED, FREE = fixed(), free(fixed())
ARRAYS = {
    "P": sparse.csc_matrix([[2.0, 1], [1, 4]]),
    "q": [[1.5], [0]],
    "r": np.int16(-100),
    "A": sparse.csc_matrix([[10.0, -1], [1, 3], [1, 0], [0, 1]]),
    "l": [10, 5, 0, -1e20],
    "u": [1e20, 7, 50, 1e20],
}

SPELLINGS = {
    "fixed": FIXED,
    "free": FREE,
    "tabs": free(FIXED, "\t"),
    "numbers for names": fixed("1", "2", "3", "1", "2", "2", "3", "1"),
    "numbers for names, free": free(fixed("1", "2", "3", "1", "2", "2", "3", "1")),
    "spaces in names": fixed(r="ROW 1", x="X 1", rhs="RHS 1", bounds="B 1"),
    "no sets": fixed(rhs="", ranges="", bounds=""),
    "no sets, free": free(fixed(rhs="", ranges="", bounds="")),
    "sections for names": fixed(r="RHS", x="NAME", y="MAX", rhs="RHS"),
    "long names": FREE.replace("X ", "größe[1,2] "),
    "lower case": FREE.lower(),
    "no indentation": FREE.replace("\n ", "\n"),
    "Fortran's exponent": FIXED.replace("   1.5", "0.15D1"),
    "both triangles": FREE.replace("QUADOBJ", "QMATRIX\n Y X 1"),
    "the other triangle": FREE.replace("X Y 1", "Y X 1"),
    "QSECTION": FREE.replace("QUADOBJ", "QSECTION COST"),
    "after the end": FREE.replace("QUADOBJ", "ENDATA\nNAME SMALL\nQUADOBJ"),
    "a second N row": FREE.replace(" G", " N F\n G").replace("R2 1", "R2 1 F 8").replace("R2 7", "R2 7 F 3"),
    "comments": "* A note\n\n" + FIXED.replace("RHS\n", "RHS\n*\n"),
    "from Windows": FIXED.replace("\n", "\r\n").encode("utf-16"),
    "gzip": gzip.compress(FIXED.encode()),
    ".mat": matlab(**ARRAYS, n=2, m=4, name="small"),
    ".npz": arrays(P=[[2, 1], [1, 4]], q=[1.5, 0], r=-100, A=[[10, -1], [1, 3]],
                   l=[10, 5], u=[INF, 7], lb=[0, -INF], ub=[50, INF]),
}  # fmt: skip


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_the_same_program_in_any_spelling(spelling):
    program = dataset(SPELLINGS[spelling]).program()
    assert_array_equal(program.quadratic.toarray(), [[2, 1], [1, 4]])
    assert (program.linear.tolist(), program.constant, program.maximise) == ([1.5, 0], -100, False)
    assert_array_equal(program.matrix.toarray(), [[10, -1], [1, 3]])
    assert_array_equal([program.row_lower, program.row_upper], [[10, 5], [INF, 7]])
    assert_array_equal([program.lower, program.upper], [[0, -INF], [50, INF]])
    assert not program.warnings


def test_the_fixed_format_is_read_as_highs_own_reader_of_it_does():
    content = fixed("1", "2", "ROW 3", "1", "X 2", "2", "3", "1")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mps_parser_type_free", False)
    highs.readModel(str(write("a.mps", content)))
    ours, theirs = dataset(content).program(), highs.getLp()
    assert list(ours.names) == theirs.col_names_ == ["1", "X 2"]
    assert_array_equal([ours.row_lower, ours.row_upper], [theirs.row_lower_, theirs.row_upper_])
    assert_array_equal([ours.lower, ours.upper], [theirs.col_lower_, theirs.col_upper_])


def test_a_negative_upper_bound_frees_the_lower_one_unless_that_is_given():
    program = dataset(FREE.replace("X 50", "X -5")).program()
    assert program.lower[0] == -INF
    assert "'X' is negative" in program.warnings[0]
    assert dataset(FREE.replace("X 50", "X -5\n LO BND X 0")).program().lower[0] == 0


@pytest.mark.parametrize(
    "content",
    [
        maximised(FREE, "OBJSENSE\n    MAX"),
        maximised(FREE, "OBJSENSE MAXIMIZE"),
        "*SENSE:Maximize\n" + maximised(FREE, ""),
    ],
)
def test_a_maximum_keeps_its_own_signs(content):
    program = dataset(content).program()
    assert (program.linear.tolist(), program.constant, program.maximise) == ([-1.5, 0], 100, True)
    assert_array_equal(program.quadratic.toarray(), [[-2, -1], [-1, -4]])


REFUSED = {
    "integers": (FREE.replace("COLUMNS\n", "COLUMNS\n M 'MARKER' 'INTORG'\n"), r"integer .*\('X', 'Y'\)"),
    "a binary": (FIXED.replace(" FR", " BV"), r"integer .*\('Y'\)"),
    "semi-continuous": (FIXED.replace(" UP", " SC"), r"semi-continuous .*\('X'\)"),
    "a quadratic row": (FIXED.replace("QUADOBJ", "QCMATRIX      R1"), "line 19: .*quadratic constraints"),
    "another row's square": (FREE.replace("QUADOBJ", "QSECTION R1"), "quadratic constraints.*'R1'"),
    "an unknown section": (FREE.replace("QUADOBJ", "HESSIAN"), "line 19: 'HESSIAN' is no section"),
    "a sense with no section": (FREE.replace("ROWS", "MAXIMIZE\nROWS"), "line 2: 'MAXIMIZE' is no section"),
    "a column in two parts": (FREE.replace(" X R2 1\n", "").replace("RHS", " X R2 1\nRHS"), '"X"'),
    "cut short": (FIXED[:-45], "cut short"),
    "a decimal comma": (FIXED.replace("1.5", "1,5"), "line 7: '1,5' stands where a number should"),
    "a lost number": (FREE.replace("X R2 1", "X R2"), "line 8: .*too few fields"),
    "a mistyped row": (FREE.replace("X R2 1", "X R9 1"), '"R9" .* not defined'),
    "a mistyped column": (FREE.replace("BND X", "BND Z"), "'Z', which COLUMNS does not have"),
    "a repeated entry": (FREE.replace("X R2 1", "X R2 1 R2 5"), "duplicate"),
    "a repeated row": (FREE.replace(" E R2", " E R2\n L R2"), "same name|duplicate"),
    "two triangles": (FREE.replace("X Y 1", "X Y 1\n Y X 1"), "line 22: .*QMATRIX"),
    "a table": ("a,b\n1,2\n", "not QPS or MPS"),
    "one triangle of P": (matlab(**ARRAYS | {"P": [[2, 1], [0, 4]]}), "not symmetric"),
    "further constraints": (matlab(**ARRAYS, Aeq=[[1, 1]], beq=1), "holds Aeq, beq"),
    "a short bound": (matlab(**ARRAYS | {"l": [1, 2]}), "l has the shape .* length 4"),
    "not a number": (matlab(**ARRAYS | {"u": [1, 2, 3, np.nan]}), "u holds something other"),
    "half a .mat": (matlab(**ARRAYS)[:-20], "cut short"),
    "HDF5": (b"MATLAB 7.3 MAT-file" + bytes(200), "save -v7"),
}  # fmt: skip


@pytest.mark.parametrize("fault", REFUSED)
def test_a_file_is_refused_with_its_cause(fault):
    content, message = REFUSED[fault]
    with pytest.raises(bs.InputError, match=message):
        dataset(content).program()

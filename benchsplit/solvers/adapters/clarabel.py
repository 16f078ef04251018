"""Clarabel, an interior-point method for conic programs with a quadratic objective."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from benchsplit.core.errors import InputError, nearest
from benchsplit.core.space import Array
from benchsplit.problems.models import Cone, ConicProgram, QuadraticProgram
from benchsplit.solvers.registry import register_solver


def assemble(program: ConicProgram | QuadraticProgram) -> tuple[Any, ...]:
    import clarabel

    conic = program if isinstance(program, ConicProgram) else _as_conic(program)
    makers = {
        "zero": clarabel.ZeroConeT,
        "nonnegative": clarabel.NonnegativeConeT,
        "second-order": clarabel.SecondOrderConeT,
        "exponential": lambda rows: clarabel.ExponentialConeT(),
        "semidefinite": lambda rows: clarabel.PSDTriangleConeT(math.isqrt(2 * rows)),
    }
    if unknown := [kind for kind, _ in conic.cones if kind not in makers]:
        raise InputError(f"There is no cone '{unknown[0]}'. {nearest(unknown[0], makers)}")
    size = len(conic.linear)
    quadratic = sparse.csc_matrix((size, size) if conic.quadratic is None else conic.quadratic, dtype=float)
    matrix, cones = (
        sparse.csc_matrix(conic.matrix, dtype=float),
        [makers[kind](rows) for kind, rows in conic.cones],
    )
    return sparse.triu(quadratic, format="csc"), conic.linear, matrix, conic.offset, cones


def solve(arguments: tuple[Any, ...], refine: bool, tol: float, max_iter: int, threads: int) -> Array:
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_iter, settings.iterative_refinement_enable = False, max_iter, refine
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tol
    if hasattr(settings, "max_threads"):  # older versions have one thread
        settings.max_threads = threads
    return np.array(clarabel.DefaultSolver(*arguments, settings).solve().x)


def _as_conic(program: QuadraticProgram) -> ConicProgram:
    size = len(program.linear)
    blocks: list[tuple[Cone, Any, Array]] = [("zero", sparse.csr_array((0, size)), np.zeros(0))]
    if program.equal is not None:
        blocks.append(("zero", sparse.csr_array(program.equal[0]), program.equal[1]))
    if program.at_least is not None:
        blocks.append(("nonnegative", -sparse.csr_array(program.at_least[0]), -program.at_least[1]))
    for sign, bound in ((-1.0, program.lower), (1.0, program.upper)):
        if bound is not None:
            finite = np.flatnonzero(np.isfinite(bound))
            blocks.append(
                ("nonnegative", sign * sparse.eye_array(size, format="csr")[finite], sign * bound[finite])
            )
    return ConicProgram(
        quadratic=program.quadratic,
        linear=program.linear,
        matrix=sparse.vstack([matrix for _, matrix, _ in blocks]),
        offset=np.concatenate([offset for _, _, offset in blocks]),
        cones=[(kind, len(offset)) for kind, _, offset in blocks if len(offset)],
    )


register_solver(
    "clarabel",
    solve,
    model=("conic", "quadratic"),
    variants=[{"refine": False}, {"refine": True}],
    prepare=assemble,
    package="clarabel",
)

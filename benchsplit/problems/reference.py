"""Solve a quadratic program accurately with PIQP, Clarabel or HiGHS, to find a problem's optimum.

A solver's status is never read. The caller judges the point by its violation and by a dual bound. So no
solver is trusted, and each can fairly be ranked against an optimum that it found itself.
"""

import ctypes
import math
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
from scipy import sparse

from benchsplit.core.errors import InputError, nearest, require_positive
from benchsplit.core.space import Array

_HIGHS_TIGHTEST = 1e-10  # the smallest tolerance that HiGHS accepts
# HiGHS drops a matrix's entries below a threshold, by default 1e-9. This is the lowest that it accepts.
_HIGHS_SMALLEST_ENTRY = 1e-12
# HiGHS's active-set method can loop for ever. It usually needs a few iterations for each row and variable.
_HIGHS_ACTIVE_SET_CHANGES = 20
_STDOUT = 1  # the file descriptor


class RangedProgram(Protocol):
    """Minimise ½xᵀPx + qᵀx subject to low ≤ Mx ≤ high and lower ≤ x ≤ upper."""

    @property
    def quadratic(self) -> Any:
        """P."""

    @property
    def linear(self) -> Array:
        """q."""

    def rows(self) -> tuple[Any, Array, Array]:
        """M as a sparse matrix, low and high."""

    def bounds(self) -> tuple[Array, Array]:
        """The variables' lower and upper bounds."""


class ReferenceSolution(NamedTuple):
    """A point x, and a multiplier for each row."""

    x: Array
    multipliers: Array


def reference_solution(
    program: RangedProgram,
    solver: Literal["piqp", "clarabel", "highs"] = "piqp",
    *,
    tolerance: float = 1e-12,
    time_limit: float | None = None,
) -> ReferenceSolution:
    """An outside solver's solution of a quadratic program, from which a problem can compute its optimum.

    The solution is not checked. Where the solver fails, it may be inaccurate or hold NaN.

    Args:
        program: A `models.QuadraticProgram`, or any object with its `quadratic`, `linear`, `rows()` and
            `bounds()`.
        solver: "piqp", "clarabel" or "highs".
        tolerance: The solver's absolute and relative tolerances.
        time_limit: In seconds. A solver stops only between its iterations, so it may take a little longer.

    Returns:
        The pair (x, multipliers), with one multiplier for each row of `program.rows()`. A multiplier is
            positive where its row is held at the upper bound, and negative at the lower bound.
    """
    require_positive("tolerance", tolerance)
    seconds = math.inf if time_limit is None else require_positive("time_limit", time_limit)
    if solver == "piqp":
        return _with_piqp(program, tolerance, seconds)
    if solver == "clarabel":
        return _with_clarabel(program, tolerance, seconds)
    if solver == "highs":
        return _with_highs(program, tolerance, seconds)
    raise InputError(f"There is no solver '{solver}'. {nearest(str(solver), ['piqp', 'clarabel', 'highs'])}")


def _no_solution(program: RangedProgram) -> ReferenceSolution:
    row_count, size = program.rows()[0].shape
    return ReferenceSolution(np.full(size, np.nan), np.full(row_count, np.nan))


def _with_piqp(program: RangedProgram, tolerance: float, time_limit: float) -> ReferenceSolution:
    """PIQP takes the equations apart from the other rows. A dense P goes to its dense solver."""
    import piqp

    is_sparse = sparse.issparse(program.quadratic)

    def stored(matrix: Any) -> Any:
        if is_sparse:
            return sparse.csc_matrix(matrix)
        return np.asfortranarray(matrix.toarray() if sparse.issparse(matrix) else matrix)

    matrix, low, high = program.rows()
    lower, upper = program.bounds()
    equations = np.flatnonzero(low == high)
    has_a_bound = np.isfinite(low) | np.isfinite(high)  # PIQP prints a warning about any other row
    inequalities = np.flatnonzero((low != high) & has_a_bound)
    solver = piqp.SparseSolver() if is_sparse else piqp.DenseSolver()
    for name in ("eps_abs", "eps_rel", "eps_duality_gap_abs", "eps_duality_gap_rel"):
        setattr(solver.settings, name, tolerance)
    solver.setup(
        P=stored(program.quadratic),
        c=program.linear,
        A=stored(matrix[equations]),
        b=low[equations],
        G=stored(matrix[inequalities]),
        h_l=low[inequalities],
        h_u=high[inequalities],
        x_l=lower,
        x_u=upper,
    )
    if math.isfinite(time_limit):
        solver.settings.max_iter = _piqp_iterations_within(time_limit, solver)
    solver.solve()

    multipliers = np.zeros(len(low))
    multipliers[equations] = solver.result.y
    multipliers[inequalities] = solver.result.z_u - solver.result.z_l
    return ReferenceSolution(np.array(solver.result.x), multipliers)


def _piqp_iterations_within(time_limit: float, solver: Any) -> int:
    """PIQP has no time limit, so a solve of one iteration is timed to see how many would fit."""
    usual_limit: int = solver.settings.max_iter
    solver.settings.max_iter = 1
    began = time.perf_counter()
    solver.solve()
    trial_s = time.perf_counter() - began
    iteration_s = trial_s / 2  # the trial factorised twice: for its start, and for its one iteration
    if trial_s + usual_limit * iteration_s <= time_limit:
        return usual_limit
    return max(1, int((time_limit - trial_s) / iteration_s))


def _with_clarabel(program: RangedProgram, tolerance: float, time_limit: float) -> ReferenceSolution:
    """Clarabel takes only Ax = b and Ax ≤ b. So each bound becomes a row, and a lower one is negated."""
    import clarabel

    matrix, row_low, row_high = program.rows()
    lower, upper = program.bounds()
    constraints = sparse.vstack([matrix, sparse.eye_array(len(lower))], format="csr")
    low, high = np.r_[row_low, lower], np.r_[row_high, upper]
    equations = np.flatnonzero(low == high)
    at_most = np.flatnonzero(np.isfinite(high) & (low != high))
    at_least = np.flatnonzero(np.isfinite(low) & (low != high))
    origins = np.r_[equations, at_most, at_least]  # of each of Clarabel's rows, among the constraints
    signs = np.repeat([1.0, -1.0], [len(equations) + len(at_most), len(at_least)])

    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
    settings.time_limit = time_limit
    if hasattr(settings, "max_threads"):  # with more, it would hang in a process that is forked later
        settings.max_threads = 1
    try:
        found = clarabel.DefaultSolver(
            sparse.csc_matrix(sparse.triu(program.quadratic)),
            program.linear,
            sparse.csc_matrix(constraints[origins].multiply(signs[:, np.newaxis])),
            np.r_[high[equations], high[at_most], -low[at_least]],
            [clarabel.ZeroConeT(len(equations)), clarabel.NonnegativeConeT(len(at_most) + len(at_least))],
            settings,
        ).solve()
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # Rust's panic, whose class cannot be imported
            raise
        return _no_solution(program)

    multipliers = np.zeros(len(low))
    np.add.at(multipliers, origins, signs * found.z)
    return ReferenceSolution(np.array(found.x), multipliers[: len(row_low)])


def _with_highs(program: RangedProgram, tolerance: float, time_limit: float) -> ReferenceSolution:
    """HiGHS uses the simplex method for a linear program, and an active set for a quadratic one."""
    import highspy

    model = highspy.HighsModel()
    lp, hessian = model.lp_, model.hessian_
    matrix, lp.row_lower_, lp.row_upper_ = program.rows()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_ = program.linear
    lp.col_lower_, lp.col_upper_ = program.bounds()
    _store_by_columns(matrix, lp.a_matrix_)
    triangle = sparse.tril(sparse.csc_array(program.quadratic))
    if triangle.count_nonzero():
        hessian.dim_ = lp.num_col_
        _store_by_columns(triangle, hessian)

    # HiGHS keeps one pool of threads, and refuses to run if an earlier call gave it another size.
    highspy.Highs.resetGlobalScheduler(True)
    highs = highspy.Highs()
    options: dict[str, Any] = {
        "output_flag": False,
        "threads": 1,
        "time_limit": time_limit,
        "primal_feasibility_tolerance": max(tolerance, _HIGHS_TIGHTEST),
        "dual_feasibility_tolerance": max(tolerance, _HIGHS_TIGHTEST),
        "small_matrix_value": _HIGHS_SMALLEST_ENTRY,
        "qp_regularization_value": 0.0,  # by default it adds 1e-7 to P's diagonal, which moves the solution
        "qp_iteration_limit": _HIGHS_ACTIVE_SET_CHANGES * sum(matrix.shape),
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    if highs.passModel(model) == highspy.HighsStatus.kError:  # it takes no coefficient above 1e15
        return _no_solution(program)
    with _stdout_discarded():
        highs.run()

    found = highs.getSolution()
    if not (found.value_valid and found.dual_valid):
        return _no_solution(program)
    multipliers = -np.array(found.row_dual)  # HiGHS has the opposite signs
    return ReferenceSolution(np.array(found.col_value), multipliers)


@contextmanager
def _stdout_discarded() -> Iterator[None]:
    """HiGHS's active-set method prints "error" from C if it breaks down, which would spoil `--json`."""
    c_library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    with ExitStack() as cleanup:  # its callbacks run in reverse order
        if threading.current_thread() is threading.main_thread():  # two threads would undo each other's work
            with suppress(OSError):  # there is no standard output
                original = os.dup(_STDOUT)
                cleanup.callback(os.close, original)
                cleanup.callback(os.dup2, original, _STDOUT)
                # C holds text back in a buffer. What is there now is the caller's, and the rest is HiGHS's.
                c_library.fflush(None)
                cleanup.callback(c_library.fflush, None)
                with Path(os.devnull).open("wb") as nowhere:
                    os.dup2(nowhere.fileno(), _STDOUT)
        yield


def _store_by_columns(matrix: Any, in_highs: Any) -> None:
    columns = sparse.csc_array(matrix)
    in_highs.start_, in_highs.index_, in_highs.value_ = columns.indptr, columns.indices, columns.data

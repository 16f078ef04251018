"""Maximise a margin with Clarabel. Every semidefinite program of this package is assembled here.

The solver's word is never taken for the answer. Callers check the eigenvalues of what it returns.
"""

import os
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy import sparse
from scipy.linalg import null_space

from benchsplit.core.space import Array

_SOLVER_TOLERANCE = 1e-10  # a tenth of the smallest margin that counts
_STEP_FRACTIONS = 0.99, 0.9  # of the way to the cone's boundary: Clarabel's default, and a more careful one
_STDERR = 2


class Slack(NamedTuple):
    """The matrix constant + Σ xᵢ·stack[i] − ε·target, which must be positive semidefinite."""

    constant: Array
    stack: Array
    target: Array

    def at(self, x: Array, margin: float) -> Array:
        return np.asarray(self.constant + np.tensordot(x, self.stack, 1) - margin * self.target)


class Optimum(NamedTuple):
    x: Array
    margin: float
    duals: list[Array]  # the dual matrix of each slack


@dataclass(frozen=True)
class MarginProblem:
    """Find x and the largest margin ε with

        each slack ⪰ 0,    multipliers @ x + offsets ≥ spare·ε,    ‖Mx‖ ≤ 1 for each M in `bounded`,

    and least ≤ ε ≤ most. The conditions on a Lyapunov function do not change when it is scaled, and `bounded`
    fixes that scale. Fixing ε = 1 instead gives a feasibility problem on which the solver fails. A margin up
    to `noise` counts as none. A positive `spare` keeps the multipliers away from 0, so that they can be
    rounded without turning negative.
    """

    slacks: Sequence[Slack]
    multipliers: Array
    offsets: Array
    bounded: Sequence[Array]
    noise: float
    spare: float = 0.0
    least: float = 0.0
    most: float = 1.0

    def solve(self, direction: Array | None = None) -> Optimum | None:
        """Maximise ε, or else ⟨direction, x⟩. It returns None if the solver finds no answer."""
        # The solver's variables are x, followed by ε.
        epsilon = np.eye(self.multipliers.shape[1] + 1)[-1]
        objective = epsilon if direction is None else np.append(direction, 0.0)
        cones = self._cones(epsilon)
        for step_fraction in _STEP_FRACTIONS:
            found = _maximise(objective, cones, step_fraction)
            if found is None:
                return None
            variables, dual_parts, upper_bound = found
            # The solver sometimes stalls early. It has then neither found a margin nor excluded one.
            is_undecided = direction is None and variables[-1] <= self.noise < upper_bound
            if not is_undecided:
                break
        duals = [
            _unflattened(part, len(slack.constant))
            for slack, part in zip(self.slacks, dual_parts[-len(self.slacks) :], strict=True)
        ]
        return Optimum(variables[:-1], float(variables[-1]), duals)

    def violation(self, found: Optimum) -> float:
        """By how much an answer breaks its worst constraint."""
        signs = self.multipliers @ found.x + self.offsets - self.spare * found.margin
        eigenvalues = [np.linalg.eigvalsh(slack.at(found.x, found.margin)) for slack in self.slacks]
        room = [found.margin - self.least, self.most - found.margin]
        return -float(np.concatenate([signs, room, *eigenvalues]).min())

    def _cones(self, epsilon: Array) -> list["_InCone"]:
        signs = np.column_stack([self.multipliers, np.full(len(self.multipliers), -self.spare)])
        rows = np.vstack([signs, epsilon, -epsilon])
        offsets = np.append(self.offsets, [-self.least, self.most])
        cones = [_InCone(clarabel.NonnegativeConeT(len(rows)), rows, offsets)]
        for matrix in self.bounded:  # (1, Mx) lies in the second-order cone
            if not len(matrix):  # every unknown is fixed. Clarabel 0.10 panics on a cone of dimension 1
                continue
            rows = np.pad(matrix, ((1, 0), (0, 1)))
            cones.append(_InCone(clarabel.SecondOrderConeT(len(rows)), rows, np.eye(1, len(rows))[0]))
        for constant, stack, target in self.slacks:
            rows = flattened(np.concatenate([stack, [-target]])).T
            cones.append(_InCone(clarabel.PSDTriangleConeT(len(constant)), rows, flattened(constant)))
        return cones


def solutions_of(equalities: Array, tolerance: float) -> Array:
    """An orthonormal basis, as columns, of the x with equalities @ x = 0.

    A problem is posed on this basis, and not with equality constraints. It then has an interior, without
    which the solver stalls at random steps.
    """
    if not equalities.any():
        return np.eye(equalities.shape[1])
    # There are far more rows than columns, and R has the same null space.
    return np.asarray(null_space(np.linalg.qr(equalities, mode="r"), tolerance))


# ---- Clarabel ----


class _InCone(NamedTuple):
    """The constraint that rows @ variables + offsets lies in the cone."""

    cone: Any
    rows: Array
    offsets: Array


class _Maximum(NamedTuple):
    variables: Array
    duals: list[Array]  # the dual vector of each constraint
    upper_bound: float  # the bound on the objective that the dual vectors prove


def _maximise(objective: Array, constraints: list[_InCone], step_fraction: float) -> _Maximum | None:
    rows = np.vstack([each.rows for each in constraints])
    if not np.isfinite(rows).all():
        return None
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_step_fraction = step_fraction
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = _SOLVER_TOLERANCE
    if hasattr(settings, "max_threads"):  # a pool of threads would stay behind, and hang a forked child
        settings.max_threads = 1

    # Clarabel minimises ½xᵀPx + qᵀx, subject to b − Ax lying in the cones.
    p, q = sparse.csc_matrix((len(objective),) * 2), -objective
    a, b = sparse.csc_matrix(-rows), np.concatenate([each.offsets for each in constraints])
    cones = [each.cone for each in constraints if len(each.rows)]
    try:
        with _stderr_dropped_on_panic():
            solution = clarabel.DefaultSolver(p, q, a, b, cones, settings).solve()
    except BaseException as error:
        if not _is_panic(error):
            raise
        return None

    variables = np.array(solution.x)
    if "Infeasible" in str(solution.status) or not np.isfinite(variables).all():
        return None
    ends = np.cumsum([len(each.rows) for each in constraints])
    return _Maximum(variables, np.split(np.array(solution.z), ends[:-1]), -solution.obj_val_dual)


def _is_panic(error: BaseException) -> bool:
    """Clarabel panics where an eigenvalue routine fails. The class is no Exception, and has no import."""
    return type(error).__name__ == "PanicException"


@contextmanager
def _stderr_dropped_on_panic() -> Iterator[None]:
    """Rust prints a panic to the process's stderr before Python hears of it. Other output is passed on."""
    with ExitStack() as cleanup:
        held = None
        if threading.current_thread() is threading.main_thread():  # two threads would undo each other's work
            with suppress(OSError):  # there is no stderr, or no temporary folder
                original = cleanup.enter_context(os.fdopen(os.dup(_STDERR), "wb"))
                held = cleanup.enter_context(tempfile.TemporaryFile(buffering=0))
        if held is None:
            yield
            return
        try:
            os.dup2(held.fileno(), _STDERR)
            yield
        except BaseException as error:
            if _is_panic(error):
                held.truncate(0)
            raise
        finally:
            os.dup2(original.fileno(), _STDERR)
            held.seek(0)
            original.write(held.read())


def flattened(matrices: Array) -> Array:
    """Clarabel's layout of symmetric matrices: a triangle, weighted so as to keep the Frobenius norm."""
    (rows, columns), weights = _triangle(matrices.shape[-1])
    return np.asarray(matrices[..., rows, columns] * weights)


def _unflattened(triangle: Array, order: int) -> Array:
    (rows, columns), weights = _triangle(order)
    matrix = np.zeros((order, order))
    matrix[rows, columns] = matrix[columns, rows] = triangle / weights
    return matrix


@cache
def _triangle(order: int) -> tuple[Any, Array]:
    rows, columns = np.tril_indices(order)
    return (rows, columns), np.where(rows == columns, 1.0, np.sqrt(2))

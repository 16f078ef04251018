"""Other SVM solvers. A peer takes a tolerance and an iteration cap, and returns v and its iterations."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import clarabel
import numpy as np
import piqp
from scipy import sparse
from sklearn.svm import SVC, LinearSVC

from benchsplit.core.space import Array
from benchsplit.problems.svm.instance import Svm
from benchsplit.problems.svm.optimum import quadratic_program

Peer: TypeAlias = Callable[[float, int], tuple[Array, int]]


def interior_point_peers(svm: Svm) -> dict[str, list[Peer]]:
    """Each solver's variants. Their matrices are assembled here, outside the clock."""
    program, width = quadratic_program(svm.rows, svm.c), svm.rows.shape[1]
    count = len(svm.labels)
    constraints = -sparse.vstack([program["G"], sparse.eye(count, count + width, width)], "csc")
    bounds = np.r_[-np.ones(count), np.zeros(count)]

    def with_piqp(factorisation: piqp.KKTSolver, tolerance: float, cap: int) -> tuple[Array, int]:
        solver = piqp.SparseSolver()
        settings = solver.settings
        settings.kkt_solver, settings.max_iter = factorisation, cap
        settings.eps_abs = settings.eps_rel = settings.eps_duality_gap_abs = settings.eps_duality_gap_rel = (
            tolerance
        )
        solver.setup(**program)
        solver.solve()
        return np.array(solver.result.x[:width]), solver.result.info.iter

    def with_clarabel(refine: bool, tolerance: float, cap: int) -> tuple[Array, int]:
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_iter, settings.iterative_refinement_enable = False, cap, refine
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
        cones = [clarabel.NonnegativeConeT(2 * count)]
        solution = clarabel.DefaultSolver(
            program["P"], program["c"], constraints, bounds, cones, settings
        ).solve()
        return np.array(solution.x[:width]), solution.iterations

    factorisations = piqp.KKTSolver.sparse_ldlt, piqp.KKTSolver.sparse_ldlt_cond
    return {
        "PIQP": [partial(with_piqp, factorisation) for factorisation in factorisations],
        "Clarabel": [partial(with_clarabel, refine) for refine in (False, True)],
    }


def scikit_learn_peers(svm: Svm) -> dict[str, Callable[[float], Array]]:
    """Centring leaves the problem as it is, helps both, and makes LinearSVC's penalty on b matter less."""
    features = svm.rows[:, :-1] * svm.labels[:, np.newaxis]
    centre = features.mean(axis=0)
    centred = np.ascontiguousarray(features - centre)

    def fit(model: Callable[..., SVC | LinearSVC], tolerance: float) -> Array:
        with warnings.catch_warnings(action="ignore"):
            fitted = model(C=svm.c, tol=tolerance).fit(centred, svm.labels)
        return np.append(fitted.coef_[0], fitted.intercept_[0] - fitted.coef_[0] @ centre)

    return {
        "scikit-learn's SVC": partial(fit, partial(SVC, kernel="linear", cache_size=2000)),
        "scikit-learn's LinearSVC": partial(
            fit, partial(LinearSVC, loss="hinge", max_iter=10**9, random_state=0)
        ),
    }

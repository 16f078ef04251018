"""PIQP, a proximal interior-point method for quadratic programs."""

from typing import Any

import numpy as np
from scipy import sparse

from benchsplit.core.space import Array
from benchsplit.problems.models import QuadraticProgram, piqp_arguments
from benchsplit.solvers.registry import register_solver


def factorisations(program: QuadraticProgram) -> list[dict[str, str]]:
    names = ["sparse_ldlt_cond", "sparse_ldlt"] if sparse.issparse(program.quadratic) else ["dense_cholesky"]
    return [{"factorisation": name} for name in names]


def solve(arguments: dict[str, Any], factorisation: str, tol: float, max_iter: int) -> Array:
    import piqp

    solver = piqp.SparseSolver() if sparse.issparse(arguments["P"]) else piqp.DenseSolver()
    settings = solver.settings
    settings.kkt_solver, settings.max_iter = getattr(piqp.KKTSolver, factorisation), max_iter
    settings.eps_abs = settings.eps_rel = settings.eps_duality_gap_abs = settings.eps_duality_gap_rel = tol
    solver.setup(**arguments)
    solver.solve()
    return np.array(solver.result.x)


register_solver(
    "piqp", solve, model="quadratic", variants=factorisations, prepare=piqp_arguments, package="piqp"
)

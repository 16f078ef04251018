"""A convex quadratic program from a file: minimise ½xᵀPx + qᵀx + r subject to l ≤ Kx ≤ u and bounds on x.

The methods see the program after scaling, and answers are in the file's own units. A file goes through
these stages:

- `convexity` refuses a P that is indefinite.
- `scaling` brings the coefficients near 1, and gives the `program` that the other stages work on.
- `optimum` asks outside solvers, and checks their answers against a dual bound.
- `solvability` looks for a proof that there is no solution, if those answers fall short.
- `formulations` poses the program as an inclusion, with K and without.
- `lifting` chooses the units and the step size of the formulation without K.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

import benchsplit as bs

from . import optimum
from .convexity import require_convex
from .formulations import formulations
from .program import Array
from .scaling import ScaledProgram, scale
from .solvability import require_a_solution, require_ordered_bounds

_DEFAULT_TIME_LIMIT_S = 180.0  # for the whole search for the optimum


def qp(dataset: bs.Dataset | None = None) -> bs.Problem:
    """Convex quadratic program from a file.

    Args:
        dataset: A QPS, MPS, LP, .mat or .npz file.
    """
    if dataset is None:
        raise bs.InputError(
            "qp needs a file. Give a QPS, MPS, LP, .mat or .npz file, or a folder of them, with --dataset."
        )
    name = dataset.source.name
    stated = dataset.program()  # the program as the file states it
    rounding_of_p = require_convex(name, stated)
    require_ordered_bounds(name, stated)
    scaled = scale(stated)

    def measure(answers: Array) -> dict[str, Array]:
        quadratic_part = np.einsum("ij,ji->i", answers, stated.quadratic @ answers.T) / 2
        return {
            "objective": quadratic_part + answers @ stated.linear + stated.constant,
            "violation": scaled.violations(answers / scaled.variable_units),
        }

    def find_optimum(time_limit: float | None = None) -> bs.Optimum:
        seconds = _DEFAULT_TIME_LIMIT_S if time_limit is None else time_limit
        return _search_for_optimum(name, stated.names, scaled, rounding_of_p, seconds)

    return bs.Problem(
        lambda: formulations(scaled),
        measure=measure,
        optimum=find_optimum,
        solution=lambda x: {"variable": list(stated.names), "value": x.tolist()},
        models={"quadratic": lambda: _for_outside_solvers(stated)},
        facts={"variables": len(stated.names), "rows": stated.matrix.shape[0]},
        maximise=stated.maximise,
        notes=stated.notes,
        warnings=[*stated.warnings, *_warnings_on(rounding_of_p)],
    )


def _search_for_optimum(
    name: str, variables: Sequence[str], program: ScaledProgram, rounding_of_p: float, seconds: float
) -> bs.Optimum:
    """The optimum from an outside solver. A program that is shown to have no solution is refused."""
    time_limits = optimum.time_limits(seconds)

    # HiGHS's simplex method is the most reliable on a linear program. Its method for a quadratic one can
    # cycle or break down, most often where there is no solution, so that is kept for last.
    is_linear = not program.quadratic.count_nonzero()
    solvers: list[optimum.Solver] = ["piqp", "highs", "clarabel"] if is_linear else ["piqp", "clarabel"]
    found, error = optimum.find(program, solvers, rounding_of_p, time_limits)

    # A program that is only just infeasible can have a fairly accurate answer. So any doubt is looked into.
    if error > optimum.ACCURATE:
        require_a_solution(name, variables, program, time_limits)

    if error > optimum.USABLE and not is_linear:
        found, error = optimum.find(program, ["highs"], rounding_of_p, time_limits)

    # A long run's estimate is not tried. It would be wrong on the very programs that defeat the solvers.
    if found is None or error > optimum.USABLE:
        raise TimeoutError(
            f"Within the time limit of {seconds:g} s, PIQP, Clarabel and HiGHS found neither an accurate "
            "solution nor a proof that there is none. Raise --time-limit, or rescale the program."
        )
    return found


def _warnings_on(rounding_of_p: float) -> list[str]:
    if not rounding_of_p:
        return []
    return [
        f"P is slightly indefinite. Rounding its entries by {rounding_of_p:.0e}, relative, explains that, "
        "so the program is treated as convex."
    ]


def _for_outside_solvers(stated: Any) -> bs.models.QuadraticProgram:
    """The program in the file's units, since outside solvers do their own scaling."""
    sign = -1 if stated.maximise else 1
    matrix, low, high = stated.matrix, stated.row_lower, stated.row_upper
    equations = np.flatnonzero(low == high)
    with_low = np.flatnonzero(np.isfinite(low) & (low < high))
    with_high = np.flatnonzero(np.isfinite(high) & (low < high))
    # A row with two bounds is given twice, once negated. The model joins the two again where it can.
    inequalities = sparse.vstack([matrix[with_low], -matrix[with_high]])
    return bs.models.QuadraticProgram(
        quadratic=sign * stated.quadratic,
        linear=sign * stated.linear,
        equal=(matrix[equations], low[equations]),
        at_least=(inequalities, np.r_[low[with_low], -high[with_high]]),
        lower=stated.lower,
        upper=stated.upper,
    )


bs.register_problem("qp", qp, protocol="fair", gap=1e-4, self_contained=True, headline=("dataset",))

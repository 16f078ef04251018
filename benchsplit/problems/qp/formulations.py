"""The scaled program as an inclusion. In each formulation, B is the objective's gradient Pz + q.

- "with K": A is the box of the variables, and C is the box of the rows, which acts on Kz.
- "lifted": a point stacks z on s. A is both boxes, and C is the graph {s = Kz}.
- "one resolvent", for a program with no rows: A is the box of the variables, and there is no C.
"""

import time
from typing import Any

import numpy as np
from scipy import sparse

import benchsplit as bs

from .lifting import lift
from .program import BoxedProgram
from .scaling import ScaledProgram, units_for_equal_lengths

_LARGEST_STEP = 1.5  # in units of β, which is well inside the usual limit of 2β
# Where P = 0, every β is valid. It is set to this multiple of the suggested step size, which leaves tuning
# room to try much larger ones.
_BETA_WITHOUT_CURVATURE = 64
_NORM_MARGIN = 1 + 1e-6  # a large matrix's norm is found only to a tolerance


def formulations(scaled: ScaledProgram) -> list[bs.Form]:
    if not scaled.matrix.count_nonzero():
        return [_one_resolvent(scaled)]
    return [_lifted(scaled), _with_k(scaled)]


def _one_resolvent(scaled: ScaledProgram) -> bs.Form:
    beta = _beta(scaled, _step_from_coefficients(scaled))
    return bs.Form(
        _on_variables(scaled, beta),
        answer=lambda x, y: scaled.variable_units * y,
        step=_LARGEST_STEP * beta,
        name="one resolvent",
    )


def _with_k(scaled: ScaledProgram) -> bs.Form:
    """The formulation for methods that use K. They factorise nothing, so neither does its scaling."""
    began = time.perf_counter()
    units = units_for_equal_lengths(scaled)
    program = scaled.in_units(units)
    preparation_s = time.perf_counter() - began

    matrix, row_low, row_high = program.rows()
    transposed = sparse.csr_array(matrix.T)
    norm_of_k = bs.operators.spectral_norm(matrix)
    balanced_step = _step_from_coefficients(program)
    beta = _beta(program, balanced_step)
    inclusion = _on_variables(
        program,
        beta,
        resolvent_c=bs.operators.box(row_low, row_high),
        linear=(lambda z: matrix @ z, lambda u: transposed @ u),
        linear_norm=norm_of_k * _NORM_MARGIN,
    )

    step = _LARGEST_STEP * beta
    if program.linear.any():  # with q = 0, nothing says how long the multipliers are
        step = min(step, balanced_step / norm_of_k)
    units_in_file = scaled.variable_units * units[: scaled.size]
    return bs.Form(
        inclusion,
        answer=lambda x, y: units_in_file * y,
        step=step,
        preparation_s=preparation_s,
        name="with K",
    )


def _lifted(scaled: ScaledProgram) -> bs.Form:
    began = time.perf_counter()
    lifting = lift(scaled)
    preparation_s = time.perf_counter() - began

    program, size = lifting.program, scaled.size
    beta = _beta(program, lifting.balanced_step)
    gradient_in_s = np.zeros(program.matrix.shape[0])
    inclusion = bs.Inclusion(
        resolvent_a=bs.operators.box(lifting.low, lifting.high),
        forward=lambda v: np.concatenate((program.gradient(v[:size]), gradient_in_s)),
        smooth_value=lambda v: program.value(v[:size]),
        resolvent_c=lambda v, step: lifting.onto_graph(v),
        beta=beta,
        start=np.zeros(len(program.low)),
        convex=True,
    )
    units_in_file = scaled.variable_units * lifting.variable_units
    return bs.Form(
        inclusion,
        answer=lambda x, y: units_in_file * y[:size],
        step=min(lifting.balanced_step, _LARGEST_STEP * beta),
        preparation_s=preparation_s,
        name="lifted",
    )


def _on_variables(program: BoxedProgram, beta: float, **for_rows: Any) -> bs.Inclusion:
    """The inclusion on points z, with any further arguments that state its rows."""
    return bs.Inclusion(
        resolvent_a=bs.operators.box(*program.bounds()),
        forward=program.gradient,
        smooth_value=program.value,
        beta=beta,
        start=np.zeros(program.size),
        convex=True,
        **for_rows,
    )


def _step_from_coefficients(program: BoxedProgram) -> float:
    """A step size that takes no factorisation to find.

    A resolvent moves a point by γ times a multiplier. The multipliers are about as long as q, and the move
    should be about as long as a solution.
    """
    return program.length_of_bounds() / float(np.linalg.norm(program.linear) or 1.0)


def _beta(program: BoxedProgram, balanced_step: float) -> float:
    norm_of_p = bs.operators.spectral_norm(program.quadratic)
    return 1 / norm_of_p if norm_of_p else _BETA_WITHOUT_CURVATURE * balanced_step

"""Resolvents and linear maps to pose problems with.

A set or a penalty is a function that returns a callable (v, step) ↦ point. Unless it says otherwise, it
treats an array of any shape as one long vector.
"""

from benchsplit.operators.images import differences, differences_adjoint, differences_graph, moving_mean
from benchsplit.operators.linear import monotone_matrix
from benchsplit.operators.matrices import gaussian_kernel, spectral_norm
from benchsplit.operators.penalties import group_penalty, l1_penalty
from benchsplit.operators.projections import box, halfspace, hyperplane, l1_ball, l2_ball, simplex
from benchsplit.operators.structured import length_penalty, nuclear_penalty, pair_penalty, simplices

__all__ = [
    "box",
    "differences",
    "differences_adjoint",
    "differences_graph",
    "gaussian_kernel",
    "group_penalty",
    "halfspace",
    "hyperplane",
    "l1_ball",
    "l1_penalty",
    "l2_ball",
    "length_penalty",
    "monotone_matrix",
    "moving_mean",
    "nuclear_penalty",
    "pair_penalty",
    "simplex",
    "simplices",
    "spectral_norm",
]

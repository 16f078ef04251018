"""Resolvents to pose problems with. Each function returns a callable (v, step) ↦ point.

Sets and penalties treat an array of any shape as one long vector.
"""

from benchsplit.operators.linear import monotone_matrix
from benchsplit.operators.penalties import group_penalty, l1_penalty
from benchsplit.operators.projections import box, halfspace, hyperplane, l1_ball, l2_ball, simplex

__all__ = [
    "box",
    "group_penalty",
    "halfspace",
    "hyperplane",
    "l1_ball",
    "l1_penalty",
    "l2_ball",
    "monotone_matrix",
    "simplex",
]

"""What the methods for 0 ∈ Ax + Bx + KᵀC(Kx) share. Their parameter `dual` sets the dual step σ."""

from benchsplit.core.inclusion import Inclusion, has_linear
from benchsplit.core.space import Point

PARAMETERS = {"dual": 0.999}
RANGES = {"dual": (0.1, 0.999)}


def dual_step(problem: Inclusion, u: Point, v: Point, sigma: float) -> tuple[Point, Point]:
    """The method's x, and J_σC⁻¹(u + σKv) by Moreau's identity.

    x is C's own point, as in every other method. With a K that point lies in another space, so x is v.
    """
    shifted = u / sigma + problem.linear(v)
    c = problem.resolvent_c(shifted, 1 / sigma)
    return v if has_linear(problem) else c, sigma * (shifted - c)

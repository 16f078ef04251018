"""The inequalities that the methods' proofs assume, tried at given points."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from benchsplit.core.inclusion import Forward, Inclusion, dual_space_of, space_of
from benchsplit.core.space import Array, random_like

_SLACK = 1e-4  # relative; it lets an oracle be solved iteratively, and a constant be rounded
_ROUNDING = 1e-12
_POWER_STEPS = 8
_SECANT_SHARE = 0.01  # a secant's length as a share of its point's: local, and yet far above rounding
_LOOSEST_BOUND = 100  # a user's Lipschitz constant is taken to be at most this many times B's true slope
_ADJOINT_SLACK = 1e-6  # relative. It passes a K that works in single precision


def resolvent_fault(problem: Inclusion, name: str, arguments: Sequence[tuple[Array, float]]) -> str | None:
    """A clause if the oracle of this name is no resolvent near one of these points, each with its step."""
    resolve = getattr(problem, name)
    space = space_of(problem) if name == "resolvent_a" else dual_space_of(problem)
    inner = space.inner
    rng = np.random.default_rng(2)
    for v, step in arguments:
        point = resolve(v, step)
        rounding = _ROUNDING * (inner(v, v) + inner(point, point))

        # Firm nonexpansiveness: ‖Ju − Jv‖² ≤ ⟨Ju − Jv, u − v⟩. Try a random u far from v, one near it,
        # and two on the line through v and Jv.
        spread = float(np.std(v)) or float(np.abs(v).max())
        noise = spread * random_like(v, rng)
        for u in (v + noise, v + noise / 30, point, 2 * v - point):
            change = resolve(u, step) - point
            square = inner(change, change)
            overlap = inner(change, u - v)
            if square > overlap + _SLACK * inner(u - v, u - v) + rounding:
                return (
                    f"`{name}` is not firmly nonexpansive, so it is no resolvent of a monotone operator: "
                    f"‖Ju − Jv‖² = {square:.4g} exceeds ⟨Ju − Jv, u − v⟩ = {overlap:.4g} at γ = {step:.3g}"
                )

        # The resolvent identity: half the step, from halfway between v and Jv, reaches Jv too.
        miss = resolve((v + point) / 2, step / 2) - point
        if inner(miss, miss) > _SLACK * inner(v - point, v - point) + rounding:
            return (
                f"`{name}` is not one operator's resolvent at every step: from halfway between v and Jv, "
                f"the step {step / 2:.3g} misses Jv by {math.sqrt(inner(miss, miss)):.3g}. "
                "Check how it uses γ"
            )
    return None


class _Secant(NamedTuple):
    """What B does between two points u and v."""

    length: float  # ‖u − v‖
    square: float  # ‖Bu − Bv‖²
    overlap: float  # ⟨Bu − Bv, u − v⟩

    @property
    def slope(self) -> float:
        return math.sqrt(self.square) / self.length

    @property
    def largest_beta(self) -> float:
        return self.overlap / self.square

    def is_cocoercive(self, beta: float) -> bool:
        """β‖Bu − Bv‖² ≤ ⟨Bu − Bv, u − v⟩, with some slack."""
        return beta * self.square <= self.overlap + _SLACK * self.length**2 / beta


def _secants(problem: Inclusion, forward: Forward, points: Sequence[Array]) -> Iterator[_Secant]:
    """Secants from each point. Power iteration turns a random direction towards B's steepest one."""
    inner, rng = problem.inner, np.random.default_rng(3)
    for v in points:
        value = forward(v.copy())
        reach = _SECANT_SHARE * (math.sqrt(inner(v, v)) or 1.0)
        direction = random_like(v, rng)
        for _ in range(_POWER_STEPS):
            move = direction * (reach / math.sqrt(inner(direction, direction)))
            direction = forward(v + move) - value
            square = inner(direction, direction)
            is_measurable = _ROUNDING * inner(value, value) < square < math.inf
            if not is_measurable:
                break
            yield _Secant(reach, square, inner(direction, move))


def steepest_slope(problem: Inclusion) -> float:
    """An estimate from below of B's Lipschitz constant near the start, or 0 if B seems flat there."""
    return max((each.slope for each in _secants(problem, problem.forward, [problem.start])), default=0.0)


def fault_of_b(problem: Inclusion, points: Sequence[Array]) -> str | None:
    """A clause if B is not as cocoercive, or not as Lipschitz, as the problem says."""
    beta = problem.beta
    if math.isinf(beta):
        return None
    secants = list(_secants(problem, problem.forward, points))
    if problem.cocoercive and not math.isnan(beta):
        return _cocoercivity_fault(secants, beta)
    lipschitz = math.inf if math.isnan(beta) else 1 / beta  # with β unknown, only monotonicity is tested
    return _lipschitz_fault("B (`forward`)", secants, lipschitz)


def fault_of_d(problem: Inclusion, points: Sequence[Array]) -> str | None:
    """A clause if D is not monotone, or not as Lipschitz as the problem says."""
    secants = list(_secants(problem, problem.forward_d, points))
    return _lipschitz_fault("D (`forward_d`)", secants, problem.lipschitz_d)


def _lipschitz_fault(name: str, secants: Sequence[_Secant], lipschitz: float) -> str | None:
    letter = name[0]
    for each in secants:
        if each.overlap < -_SLACK * each.slope * each.length**2:
            return f"{name} is not monotone: ⟨{letter}u − {letter}v, u − v⟩ = {each.overlap:.4g}"
    slope = max((each.slope for each in secants), default=0.0)
    if slope > (1 + _SLACK) * lipschitz:
        return f"{name} is not {lipschitz:.4g}-Lipschitz: its slope reaches {slope:.4g}"
    return None


def _cocoercivity_fault(secants: Sequence[_Secant], beta: float) -> str | None:
    broken = [each for each in secants if not each.is_cocoercive(beta)]
    if not broken:
        return None
    worst = min(broken, key=lambda each: each.largest_beta)
    length, square, overlap = worst
    most = worst.largest_beta
    # If L was given as `beta`, then 1/beta is a valid β, and not far below the largest that B allows.
    inverse_is_valid = all(each.is_cocoercive(1 / beta) for each in secants)
    inverse_is_plausible = beta * most < _LOOSEST_BOUND
    if overlap <= _SLACK * math.sqrt(square) * length:  # B turns the move by a right angle or more
        advice = "no β at all. Give `lipschitz` in place of `beta`"
    elif inverse_is_valid and inverse_is_plausible:
        advice = (
            f"β ≤ {most:.4g}. The likely cause is that the Lipschitz constant L was given as `beta`, "
            f"which should be 1/L = {1 / beta:.4g}"
        )
    else:
        advice = f"β ≤ {most:.4g}. Lower `beta`"
    return (
        f"B (`forward`) is not {beta:.4g}-cocoercive: ⟨Bu − Bv, u − v⟩ = {overlap:.4g} and "
        f"‖Bu − Bv‖² = {square:.4g} allow {advice}"
    )


def term_fault(problem: Inclusion) -> str | None:
    """A clause if a term is not as cocoercive near the start as `term_beta` says."""
    beta = problem.term_beta
    assert beta is not None
    for index, term in enumerate(problem.terms or ()):
        broken = [each for each in _secants(problem, term, [problem.start]) if not each.is_cocoercive(beta)]
        if broken:
            most = min(each.largest_beta for each in broken)
            return f"`terms[{index}]` is not {beta:.4g}-cocoercive, and allows `term_beta` ≤ {most:.4g}"
    return None


def value_fault(problem: Inclusion, points: Sequence[Array], step: float) -> str | None:
    """A clause if h does not fit B. For a convex h with B = ∇h, ⟨Bv, u − v⟩ ≤ h(u) − h(v) ≤ ⟨Bu, u − v⟩."""
    h = problem.smooth_value
    far, v = points[:2]  # v is near the start
    assert h is not None
    for u in (far, v - step * problem.forward(v)):
        low = problem.inner(problem.forward(v), u - v)
        high = problem.inner(problem.forward(u), u - v)
        rise = h(u) - h(v)
        slack = _SLACK * (abs(low) + abs(high)) + _ROUNDING * abs(h(v))
        if rise < low - slack or rise > high + slack:
            return (
                f"`smooth_value` changes by {rise:.4g} between two points, where its gradient `forward` "
                f"allows {low:.4g} to {high:.4g}"
            )
    return None


def adjoint_fault(problem: Inclusion, primal: Sequence[Array], dual: Sequence[Array]) -> str | None:
    """A clause if ⟨Kx, u⟩ differs from ⟨x, Kᵀu⟩ at the first of these points."""
    v, u = primal[0], dual[0]
    inner = dual_space_of(problem).inner
    image = problem.linear(v)
    left, right = inner(image, u), problem.inner(v, problem.adjoint(u))
    if abs(left - right) > _ADJOINT_SLACK * math.sqrt(inner(image, image) * inner(u, u)):
        return f"The adjoint of `linear` is wrong: ⟨Kx, u⟩ = {left:.6g}, but ⟨x, Kᵀu⟩ = {right:.6g}"
    return None


def norm_fault(problem: Inclusion, v: Array) -> str | None:
    """A clause if power iteration from v finds ‖K‖ to be larger than the problem says."""
    norm = 0.0
    for _ in range(2 * _POWER_STEPS):
        v = problem.adjoint(problem.linear(v / math.sqrt(problem.inner(v, v))))
        norm = problem.inner(v, v) ** 0.25  # ‖KᵀKv‖ ≤ ‖K‖² for a unit vector v
    if norm > (1 + _SLACK) * problem.linear_norm:
        return f"‖K‖ is at least {norm:.4g}, and `linear_norm` says {problem.linear_norm:.4g}"
    return None

"""What is assumed of each operator.

A class of operators, such as the cocoercive ones, is one small object with two jobs. It gives the
inequalities that hold between any two calls of the operator, from which proofs are built. It also gives
2 × 2 matrices of the class, among which counterexamples are sought.

Below, two calls have found the value u₁ at the point p₁ and u₂ at p₂, and Δp = p₂ − p₁ and Δu = u₂ − u₁.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from benchsplit.core.space import Array
from benchsplit.records.certificates import Assume, Forward
from benchsplit.theory.exact.checker import Number
from benchsplit.theory.operators import FOURTH_OPERATOR, THREE_OPERATORS, Operator, resolvent_count

# A method is traced on symbols, such as z for its state and x for a resolvent's output. Every other point is
# a combination of those, such as 2x − z. A vector holds its coefficients, as floats or as exact numbers.
Vector: TypeAlias = NDArray[Any]
# The sum of weight × ⟨u, v⟩ over the triples (weight, u, v).
QuadraticForm: TypeAlias = list[tuple[Number, Vector, Vector]]
Complex: TypeAlias = NDArray[np.complex128]
# With the plane read as the complex numbers, (a, b) is the map z ↦ az + b·conj(z). Every real 2 × 2 matrix is
# such a map. It is a scaled rotation if b = 0, and symmetric if a is real.
PlaneMaps: TypeAlias = tuple[Complex, Complex]

_HALF = Fraction(1, 2)
_STEEPEST = 1e6  # stands for the infinite slope of a normal cone


class Pair(NamedTuple):
    """What one call shows: `value` ∈ operator(`point`). Both are differences from those at a solution.

    If the operator is ∂f, then ‖height‖² stands for f(p) − f(x*) − ⟨u*, p − x*⟩, the height of f above its
    tangent at the solution. Writing it as a square lets one quadratic form hold function values too.
    """

    operator: str
    point: Vector
    value: Vector
    height: Vector


@dataclass(frozen=True)
class Monotone:
    """A maximal monotone operator. It may be strongly monotone with a `modulus` μ, or L-Lipschitz."""

    modulus: Number = 0
    lipschitz: Number | None = None

    ordered: ClassVar[bool] = False  # whether an inequality changes when its two calls are swapped
    angles: ClassVar[int] = 1  # how many angles `examples` takes to make one 2 × 2 matrix of the class

    def inequalities(self, first: Pair, second: Pair) -> dict[str, QuadraticForm]:
        """Forms that are at least 0, by their kind: ⟨Δp, Δu⟩ − μ‖Δp‖², and L²‖Δp‖² − ‖Δu‖²."""
        dp, du = second.point - first.point, second.value - first.value
        forms: dict[str, QuadraticForm] = {"monotone": [(1, dp, du), (-self.modulus, dp, dp)]}
        if self.lipschitz is not None:
            forms["lipschitz"] = [(self.lipschitz**2, dp, dp), (-1, du, du)]
        return forms

    def examples(self, angles: Array) -> PlaneMaps:
        """For each row of angles, a scaled rotation z ↦ az of the class.

        The class allows Re a ≥ μ and |a| ≤ L. The worst examples lie on the boundary of that region, and the
        angle runs once around the boundary.
        """
        (angle,) = angles.T
        if self.lipschitz is None:
            imaginary = np.tan(angle / 2).clip(-_STEEPEST, _STEEPEST)
            return _rotations(self.modulus + 1j * imaginary)
        circle = self.lipschitz * np.exp(1j * angle)
        return self._cut_at_modulus(circle, squared_length=self.lipschitz**2)

    def _cut_at_modulus(self, circle: Complex, squared_length: float) -> PlaneMaps:
        """Move the circle's points with Re a < μ onto the chord Re a = μ.

        `squared_length` is |a|² at the ends of the chord, so there (Im a)² = squared_length − μ².
        """
        half_chord = np.sqrt(max(squared_length - self.modulus**2, 0.0))
        on_chord = self.modulus + 1j * circle.imag.clip(-half_chord, half_chord)
        return _rotations(np.where(circle.real < self.modulus, on_chord, circle))


@dataclass(frozen=True)
class Cocoercive(Monotone):
    """An operator that is cocoercive with the constant 1/L, where L is its `lipschitz`."""

    lipschitz: Number = 1

    def inequalities(self, first: Pair, second: Pair) -> dict[str, QuadraticForm]:
        """⟨Δp, Δu⟩ − ‖Δu‖²/L ≥ 0. That implies monotonicity, so only strong monotonicity adds anything."""
        dp, du = second.point - first.point, second.value - first.value
        forms: dict[str, QuadraticForm] = {"cocoercive": [(1, dp, du), (-1 / self.lipschitz, du, du)]}
        if self.modulus:
            forms["monotone"] = [(1, dp, du), (-self.modulus, dp, dp)]
        return forms

    def examples(self, angles: Array) -> PlaneMaps:
        """z ↦ az is cocoercive if Re a ≥ |a|²/L, which is the disc with the diameter [0, L]."""
        (angle,) = angles.T
        circle = self.lipschitz * (1 + np.exp(1j * angle)) / 2
        # On this circle |a|² = L·Re a, which is Lμ at the ends of the chord.
        return self._cut_at_modulus(circle, squared_length=self.modulus * self.lipschitz)


@dataclass(frozen=True)
class Convex(Monotone):
    """The subdifferential of a μ-strongly convex function f. It is a gradient if it is Lipschitz."""

    ordered = True
    angles = 3

    def inequalities(self, first: Pair, second: Pair) -> dict[str, QuadraticForm]:
        """The interpolation condition of Taylor, Hendrickx and Glineur (2017):

            f₂ − f₁ − ⟨u₁, Δp⟩ − (μ/2)‖Δp‖² − ‖Δu − μΔp‖²/(2(L − μ)) ≥ 0.

        The last term is absent where f is not smooth.
        """
        dp, du = second.point - first.point, second.value - first.value
        above_tangent: QuadraticForm = [
            (1, second.height, second.height),
            (-1, first.height, first.height),
            (-1, first.value, dp),
            (-_HALF * self.modulus, dp, dp),
        ]
        if self.lipschitz is None:
            return {"convex": above_tangent}
        if self.lipschitz == self.modulus:
            # The last term would divide by 0. The operator's own inequalities force Δu = μΔp in its place.
            return {"convex": above_tangent} | super().inequalities(first, second)
        excess = du - dp * self.modulus
        return {"convex": [*above_tangent, (-_HALF / (self.lipschitz - self.modulus), excess, excess)]}

    def examples(self, angles: Array) -> PlaneMaps:
        """Symmetric matrices, as no rotation is a gradient.

        Two angles place the eigenvalues in [μ, L], with 0 for μ and π for L. The third turns the axes.
        """
        halves = angles[:, :2] / 2
        if self.lipschitz is None:
            above_modulus = (np.tan(halves) ** 2).clip(max=_STEEPEST)
        else:
            above_modulus = (self.lipschitz - self.modulus) * np.sin(halves) ** 2
        first, second = self.modulus + above_modulus.T
        return (first + second) / 2 + 0j, (first - second) / 2 * np.exp(1j * angles[:, 2])


def _rotations(numbers: Complex) -> PlaneMaps:
    return numbers, np.zeros_like(numbers)


@dataclass(frozen=True)
class Assumptions:
    """A class of problems, rescaled so that β = 1, or L = 1.

    Attributes:
        modulus: The modulus of strong monotonicity of each operator that has one, by its name.
        lipschitz: The Lipschitz constant of each operator that has one. 0 makes the operator zero.
        forward: Whether B is cocoercive, or only monotone and Lipschitz.
        convex: Whether the resolvents are proximal maps, and a cocoercive operator is a gradient.
        linear: Whether the problem has a linear operator K, which may be any bounded one.
        inclusion: The operators that a step may call.
    """

    modulus: Mapping[str, Fraction] = field(default_factory=dict)
    lipschitz: Mapping[str, Fraction] = field(default_factory=dict)
    forward: Forward = "cocoercive"
    convex: bool = False
    linear: bool = False
    inclusion: tuple[Operator, ...] = THREE_OPERATORS

    @property
    def cocoercive(self) -> bool:
        return self.forward == "cocoercive"

    @property
    def assume(self) -> Assume:
        return "convex" if self.convex else "monotone"

    @property
    def zero(self) -> list[str]:
        """The names of the operators that are assumed to be zero."""
        return [name for name, constant in self.lipschitz.items() if constant == 0]

    @property
    def lipschitz_d(self) -> Number | None:
        """D's Lipschitz constant, or None for a method that has no D."""
        return self.lipschitz.get(FOURTH_OPERATOR.name)

    @property
    def resolvents(self) -> int | None:
        """How many resolvents there are, for a method that takes any number."""
        return resolvent_count(operator.name for operator in self.inclusion)

    def with_lipschitz_d(self, constant: Number) -> "Assumptions":
        """The class with a D of this Lipschitz constant."""
        inclusion = tuple(dict.fromkeys((*self.inclusion, FOURTH_OPERATOR)))
        return replace(
            self, inclusion=inclusion, lipschitz={**self.lipschitz, FOURTH_OPERATOR.name: constant}
        )

    def without_rate(self) -> "Assumptions":
        """The class without the constants that only a rate assumes."""
        plain = replace(self, modulus={}, lipschitz={})
        return plain if self.lipschitz_d is None else plain.with_lipschitz_d(self.lipschitz_d)

    def operators(self, scale: Number = 1.0) -> dict[str, Monotone]:
        """The class of each operator by its name, once the operator has been multiplied by `scale`."""
        return {operator.name: self._class_of(operator, scale) for operator in self.inclusion}

    def _class_of(self, operator: Operator, scale: Number) -> Monotone:
        modulus = self.modulus.get(operator.name, 0) * scale
        # The problem has been rescaled so that B, which sets the unit, has the Lipschitz constant 1.
        constant = 1 if operator.sets_unit else self.lipschitz.get(operator.name)
        lipschitz = None if constant is None else constant * scale
        is_cocoercive = operator.sets_unit and self.cocoercive
        # A forward operator that is not cocoercive is no gradient, even where the other operators are.
        if self.convex and (is_cocoercive or not operator.is_forward):
            return Convex(modulus, lipschitz)
        return Cocoercive(modulus, lipschitz) if is_cocoercive else Monotone(modulus, lipschitz)


GENERAL = Assumptions()  # the paper's class: A and C are maximal monotone, and B is cocoercive

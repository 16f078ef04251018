"""The problem as a method sees it: find x with 0 ∈ Ax + Bx + Cx, perhaps with a D or with a K.

A may be a sum of several operators. The problem is then posed "on copies", as in the paper. A
point stacks one copy of x for each summand, and the user's C counts as one more summand. The new A applies
summand i to copy i, and the new C is the constraint that all copies agree.
"""

import copy
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from benchsplit.core import resolvents
from benchsplit.core.errors import InputError, require_positive
from benchsplit.core.linear import Linear, as_linear
from benchsplit.core.resolvents import HasProx, as_resolvent, as_summand
from benchsplit.core.resolvents import Resolvent as Resolvent
from benchsplit.core.space import CustomSpace, Point, Space, space_like
from benchsplit.core.terms import Forward as Forward
from benchsplit.core.terms import checked_terms, mean_of, require_mean

# These describe B alone, so they are dropped when B and D are joined.
_NO_PARTS_OF_B = {"terms": None, "term_beta": None, "smooth_value": None}


class Inclusion:
    """Find x with 0 ∈ Ax + Bx + KᵀC(Kx) + Dx. K is I unless given, and an operator that is left out is zero.

    A method's step reads the attributes of the same names, and three more. `adjoint` is u ↦ Kᵀu, and
    `dual_start` is the zero vector in the shape of Kx. `resolvents`, for a method that declares
    `many_resolvents`, is a tuple of the resolvents of A's summands and then of C.

    Args:
        resolvent_a: (v, γ) ↦ (I + γA)⁻¹v for a maximal monotone A. It must not modify v. A pyproximal or
            copt operator serves too. A list of resolvents makes A the sum of their operators.
        forward: v ↦ Bv for a β-cocoercive B, or a monotone and L-Lipschitz one.
        resolvent_c: One resolvent, as for A.
        beta: β, which is 1/L when B is an L-Lipschitz gradient. With neither this nor `lipschitz`, the
            attribute is NaN, and only a method that finds its own step can run.
        start: The first point, an array of any shape. The points are complex if it is.
        smooth_value: v ↦ h(v) when B = ∇h. Only line searches need it.
        inner: The inner product, if it is not the usual one. Its real part is taken.
        lipschitz: L, in place of `beta`, for a B that is not cocoercive. Steps are then in units of 1/L.
        linear: K, as an array, a sparse matrix, or a SciPy or PyLops operator, which act on the flattened
            point and return a vector; or as functions (x ↦ Kx, u ↦ Kᵀu) on arrays of any shapes. Kᵀ is the
            conjugate transpose. On real points, the real part of Kᵀu is taken.
        linear_norm: ‖K‖₂ or an upper bound. If absent it is estimated, at most 0.6% too high.
        convex: Whether A and C are subdifferentials of convex functions, and a cocoercive B is a gradient.
        terms: Functions v ↦ Bᵢv whose mean is B, for stochastic methods. They can stand for `forward`.
        term_beta: A cocoercivity constant that holds for every term. It is also the default `beta`.
        forward_d: v ↦ Dv for a monotone and Lipschitz D. It cannot be combined with `linear`.
        lipschitz_d: D's Lipschitz constant, or an upper bound.
    """

    def __init__(
        self,
        *,
        resolvent_a: Resolvent | HasProx | Sequence[Resolvent | HasProx] | None = None,
        forward: Forward | None = None,
        resolvent_c: Resolvent | HasProx | None = None,
        beta: float | None = None,
        start: Point,
        smooth_value: Callable[[Point], float] | None = None,
        inner: Callable[[Point, Point], float] | None = None,
        lipschitz: float | None = None,
        linear: Any = None,
        linear_norm: float | None = None,
        convex: bool = False,
        terms: Sequence[Forward] | None = None,
        term_beta: float | None = None,
        forward_d: Forward | None = None,
        lipschitz_d: float | None = None,
    ) -> None:
        _require_functions(forward=forward, forward_d=forward_d, smooth_value=smooth_value, inner=inner)
        if not isinstance(convex, bool | np.bool_):
            raise InputError(f"`convex` must be True or False, not {convex!r}.")
        self.convex = bool(convex)

        # The space.
        self.start, self._space = _start_and_space(start, inner)
        self.inner: Callable[[Point, Point], float] = self._space.inner

        # B.
        self.terms, self.term_beta = checked_terms(terms, term_beta)
        if self.terms is not None:
            require_mean(self.terms, forward, self.start, self._space)
            forward = mean_of(self.terms) if forward is None else forward
        self.forward: Forward = _zero if forward is None else forward
        self.beta = _beta(beta, lipschitz, self.term_beta, has_forward=forward is not None)
        self.cocoercive = lipschitz is None  # if not, B is only monotone and Lipschitz, and `beta` is 1/L
        self.smooth_value = _zero_value if forward is None and smooth_value is None else smooth_value

        # D.
        self.forward_d: Forward = _zero if forward_d is None else forward_d
        self.lipschitz_d = _lipschitz_d(forward_d, lipschitz_d, linear)  # 0 if there is no D

        # K, which is the identity unless it is given.
        self.linear: Callable[[Point], Point] = _same
        self.adjoint: Callable[[Point], Point] = _same
        self.linear_norm: float = 1  # an int, since a float would turn a prover's fractions into floats
        self.dual_start: Point = 0.0 * self.start
        self._dual_space: Space | None = None
        k = _checked_linear(linear, linear_norm, self.start, self._space)
        if k is not None:
            self._set_linear(k)

        # C.
        if isinstance(resolvent_c, list | tuple):
            raise InputError("`resolvent_c` is one resolvent. Give the list of a sum as `resolvent_a`.")
        self.resolvent_c: Resolvent = _identity
        if resolvent_c is not None:
            self.resolvent_c = as_resolvent("resolvent_c", resolvent_c, dual_space_of(self))
        # Posing a sum replaces C by another operator. `result.dual` is still about the C that was given.
        self._space_of_given_c = dual_space_of(self)
        self._has_given_c = resolvent_c is not None

        # A.
        self._before_copies: Inclusion | None = None  # for a sum on copies: the problem on the user's space
        self._has_many_resolvents = False
        self.resolvent_a: Resolvent = _identity
        if isinstance(resolvent_a, list | tuple):
            self._set_sum(resolvent_a, k)
        elif resolvent_a is not None:
            self.resolvent_a = as_resolvent("resolvent_a", resolvent_a, self._space)
        self.resolvents: tuple[Resolvent, ...] = (self.resolvent_a, self.resolvent_c)
        if self._before_copies is not None:
            self.resolvents = self._before_copies.resolvents

    def dual_step(self, u: Point, v: Point, sigma: float) -> tuple[Point, Point]:
        """The dual update of a primal–dual method, by Moreau's identity.

        Args:
            u: The dual point.
            v: The primal point that moves it.
            sigma: The dual step σ.

        Returns:
            The x that `advance` should return, and the next u, which is the resolvent of σC⁻¹ at u + σKv.
                Without a K, x is the output of C's resolvent. With a K that output has the shape of Kx, so
                x is v.
        """
        shifted = u / sigma + self.linear(v)
        point = self.resolvent_c(shifted, 1 / sigma)
        x = v if has_linear(self) else point
        return x, sigma * (shifted - point)

    def _set_linear(self, k: Linear) -> None:
        self.linear = k.apply
        self.adjoint = k.adjoint
        self.linear_norm = k.norm
        self.dual_start = k.zero_image
        self._dual_space = space_like(k.zero_image)

    def _set_sum(self, given: Sequence[Any], k: Linear | None) -> None:
        if not given:
            raise InputError("`resolvent_a` is an empty list. Leave it out if A is zero.")
        summands = [
            as_summand(f"resolvent_a[{index}]", each, self._space) for index, each in enumerate(given)
        ]
        if len(summands) == 1:
            self.resolvent_a = summands[0]
        elif k is not None:  # the other summands join C, so no copies of x are needed
            self.resolvent_a = summands[0]
            k, self.resolvent_c = resolvents.merged_into_c(k, self.resolvent_c, summands[1:], self._space)
            self._set_linear(k)
        elif self.resolvent_c is _identity:
            self._move_to_copies(summands)
        else:
            self._move_to_copies([*summands, as_summand("resolvent_c", self.resolvent_c, self._space)])

    def _move_to_copies(self, summands: Sequence[Resolvent]) -> None:
        """Pose the sum on one copy of x for each summand, with C holding the copies together."""
        if not isinstance(self.start, np.ndarray):
            raise InputError("A list of resolvents needs a `start` that is an array.")
        count = len(summands)
        self._before_copies = _with_protected_summands(self, summands)
        self.start = resolvents.stacked(self.start, count)
        self.dual_start = 0.0 * self.start
        self._space = _space_of_copies(self._space, self.start)
        self.inner = self._space.inner
        self.resolvent_a = resolvents.on_each_copy(summands)
        self.resolvent_c = resolvents.consensus

        # Each of the m copies gets B/m, which is mβ-cocoercive.
        self.beta *= count
        if self.forward is not _zero:
            self.forward = resolvents.shared_among_copies(self.forward)
        if has_d(self):
            self.forward_d = resolvents.shared_among_copies(self.forward_d)
            self.lipschitz_d /= count
        if self.terms is not None and self.term_beta is not None:
            self.terms = tuple(map(resolvents.shared_among_copies, self.terms))
            self.term_beta *= count
        smooth_value = self.smooth_value
        if smooth_value is not None:
            self.smooth_value = lambda copies: smooth_value(copies.mean(axis=0))


def _with_protected_summands(problem: Inclusion, summands: Sequence[Resolvent]) -> Inclusion:
    """The problem with these as its `resolvents`.

    An oracle may write to its argument, or reuse the array that it returns. The checks of oracles look for
    that, but they see a sum only on copies of x, where stacking hides it. So here each oracle is always
    given a copy of its point, and its answer is copied too.
    """
    protected: dict[str, Any] = {"resolvents": tuple(map(on_a_copy, summands))}
    for name in ("forward", "forward_d"):
        if getattr(problem, name) is not _zero:
            protected[name] = on_a_copy(getattr(problem, name))
    return altered(problem, **protected)


def on_a_copy(oracle: Callable[..., Any]) -> Callable[..., Any]:
    """The oracle, called on a copy of its point, with its answer copied too."""
    return lambda v, *step: copy.copy(oracle(copy.copy(v), *step))


def _space_of_copies(single: Space, copies: Point) -> Space:
    if type(single) is Space:
        return space_like(copies)
    return CustomSpace(copies.shape, single.is_complex, lambda a, b: sum(map(single.inner, a, b)))


def space_of(problem: Inclusion) -> Space:
    """The problem's space, which is not part of the public interface."""
    return problem._space


def dual_space_of(problem: Inclusion) -> Space:
    """The space that K maps into, and C acts on."""
    return problem._dual_space or problem._space


def has_linear(problem: Inclusion) -> bool:
    """Whether a K was given."""
    return problem._dual_space is not None


def has_d(problem: Inclusion) -> bool:
    """Whether a D was given."""
    return problem.lipschitz_d > 0


def has_many_resolvents(problem: Inclusion) -> bool:
    """Whether the problem was made by `with_many_resolvents`."""
    return problem._has_many_resolvents


def with_many_resolvents(problem: Inclusion) -> Inclusion:
    """The problem on the user's own space, for a step that reads `resolvents`."""
    if has_many_resolvents(problem):
        return problem
    own = problem._before_copies or altered(problem, resolvents=(problem.resolvent_a, problem.resolvent_c))
    return altered(own, _has_many_resolvents=True, resolvent_a=_unavailable, resolvent_c=_unavailable)


def with_d_in_b(problem: Inclusion) -> Inclusion:
    """The same problem with B + D as its B, which is then only monotone and Lipschitz."""
    if not has_d(problem):
        return problem
    forward, lipschitz = _b_plus_d(problem)
    no_d = {"forward_d": _zero, "lipschitz_d": 0.0}
    return altered(problem, forward=forward, beta=1 / lipschitz, cocoercive=False, **_NO_PARTS_OF_B, **no_d)


def with_b_in_d(problem: Inclusion) -> Inclusion:
    """The same problem with B + D as its D, and with B = 0."""
    forward, lipschitz = _b_plus_d(problem)
    no_b = {"forward": _zero, "beta": math.inf, "cocoercive": True, **_NO_PARTS_OF_B}
    return altered(problem, forward_d=forward, lipschitz_d=lipschitz, **no_b)


def _b_plus_d(problem: Inclusion) -> tuple[Forward, float]:
    """B + D and its Lipschitz constant. A β-cocoercive B is 1/β-Lipschitz."""
    b, d = problem.forward, problem.forward_d
    lipschitz = 1 / problem.beta + problem.lipschitz_d
    if b is _zero or d is _zero:
        return (d if b is _zero else b), lipschitz
    return (lambda v: b(v) + d(v)), lipschitz


def operators_of(problem: Inclusion) -> str:
    """The letters of the operators that were given, such as "AB". The others are zero."""
    given = {
        "A": problem.resolvent_a is not _identity,
        "B": problem.forward is not _zero,
        "C": problem.resolvent_c is not _identity,
        "D": has_d(problem),
    }
    return "".join(name for name, present in given.items() if present)


def is_sum(problem: Inclusion) -> bool:
    """Whether the points are stacks of copies, one for each operator of a sum."""
    return problem._before_copies is not None


def answer_of(problem: Inclusion, point: Point) -> Point:
    """The point in the shape of the `start` that the user gave. For a sum, that is the mean of its copies."""
    return point.mean(axis=0) if is_sum(problem) else point


def point_of(problem: Inclusion, answer: Point) -> Point:
    """The point of the problem's own space that stands for an answer."""
    return resolvents.stacked(answer, len(problem.start)) if is_sum(problem) else answer


def altered(problem: Inclusion, **attributes: Any) -> Inclusion:
    """A copy with other values for these attributes. It is cheap enough to make in every iteration."""
    twin = object.__new__(type(problem))
    vars(twin).update(vars(problem), **attributes)
    return twin


def value_of_given_c(problem: Inclusion, value_of_a: Point, value_of_c: Point) -> Point:
    """The value of the user's C, from values of the problem's A and C. Posing a sum redefines those two."""
    space = problem._space_of_given_c
    if is_sum(problem):  # the given C is the last summand, and acts on the last copy
        return value_of_a[-1] if problem._has_given_c else 0.0 * value_of_a[-1]
    if space is not dual_space_of(problem):  # a sum with a K: see `resolvents.merged_into_c`
        return space.unpack(value_of_c[: space.size])
    return value_of_c


def _require_functions(**arguments: object) -> None:
    for name, given in arguments.items():
        if given is not None and not callable(given):
            hint = " For a matrix M, give `lambda v: M @ v`." if hasattr(given, "shape") else ""
            raise InputError(f"`{name}` must be a function, not {type(given).__name__}.{hint}")


def _start_and_space(start: Point, inner: Callable[[Point, Point], float] | None) -> tuple[Point, Space]:
    own_space = getattr(start, "space", None)
    if isinstance(own_space, Space):  # a point that is not an array brings its space along
        return start, own_space
    given = np.asarray(start)
    holds_numbers = given.dtype.kind in "biufc" and given.size > 0
    if not (holds_numbers and np.isfinite(given).all()):
        raise InputError("`start` must be a non-empty array of finite real or complex numbers.")
    is_complex = given.dtype.kind == "c"
    space = Space(given.shape, is_complex) if inner is None else CustomSpace(given.shape, is_complex, inner)
    return given.astype(complex if is_complex else float), space


def _checked_linear(linear: Any, norm: float | None, start: Point, space: Space) -> Linear | None:
    if linear is None:
        if norm is not None:
            raise InputError("`linear_norm` is the norm of `linear`, which is missing.")
        return None
    if type(space) is not Space:
        raise InputError("`linear` needs the usual inner product. Rescale the variables instead.")
    return as_linear(linear, start, norm)


def _beta(
    beta: float | None, lipschitz: float | None, term_beta: float | None, *, has_forward: bool
) -> float:
    """β, or 1/L. It is infinite if B is zero, and NaN if it is not known."""
    if lipschitz is not None:
        if beta is not None or not has_forward:
            raise InputError("`lipschitz` goes with `forward`, in place of `beta`.")
        return 1 / require_positive("lipschitz", lipschitz)
    if beta is not None:
        return math.inf if beta == math.inf else require_positive("beta", beta)
    if term_beta is not None:  # a mean of cocoercive operators is at least as cocoercive
        return term_beta
    return math.nan if has_forward else math.inf


def _lipschitz_d(forward_d: Forward | None, lipschitz_d: float | None, linear: Any) -> float:
    if forward_d is None:
        if lipschitz_d is not None:
            raise InputError("`lipschitz_d` is the Lipschitz constant of `forward_d`, which is missing.")
        return 0.0
    if linear is not None:
        raise InputError(
            "`forward_d` cannot be combined with `linear`, since no method here handles both D and K. "
            "Leave one out, or give B + D as `forward` with `lipschitz`."
        )
    if lipschitz_d is None:
        raise InputError("`forward_d` needs `lipschitz_d`, its Lipschitz constant.")
    return require_positive("lipschitz_d", lipschitz_d)


def _unavailable(v: Point, step: float) -> Point:
    raise InputError(
        "A method with `many_resolvents=True` must call its resolvents from `problem.resolvents`."
    )


def _identity(v: Point, step: float) -> Point:
    return v


def _same(v: Point) -> Point:
    return v


def _zero(v: Point) -> Point:
    return 0.0 * v


def _zero_value(v: Point) -> float:
    return 0.0

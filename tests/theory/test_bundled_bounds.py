"""Each bundled bound that was not read in its paper is proved here, for its whole range.

A proof's file has one variable, and five of these ranges have more. For those, SymPy runs the method's own
step with every value a symbol, and confirms that a Lyapunov function bounds the state, and that it falls
by a sum of squares that vanishes only where the state repeats. γ is 1, and K is a number s with s² ≤ 1.
"""

from dataclasses import dataclass, field

import pytest
import sympy

import benchsplit as bs
from benchsplit.methods import find_method

# A share of a range is 1/(1 + one of these), so a polynomial in them with no minus sign is positive.
STEP, RELAX, PARAMETER = sympy.symbols("step relax parameter", positive=True)
S, BELOW_NORM = sympy.Symbol("s"), sympy.Symbol("below_norm")


@dataclass
class Symbolic:
    """A problem that answers with new symbols, and keeps each operator's (point, value) pairs."""

    beta: sympy.Expr
    calls: dict = field(default_factory=lambda: {"A": [], "B": [], "C": []})
    linear_norm = 1

    def resolvent(self, name, v, size):
        point = sympy.Dummy(real=True)
        self.calls[name].append((point, (v - point) / size))
        return point

    def resolvent_a(self, v, size):
        return self.resolvent("A", v, size)

    def resolvent_c(self, v, size):
        return self.resolvent("C", v, size)

    def forward(self, v):
        self.calls["B"].append((v, sympy.Dummy(real=True)))
        return self.calls["B"][-1][1]

    def adjoint(self, u):
        return S * u

    def dual_step(self, u, v, sigma):
        self.resolvent_c(u / sigma + S * v, 1 / sigma)
        return v, self.calls["C"][-1][1]

    def monotone(self, name, n=0):
        return sympy.prod(self.calls[name][n])

    def inequalities(self):
        """Between each operator's first call and the solution, where B is cocoercive."""
        return sum(map(self.monotone, "ABC")) - self.beta * self.calls["B"][0][1] ** 2


def is_positive(expression):
    ratio = sympy.cancel(sympy.cancel(expression).subs(S**2, 1 / (1 + BELOW_NORM)))
    signs = set()
    for side in sympy.fraction(ratio):
        polynomial = sympy.Poly(side, STEP, RELAX, PARAMETER, BELOW_NORM)
        signs |= set(map(sympy.sign, polynomial.coeffs()))
        if side.subs(BELOW_NORM, 0) == 0:
            return False
    return signs in ({1}, {-1})


def controls(form, vectors):
    """Whether completing squares leaves only positive weights, and those squares determine the vectors."""
    symbols = sorted(form.atoms(sympy.Dummy), key=lambda symbol: symbol.dummy_index, reverse=True)
    matrix = sympy.hessian(form, symbols).applyfunc(sympy.cancel)
    left = sympy.Matrix(vectors).jacobian(symbols)
    for n in range(len(symbols)):
        if matrix[n, n] != 0:
            if not is_positive(matrix[n, n]):
                return False
            root = matrix[n, :] / matrix[n, n]
            matrix, left = ((rows - rows[:, n] * root).applyfunc(sympy.cancel) for rows in (matrix, left))
    return matrix.is_zero_matrix and left.is_zero_matrix


def points(count):
    return tuple(sympy.Dummy(real=True) for _ in range(count))


def moves(before, after):
    return [new - old for old, new in zip(before, after, strict=True)]


def dys_inertial(share):
    alpha = 1 / (1 + PARAMETER)
    relax = 2 * (1 - alpha) ** 2 / (1 - alpha + 2 * alpha**2) / (1 + RELAX)
    method, state = find_method("dys-inertial"), points(2)
    bound = 4 - 2 * relax * (1 - alpha + 2 * alpha**2) / (1 - alpha) ** 2
    assert method.bound(relax.subs({PARAMETER: 4, RELAX: 1}), sympy.Rational(1, 5)) == bound.subs(
        {PARAMETER: 4, RELAX: 1}
    )
    problem = Symbolic(1 / (share * bound))
    *_, after = method.advance(problem, state, 1, relax, inertia=alpha)

    def v(z, before):
        return (z**2 - alpha * before**2 + alpha * (1 + alpha) / (1 - alpha) * (z - before) ** 2) / (
            2 * relax
        )

    return v(*state), state, v(*state) - v(*after) - problem.inequalities(), moves(state, after)


def primal_dual(name, v):
    def claims(share):
        method, theta, (p, u) = find_method(name), 1 / (1 + PARAMETER), points(2)
        problem = Symbolic(1 / (share * method.bound(1, 0.5)))
        state = (p, p - S * u, u) if name == "pddy" else (p, u)  # which holds from its second iteration on
        *_, after = method.advance(problem, state, 1, 1, dual=theta)
        now, later = (v(each[0], each[-1], theta, problem.beta) / 2 for each in (state, after))
        return now, state, now - later - problem.inequalities(), moves(state, after)

    return claims


def frdr(share):
    method, tau = find_method("frdr"), PARAMETER
    step = share * method.bound(1, tau)
    problem, states = Symbolic(1 / step), [points(3)]
    for _ in range(3):
        states.append(method.advance(problem, states[-1], 1, 1, tau=tau)[2])
    b = [value for _, value in problem.calls["B"]]

    def v(k):
        (x, u, _), before = states[k], states[k - 1][0]
        metric = x**2 - 2 * x * u + tau / step * u**2
        return (metric - 2 * (b[k] - b[k - 1]) * x + step * (x - before) ** 2) / 2

    lipschitz = (step**2 * (states[1][0] - states[0][0]) ** 2 - (b[1] - b[0]) ** 2) / (2 * step)
    monotone = problem.monotone("A", 1) + problem.monotone("C", 1) + problem.monotone("B", 2)
    return v(1) - lipschitz, states[1][:2], v(1) - v(2) - monotone - lipschitz, moves(states[1], states[2])


CLAIMS = {
    "dys-inertial": dys_inertial,
    "frdr": frdr,
    "pd3o": primal_dual("pd3o", lambda p, u, theta, _: p**2 - 2 * S * p * u + u**2 / theta),
    "pddy": primal_dual("pddy", lambda p, u, theta, _: p**2 + (1 / theta - S**2) * u**2),
    "condat-vu": primal_dual(
        "condat-vu", lambda p, u, theta, beta: p**2 - 2 * S * p * u + u**2 / (theta * (1 - 1 / (2 * beta)))
    ),
}


@pytest.mark.parametrize("name", CLAIMS)
def test_a_lyapunov_function_holds_on_the_whole_range_and_not_beyond(name):
    floor, state, decrease, moved = CLAIMS[name](1 / (1 + STEP))
    assert controls(floor, state)
    assert controls(decrease, moved)
    beyond = {STEP: sympy.Rational(-1, 100), PARAMETER: sympy.Rational(1, 2), RELAX: 1}
    assert not controls(decrease.subs(beyond), [vector.subs(beyond) for vector in moved])


@pytest.mark.parametrize(("name", "bound"), [("bfrb", "1/8"), ("brfb", "1/22")])
def test_a_bound_without_a_parameter_has_a_theorem_for_any_lipschitz_b(name, bound, no_short_proofs):
    proof = bs.prove(name, step=bound, forward="lipschitz")
    assert (proof.proved, proof.smaller_steps, proof.step) == (True, True, proof.published)

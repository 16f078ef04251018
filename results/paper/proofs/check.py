"""Check a convergence proof that benchsplit wrote, in exact arithmetic: python check.py PROOF.json

A proof has two halves. The convergence lemma (lemma.tex, beside this file) is proved by hand. It says that
an iteration converges if a function V satisfies the hypotheses (H1) to (H4), and it draws further conclusions
from (H5) to (H7). This program confirms those hypotheses for the iteration and the V in one file.

    (H1) Every solution is the point of a fixed point.               Hypotheses.check_fixed_points
    (H2) 0 ≤ V_{k+1} ≤ V_k.                                          Hypotheses.check_descent
    (H3) The decrease of V bounds the residual.                      Hypotheses.check_residual
    (H4) V and the residual bound the iterates.                      Hypotheses.check_boundedness
    (H5) A point, the values and the residual determine an iterate.  Hypotheses.has_error_bound
    (H6) For convex functions, the gaps have a finite sum.           Hypotheses.inequalities_that_bound_gaps
    (H7) The differences between the points telescope.               Hypotheses.averaged_calls

A linear rate ρ needs (H1), (R1) and (R2) instead. The methods for (H2) and (H4) confirm the last two.

Start reading at `Hypotheses`, in part 4. Parts 1 and 2 are general tools, for arithmetic and for signs.

The file lists `operators`, and an `iteration` that calls them. A forward call of an operator M outputs
γM(argument). A resolvent call outputs (I + size·γM)⁻¹(argument). A vector is given as a row of coefficients:
first on the state, then on the outputs of iteration k, and then on the outputs of iteration k + 1.

`step` is γ/β, or γL, and the operators' constants are multiples of 1/β, or of L. A number may be a rational
function of t and r, which run over `interval` and `second_interval`. It may also be a polynomial in s, which
stands for a linear operator K with ‖K‖ ≤ 1, or for its adjoint where it acts on a point of K's range space.

With `open_step`, the theorem covers only the steps below `step`. An operator's inequality then holds with
room to spare. The file marks it `strict` if the proof uses that room.

This program does not show that the iteration is the named method's. Read it, or run benchsplit prove --check.
"""

import ast
import json
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce
from itertools import pairwise, product
from math import comb, lcm
from typing import Any, NamedTuple

FORMAT, SECOND_FORMAT, FIRST_FORMAT = "benchsplit proof 3", "benchsplit proof 2", "benchsplit proof 1"

# The keys of a proof. One in several pieces has the HEADER once, and the other keys in each piece.
HEADER = {
    "format", "method", "relax", "parameters", "operators", "zero", "without_k", "smaller_steps", "rate",
    "interval", "second_interval",
}  # fmt: skip
STATEMENT = {"interval", "second_interval", "step", "iteration"}
ARGUMENT = {
    "open_step", "fixed_point", "lyapunov", "values", "floor", "bound", "decrease", "descent", "controlled",
    "conclusions",
}  # fmt: skip
OPERATOR = {"name", "call", "class", "behind_k", "modulus", "lipschitz"}  # the keys of each operator

Document = dict[str, Any]  # a proof's JSON, or a part of it
Number = Any  # a Fraction or a Formula
Powers = tuple[int, ...]  # of t, r and s
Polynomial = dict[Powers, Fraction]
Combination = dict[Any, Number]  # a vector, as its nonzero coefficients on named symbols
InnerProducts = list[tuple[Number, Combination, Combination]]  # the sum of weight × ⟨u, v⟩


def require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def total(terms: Iterable[tuple[Any, Number]]) -> dict[Any, Number]:
    """The sum of the terms for each key, without the sums that are zero."""
    sums: dict[Any, Number] = {}
    for key, value in terms:
        sums[key] = sums[key] + value if key in sums else value
    return {key: value for key, value in sums.items() if value}


def minus(u: Combination, v: Combination, factor: Number = 1) -> Combination:
    """u − factor × v. It serves for polynomials too."""
    return total([*u.items(), *((key, -factor * value) for key, value in v.items())])


# ---- Part 1. Numbers: rational functions of t and r that are polynomials in s ----

VARIABLES = "trs"
OF_K = VARIABLES.index("s")
CONSTANT: Powers = (0, 0, 0)
ONE: Polynomial = {CONSTANT: Fraction(1)}

# These keep a short text such as (1 + t)**99 from taking hours. Saved proofs are written out in monomials.
MAX_DEGREE, MAX_EXPANDED_DEGREE = 99, 24
MAX_EXPONENT_LENGTH = 4  # characters after the e of a decimal such as 1e-300
MAX_POWER_LENGTH = 1000  # characters that the value of a power may take, roughly


def times(a: Polynomial, b: Polynomial) -> Polynomial:
    return total(((p[0] + q[0], p[1] + q[1], p[2] + q[2]), x * y) for p, x in a.items() for q, y in b.items())


def divide(a: Polynomial, b: Polynomial) -> tuple[Polynomial, Polynomial]:
    """Long division: (q, rest) with a = q·b + rest. The rest is zero exactly when b divides a."""
    quotient: Polynomial = {}
    lead = max(b)
    while a:
        powers = tuple(mine - theirs for mine, theirs in zip(max(a), lead, strict=True))
        if min(powers) < 0:
            break
        term = {powers: a[max(a)] / b[lead]}
        quotient |= term
        a = minus(a, times(term, b))
    return quotient, a


def degree(a: Polynomial, variable: int) -> int:
    return max((powers[variable] for powers in a), default=0)


def by_power(a: Polynomial, variable: int) -> dict[int, Polynomial]:
    """The coefficient of each power of one variable, as a polynomial in the others."""
    coefficients: dict[int, Polynomial] = {}
    for powers, value in a.items():
        others = (*powers[:variable], 0, *powers[variable + 1 :])
        coefficients.setdefault(powers[variable], {})[others] = value
    return coefficients


def monic(a: Polynomial) -> Polynomial:
    lead = a[max(a)] if a else 1
    return {powers: value / lead for powers, value in a.items()}


def common_factor(a: Polynomial, b: Polynomial) -> Polynomial:
    """The greatest common divisor, by Euclid's algorithm in one variable after another."""
    variables = [n for n in range(len(VARIABLES)) if degree(a, n) or degree(b, n)]
    if len(variables) <= 1:
        while b:
            a, b = b, monic(divide(a, b)[1])
        return monic(a)
    last = variables[-1]
    if not degree(b, last):  # then a common factor divides each of a's coefficients
        return reduce(common_factor, by_power(a, last).values(), b)

    def content(p: Polynomial) -> Polynomial:
        """The factor that is free of the last variable."""
        return reduce(common_factor, by_power(p, last).values())

    of_contents = common_factor(content(a), content(b))
    while b:
        b = monic(divide(b, content(b))[0])
        lead = by_power(b, last)[degree(b, last)]
        while a and degree(a, last) >= degree(b, last):  # cancel a's highest power without dividing
            shift = tuple(degree(a, last) - degree(b, last) if n == last else 0 for n in range(len(CONSTANT)))
            highest = times(by_power(a, last)[degree(a, last)], {shift: Fraction(1)})
            a = minus(times(lead, a), times(highest, b))
        a, b = b, a
    return monic(times(of_contents, a))


def ratio(top: Polynomial, bottom: Polynomial) -> Number:
    """top/bottom in lowest terms. It is a Fraction if it is constant, and otherwise a Formula."""
    if not bottom:
        raise ZeroDivisionError("division by zero")
    if not top:
        return Fraction()
    if bottom != ONE:
        require(not degree(bottom, OF_K), "a number is divided by K")
        # This multiple of the common factor leaves the denominator with the leading coefficient 1.
        common = times(monic(common_factor(top, bottom)), {CONSTANT: bottom[max(bottom)]})
        (top, top_rest), (bottom, bottom_rest) = divide(top, common), divide(bottom, common)
        require(not top_rest and not bottom_rest, "a quotient could not be reduced")
    is_constant = bottom == ONE and set(top) == {CONSTANT}
    return top[CONSTANT] if is_constant else Formula(top, bottom)


def parts(number: Number) -> tuple[Polynomial, Polynomial]:
    """The numerator and the denominator."""
    if isinstance(number, Formula):
        return number.top, number.bottom
    return total([(CONSTANT, Fraction(number))]), ONE


def has_k(number: Number) -> bool:
    return isinstance(number, Formula) and degree(number.top, OF_K) > 0


@dataclass(frozen=True)
class Formula:
    """A quotient of polynomials in lowest terms. It is never constant, and so never zero."""

    top: Polynomial
    bottom: Polynomial

    def __add__(self, other: Number) -> Number:
        top, bottom = parts(other)
        if bottom == self.bottom:
            return ratio(minus(self.top, top, -1), bottom)
        return ratio(minus(times(self.top, bottom), times(top, self.bottom), -1), times(self.bottom, bottom))

    def __mul__(self, other: Number) -> Number:
        if other and not isinstance(other, Formula):  # no common factor can arise
            return Formula({powers: value * other for powers, value in self.top.items()}, self.bottom)
        top, bottom = parts(other)
        return ratio(times(self.top, top), times(self.bottom, bottom))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Number:
        return Formula(minus({}, self.top), self.bottom)

    def __sub__(self, other: Number) -> Number:
        return self + -other

    def __rsub__(self, other: Number) -> Number:
        return -self + other

    def __truediv__(self, other: Number) -> Number:
        top, bottom = parts(other)
        return self * ratio(bottom, top)

    def __rtruediv__(self, other: Number) -> Number:
        return other * ratio(self.bottom, self.top)

    def __pow__(self, power: int) -> Number:
        if power < 0:
            return 1 / self**-power
        return self * self ** (power - 1) if power else Fraction(1)

    def __str__(self) -> str:
        def written(polynomial: Polynomial) -> str:
            terms = []
            for powers, value in sorted(polynomial.items()):
                factors = [x if n == 1 else f"{x}**{n}" for x, n in zip(VARIABLES, powers, strict=True) if n]
                terms.append("*".join([str(value), *factors]).removeprefix("1*"))
            return " + ".join(terms).replace("+ -", "- ")

        return written(self.top) if self.bottom == ONE else f"({written(self.top)})/({written(self.bottom)})"


T, R, S = (Formula({powers: Fraction(1)}, ONE) for powers in ((1, 0, 0), (0, 1, 0), (0, 0, 1)))


def parse(text: Any, names: dict[str, Number] | None = None) -> Number:
    """Arithmetic on decimals and on the names, which are t, r and s by default. Nothing is run as code."""
    known = {"t": T, "r": R, "s": S} if names is None else names

    def value(node: ast.expr) -> Number:
        match node:
            case ast.Constant(value=int(whole)) if not isinstance(whole, bool):
                return Fraction(whole)
            case ast.Constant(value=float()):  # read from its digits, as a float would round it
                digits = ast.get_source_segment(text, node) or ""
                exponent = digits.lower().partition("e")[2]
                require(len(exponent) <= MAX_EXPONENT_LENGTH, f"{digits} is out of range")
                return Fraction(digits)
            case ast.Name(id=name) if name in known:
                return known[name]
            case ast.UnaryOp(ast.UAdd(), operand):
                return value(operand)
            case ast.UnaryOp(ast.USub(), operand):
                return -value(operand)
            case ast.BinOp(left, ast.Pow(), right):
                return _power(value(left), value(right))
            case ast.BinOp(left, ast.Add() | ast.Sub() | ast.Mult() | ast.Div() as operation, right):
                return _arithmetic(value(left), operation, value(right))
        raise ValueError(f"{ast.unparse(node)!r} is no exact number")

    require(isinstance(text, str), f"{text!r} is no exact number")
    try:
        return value(ast.parse(text, mode="eval").body)
    except (SyntaxError, RecursionError, MemoryError):
        raise ValueError(f"{text[:40]!r} is no exact number") from None


def _highest_degree(number: Number) -> int:
    return max(map(sum, [*number.top, *number.bottom])) if isinstance(number, Formula) else 0


def _power(base: Number, power: Number) -> Number:
    require(power in range(-MAX_DEGREE, MAX_DEGREE + 1), "a power is not a small whole number")
    require(base or power >= 0, "there is a division by zero")
    is_monomial = all(len(part) <= 1 for part in parts(base))
    limit = MAX_DEGREE if is_monomial else MAX_EXPANDED_DEGREE
    require(_highest_degree(base) * abs(power) <= limit, f"a power has a degree above {limit}")
    require(len(str(base)) * abs(power) < MAX_POWER_LENGTH, "a power is too large")
    return base ** int(power)


def _arithmetic(left: Number, operation: ast.operator, right: Number) -> Number:
    if isinstance(operation, ast.Div):
        require(right, "there is a division by zero")
        result = left / right
    elif isinstance(operation, ast.Mult):
        result = left * right
    else:
        result = left + right if isinstance(operation, ast.Add) else left - right
    require(_highest_degree(result) <= MAX_DEGREE, f"a formula has a degree above {MAX_DEGREE}")
    return result


# ---- Part 2. Signs ----
#
# On a box, a polynomial is a convex combination of its Bernstein coefficients. So a matrix of polynomials is
# positive definite throughout the box if each of its matrices of Bernstein coefficients is. Nothing is
# sampled. A symmetric matrix is kept as its lower triangle, row after row.

MAX_HALVINGS = 20  # of a box. It limits the work, and giving up only ever rejects a proof
BernsteinGrid = dict[Powers, list[int]]  # a matrix for each index in t, r and s


def bernstein(highest: int, low: Fraction, high: Fraction) -> list[list[Fraction]]:
    """Row k holds the k-th Bernstein coefficient on [low, high] of each of 1, x, …, x**highest."""

    def entry(k: int, i: int) -> Fraction:
        terms = (comb(k, m) * comb(highest - k, i - m) * high**m * low ** (i - m) for m in range(i + 1))
        return sum(terms, Fraction()) / comb(highest, i)

    return [[entry(k, i) for i in range(highest + 1)] for k in range(highest + 1)]


def definite(triangle: list[int], strictly: bool) -> bool:
    """Whether a matrix is positive (semi)definite, by Bareiss's elimination, whose divisions are exact."""
    rows: list[list[int]] = []
    while triangle:
        length = len(rows) + 1
        rows.append(triangle[:length])
        triangle = triangle[length:]
    previous_pivot = 1
    while rows:
        *edge, pivot = rows.pop()
        if pivot > 0:
            rows = [
                [(pivot * entry - edge[i] * edge[j]) // previous_pivot for j, entry in enumerate(row)]
                for i, row in enumerate(rows)
            ]
            previous_pivot = pivot
        elif pivot < 0 or strictly or any(edge):  # a semidefinite matrix may only have a whole row of zeros
            return False
    return True


def halves(grid: BernsteinGrid, variable: int) -> tuple[BernsteinGrid, BernsteinGrid]:
    """The grids of the box's two halves, by de Casteljau's algorithm, times a power of 2 to stay whole."""
    highest = max(grid)[variable]
    lower, upper = {}, {}
    for start in (index for index in grid if index[variable] == 0):
        line = [(*start[:variable], n, *start[variable + 1 :]) for n in range(highest + 1)]
        level = [grid[index] for index in line]
        for n in range(highest + 1):
            lower[line[n]] = [entry << (highest - n) for entry in level[0]]
            upper[line[highest - n]] = [entry << (highest - n) for entry in level[-1]]
            level = [[a + b for a, b in zip(u, v, strict=True)] for u, v in pairwise(level)]
    return lower, upper


def definite_on_box(grid: BernsteinGrid, strictly: bool, halvings: int = 0) -> bool:
    """Whether all the coefficients are definite, if need be after halving the box along each side in turn."""
    if all(definite(matrix, strictly) for matrix in grid.values()):
        return True
    # The coefficients at the corners are values of the polynomial, so no halving can mend those.
    corners = product(*({0, highest} for highest in max(grid)))
    if halvings == MAX_HALVINGS or not all(definite(grid[corner], strictly) for corner in corners):
        return False
    varying = [variable for variable, highest in enumerate(max(grid)) if highest]
    smaller = halves(grid, varying[halvings % len(varying)])
    return all(definite_on_box(half, strictly, halvings + 1) for half in smaller)


@dataclass(frozen=True)
class Domain:
    """The values of t, those of r if there is a `second` interval, and every s in [−1, 1].

    The operator (x, u) ↦ (K*u, Kx) is self-adjoint, and its spectrum lies in [−1, 1]. By the spectral
    theorem, a matrix that is semidefinite for every such s stays so when s is replaced by that operator.
    """

    low: Fraction = Fraction(0)
    high: Fraction = Fraction(0)
    open_low: bool = False
    open_high: bool = False
    second: "Domain | None" = None

    @property
    def sides(self) -> tuple["Domain", "Domain"]:
        """The interval of t and that of r. One that does not vary is the point 0."""
        return replace(self, second=None), self.second or Domain()

    def positive(self, number: Number) -> bool:
        top, bottom = parts(number)
        return self.sign(top) * self.sign(bottom) > 0

    def nonnegative(self, number: Number) -> bool:
        return self.semidefinite([number])

    def invertible(self, number: Number) -> bool:
        """Whether one may divide by it. K need not have an inverse."""
        top, bottom = parts(number)
        return not has_k(number) and self.sign(top) * self.sign(bottom) != 0

    def sign(self, polynomial: Polynomial) -> int:
        """1 or −1 if it is shown to have that sign throughout, and otherwise 0."""
        if set(polynomial) <= {CONSTANT}:
            value = polynomial.get(CONSTANT, 0)
            return (value > 0) - (value < 0)
        for factor in self._distances_to_open_ends():  # these are positive, so they do not change the sign
            quotient, rest = divide(polynomial, factor)
            if not rest:
                return self.sign(quotient)
        if self._definite([polynomial], strictly=True):
            return 1
        return -1 if self._definite([minus({}, polynomial)], strictly=True) else 0

    def semidefinite(self, triangle: list[Number]) -> bool:
        """Multiply the matrix by a positive common denominator, and test the polynomials that result."""
        denominator: Number = Fraction(1)
        for entry in triangle:
            _, not_yet_cleared = parts(entry * denominator)
            denominator *= ratio(not_yet_cleared, ONE)
        sign = self.sign(parts(denominator)[0])
        polynomials = [parts(sign * denominator * entry)[0] for entry in triangle]
        return sign != 0 and self._definite(polynomials, strictly=False)

    def _distances_to_open_ends(self) -> Iterable[Polynomial]:
        for variable, side in zip((T, R), self.sides, strict=True):
            if side.open_low:
                yield (variable - side.low).top
            if side.open_high:
                yield (side.high - variable).top

    def _definite(self, triangle: list[Polynomial], strictly: bool) -> bool:
        box = [*((side.low, side.high) for side in self.sides), (Fraction(-1), Fraction(1))]
        highest = [max((degree(entry, n) for entry in triangle), default=0) for n in range(len(box))]
        tables = [bernstein(most, *ends) for most, ends in zip(highest, box, strict=True)]
        grid = {}
        for index in product(*(range(most + 1) for most in highest)):
            of_t, of_r, of_s = (table[k] for table, k in zip(tables, index, strict=True))
            grid[index] = [
                sum(value * of_t[i] * (of_r[j] * of_s[m]) for (i, j, m), value in entry.items())
                for entry in triangle
            ]
        scale = lcm(*(entry.denominator for matrix in grid.values() for entry in matrix))
        whole = {index: [int(entry * scale) for entry in matrix] for index, matrix in grid.items()}
        return definite_on_box(whole, strictly)

    def spans(self, rows: list[Combination], targets: list[Combination]) -> list[bool]:
        """For each target, whether Gaussian elimination shows it to be a linear combination of the rows.

        No pivot vanishes anywhere in the domain or has K in it. So the coefficients of the combination are
        bounded operators, and the target's norm is at most a constant times the sum of the rows' norms.
        """
        while True:
            entries = [(row, key) for row in rows for key in row]
            constants = [(row, key) for row, key in entries if not isinstance(row[key], Formula)]
            # Constants are tried first, as they are the quickest to divide by.
            usable = next(((row, key) for row, key in constants + entries if self.invertible(row[key])), None)
            if usable is None:  # the elimination is over, and each target must be 0 or a multiple of a row
                return [not v or any(self._is_multiple(v, row) for row in rows if row) for v in targets]
            pivot, key = usable
            rows, targets = (
                [minus(row, pivot, row[key] / pivot[key]) if key in row else row for row in vectors]
                for vectors in (rows, targets)
            )

    def _is_multiple(self, target: Combination, row: Combination) -> bool:
        """Whether target = factor × row, for a factor that has no pole. It may have K in it."""
        key = next(iter(row))
        (target_top, target_bottom), (row_top, row_bottom) = parts(target.get(key, 0)), parts(row[key])
        factor = ratio(times(divide(target_top, row_top)[0], row_bottom), target_bottom)
        return not minus(target, row, factor) and self.sign(parts(factor)[1]) != 0


def domain_of(interval: Document | None, second: Document | None = None) -> Domain:
    """The domain of a proof's `interval` and `second_interval`."""
    if interval is None:
        require(second is None, "it has a second interval and no first")
        return Domain()
    low, high = (parse(end, {}) for end in interval["ends"])
    require(low < high and [*map(type, interval["open"])] == [bool, bool], "its interval is malformed")
    open_low, open_high = interval["open"]
    return Domain(low, high, open_low, open_high, None if second is None else domain_of(second))


def box_of(proof: Document) -> Domain:
    return domain_of(proof["interval"], proof["second_interval"])


# ---- Part 3. The iteration, run on symbols ----
#
# Every vector here stands for its difference from its value at a fixed point. The iteration is linear apart
# from the operators, so the differences obey the same linear relations as the vectors themselves.


class StatedOperator(NamedTuple):
    """An operator M, with the constants of γM at the stated step."""

    name: str
    is_forward: bool  # it is evaluated. Otherwise its resolvent is called
    is_convex: bool  # it is the subdifferential of a convex function
    is_cocoercive: bool  # with the constant 1/`lipschitz`
    behind_k: bool  # it acts on Kx, and enters the inclusion as K*M(Kx)
    modulus: Number  # of strong monotonicity, or 0
    lipschitz: Number | None

    @property
    def through(self) -> Number:
        """The lemma's L_i: K or the identity."""
        return S if self.behind_k else 1


class SymbolicCall(NamedTuple):
    """One call, which shows that `value` ∈ γM(`point`)."""

    operator: StatedOperator
    point: Combination
    value: Combination
    gap: Combination  # a symbol whose square stands for the lemma's gap, which is a nonnegative number
    argument: Combination
    output: Combination
    size: Number | None = None  # of a resolvent

    def repeats(self, other: "SymbolicCall") -> bool:
        return (self.operator, self.argument, self.size) == (other.operator, other.argument, other.size)


class SymbolicRun:
    """Three iterations from an arbitrary state. The state and every new output are independent symbols."""

    def __init__(self, proof: Document) -> None:
        self.iteration, self.domain = proof["iteration"], box_of(proof)
        self.with_k = self.iteration["dual"] is not None
        variables = {"t": (T, proof["interval"]), "r": (R, proof["second_interval"]), "s": (S, self.with_k)}
        self._names = {name: symbol for name, (symbol, is_present) in variables.items() if is_present}
        self._numbers: dict[str, Number] = {}
        self.operators = {about["name"]: self._operator(about, proof["step"]) for about in proof["operators"]}
        self.state_size = len(self.iteration["next_state"])

        self.iterates: list[list[Combination]] = []  # the lemma's W_k: the state, and then the outputs
        self.calls: list[list[SymbolicCall]] = []
        self.residuals: list[list[Combination]] = []  # the lemma's R(W_k)
        state = [{("state", n): Fraction(1)} for n in range(self.state_size)]
        for k in range(3):
            outputs = [{("output", k, n): Fraction(1)} for n in range(len(self.iteration["calls"]))]
            calls = self.calls_at(state + outputs, earlier=[call for made in self.calls for call in made])
            iterate = state + [call.output for call in calls]
            self.iterates.append(iterate)
            self.calls.append(calls)
            self.residuals.append(self.residual(iterate, calls))
            state = self.next_state(iterate)

    def _operator(self, about: Document, step: Any) -> StatedOperator:
        name, kind = about["name"], about["class"]
        is_known = about["call"] in ("resolvent", "forward") and kind in ("monotone", "cocoercive", "convex")
        is_well_formed = about.keys() == OPERATOR and is_known and type(about["behind_k"]) is bool
        require(is_well_formed, f"{name} is malformed")
        require(self.with_k or not about["behind_k"], f"{name} acts on Kx, and the iteration has no K")
        modulus, lipschitz = (
            None if about[key] is None else self.weight(about[key]) * self.weight(step)
            for key in ("modulus", "lipschitz")
        )
        is_forward = about["call"] == "forward"
        needs_constant = is_forward or kind == "cocoercive"
        require(lipschitz is not None or not needs_constant, f"{name} needs a Lipschitz constant")
        # A Lipschitz gradient of a convex function is cocoercive, by the Baillon–Haddad theorem.
        is_cocoercive = kind != "monotone" and lipschitz is not None
        is_convex = kind == "convex"
        return StatedOperator(
            name, is_forward, is_convex, is_cocoercive, about["behind_k"], modulus or 0, lipschitz
        )

    def number(self, text: Any) -> Number:
        """A number of the file. It must be finite throughout the domain."""
        if not isinstance(text, str) or text not in self._numbers:
            number = parse(text, self._names)
            require(self.domain.sign(parts(number)[1]), f"{text} has a pole in the interval")
            self._numbers[text] = number
        return self._numbers[text]

    def weight(self, text: Any, may_vanish: bool = False) -> Number:
        """A positive number. It must be free of K, because K does not commute with the operators."""
        number = self.number(text)
        has_the_sign = self.domain.nonnegative(number) if may_vanish else self.domain.positive(number)
        require(has_the_sign and not has_k(number), f"{text} should be positive")
        return number

    def combine(self, row: list[str], vectors: list[Combination]) -> Combination:
        terms = zip(map(self.number, row), vectors, strict=True)
        return total((key, c * value) for c, vector in terms if c for key, value in vector.items())

    def next_state(self, iterate: list[Combination]) -> list[Combination]:
        return [self.combine(row, iterate) for row in self.iteration["next_state"]]

    def calls_at(
        self, iterate: list[Combination], earlier: list[SymbolicCall] | None = None
    ) -> list[SymbolicCall]:
        """The calls of one iteration. If `earlier` calls are given, a repeated call has the same output."""
        known, outputs = iterate[: self.state_size], iterate[self.state_size :]
        calls: list[SymbolicCall] = []
        for about, output in zip(self.iteration["calls"], outputs, strict=True):
            operator, argument = self.operators[about["operator"]], self.combine(about["argument"], known)
            # Each output has a symbol of its own for its gap. `*output` gives the names of its symbols.
            gap = {("gap", *output): Fraction(1)}
            if operator.is_forward:
                call = SymbolicCall(operator, argument, output, gap, argument, output)
            else:  # output = (I + size·γM)⁻¹(argument) means that (argument − output)/size ∈ γM(output)
                size = self.weight(about["size"])
                value = {key: c / size for key, c in minus(argument, output).items()}
                call = SymbolicCall(operator, output, value, gap, argument, output, size)
            if earlier is not None:
                call = next((other for other in earlier + calls if call.repeats(other)), call)
            calls.append(call)
            known.append(call.output)
        return calls

    def solution(self, calls: list[SymbolicCall]) -> tuple[Combination, dict[str, Combination]]:
        """The lemma's x, which is the first point in H, and the first value of each operator."""
        x = next(call.point for call in calls if not call.operator.behind_k)
        first_values = {call.operator.name: call.value for call in reversed(calls)}  # the earliest overwrites
        return x, first_values

    def residual(self, iterate: list[Combination], calls: list[SymbolicCall]) -> list[Combination]:
        """The lemma's R(W). It is 0 if the state repeats, all the calls agree and the values sum to 0."""
        x, values = self.solution(calls)
        moves = [*map(minus, self.next_state(iterate), iterate)]
        between_points = [minus(call.point, x, call.operator.through) for call in calls]
        between_values = [minus(call.value, values[call.operator.name]) for call in calls]
        sum_of_values = total(
            (key, self.operators[name].through * c) for name in values for key, c in values[name].items()
        )
        return [*moves, *between_points, *between_values, sum_of_values]

    def window(self, k: int) -> tuple[list[Combination], list[SymbolicCall]]:
        """Iterations k and k + 1: the vectors that a long row refers to, and the calls."""
        later = self.calls[k + 1]
        return self.iterates[k] + [call.output for call in later], self.calls[k] + later

    @property
    def window_symbols(self) -> list[Any]:
        """The symbols of iterations k and k + 1, in the order of a long row."""
        outputs = [("output", k, n) for k in (0, 1) for n in range(len(self.calls[0]))]
        return [*(("state", n) for n in range(self.state_size)), *outputs]

    @property
    def free_values(self) -> list[StatedOperator]:
        """Every operator but the last on H. At a solution all values sum to 0, which fixes that last one."""
        last = [operator for operator in self.operators.values() if not operator.behind_k][-1]
        return [operator for operator in self.operators.values() if operator is not last]


def inequality(used: Document, calls: list[SymbolicCall]) -> tuple[InnerProducts, Combination | None]:
    """An expression that is at least 0 by an operator's class, between two of its calls.

    Calls count from 1, and call 0 is at the fixed point. At a step below the stated one, γM has a smaller
    Lipschitz constant, so the expression is even at least a positive multiple of ‖v‖² for some vector v. That
    v is returned too, or None if there is none.
    """
    kind, (i, j) = used["kind"], used["calls"]
    require(i != j and {i, j} <= {*range(len(calls) + 1)}, "an inequality names a call that there is not")
    operator = calls[max(i, j) - 1].operator
    first, second = (calls[n - 1] if n else SymbolicCall(operator, {}, {}, {}, {}, {}) for n in (i, j))
    require(first.operator == second.operator, "an inequality joins calls of two operators")
    p, u = minus(second.point, first.point), minus(second.value, first.value)
    mu, lipschitz = operator.modulus, operator.lipschitz

    if kind == "monotone":  # ⟨p, u⟩ ≥ μ‖p‖²
        return [(1, p, u), (-mu, p, p)], None
    if kind == "cocoercive" and operator.is_cocoercive:  # ⟨p, u⟩ ≥ ‖u‖²/L
        return [(1, p, u), (-1 / lipschitz, u, u)], u
    if kind == "lipschitz" and lipschitz is not None:  # L²‖p‖² ≥ ‖u‖²
        return [(lipschitz**2, p, p), (-1, u, u)], p
    require(kind == "convex" and operator.is_convex, f"{operator.name} is not assumed to be {kind}")
    # f(second) ≥ f(first) + ⟨f′(first), p⟩ + μ‖p‖²/2. A smooth f adds ‖u − μp‖²/(2(L − μ)) on the right.
    above_tangent: InnerProducts = [(1, second.gap, second.gap), (-1, first.gap, first.gap)]
    above_tangent += [(-1, first.value, p), (-mu / Fraction(2), p, p)]
    if lipschitz is None or lipschitz == mu:
        return above_tangent, None
    excess = minus(u, p, mu)  # u − μp
    smooth = [*above_tangent, (-1 / (2 * (lipschitz - mu)), excess, excess)]
    if mu:  # a smaller step lowers μ too, so it need not leave any room
        return smooth, None
    return smooth, u


def expanded(expression: InnerProducts) -> dict[Any, Number]:
    """The coefficient of the inner product of each pair of symbols."""
    return total((frozenset((i, j)), c * u[i] * v[j]) for c, u, v in expression for i in u for j in v)


def scaled(factor: Number, expression: InnerProducts) -> InnerProducts:
    return [(factor * weight, u, v) for weight, u, v in expression]


# ---- Part 4. The lemma's hypotheses ----


class Hypotheses:
    """One piece of a proof. Each method confirms the hypothesis that it names."""

    def __init__(self, proof: Document) -> None:
        self.proof, self.run = proof, SymbolicRun(proof)
        self.domain, self.has_rate = self.run.domain, proof["rate"] is not None

    def check(self) -> None:
        self.check_setting()
        self.check_spaces()
        self.check_fixed_points()
        self.check_boundedness()
        self.check_residual()
        self.check_descent()
        # Compared as text, because in Python 1 equals True.
        stated, confirmed = (
            json.dumps(each, sort_keys=True) for each in (self.proof["conclusions"], self.conclusions())
        )
        require(stated == confirmed, f"its conclusions are not those that follow, which are {confirmed}")

    def check_setting(self) -> None:
        """The lemma's setting: the operators, the step and the values that vary are stated consistently."""
        self._check_operator_names()
        self._check_step()
        for operator in self.run.operators.values():
            self._check_constants(operator)
        if self.has_rate:
            self._check_rate()
        self._check_intervals()

    def _check_operator_names(self) -> None:
        """The file lists each operator that the iteration calls, once, and takes none of them to be zero."""
        called = {about["operator"] for about in self.run.iteration["calls"]}
        listed = [about["name"] for about in self.proof["operators"]]
        require(sorted(called) == sorted(listed), "its operators are not those that the iteration calls")
        require(not called & set(self.proof["zero"]), "it calls an operator that it takes to be zero")

    def _check_step(self) -> None:
        """The step is positive. It is None if the theorem holds for every step."""
        require(type(self.proof["smaller_steps"]) is bool, "'smaller_steps' is malformed")
        if self.proof["step"] is not None:
            self.run.weight(self.proof["step"])  # which refuses a number that is not positive

    def _check_constants(self, operator: StatedOperator) -> None:
        """A theorem without a rate assumes only the Lipschitz constants of its forward operators.

        Such a theorem may claim every smaller step. If γM is strongly monotone with some modulus at the
        stated step, it need not be so at a smaller one.
        """
        is_lipschitz_resolvent = operator.lipschitz and not operator.is_forward
        has_further_constants = operator.modulus or is_lipschitz_resolvent
        require(self.has_rate or not has_further_constants, "only a rate assumes further constants")

        # The inequality of a smooth convex function divides by L − μ, unless L = μ.
        is_smooth_and_convex = operator.is_convex and operator.lipschitz is not None
        if is_smooth_and_convex and operator.lipschitz != operator.modulus:
            require(
                self.domain.positive(operator.lipschitz - operator.modulus),
                f"the modulus of {operator.name} exceeds its Lipschitz constant",
            )

    def _check_rate(self) -> None:
        """0 < ρ < 1, and it is claimed only at the stated step and for K = I."""
        rate = self.run.weight(self.proof["rate"])
        require(self.domain.positive(1 - rate), "the rate is not below 1")
        claims_more = self.proof["smaller_steps"] or self.run.with_k
        require(not claims_more, "a rate holds at one step, and without K")

    def _check_intervals(self) -> None:
        """The value that `interval` names is "t", that of `second_interval` is "r", and no other varies."""
        proof = self.proof
        stated = {**proof["parameters"], "relax": proof["relax"]}
        for about in proof["operators"]:
            # A constant that is not stated does not vary, so any fixed number can stand in for it.
            stated[f"lipschitz_{about['name'].lower()}"] = about["lipschitz"] or "1"
            stated[f"modulus_{about['name'].lower()}"] = about["modulus"] or "0"
        varying = {
            (name, text) for name, text in stated.items() if isinstance(self.run.number(text), Formula)
        }

        intervals = {"t": proof["interval"], "r": proof["second_interval"]}
        expected = {(interval["of"], symbol) for symbol, interval in intervals.items() if interval}
        require(varying == expected, "the interval is not that of the value that varies")

    def check_spaces(self) -> None:
        """The lemma's setting: each point lies in H or in G, and no sum mixes the two."""
        run = self.run
        if not run.with_k:
            return
        state_in_g = run.iteration["dual"]
        require([*map(type, state_in_g)] == [bool] * run.state_size, "'dual' is malformed")
        iterate_in_g = [*state_in_g, *(call.operator.behind_k for call in run.calls[0])]
        free_in_g = [False, *(operator.behind_k for operator in run.free_values)]  # x, and then the values
        rows = [*run.iteration["next_state"], *(call["argument"] for call in run.iteration["calls"])]
        self._check_rows_keep_spaces(rows, iterate_in_g, iterate_in_g)
        self._check_rows_keep_spaces(self.proof["fixed_point"], iterate_in_g, free_in_g)

    def _check_rows_keep_spaces(
        self, rows: list[list[str]], rows_in_g: list[bool], columns_in_g: list[bool]
    ) -> None:
        """Each s leads to the other space. So its powers are odd exactly where the two spaces differ."""
        for row, row_in_g in zip(rows, rows_in_g, strict=True):
            for text, column_in_g in zip(row, columns_in_g, strict=False):  # an argument's row is shorter
                numerator, _ = parts(self.run.number(text))
                parity = 0 if row_in_g == column_in_g else 1
                has_that_parity = all(powers[OF_K] % 2 == parity for powers in numerator)
                require(has_that_parity, "it adds a primal point to a dual one")

    def check_fixed_points(self) -> None:
        """(H1). A solution is a point x with values that sum to 0, so x and all values but one are free.

        `fixed_point` gives an iterate in terms of those. It must have that x and those values, and R(W) = 0.
        """
        run = self.run
        free = [{("free", n): Fraction(1)} for n in range(1 + len(run.free_values))]
        iterate = [run.combine(row, free) for row in self.proof["fixed_point"]]
        calls = run.calls_at(iterate)
        x, values = run.solution(calls)
        is_that_solution = [x, *(values[operator.name] for operator in run.free_values)] == free
        require(is_that_solution and not any(run.residual(iterate, calls)), "a solution is not fixed")

    def check_descent(self) -> None:
        """(H2) or (R1), from two identities whose right sides are sums of terms that are at least 0.

        "bound" is V_k − E_k ≥ 0, where E is the sum of the squares in `floor`.
        "descent" is ρ²V_k − V_{k+1} − Δ_k ≥ 0, where Δ is the sum of the squares in `decrease`.
        """
        run, v = self.run, self.lyapunov(0)
        floor = self.squares(self.proof["floor"], run.iterates[0])
        self.check_identity("bound", v + scaled(-1, floor), run.iterates[0], run.calls[0])

        vectors, calls = run.window(0)
        rate = run.number(self.proof["rate"]) if self.has_rate else 1
        subtracted = self.lyapunov(1) + self.squares(self.proof["decrease"], vectors)
        self.check_identity("descent", scaled(rate**2, v) + scaled(-1, subtracted), vectors, calls)

    def lyapunov(self, k: int) -> InnerProducts:
        """V_k: a quadratic form in the iterate, plus multiples of the gaps of convex functions."""
        run, iterate = self.run, self.run.iterates[k]
        v = [
            (run.number(term["weight"]), run.combine(term["of"], iterate), run.combine(term["with"], iterate))
            for term in self.proof["lyapunov"]
        ]
        if self.proof["values"] is not None:
            for text, call in zip(self.proof["values"], run.calls[k], strict=True):
                weight = run.number(text)
                is_allowed = not weight or (call.operator.is_convex and not has_k(weight))
                require(is_allowed, f"'values' do not suit the class of {call.operator.name}")
                v.append((weight, call.gap, call.gap))
        return v

    def squares(
        self, terms: list[Document], vectors: list[Combination], may_vanish: bool = False
    ) -> InnerProducts:
        """A sum of squared norms, with positive weights."""
        roots = [self.run.combine(term["of"], vectors) for term in terms]
        weights = [self.run.weight(term["weight"], may_vanish) for term in terms]
        return [*zip(weights, roots, roots, strict=True)]

    def check_identity(
        self, name: str, left: InnerProducts, vectors: list[Combination], calls: list[SymbolicCall]
    ) -> None:
        """For (H2): `left` equals the operators' inequalities, plus squares, plus a semidefinite form."""
        run, identity = self.run, self.proof[name]
        right: InnerProducts = []
        for used in identity["inequalities"]:
            allowed_marks = (False, True) if name == "descent" else (False,)
            require(used["strict"] in allowed_marks, "only the descent can be strict")
            multiplier = run.weight(used["multiplier"], may_vanish=not used["strict"])
            right += scaled(multiplier, inequality(used, calls)[0])

        basis = [run.combine(row, vectors) for row in identity["basis"]]
        right += self.squares(identity["squares"], basis, may_vanish=True)

        triangle = []  # of the remainder's matrix on the basis
        for i, row in enumerate(identity["remainder"]):
            for j, text in zip(range(i + 1), row, strict=True):
                entry = run.number(text)
                triangle.append(entry)
                right.append((entry if i == j else 2 * entry, basis[i], basis[j]))

        require(expanded(left) == expanded(right), f"the two sides of the identity '{name}' differ")
        require(self.domain.semidefinite(triangle), f"the remainder of '{name}' is not shown semidefinite")

    def squared_in_decrease(self, k: int) -> list[Combination]:
        """The vectors whose squares have a positive weight in V_k − V_{k+1}.

        Where the theorem claims only the steps below its limit, the inequalities marked strict add theirs.
        """
        vectors, calls = self.run.window(k)
        roots = [root for _, root, _ in self.squares(self.proof["decrease"], vectors)]
        for used in self.proof["descent"]["inequalities"]:
            if used["strict"]:
                _, gained = inequality(used, calls)  # at a smaller step, it exceeds a multiple of ‖gained‖²
                if gained is None:
                    raise ValueError("an inequality that does not depend on the step is called strict")
                roots.append(gained)
        return roots

    def check_residual(self) -> None:
        """(H3). R(W_{k+1}) or R(W_{k+2}) is a combination of the vectors squared in Δ_k and Δ_{k+1}.

        For the reader's sake, the argument may go through simpler vectors, which `controlled` lists.
        """
        proof, run = self.proof, self.run
        is_strict = any(used["strict"] for used in proof["descent"]["inequalities"])
        require(proof["open_step"] is is_strict, "'open_step' does not suit the strict inequalities")
        require(proof["smaller_steps"] or not is_strict, "a strict inequality needs a smaller step")
        small = []
        for k in (0, 1):
            roots = self.squared_in_decrease(k)
            if proof["controlled"] is not None:
                simpler = [run.combine(row, run.window(k)[0]) for row in proof["controlled"]]
                require(all(self.domain.spans(roots, simpler)), "the decrease does not control what it lists")
                roots = simpler
            small += roots
        if not self.has_rate:  # the lemma's part on rates does without (H3)
            is_bounded = any(all(self.domain.spans(small, run.residuals[k])) for k in (1, 2))
            require(is_bounded, "the decrease can vanish away from a solution")

    def check_boundedness(self) -> list[int]:
        """(H4). V_k ≥ E_k bounds the vectors squared in E_k. With R(W_k) and R(W_{k+1}), they bound W_{k+1}.

        A combination of bounded vectors is bounded. So is the output of a call whose argument is bounded,
        as resolvents and forward operators are Lipschitz. This returns the calls so used, in their order.
        For a rate this is (R2), which does without the residual.
        """
        run = self.run
        bounded = [root for _, root, _ in self.squares(self.proof["floor"], run.iterates[0])]
        if not self.has_rate:
            bounded += run.residuals[0] + run.residuals[1]
        waiting, order = dict(enumerate(run.window(0)[1], 1)), []
        while not all(self.domain.spans(bounded, run.iterates[1])):
            has_bounded_argument = self.domain.spans(bounded, [call.argument for call in waiting.values()])
            ready = [number for number, found in zip(waiting, has_bounded_argument, strict=True) if found]
            require(ready, "the floor does not bound the state")
            bounded += [waiting.pop(number).output for number in ready]
            order += ready
        return order

    def has_error_bound(self) -> bool:
        """(H5). The iterate is a linear combination of x, the operators' first values and R(W)."""
        run = self.run
        x, values = run.solution(run.calls[0])
        return all(self.domain.spans([x, *values.values(), *run.residuals[0]], run.iterates[0]))

    def inequalities_that_bound_gaps(self) -> dict[int, Document]:
        """(H6). For each call whose gaps are shown to have a finite sum, the inequality that shows it.

        The descent shows that each of its inequalities with a positive multiplier has a finite sum. Between
        the fixed point and a call, the monotone one is ⟨p, u⟩, which is at least the gap. The convex one is
        the gap itself. A cocoercive operator's inequalities subtract a multiple of ‖u‖² from these, so ‖u‖²
        must have a finite sum too.
        """
        run, count = self.run, len(self.run.calls[0])
        small = self.squared_in_decrease(0) + self.squared_in_decrease(1)
        found: dict[int, Document] = {}
        for used in self.proof["descent"]["inequalities"]:
            start, end = used["calls"]
            bounds_a_gap = start == 0 and used["kind"] != "lipschitz"
            if not bounds_a_gap or not self.domain.positive(run.number(used["multiplier"])):
                continue
            call = (end - 1) % count
            subtracts_a_square = used["kind"] != "monotone" and run.calls[0][call].operator.is_cocoercive
            if not subtracts_a_square or any(self.domain.spans(small, [at[call].value for at in run.calls])):
                found.setdefault(call + 1, used)
        return found

    def averaged_calls(self) -> list[int] | None:
        """(H6) and (H7). One call of each operator, with the lemma's reference call first, or None.

        The point of each resolvent must differ from the reference point by a combination of the moves
        W_k − W_{k−1} and W_{k+1} − W_k. A sum of such differences over k telescopes, and so it is bounded.
        """
        run, summable = self.run, sorted(self.inequalities_that_bound_gaps())
        moves = [move for before, after in pairwise(run.iterates) for move in map(minus, after, before)]
        calls = dict(enumerate(run.calls[1], 1))
        choices = [[n for n in summable if calls[n].operator.name == name] for name in run.operators]

        def reference_first(n: int) -> tuple[bool, bool, int]:
            """The reference is the first resolvent on H, or else the first forward call on H."""
            return calls[n].operator.behind_k, calls[n].operator.is_forward, n

        for choice in product(*choices):
            chosen = sorted(choice, key=reference_first)
            reference = calls[chosen[0]].point
            resolvents = [calls[n] for n in chosen if not calls[n].operator.is_forward]
            differences = [minus(call.point, reference, call.operator.through) for call in resolvents]
            if all(self.domain.spans(moves, differences)):
                return chosen
        return None

    def conclusions(self) -> Document | None:
        """What the lemma adds to weak convergence here. A theorem prints these and no others."""
        if self.has_rate:
            return None
        on_h = [operator for operator in self.run.operators.values() if not operator.behind_k]
        return {
            # Part (c) gives strong convergence if one of these operators has that property.
            "uniformly_monotone": [operator.name for operator in on_h],
            "demiregular": [operator.name for operator in on_h if operator.is_cocoercive],
            "linear": self.has_error_bound(),  # part (d)
            "ergodic": self.averaged_calls(),  # part (e)
        }


# ---- Part 5. The file ----


def pieces(proof: Document) -> list[Document]:
    """A whole proof for each piece of the interval, or of the box."""
    if "pieces" not in proof:
        return [proof]
    header = {key: value for key, value in proof.items() if key != "pieces"}
    require(header.keys() == HEADER, "its header has the wrong keys")
    for piece in proof["pieces"]:
        require(piece.keys() == STATEMENT | ARGUMENT, "a piece has wrong keys")
    same_values = all(_what_varies(piece) == _what_varies(proof) for piece in proof["pieces"])
    is_covered = same_values and _is_tiled(box_of(proof), [*map(box_of, proof["pieces"])])
    require(is_covered, "the pieces do not make up the interval")
    return [header | piece for piece in proof["pieces"]]


def _what_varies(proof: Document) -> list[str | None]:
    return [proof[key] and proof[key]["of"] for key in ("interval", "second_interval")]


def _is_tiled(whole: Domain, boxes: Sequence[Domain]) -> bool:
    """Whether the boxes cover the whole one without gaps or overlaps, and are listed in order.

    Cut the whole box along every edge of every box. That gives a grid of cells, each of which lies either
    inside a given box or outside it. The boxes are a tiling if each cell lies inside exactly one of them.
    """
    spans_by_side = []
    for n, whole_side in enumerate(whole.sides):
        sides = [box.sides[n] for box in boxes]
        if not all(_is_part_of(side, whole_side) for side in sides):
            return False
        spans_by_side.append(_spans_between_ends(whole_side, sides))

    for cell in product(*spans_by_side):
        containing = [box for box in boxes if _contains(box, cell)]
        if len(containing) != 1:
            return False

    lower_corners = [[side.low for side in box.sides] for box in boxes]
    return lower_corners == sorted(lower_corners)


def _is_part_of(part: Domain, whole: Domain) -> bool:
    """Whether one interval lies in another, and leaves out an end exactly where the other leaves it out."""
    lies_inside = whole.low <= part.low and part.high <= whole.high
    shares_open_low = whole.open_low and part.low == whole.low
    shares_open_high = whole.open_high and part.high == whole.high
    return lies_inside and part.open_low == shares_open_low and part.open_high == shares_open_high


def _spans_between_ends(whole: Domain, intervals: Sequence[Domain]) -> list[tuple[Fraction, Fraction]]:
    """The whole interval, cut at both ends of each of the others."""
    ends = sorted({end for each in (whole, *intervals) for end in (each.low, each.high)})
    if len(ends) == 1:  # a value that does not vary has a single point as its interval
        return [(whole.low, whole.high)]
    return list(pairwise(ends))


def _contains(box: Domain, cell: Sequence[tuple[Fraction, Fraction]]) -> bool:
    """A cell is given by its two ends on each side."""
    return all(
        side.low <= low and high <= side.high for side, (low, high) in zip(box.sides, cell, strict=True)
    )


def check(proof: Document) -> None:
    """Raise an exception unless the proof holds."""
    require(proof["format"] in (FORMAT, SECOND_FORMAT, FIRST_FORMAT), f"its format is not '{FORMAT}'")
    for piece in pieces(upgraded(proof)):
        require(piece.keys() == HEADER | STATEMENT | ARGUMENT, "it has the wrong keys")
        Hypotheses(piece).check()


def fault(proof: Any) -> str | None:
    """Why the proof fails, or None if it holds."""
    malformed = (ArithmeticError, LookupError, TypeError, AttributeError, RecursionError, StopIteration)
    try:
        check(proof)
    except (ValueError, *malformed) as error:
        return str(error) if type(error) is ValueError else f"it is malformed ({error!r})"
    return None


def read(content: bytes) -> Any:
    """Raise a ValueError unless it is JSON in which a reader and this program see the same values."""

    def distinct(pairs: list[tuple[str, Any]]) -> Document:
        require(len(dict(pairs)) == len(pairs), "a key appears twice")
        return dict(pairs)

    try:
        return json.loads(content, object_pairs_hook=distinct)
    except RecursionError:
        raise ValueError("it is nested too deeply") from None


def conclusion(proof: Document, name: str) -> Any:
    """One of the `conclusions` of a proof that holds, or None unless all its pieces have it alike."""
    # A proof of a rate has None for its `conclusions`, and `and` passes that on.
    first, *others = (piece["conclusions"] and piece["conclusions"][name] for piece in pieces(proof))
    return first if all(other == first for other in others) else None


def confirmed_hypotheses(proof: Document) -> str:
    """Which of the lemma's hypotheses a proof that holds has shown."""
    if proof["rate"] is not None:
        return "(H1), (R1) and (R2)"
    names = ["(H1) to (H4)"]
    if conclusion(proof, "linear"):
        names.append("(H5)")
    if conclusion(proof, "ergodic"):
        names.append("(H6) and (H7)")
    return ", ".join(names)


# ---- Part 6. Older files. They are rewritten in today's format, and then checked like any other ----


def upgraded(proof: Document) -> Document:
    """The proof in today's format."""
    if proof["format"] == FIRST_FORMAT:
        return _from_second_format(_from_first_format(proof))
    if proof["format"] != SECOND_FORMAT:
        return proof
    new = _from_second_format(proof)
    for old, piece in zip(proof.get("pieces", [proof]), pieces(new), strict=True):
        if piece["conclusions"] is not None:
            require(old["error_bound"] is piece["conclusions"]["linear"], "'error_bound' is wrong")
    return new


def _from_second_format(proof: Document) -> Document:
    """It knew only the resolvents of A and C and a forward B, and listed no conclusions."""
    old_pieces = proof.get("pieces", [proof])
    replaced = {"forward", "assume", "constants", "residuals", "error_bound", "pieces"}
    header = {key: value for key, value in proof.items() if key not in replaced}
    header |= {"format": FORMAT, "second_interval": None} | _old_operators(proof, old_pieces[0]["iteration"])
    new_pieces = []
    for old in old_pieces:
        require((old["values"] is None) == (proof["assume"] == "monotone"), "'values' do not suit 'assume'")
        piece = {key: value for key, value in old.items() if key not in replaced}
        piece |= {"second_interval": None, "decrease": old["residuals"], "controlled": None}
        new_pieces.append(piece | {"conclusions": Hypotheses(header | piece).conclusions()})
    return header | {"pieces": new_pieces} if "pieces" in proof else new_pieces[0] | header


def _old_operators(proof: Document, iteration: Document) -> Document:
    called = sorted({call["operator"] for call in iteration["calls"]})
    modulus, lipschitz = proof["constants"]["modulus"], proof["constants"]["lipschitz"]
    require(set(called) <= {"A", "B", "C"}, "an operator is not A, B or C")
    require(proof["assume"] in ("monotone", "convex"), "'assume' is not monotone or convex")
    classes_of_b = ("cocoercive", "lipschitz") if "B" in called else (None,)
    require(proof["forward"] in classes_of_b, "'forward' does not suit the iteration")
    class_of_b = "convex" if proof["assume"] == "convex" else "cocoercive"
    if proof["forward"] == "lipschitz":
        class_of_b = "monotone"
    operators = [
        {
            "name": name,
            "call": "forward" if name == "B" else "resolvent",
            "class": class_of_b if name == "B" else proof["assume"],
            "behind_k": name == "C" and iteration["dual"] is not None,
            "modulus": modulus.get(name),
            "lipschitz": "1" if name == "B" else lipschitz.get(name),
        }
        for name in called
    ]
    return {"operators": operators, "zero": sorted(name for name in lipschitz if not parse(lipschitz[name]))}


def _from_first_format(proof: Document) -> Document:
    """It gave V as a matrix, one weight ε for all its squares, and its residuals on iteration k + 1."""
    next_state, epsilon = proof["iteration"]["next_state"], proof["epsilon"]
    size = len(next_state) + len(proof["iteration"]["calls"])
    unit = [["1" if i == j else "0" for j in range(size)] for i in range(size)]

    def one_iteration_later(row: list[str]) -> list[str]:
        terms = list(zip(map(parse, row), next_state, strict=False))
        on_iteration_k = [str(sum(c * parse(point[n]) for c, point in terms)) for n in range(size)]
        return on_iteration_k + row[len(next_state) :]

    def rescaled(used: Document) -> Document:
        factor = parse(proof["step"]) if used["kind"] == "cocoercive" else 1
        return used | {"multiplier": str(parse(used["multiplier"]) * factor), "strict": False}

    new: Document = {"assume": "monotone", "interval": None, "rate": None, "values": None, "open_step": False}
    new |= {"constants": {"modulus": {}, "lipschitz": {}}} | proof | {"format": SECOND_FORMAT}
    del new["epsilon"]
    new["iteration"] = {"dual": None, "norm_powers": None} | proof["iteration"]
    new["floor"] = [{"weight": epsilon, "of": row} for row in next_state]
    new["residuals"] = [{"weight": epsilon, "of": one_iteration_later(row)} for row in proof["residuals"]]
    new["lyapunov"] = [
        {"weight": text, "of": unit[j], "with": unit[i]}
        for i, row in enumerate(proof["lyapunov"])
        for j, text in enumerate(row)
        if text != "0"
    ]
    for name in ("bound", "descent"):
        inequalities = [*map(rescaled, proof[name]["inequalities"])]
        new[name] = proof[name] | {"inequalities": inequalities, "remainder": []}
    return new


def main(arguments: list[str]) -> int:
    if len(arguments) != 1:
        sys.exit("Usage: python check.py PROOF.json")
    try:
        with open(arguments[0], "rb") as file:  # noqa: PTH123
            proof = read(file.read())
    except (OSError, ValueError) as error:
        print(f"The proof fails: it cannot be read as JSON ({error}).")
        return 1
    found = fault(proof)
    if found:
        print(f"The proof fails: {found}.")
        return 1
    print("The proof holds, for the iteration that it states.")
    print(f"It confirms these hypotheses of the lemma: {confirmed_hypotheses(upgraded(proof))}.")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

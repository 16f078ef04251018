"""The heart of a printed proof: V, the operators' inequalities, and the identities that show V to fall."""

from fractions import Fraction
from typing import NamedTuple

from benchsplit.records.certificates import Block
from benchsplit.theory.exact.algebra import degrees, numerator_coefficients
from benchsplit.theory.exact.checker import Document, Formula, Number, StatedOperator, parse
from benchsplit.theory.text.iteration import LetteredIteration, maths
from benchsplit.theory.text.letters import function_text, operator_text
from benchsplit.theory.text.markup import TILDE, is_sum, marked
from benchsplit.theory.text.numbers import Summand, numbers
from benchsplit.theory.text.statement import displayed, ranges

_ONE = Fraction(1)
_MAX_LEFTOVER_DIGITS = 100  # in the squares that are left over in one identity. That is up to five lines
_MAX_COEFFICIENT_LENGTH = 60  # characters of a formula. A longer one fills a line, and hides its term
_MAX_FACTORS, _MAX_FACTOR_LENGTH = 8, 30  # more or longer factors explain nothing to a reader
_LEFTOVERS = {"bound": "S′_{k}", "descent": "S_{k}"}
_REASONS = {
    "monotone": "monotonicity",
    "cocoercive": "cocoercivity",
    "lipschitz": "Lipschitz continuity",
    "convex": "convexity",
}


class GapBound(NamedTuple):
    """The inequality that shows a call's gaps to have a finite sum."""

    label: str
    is_the_gap: bool  # otherwise it is ⟨point, value⟩, which is at least the gap
    lacks_a_square: bool  # a multiple of ‖value‖² has been subtracted from it


class Identities:
    """The lemma's (H2), or its (R1) for a rate.

    Attributes:
        writer: Writes the rows of the proof's file, as differences from a fixed point.
        floor: The name of the sum of squares that bounds V from below. It may be V itself.
    """

    def __init__(self, iteration: LetteredIteration) -> None:
        self._iteration, self._proof, self._notation = iteration, iteration.proof, iteration.notation
        self.writer = iteration.window_writer()
        self._has_rate = self._proof["rate"] is not None
        self._used = {
            name: [used for used in self._proof[name]["inequalities"] if parse(used["multiplier"])]
            for name in ("bound", "descent")
        }
        self._labels: dict[str, str] = {}  # P_1, P_2, … by the inequality's text
        for used in (*self._used["bound"], *self._used["descent"]):
            self._labels.setdefault(self._inequality(used), f"P_{{{len(self._labels) + 1}}}")
        self._lyapunov, self._floor = self._lyapunov_terms(), self._squares(self._proof["floor"])
        is_its_own_floor = len(self._floor) == len(self._lyapunov) and all(
            term in self._lyapunov for term in self._floor
        )
        self.floor = "V_{k}" if is_its_own_floor else "E_{k}"
        self._abbreviations: dict[str, str] = {}  # Y_1, Y_2, … by the vector's text
        self._coefficients: dict[str, str] = {}  # ζ_1, ζ_2, … by the coefficient's text
        self._unprinted = [name for name in self._used if _has_long_leftover(self._proof[name])]

    def blocks(self) -> list[Block]:
        definitions = [f"V_{{k}} = {self._sum(self._with_short_coefficients(self._lyapunov))}"]
        identities = []
        if self.floor != "V_{k}":
            definitions.append(f"E_{{k}} = {self._sum(self._floor)}")
            identities.append(f"V_{{k}} = {self._right_side('bound', 'E_{k}')}")
        if self._has_rate:
            identities.append(f"ρ²V_{{k}} − V_{{k+1}} = {self._right_side('descent', None)}")
        else:
            definitions.append(
                f"Δ_{{k}} = {self._sum(self._squares(self._proof['decrease']) + self._gain_below_limit())}"
            )
            identities.append(f"V_{{k}} − V_{{k+1}} = {self._right_side('descent', 'Δ_{k}')}")
        definitions += [f"{label} = {text}" for text, label in self._labels.items()]
        definitions += [f"{label} = {text}" for text, label in self._abbreviations.items()]

        conclusion = "0 ≤ V_{k+1} ≤ ρ²V_{k}" if self._has_rate else "0 ≤ V_{k+1} ≤ V_{k} − Δ_{k}"
        reasons = [
            *self._why_inequalities_hold(),
            *self._why_weights_are_positive(),
            *self._why_leftovers_are_nonnegative(),
        ]
        return [
            ("text", self._before_definitions()),
            *displayed(definitions),
            ("text", self._before_identities()),
            *displayed(identities),
            ("text", " ".join([*reasons, f"So ${conclusion}$."])),
        ]

    def long_coefficients(self) -> list[Block]:
        """The list that ends the proof, of the coefficients to which `blocks` gave names."""
        if not self._coefficients:
            return []
        formulas = [f"{name} = {text}" for text, name in self._coefficients.items()]
        return [("text", "The coefficients that were named above are"), *displayed(formulas)]

    def _before_definitions(self) -> str:
        label = "(R1)" if self._has_rate else "(H2)"
        if not self._coefficients:
            return f"{label} For each $k$, define"
        return (
            f"{label} Each $ζ_{{i}}$ below is a function of {maths(self._notation.letters)}, and is given at "
            "the end of the proof. For each $k$, define"
        )

    def _before_identities(self) -> str:
        if not self._unprinted:
            return "Substituting the iteration and expanding both sides gives"
        names = maths([_LEFTOVERS[name] for name in self._unprinted])
        forms = "a quadratic form" if len(self._unprinted) == 1 else "quadratic forms"
        return (
            f"Substitute the iteration and expand. This leaves {forms} {names} in the entries of "
            f"${marked('W_{k}', TILDE)}$ and ${marked('W_{k+1}', TILDE)}$, defined by"
        )

    def bound_on_gap(self, call: int) -> GapBound:
        """The one that the checker took for this call, which counts from 0."""
        used = self._iteration.hypotheses.inequalities_that_bound_gaps()[call + 1]
        lacks_a_square = used["kind"] != "monotone" and self._operator(used).is_cocoercive
        return GapBound(self._labels[self._inequality(used)], used["kind"] == "convex", lacks_a_square)

    # ---- The operators' inequalities ----

    def _operator(self, used: Document) -> StatedOperator:
        number: int = max(used["calls"])
        return self._iteration.calls[(number - 1) % len(self._iteration.calls)].operator

    def _point_and_value(self, number: int) -> tuple[str, str]:
        """Of a call, as differences from the fixed point. Calls count from 1, and both are "" for call 0."""
        if not number:
            return "", ""
        shift, call = divmod(number - 1, len(self._iteration.calls))
        return self._iteration.point(call, shift, tilde=True), self._iteration.value(call, shift, tilde=True)

    def _differences(self, first: int, second: int) -> tuple[str, str]:
        """Between the points of two calls, and between their values."""
        pairs = zip(self._point_and_value(first), self._point_and_value(second), strict=True)
        p, u = (self._difference(later, earlier) for earlier, later in pairs)
        return p, u

    def _difference(self, later: str, earlier: str) -> str:
        """Either may be "", which stands for 0."""
        return self._notation.sum((sign, name) for sign, name in ((_ONE, later), (-_ONE, earlier)) if name)

    def _inequality(self, used: Document) -> str:
        """As the checker builds it. A strict one is written at γ itself, and not at its limit."""
        operator, (p, u) = self._operator(used), self._differences(*used["calls"])
        if used["kind"] == "monotone":
            terms = [(_ONE, f"⟨{p}, {u}⟩"), (-operator.modulus, f"‖{p}‖²")]
        elif used["kind"] == "cocoercive":
            terms = [(_ONE, f"⟨{p}, {u}⟩"), self._power_of_constant(used, -1, -_ONE, f"‖{u}‖²")]
        elif used["kind"] == "lipschitz":
            terms = [self._power_of_constant(used, 2, _ONE, f"‖{p}‖²"), (-_ONE, f"‖{u}‖²")]
        else:
            terms = self._convex_inequality(used)
        return self._notation.sum(terms)

    def _convex_inequality(self, used: Document) -> list[Summand]:
        operator, (first, second) = self._operator(used), used["calls"]
        terms: list[Summand] = [(sign, self._gap(n)) for sign, n in ((_ONE, second), (-_ONE, first)) if n]
        # Where the second call is at the fixed point, the differences read better the other way round.
        p, u = self._differences(first, second) if second else self._differences(second, first)
        if first:
            terms.append((-_ONE if second else _ONE, f"⟨{self._point_and_value(first)[1]}, {p}⟩"))
        modulus, lipschitz = operator.modulus, operator.lipschitz
        terms.append((-modulus / Fraction(2), f"‖{p}‖²"))
        if lipschitz is not None and not modulus:
            terms.append(self._power_of_constant(used, -1, -_ONE / 2, f"‖{u}‖²"))
        elif lipschitz is not None and lipschitz != modulus:
            bend = self._notation.sum([(_ONE, u), (-modulus, p)])
            terms.append((-1 / (2 * (lipschitz - modulus)), f"‖{bend}‖²"))
        return terms

    def _gap(self, number: int) -> str:
        shift, call = divmod(number - 1, len(self._iteration.calls))
        function = function_text(self._iteration.calls[call].operator.name)
        return f"{marked(function, TILDE)}({self._iteration.point(call, shift)})"

    def _power_of_constant(self, used: Document, power: int, factor: Number, term: str) -> Summand:
        """factor × Λ**power × term, where Λ is the Lipschitz constant of γ times the operator."""
        at_the_limit = self._operator(used).lipschitz
        assert at_the_limit is not None
        if not used["strict"]:
            return factor * at_the_limit**power, term
        per_unit = at_the_limit / parse(self._proof["step"])
        return factor * per_unit**power, self._power_of_step(power) + term

    def _power_of_step(self, power: int) -> str:
        """Of γ/β or γL. The inequalities need its inverse and its square."""
        if self._iteration.unit == "β":
            return r"\frac{β}{γ}" if power < 0 else r"\frac{γ²}{β²}"
        return r"\frac{1}{γL}" if power < 0 else "γ²L²"

    def _gain_below_limit(self) -> list[Summand]:
        """What the strict inequalities leave over, since γ is below the limit at which they were checked."""
        weights: dict[str, Number] = {}
        for used in (used for used in self._used["descent"] if used["strict"]):
            step, (p, u) = parse(self._proof["step"]), self._differences(*sorted(used["calls"]))
            per_unit, weight = self._operator(used).lipschitz / step, parse(used["multiplier"])
            if used["kind"] == "lipschitz":
                term = f"({self._notation.number(step**2)} − {self._power_of_step(2)})‖{p}‖²"
                weight *= per_unit**2
            else:
                term = f"({self._power_of_step(-1)} − {self._notation.number(1 / step)})‖{u}‖²"
                weight /= 2 * per_unit if used["kind"] == "convex" else per_unit
            weights[term] = weights.get(term, 0) + weight
        return [(weight, term) for term, weight in weights.items()]

    # ---- V, the squares and the identities ----

    def _lyapunov_terms(self) -> list[Summand]:
        terms = [
            self.writer.inner(parse(term["weight"]), numbers(term["of"]), numbers(term["with"]))
            for term in self._proof["lyapunov"]
        ]
        terms += [(weight, self._gap(n)) for n, weight in enumerate(numbers(self._proof["values"] or []), 1)]
        return [(weight, text) for weight, text in terms if weight]

    def _squares(self, squares: list[Document]) -> list[Summand]:
        return [self.writer.square(parse(square["weight"]), numbers(square["of"])) for square in squares]

    def _sum(self, terms: list[Summand]) -> str:
        """With the weight in front, if all the terms have the same."""
        weights = [weight for weight, _ in terms]
        share_a_weight = len(terms) > 1 and all(weight == weights[0] for weight in weights)
        if share_a_weight and weights[0] != 1:
            return self._notation.times(weights[0], f"({' + '.join(term for _, term in terms)})")
        return self._notation.sum(terms)

    def _with_short_coefficients(self, terms: list[Summand]) -> list[Summand]:
        """The same terms, with a name in place of each coefficient that is a long formula."""
        shortened: list[Summand] = []
        for coefficient, term in terms:
            text = self._notation.number(coefficient)
            if isinstance(coefficient, Formula) and len(text) > _MAX_COEFFICIENT_LENGTH:
                name = self._coefficients.setdefault(text, f"ζ_{{{len(self._coefficients) + 1}}}")
                shortened.append((_ONE, name + term))
            else:
                shortened.append((coefficient, term))
        return shortened

    def _right_side(self, name: str, first: str | None) -> str:
        identity = self._proof[name]
        terms: list[Summand] = [] if first is None else [(_ONE, first)]
        multiples = [
            (parse(used["multiplier"]), self._labels[self._inequality(used)]) for used in self._used[name]
        ]
        labels_in_order = list(self._labels.values())
        multiples.sort(key=lambda multiple: labels_in_order.index(multiple[1]))
        terms += self._with_short_coefficients(multiples)
        if name in self._unprinted:
            terms.append((_ONE, _LEFTOVERS[name]))
        elif identity["squares"]:
            basis = [self._abbreviated(self.writer.write(numbers(row))) for row in identity["basis"]]
            for square in identity["squares"]:
                root = self._notation.sum(zip(numbers(square["of"]), basis, strict=True))
                terms.append((parse(square["weight"]), f"‖{root}‖²"))
        return self._notation.sum(terms)

    def _abbreviated(self, vector: str) -> str:
        if not is_sum(vector):
            return vector
        return self._abbreviations.setdefault(vector, f"Y_{{{len(self._abbreviations) + 1}}}")

    # ---- Why every term is at least 0 ----

    def _why_inequalities_hold(self) -> list[str]:
        """Such as "P_1 ≥ 0 and P_2 ≥ 0 by the monotonicity of A and C"."""
        by_reason: dict[str, dict[str, str]] = {}  # for each property, the labels and who has it
        at_the_limit: list[str] = []  # the labels of those that are written at the largest step
        for used in (*self._used["bound"], *self._used["descent"]):
            operator, kind = self._operator(used), used["kind"]
            reason = _REASONS[kind]
            if operator.modulus and kind in ("monotone", "convex"):
                reason = f"strong {reason}"
            if kind == "convex" and operator.lipschitz is not None:
                reason += " and smoothness"
            owner = function_text(operator.name) if kind == "convex" else operator_text(operator.name)
            label = self._labels[self._inequality(used)]
            by_reason.setdefault(reason, {})[label] = owner
            depends_on_step = operator.is_forward and kind != "monotone"
            if depends_on_step and not used["strict"] and label not in at_the_limit:
                at_the_limit.append(label)
        sentences = [
            f"{maths([*owners])} {'are' if len(owners) > 1 else 'is'} nonnegative by the {reason} of "
            f"{maths(sorted(set(owners.values())))}."
            for reason, owners in by_reason.items()
        ]
        if at_the_limit and self._proof["smaller_steps"]:
            sentences.append(
                f"In {maths(at_the_limit)} the constant is that of the largest step, and a smaller $γ$ "
                "satisfies the same inequality."
            )
        return sentences

    def _why_weights_are_positive(self) -> list[str]:
        proof, domain = self._proof, self._notation.domain
        squares = [
            *proof["floor"],
            *proof["decrease"],
            *proof["bound"]["squares"],
            *proof["descent"]["squares"],
        ]
        weights = [parse(square["weight"]) for square in squares]
        weights += [parse(used["multiplier"]) for name in self._used for used in self._used[name]]
        # The printed weight of a square may differ from the file's by a squared factor.
        weights += [weight for weight, _ in self._floor + self._squares(proof["decrease"])]

        sentences = []
        if any(isinstance(weight, Formula) for weight in weights):
            where = maths(ranges(self._iteration, proof))
            factors = {
                text: each for weight in weights for text, each in self._notation.factors(weight).items()
            }
            are_few = len(factors) <= _MAX_FACTORS and max(map(len, factors)) <= _MAX_FACTOR_LENGTH
            if are_few and all(map(domain.positive, factors.values())):
                sentences.append(
                    "The weights and multipliers are products and quotients of positive numbers and of "
                    f"{maths(sorted(factors, key=len))}, which {'are' if len(factors) > 1 else 'is'} "
                    f"positive for {where}{_without_real_roots(factors)}."
                )
            else:
                sentences.append(
                    f"For {where}, the multipliers of the $P_{{i}}$ are nonnegative, and the sums of squares "
                    "have positive weights. These signs follow from the Bernstein coefficients of each "
                    "numerator and denominator, which bound it on the whole range."
                )
        if proof["open_step"]:
            sentences.append("The bound on $γ$ makes the weight that contains $γ$ in $Δ_{k}$ positive.")
        return sentences

    def _why_leftovers_are_nonnegative(self) -> list[str]:
        """On the parts of the identities that are too long to print."""
        if not self._unprinted:
            return []
        names = maths([_LEFTOVERS[name] for name in self._unprinted])
        one = len(self._unprinted) == 1
        if not any(self._proof[name]["remainder"] for name in self._unprinted):
            return [f"The proof's file writes {names} as {'a sum' if one else 'sums'} of squares."]
        variables, sentences = list(self._notation.letters), []
        if self._iteration.with_k:
            variables.append("ν" if "ω" in variables else "ω")
            sentences.append(
                "By the spectral theorem for the self-adjoint operator $(x, u) → (K^*u, Kx)$, it is enough "
                f"to find the {'sign' if one else 'signs'} of {names} with one number ${variables[-1]}$ in "
                "$[−1, 1]$ in place of both $K$ and $K^*$."
            )
        subject = f"The matrix of {names} is" if one else f"The matrices of {names} are"
        sentences.append(
            f"{subject} positive semidefinite for every {maths(variables)} in the range, as the Bernstein "
            "coefficients on a subdivision of it show."
        )
        return sentences


def _has_long_leftover(identity: Document) -> bool:
    """Whether what the identity leaves over is a matrix of formulas, or squares with too many digits."""
    texts = [text for square in identity["squares"] for text in (square["weight"], *square["of"])]
    digits = sum(character.isdigit() for text in texts if text != "0" for character in text)
    return bool(identity["remainder"]) or digits > _MAX_LEFTOVER_DIGITS


def _without_real_roots(factors: dict[str, Number]) -> str:
    """A remark on the quadratics that are positive everywhere. A linear factor's sign is plain to see."""
    found = []
    for text, factor in factors.items():
        is_in_t_alone = all(of_r == of_s == 0 for _, of_r, of_s in factor.top)
        if is_in_t_alone and degrees(factor) == (2, 0):
            c, b, a = numerator_coefficients(factor)
            if b**2 < 4 * a * c:
                found.append(text)
    return f" (as {maths(found)} {'have' if len(found) > 1 else 'has'} no real root)" if found else ""

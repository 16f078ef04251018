"""The statement of a theorem: what it assumes, its iteration and its numbered conclusions.

All of it is read from a proof that the checker has accepted. It mentions nothing that only the proof defines.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from benchsplit.records.certificates import Block
from benchsplit.theory.exact.algebra import degrees, value_at
from benchsplit.theory.exact.checker import Document, Formula, Number, parse
from benchsplit.theory.text.iteration import LetteredIteration, listed, maths
from benchsplit.theory.text.letters import Symbol, free_letter, function_text, operator_text, resolvents_of
from benchsplit.theory.text.markup import BAR, LEMMA, as_factor, marked, quoted
from benchsplit.theory.text.numbers import decimal, numbers

NUMERALS = "(i)", "(ii)", "(iii)", "(iv)", "(v)"


class Conclusion(NamedTuple):
    text: str
    part: str  # of the lemma, from which it follows


def statement(iteration: LetteredIteration) -> list[Block]:
    """The theorem, without its proof."""
    opening = [_assumptions(iteration), _conditions(iteration), _introduction(iteration)]
    numbered = [
        f"{numeral} {each.text}" for numeral, each in zip(NUMERALS, conclusions(iteration), strict=False)
    ]
    return [
        ("text", " ".join(opening)),
        *displayed(iteration.lines),
        ("text", " ".join([*_remarks(iteration), "Then the following hold."])),
        *(("text", text) for text in numbered),
    ]


def displayed(formulas: Sequence[str], ending: str = ".") -> list[Block]:
    """Formulas that continue a sentence."""
    marks = [","] * (len(formulas) - 1) + [ending]
    return [("formula", f"${formula}${mark}") for formula, mark in zip(formulas, marks, strict=True)]


# ---- The assumptions ----


def _assumptions(iteration: LetteredIteration) -> str:
    operators = iteration.operators.values()
    spaces = "All operators act on a real Hilbert space $H$."
    if iteration.with_k:
        spaces = (
            "Let $H$ and $G$ be real Hilbert spaces, and let $K$ be a linear operator from $H$ to $G$ with "
            "$‖K‖ ≤ 1$."
        )
    classes = []
    for space, behind_k in (("H", False), ("G", True)):
        names = [operator.name for operator in operators if operator.behind_k == behind_k]
        if names:
            opening = f"On ${space}$, let" if iteration.with_k else "Let"
            classes.append(f"{opening} {_with_lets(_classes(iteration, names))}.")
    terms = [
        f"K^*{operator_text(each.name)}(Kx)" if each.behind_k else f"{operator_text(each.name)}x"
        for each in operators
    ]
    existence = f"Suppose that $0 ∈ {' + '.join(terms)}$ has a solution."
    if _minimises(iteration):
        existence += f" Every solution minimises ${_objective(iteration)}$."
    return " ".join([spaces, *classes, existence])


def _with_lets(clauses: list[str]) -> str:
    """Such as "A be monotone, let B be cocoercive, and let D be Lipschitz"."""
    *others, last = clauses
    return f"{', let '.join(others)}, and let {last}" if others else last


def _classes(iteration: LetteredIteration, names: list[str]) -> list[str]:
    """Clauses that each follow the word "let"."""
    operators = [iteration.operators[name] for name in names]
    monotone = [each.name for each in operators if not each.is_forward and not each.is_convex]
    convex = [each.name for each in operators if not each.is_forward and each.is_convex]
    clauses = []
    if monotone:
        clauses.append(f"{maths([*map(operator_text, monotone)])} be maximal monotone")
    if convex:
        clauses.append(_subdifferentials(iteration, convex))
    for operator in (each for each in operators if each.is_forward):
        name, function = operator_text(operator.name), function_text(operator.name)
        constant = _stated(iteration, operator.name, "lipschitz")
        lipschitz = f"${_in_units(iteration, constant)}$-Lipschitz"
        if operator.is_convex:
            clauses.append(f"${name} = ∇{function}$ for a convex ${function}$ whose gradient is {lipschitz}")
        elif operator.is_cocoercive:
            clauses.append(f"${name}$ be ${iteration.notation.times(1 / constant, 'β')}$-cocoercive")
        else:
            clauses.append(f"${name}$ be monotone and {lipschitz}")
    return clauses


def _subdifferentials(iteration: LetteredIteration, names: Sequence[str]) -> str:
    equations = [
        f"{operator_text(name)} = {'∇' if iteration.operators[name].is_forward else '∂'}{function_text(name)}"
        for name in names
    ]
    functions = maths([*map(function_text, names)])
    return f"{maths(equations)} for {'' if len(names) > 1 else 'a '}proper, closed and convex {functions}"


def _stated(iteration: LetteredIteration, operator: str, constant: str) -> Number:
    """An operator's "modulus" or "lipschitz" constant, in units of 1/β or of L. It is 0 if there is none."""
    text = next(about[constant] for about in iteration.proof["operators"] if about["name"] == operator)
    return parse(text or "0")


def _in_units(iteration: LetteredIteration, constant: Number) -> str:
    if iteration.unit is None:  # then only γ times the constant matters
        return f"({as_factor(iteration.notation.value(constant * parse(iteration.proof['step'])))}/γ)"
    size = as_factor(iteration.notation.value(constant))
    if iteration.unit == "β":
        return f"({size}/β)"
    return "L" if size == "1" else f"{size}L"


def _minimises(iteration: LetteredIteration) -> bool:
    return all(operator.is_convex for operator in iteration.operators.values())


def _objective(iteration: LetteredIteration) -> str:
    names = sorted(iteration.operators, key=function_text)
    return " + ".join(f"{function_text(name)}({iteration.through(name, 'x')})" for name in names)


# ---- The conditions on the parameters ----


def _conditions(iteration: LetteredIteration) -> str:
    """On the values that vary, on γ, on σ, and the further constants that a rate assumes."""
    conditions, explanation = ranges(iteration, iteration.whole), ""
    if iteration.unit is None:
        conditions.append("γ > 0")
    else:
        limit, explanation = _by_piece(iteration, [parse(piece["step"]) for piece in iteration.pieces], "t")
        conditions.append(_step_condition(iteration, limit))
    sentences = [f"Let {maths(conditions)}{explanation}."]

    if iteration.dual_size(iteration.proof) is not None:
        product, explanation = _dual_product(iteration)
        sentences.append(f"Define the dual step $σ$ by $γσ = {product}${explanation}.")

    clauses = []
    for name, operator in iteration.operators.items():
        modulus, lipschitz = (_stated(iteration, name, key) for key in ("modulus", "lipschitz"))
        if modulus:
            clauses.append(f"${operator_text(name)}$ be ${_in_units(iteration, modulus)}$-strongly monotone")
        if lipschitz and not operator.is_forward:
            clauses.append(f"${operator_text(name)}$ be ${_in_units(iteration, lipschitz)}$-Lipschitz")
    if clauses:
        sentences.append(f"Let {_with_lets(clauses)}.")
    return " ".join(sentences)


def ranges(iteration: LetteredIteration, piece: Document) -> list[str]:
    """Such as 0 < λ < 2, for each value that varies in a proof or in one of its pieces."""
    found = []
    for letter, key in zip(iteration.notation.letters, ("interval", "second_interval"), strict=False):
        low, high = map(decimal, numbers(piece[key]["ends"]))
        left, right = ("<" if is_open else "≤" for is_open in piece[key]["open"])
        found.append(f"{low} {left} {letter} {right} {high}")
    return found


def _step_condition(iteration: LetteredIteration, limit: str) -> str:
    if iteration.unit == "L":
        largest = f"{as_factor(limit)}/L"
    else:
        largest = "β" if limit == "1" else f"{as_factor(limit)}β"
    if not iteration.proof["smaller_steps"]:
        return f"γ = {largest}"
    is_open = any(piece["open_step"] for piece in iteration.pieces)
    return f"0 < γ {'<' if is_open else '≤'} {largest}"


def _dual_product(iteration: LetteredIteration) -> tuple[str, str]:
    """γσ, as `_by_piece` gives it. A piece without a resolvent in G has no σ, and counts as 1."""
    return _by_piece(iteration, [1 / (iteration.dual_size(piece) or 1) for piece in iteration.pieces], "ξ")


def _by_piece(iteration: LetteredIteration, values: list[Number], letter: str) -> tuple[str, str]:
    """A value as it stands in a condition, and the words that define it if the pieces differ."""
    notation = iteration.notation
    if all(value == values[0] for value in values):
        return notation.value(values[0]), ""
    name = f"{letter}({', '.join(notation.letters)})"
    corners = _corners(iteration, values)
    if corners is not None:
        points = maths([f"({decimal(at)}, {decimal(value)})" for at, value in corners])
        return name, f", where ${name}$ is linear between the points {points}"
    cases = [
        f"${notation.number(value)}$ for ${', '.join(ranges(iteration, piece))}$"
        for value, piece in zip(values, iteration.pieces, strict=True)
    ]
    return name, f", where ${name}$ is {listed(cases)}"


def _corners(iteration: LetteredIteration, values: list[Number]) -> list[tuple[Fraction, Fraction]] | None:
    """The corners of a function of one variable that is continuous, and linear on each piece."""
    are_linear = all(top <= 1 and bottom == 0 for top, bottom in map(degrees, values))
    if len(iteration.intervals) > 1 or not are_linear:
        return None
    segments = [
        [(end, value_at(value, end)) for end in numbers(piece["interval"]["ends"])]
        for value, piece in zip(values, iteration.pieces, strict=True)
    ]
    if any(before[1] != after[0] for before, after in pairwise(segments)):
        return None
    return [segments[0][0], *(segment[1] for segment in segments)]


# ---- The iteration ----


def _introduction(iteration: LetteredIteration) -> str:
    """The words that lead up to the iteration's formulas."""
    sentences = []
    if not all(operator.is_forward for operator in iteration.operators.values()):
        sentences.append("Write $J_{T} = (I + T)^{−1}$.")
    if iteration.differs_by_piece:
        sentences.append(
            "The proof's file states the iteration on each piece of the range. For "
            f"{maths(ranges(iteration, iteration.proof))} alone, it reads as follows."
        )
    starts = []
    for space, in_g in (("H", False), ("G", True)):
        firsts = [
            each.first() for each, side in zip(iteration.state, iteration.in_g, strict=False) if side == in_g
        ]
        if firsts:
            starts.append(f"{maths(firsts)} in ${space}$")
    sentences.append(f"From any {listed(starts)}, compute for $k = 0, 1, …$")
    return " ".join(sentences)


def _remarks(iteration: LetteredIteration) -> list[str]:
    """Which method this is, and how the iteration relates to the method's own."""
    proof, notation = iteration.proof, iteration.notation
    values = []
    if iteration.has_relaxation and not isinstance(parse(proof["relax"]), Formula):
        values.append(f"$λ = {decimal(parse(proof['relax']))}$")
    values += [
        f"{quoted(name)} $= {notation.value(parse(text))}$" for name, text in proof["parameters"].items()
    ]
    values += [f"${operator_text(name)} = 0$" for name in proof["zero"]]
    if proof["without_k"]:
        values.append("no linear operator ($K = I$)")
    sentences = [
        f"This is the method {quoted(proof['method'])}{' with ' + listed(values) if values else ''}."
    ]

    count = resolvents_of(proof)
    if count is not None:
        sentences.append(f"It has {count} resolvents here, and nothing is claimed for another number.")
    for symbol, power in zip(iteration.state, proof["iteration"]["powers"], strict=True):
        if power and not symbol.lag:
            factor = "γ" if power == 1 else f"γ^{{{power}}}".replace("-", "−")
            sentences.append(f"Here ${symbol.at()}$ is ${factor}$ times the method's own variable.")
    if iteration.with_k:
        sentences.append(_any_norm(iteration))
    if proof["rate"] is None and not proof["smaller_steps"]:
        sentences.append("The method's coefficients may depend on the step, so no other step is covered.")
    return sentences


def _any_norm(iteration: LetteredIteration) -> str:
    """Why ‖K‖ ≤ 1 costs nothing."""
    on_g = [operator_text(name) for name, operator in iteration.operators.items() if operator.behind_k]
    replacements = ["$K$ by $K/n$", *(f"${name}$ by $n{name}(n·)$" for name in on_g)]
    text = (
        f"The bound on $‖K‖$ is only a scaling: for any positive $n ≥ ‖K‖$, replacing {listed(replacements)} "
        "leaves the inclusion as it is."
    )
    if iteration.dual_size(iteration.proof) is not None:
        product, _ = _dual_product(iteration)
        text += f" It turns $σ$ into $n²σ$, so every dual step with $γσ‖K‖² ≤ {product}$ is covered."
    return text


# ---- The conclusions ----


def conclusions(iteration: LetteredIteration) -> list[Conclusion]:
    """Those that the checker confirmed, in the order in which they are numbered."""
    if iteration.proof["rate"] is not None:
        return _with_a_rate(iteration)
    found = [_weak_convergence(iteration), _summability(iteration), _strong_convergence(iteration)]
    if iteration.conclusion("linear"):
        found.append(_linear_convergence(iteration))
    if iteration.conclusion("ergodic"):
        found.append(_ergodic_rate(iteration))
    return found


def _answers(iteration: LetteredIteration) -> list[str]:
    return list(dict.fromkeys(iteration.point(call) for call in iteration.answers))


def _converge(points: list[str]) -> str:
    return f"{maths(points)} {'converge' if len(points) > 1 else 'converges'}"


def _state(iteration: LetteredIteration) -> str:
    points = ", ".join(symbol.at() for symbol in iteration.state)
    return f"The state $s_{{k}} = {f'({points})' if len(iteration.state) > 1 else points}$"


def _with_a_rate(iteration: LetteredIteration) -> list[Conclusion]:
    rate = decimal(parse(iteration.proof["rate"]))
    return [
        Conclusion(f"The solution is unique, and {_converge(_answers(iteration))} strongly to it.", "(f)"),
        Conclusion(
            f"{_state(iteration)} converges strongly too. Each of these sequences is within $O(ρ^{{k}})$ of "
            f"its limit, for $ρ = {rate}$.",
            "(f)",
        ),
    ]


def _weak_convergence(iteration: LetteredIteration) -> Conclusion:
    answers = _answers(iteration)
    goal = f"{'one' if len(answers) > 1 else 'a'} solution $x^{{∞}}$"
    state_is_the_answer = len(answers) == 1 and answers == [symbol.at() for symbol in iteration.state]
    if state_is_the_answer:
        return Conclusion(f"{_state(iteration)} converges weakly to {goal}.", "(b)")
    return Conclusion(
        f"{_state(iteration)} converges weakly, and {_converge(answers)} weakly to {goal}.", "(b)"
    )


def _summability(iteration: LetteredIteration) -> Conclusion:
    first, *others = _answers(iteration)
    squares = ["‖s_{k+1} − s_{k}‖²", *(f"‖{point} − {as_factor(first)}‖²" for point in others)]
    return Conclusion(
        f"The sum over $k$ of ${' + '.join(squares)}$ is finite, and the least of its first $N$ terms is "
        "$o(1/N)$.",
        "(a)",
    )


def _one_of(names: Sequence[str]) -> str:
    texts = [*map(operator_text, names)]
    return f"one of {maths(texts)}" if len(texts) > 2 else maths(texts, "or")


def _strong_convergence(iteration: LetteredIteration) -> Conclusion:
    cocoercive = iteration.conclusion("demiregular")
    text = f"If {_one_of(iteration.conclusion('uniformly_monotone'))} is uniformly monotone"
    if cocoercive:
        text += f", or if {_one_of(cocoercive)} is demiregular at $x^{{∞}}$"
    text += f", as defined in {LEMMA}, then {_converge(_answers(iteration))} strongly."
    for name in cocoercive:
        call = next(n for n, each in enumerate(iteration.calls) if each.operator.name == name)
        operator = operator_text(name)
        text += (
            f" In any case ${operator}({iteration.point(call)})$ converges strongly to ${operator}x^{{∞}}$."
        )
    return Conclusion(text, "(c)")


def _linear_convergence(iteration: LetteredIteration) -> Conclusion:
    """The lemma needs every operator to be Lipschitz, except at most one on H. Forward ones are already."""
    operators = iteration.operators.values()
    on_h = [each.name for each in operators if not each.behind_k]
    resolvents_on_h = [each.name for each in operators if not each.behind_k and not each.is_forward]
    conditions = [f"{_one_of(on_h)} is strongly monotone"]
    if len(resolvents_on_h) == 2:
        conditions.append(f"{_one_of(resolvents_on_h)} is Lipschitz")
    elif len(resolvents_on_h) > 2:
        conditions.append(f"all but {_one_of(resolvents_on_h)} are Lipschitz")
    conditions += [
        f"${operator_text(each.name)}$ is Lipschitz"
        for each in operators
        if each.behind_k and not each.is_forward
    ]
    return Conclusion(
        f"If {', and '.join(conditions)}, then the convergence is linear: for some $ρ < 1$, each sequence in "
        "(i) is within $O(ρ^{k})$ of its limit.",
        "(d)",
    )


def averaged_calls(iteration: LetteredIteration) -> list[int]:
    """The reference call, and then the other resolvents whose points are averaged."""
    reference, *others = (number - 1 for number in iteration.conclusion("ergodic"))
    return [reference, *(call for call in others if not iteration.calls[call].operator.is_forward)]


def _ergodic_rate(iteration: LetteredIteration) -> Conclusion:
    calls = averaged_calls(iteration)
    points = [iteration.point(call) for call in calls]
    symbols = {symbol.at(): symbol for symbol in iteration.symbols}
    in_use = [*iteration.symbols, *(each.symbol for each in iteration.definitions)]
    spare = Symbol(free_letter(["x"], [symbol.letter for symbol in in_use]))  # for a point that has no name
    averages = [marked(symbols.get(point, spare).indexed("N"), BAR) for point in points]

    # A resolvent's function is taken at its own average, and a smooth one at that of the reference.
    at = {name: iteration.through(name, averages[0]) for name in iteration.operators}
    distances = []
    for call, average in zip(calls[1:], averages[1:], strict=True):
        name = iteration.calls[call].operator.name
        distances.append(f"‖{average} − {at[name]}‖ = O(1/N)")
        at[name] = average
    value = " + ".join(f"{function_text(name)}({at[name]})" for name in sorted(at, key=function_text))

    convexity = ""
    if not _minimises(iteration):
        names = [name for name, operator in iteration.operators.items() if not operator.is_convex]
        convexity = f"Suppose that {_subdifferentials(iteration, names)}. "
    return Conclusion(
        f"{convexity}Let $F^*$ be the minimum of ${_objective(iteration)}$, and let {maths(averages)} be the "
        f"{'averages' if len(points) > 1 else 'average'} of {maths(points)} over $0 ≤ k < N$. Then "
        f"{maths([*distances, f'|{value} − F^*| = O(1/N)'])}.",
        "(e)",
    )

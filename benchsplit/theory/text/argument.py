"""The proof of a theorem. It verifies the lemma's hypotheses one by one, as the checker did."""

from fractions import Fraction

from benchsplit.records.certificates import Block
from benchsplit.theory.exact.checker import Document, Number
from benchsplit.theory.text.identities import Identities
from benchsplit.theory.text.iteration import LetteredIteration, listed, maths
from benchsplit.theory.text.letters import function_text, operator_text
from benchsplit.theory.text.markup import LEMMA, TILDE, as_factor, marked, quoted
from benchsplit.theory.text.numbers import numbers
from benchsplit.theory.text.statement import NUMERALS, averaged_calls, conclusions
from benchsplit.theory.text.vectors import Named, VectorWriter


def argument(iteration: LetteredIteration, file: str | None) -> list[Block]:
    """The proof. `file` is where the checker's input is saved."""
    blocks: list[Block] = [("text", _opening(iteration)), ("text", _fixed_points(iteration))]
    closing: Block = ("text", _closing(iteration, file))
    if len(iteration.pieces) > 1:
        return [*blocks, ("text", _in_pieces(iteration)), closing]
    identities = Identities(iteration)
    blocks += identities.blocks()
    blocks += [("text", text) for text in _other_hypotheses(iteration, identities)]
    return [*blocks, closing, *identities.long_coefficients()]


def _opening(iteration: LetteredIteration) -> str:
    """The lemma's objects, in the theorem's letters."""
    iterate = ", ".join(dict.fromkeys(symbol.at() for symbol in iteration.symbols))
    sentences = [f"We verify the hypotheses of {LEMMA} for the iterate $W_{{k}} = ({iterate})$."]
    if iteration.differs_by_piece:
        sentences.append("The formulas here are those of the first piece, and the others are alike.")
    values = [
        _value_of_resolvent(iteration, n)
        for n, call in enumerate(iteration.calls)
        if not call.operator.is_forward
    ]
    if values:
        sentences.append(f"By the definition of a resolvent, {maths(values)}.")
    if iteration.proof["rate"] is None:  # the hypotheses for a rate do without the residual
        x = iteration.point(iteration.first_on_h)
        aside = "" if x == "x_{k}" else f", with ${x}$ in the role of the lemma's $x$,"
        sentences.append(f"The residual{aside} is $R_{{k}} = ({', '.join(_residual(iteration))})$.")
    if iteration.with_k:
        sentences.append("A linear combination may apply $K$ and $K^*$.")
    return " ".join(sentences)


def _value_of_resolvent(iteration: LetteredIteration, n: int) -> str:
    """Such as c_k := z_k − x_k ∈ γCx_k."""
    call = iteration.calls[n]
    size: Number = call.size
    row = [entry / size for entry in (*iteration.argument(n), Fraction(-1))]  # (argument − output)/size
    operator = operator_text(call.operator.name)
    return f"{iteration.value(n)} := {iteration.writer().write(row)} ∈ γ{operator}{iteration.point(n)}"


def _first_call(iteration: LetteredIteration, operator: str) -> int:
    return next(n for n, call in enumerate(iteration.calls) if call.operator.name == operator)


def _sum_of_values(iteration: LetteredIteration, values: list[str]) -> str:
    """Given one value of each operator, the sum that is 0 at a solution."""
    pairs = zip(iteration.operators.values(), values, strict=True)
    return " + ".join(f"K^*{value}" if operator.behind_k else value for operator, value in pairs)


def _residual(iteration: LetteredIteration) -> list[str]:
    """The entries of the lemma's R_k, without those that are 0 or repeat."""
    x = iteration.point(iteration.first_on_h)
    between_points, between_values = [], []
    for n, call in enumerate(iteration.calls):
        name = call.operator.name
        if iteration.point(n) != iteration.through(name, x):
            between_points.append(f"{iteration.point(n)} − {as_factor(iteration.through(name, x))}")
        if n != _first_call(iteration, name):
            between_values.append(f"{iteration.value(n)} − {iteration.value(_first_call(iteration, name))}")
    total = _sum_of_values(
        iteration, [iteration.value(_first_call(iteration, name)) for name in iteration.operators]
    )
    return list(dict.fromkeys(["s_{k+1} − s_{k}", *between_points, *between_values, total]))


def _fixed_points(iteration: LetteredIteration) -> str:
    """(H1), and the notation for differences from a fixed point."""
    values = {name: _starred_value(name) for name in iteration.operators}
    memberships = []
    for name, operator in iteration.operators.items():
        relation, point = "=" if operator.is_forward else "∈", "(Kx^*)" if operator.behind_k else "x^*"
        memberships.append(f"{values[name]} {relation} γ{operator_text(name)}{point}")

    free = [Named(values[each.name], each.behind_k, is_value=True) for each in iteration.run.free_values]
    writer = VectorWriter(iteration.notation, [Named("x^*"), *free])
    points = [writer.write(numbers(row)) for row in iteration.proof["fixed_point"][: len(iteration.state)]]
    state = f"({', '.join(points)})" if len(points) > 1 else points[0]

    example = iteration.answers[0]
    return (
        f"(H1) Let $x^*$ be a solution, with {maths(memberships)} such that "
        f"${_sum_of_values(iteration, [*values.values()])} = 0$. Then the state ${state}$ gives a fixed "
        "point with these values. From now on, take any fixed point, and let a tilde mark a vector's "
        f"difference from its value there, as in ${iteration.point(example, tilde=True)} = "
        f"{iteration.point(example)} − x^*$.{_gaps(iteration)}"
    )


def _starred_value(operator: str) -> str:
    """Such as a^*, for A's value at the solution."""
    return operator_text(operator[0].lower() + operator[1:]) + "^*"


def _gaps(iteration: LetteredIteration) -> str:
    """A sentence that names the gaps of convex functions, if the proof uses any."""
    if not _uses_gaps(iteration.proof):
        return ""
    convex = [name for name, operator in iteration.operators.items() if operator.is_convex]
    gaps = [marked(function_text(name), TILDE) for name in convex]
    f, x = function_text(convex[0]), iteration.through(convex[0], "x^*")
    example = f"{gaps[0]}(p) = γ{f}(p) − γ{f}({x}) − ⟨{_starred_value(convex[0])}, p − {x}⟩"
    return f" Write {maths(gaps)} for the lemma's {'gaps' if len(gaps) > 1 else 'gap'}, as in ${example}$."


def _uses_gaps(proof: Document) -> bool:
    inequalities = [*proof["bound"]["inequalities"], *proof["descent"]["inequalities"]]
    return any(used["kind"] == "convex" for used in inequalities)


def _in_pieces(iteration: LetteredIteration) -> str:
    """Each piece has a function of its own, and together they would fill many pages."""
    descent = "V_{k} − V_{k+1}" if iteration.proof["rate"] is None else "ρ²V_{k} − V_{k+1}"
    return (
        f"The range is divided into {len(iteration.pieces)} pieces. For each of them, the proof's file gives "
        "a Lyapunov function $V_{k}$, with coefficients that are rational functions of "
        f"{maths(iteration.notation.letters)}. It writes both $V_{{k}}$ and ${descent}$ as a nonnegative "
        "combination of the operators' inequalities, plus squares, plus a quadratic form that is positive "
        "semidefinite because its Bernstein coefficients are. The remaining hypotheses are linear relations "
        "between the vectors in those squares."
    )


# ---- The hypotheses after (H2) ----


def _other_hypotheses(iteration: LetteredIteration, identities: Identities) -> list[str]:
    if iteration.proof["rate"] is not None:
        return [_boundedness(iteration, identities)]
    paragraphs = [_residual_bound(iteration, identities), _boundedness(iteration, identities)]
    if iteration.conclusion("linear"):
        known = [iteration.point(iteration.first_on_h, tilde=True)]
        known += [iteration.value(_first_call(iteration, name), tilde=True) for name in iteration.operators]
        paragraphs.append(
            f"(H5) Each entry of ${marked('W_{k}', TILDE)}$ is a linear combination of "
            f"${'$, $'.join(known)}$ and the entries of $R_{{k}}$."
        )
    if iteration.conclusion("ergodic"):
        paragraphs += [_summable_gaps(iteration, identities), _telescoping(iteration)]
    return paragraphs


def _residual_bound(iteration: LetteredIteration, identities: Identities) -> str:
    ending = "So $‖R_{k+2}‖² = O(Δ_{k} + Δ_{k+1} + Δ_{k+2})$, which is $O(V_{k} − V_{k+3})$."
    if iteration.proof["controlled"] is None:
        return (
            "(H3) Each entry of $R_{k+2}$ is a linear combination of the vectors squared in $Δ_{k}$, "
            f"$Δ_{{k+1}}$ and $Δ_{{k+2}}$. {ending}"
        )
    vectors = [identities.writer.write(numbers(row)) for row in iteration.proof["controlled"]]
    return (
        f"(H3) The vectors squared in $Δ_{{k}}$ can be solved for {maths(vectors)}. Each entry of "
        f"$R_{{k+2}}$ is a linear combination of these, taken at $k$, $k + 1$ and $k + 2$. {ending}"
    )


def _boundedness(iteration: LetteredIteration, identities: Identities) -> str:
    """(H4), or (R2) for a rate."""
    known = f"the vectors squared in ${identities.floor}$"
    if iteration.proof["rate"] is None:
        label, size = "(H4)", "V_{k} + ‖R_{k}‖² + ‖R_{k+1}‖²"
        known += ", and for the entries of $R_{k}$ and $R_{k+1}$"
    else:
        label, size = "(R2)", "V_{k}"
    text = f"{label} Call a vector small if its squared norm is $O({size})$. That holds for {known}. "
    outputs = []
    for number in iteration.hypotheses.check_boundedness():
        shift, call = divmod(number - 1, len(iteration.calls))
        outputs.append(marked(iteration.outputs[call].at(shift), TILDE))
    if outputs:
        text += (
            "Resolvents and forward operators are Lipschitz, so a call with a small argument has a small "
            f"output. In turn this covers {maths(outputs)}. "
        )
    return f"{text}Each entry of ${marked('W_{k+1}', TILDE)}$ is a linear combination of small vectors."


def _summable_gaps(iteration: LetteredIteration, identities: Identities) -> str:
    chosen = [number - 1 for number in iteration.conclusion("ergodic")]
    bounds = {call: identities.bound_on_gap(call) for call in chosen}
    labels = sorted(bound.label for bound in bounds.values())
    sentences = [
        "(H6) Summing the identity for $V_{k} − V_{k+1}$ over $k$ shows that "
        f"{maths(['Δ_{k}', *labels])} have finite sums."
    ]
    values = [iteration.value(call, tilde=True) for call, bound in bounds.items() if bound.lacks_a_square]
    if values:
        sentences.append(
            f"So {'do' if len(values) > 1 else 'does'} {maths([f'‖{value}‖²' for value in values])}, as the "
            f"vectors squared in the $Δ_{{k}}$ combine to give {maths(values)}."
        )
    gaps = [f"${function_text(iteration.calls[n].operator.name)}$ at ${iteration.point(n)}$" for n in chosen]
    if all(bound.is_the_gap for bound in bounds.values()):
        sentences.append(f"They bound the sum of the lemma's gaps $φ$ for {listed(gaps)}.")
    else:
        sentences.append(
            f"By inequality (1) of the lemma, they bound the sum of its gaps $φ$ for {listed(gaps)}."
        )
    return " ".join(sentences)


def _telescoping(iteration: LetteredIteration) -> str:
    reference, *others = averaged_calls(iteration)
    point = iteration.point(reference)
    opening = f"(H7) Take ${point}$ as the reference."
    if not others:
        return f"{opening} No other point is averaged, so there is nothing to show."
    differences = []
    for call in others:
        seen_by_its_operator = iteration.through(iteration.calls[call].operator.name, point)
        differences.append(f"{iteration.point(call)} − {as_factor(seen_by_its_operator)}")
    return (
        f"{opening} {'Each of' if len(others) > 1 else 'The difference'} {maths(differences)} is a fixed "
        "linear combination of the entries of $W_{k} − W_{k−1}$ and $W_{k+1} − W_{k}$. So its sum over $k$ "
        "telescopes, and is bounded because $W_{k}$ is."
    )


def _closing(iteration: LetteredIteration, file: str | None) -> str:
    parts = [conclusion.part for conclusion in conclusions(iteration)]
    if len(set(parts)) == 1:
        text = f"Both conclusions are now part {parts[0]} of the lemma."
    else:
        text = f"Conclusions (i) to {NUMERALS[len(parts) - 1]} are now parts {listed(parts)} of the lemma."
    source = f"the file {quoted(file)}" if file else "the proof's file"
    return (
        f"{text} The program {quoted('check.py')} confirms every identity, sign and linear relation above in "
        f"exact arithmetic, from {source}."
    )

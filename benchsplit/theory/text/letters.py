"""The letters of a theorem: those that the method's author chose, wherever they are free."""

import ast
import inspect
import re
import sys
import textwrap
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from types import FrameType
from typing import Any

from benchsplit.core.method import Method
from benchsplit.theory.exact.checker import Document
from benchsplit.theory.operators import THREE_OPERATORS, resolvent_count
from benchsplit.theory.text.numbers import Row
from benchsplit.theory.tracing.statement import Statement
from benchsplit.theory.tracing.symbols import SymbolicPoint

# In order of preference. A theorem keeps a, b and c for the operators' values, f, g and h for functions,
# k and n for numbers, s for the state and t for a step.
_FREE = "zuvpqrwxymdelijo"
_USUAL_OUTPUTS = {"A": "y", "C": "x"}  # as in the paper
_USUAL_FUNCTIONS = {"A": "g", "B": "h", "C": "f", "D": "ℓ"}
_GREEK = {
    "relax": "λ", "alpha": "α", "delta": "δ", "eta": "η", "theta": "θ", "kappa": "κ", "nu": "ν", "tau": "τ",
    "phi": "φ", "psi": "ψ", "omega": "ω", "lipschitz_d": "η",
}  # fmt: skip


@dataclass(frozen=True)
class AuthorsNames:
    """The names in a step's source.

    Attributes:
        state: Of the state's points.
        outputs: For each operator, of its resolvent's outputs in order.
        points: Every point that has a name when the step returns, as a row on the state and the outputs.
        has_relaxation: Whether the method has a λ.
    """

    state: Sequence[str] = ()
    outputs: Mapping[str, Sequence[str]] = field(default_factory=dict)
    points: Mapping[str, Row] = field(default_factory=dict)
    has_relaxation: bool = True


@dataclass(frozen=True)
class Symbol:
    """A sequence of vectors, read `lag` iterations back. A `label` tells apart those of A1, A2 and so on."""

    letter: str
    lag: int = 0
    label: str = ""

    def at(self, shift: int = 0) -> str:
        """Its name in iteration k + shift."""
        offset = shift - self.lag
        return self.indexed(f"k{offset:+d}" if offset else "k")

    def first(self) -> str:
        """Its name in iteration 0."""
        return self.indexed(str(-self.lag))

    def indexed(self, index: str) -> str:
        subscript = f"{self.label},{index}" if self.label else index
        return f"{self.letter}_{{{subscript}}}".replace("-", "−")


# ---- Reading the author's names ----


def authors_names(statement: Statement) -> AuthorsNames:
    """The names in the step that was traced. Those in its source are left out if the source cannot be had."""
    method = statement.subject.method
    names = AuthorsNames(points=_named_points(statement), has_relaxation=method.relax is not None)
    function = _syntax_of(method)
    if function is None:
        return names
    state_argument = function.args.args[1].arg
    resolvents = {each.attribute: each.name for each in THREE_OPERATORS if not each.is_forward}
    state: list[str] = []
    outputs: dict[str, list[str]] = {}
    assignments = [node for node in ast.walk(function) if isinstance(node, ast.Assign)]
    for assignment in sorted(assignments, key=lambda node: node.lineno):
        match assignment.targets[0], assignment.value:
            case ast.Tuple(elts=targets), ast.Name(id=name) if name == state_argument:  # z, y = state
                state = [ast.unparse(target) for target in targets]
            case target, ast.Call(func=ast.Attribute(attr=called)) if called in resolvents:
                outputs.setdefault(resolvents[called], []).append(ast.unparse(target))
    return replace(names, state=state, outputs=outputs)


def _syntax_of(method: Method) -> ast.FunctionDef | None:
    try:
        node = ast.parse(textwrap.dedent(inspect.getsource(method.advance))).body[0]
    except (OSError, TypeError, SyntaxError):
        return None
    return node if isinstance(node, ast.FunctionDef) and len(node.args.args) >= 2 else None


def _named_points(statement: Statement) -> dict[str, Row]:
    """Run the step on symbols once more, and look at its local variables as it returns."""
    code = getattr(inspect.unwrap(statement.subject.method.advance), "__code__", None)
    variables: dict[str, Any] = {}

    def look(frame: FrameType, event: str, returned: object) -> None:
        if event == "return" and frame.f_code is code:
            variables.update(frame.f_locals)

    if sys.getprofile() is not None:  # a profiler has the hook, and the names are only a courtesy
        return {}
    sys.setprofile(look)
    try:
        statement.tracer.record()
    finally:
        sys.setprofile(None)

    symbols = range(statement.traced.next_state.shape[1])
    points = {name: value.weights for name, value in variables.items() if isinstance(value, SymbolicPoint)}
    return {
        name: [weights[n].value if n in weights else Fraction() for n in symbols]
        for name, weights in points.items()
        if set(weights) <= set(symbols)
    }


# ---- Choosing the theorem's letters ----


def variable_letters(names: Sequence[str]) -> list[str]:
    """The letters of the values that vary, such as λ for "relax"."""
    letters: list[str] = []
    for name in names:
        wishes = [_GREEK.get(name, "α"), "α", "ω"]
        letters.append(next(letter for letter in wishes if letter not in letters))
    return letters


def operator_text(name: str) -> str:
    """Such as A, or A_{1} for the operator "A1"."""
    return f"{name[0]}_{{{name[1:]}}}" if name[1:] else name


def function_text(name: str) -> str:
    """The convex function of which an operator is the subdifferential."""
    if name[0] not in _USUAL_FUNCTIONS:
        return f"f_{{{name}}}"
    return operator_text(_USUAL_FUNCTIONS[name[0]] + name[1:])


def value_symbols(iteration: Document) -> list[Symbol]:
    """For each call, its operator's value: a for A, with a prime for each earlier call of A."""
    names = [call["operator"] for call in iteration["calls"]]
    return [
        Symbol(name[0].lower() + "′" * names[:n].count(name), label=name[1:]) for n, name in enumerate(names)
    ]


def iterate_symbols(proof: Document, names: AuthorsNames) -> list[Symbol]:
    """The state, and then the outputs. A point that only remembers another is that one's earlier value."""
    rows = proof["iteration"]["next_state"]
    symbols = dict(enumerate(_output_symbols(proof, names), len(rows)))  # by their place in the iterate
    # If the next state's point n is just the symbol in some place, then copy_of[place] = n.
    copy_of = {row.index("1"): n for n, row in enumerate(rows) if _is_one_symbol(row)}

    def name_its_copies(place: int) -> None:
        while place in copy_of and copy_of[place] not in symbols:
            symbols[copy_of[place]] = replace(symbols[place], lag=symbols[place].lag + 1)
            place = copy_of[place]

    # A point of the state that remembers an output y_k is called y_{k−1}.
    for output in list(symbols):
        name_its_copies(output)

    # The other points need letters. Those that are no copy come first, so that z_k can name z_{k−1}.
    wishes = names.state if len(names.state) == len(rows) else [""] * len(rows)
    originals_first = sorted(range(len(rows)), key=lambda place: place in copy_of.values())
    if resolvents_of(proof) is not None and not any(wishes):  # a state of any length is z_1, z_2 and so on
        for number, place in enumerate((each for each in originals_first if each not in symbols), 1):
            symbols[place] = Symbol("z", label=str(number))
            name_its_copies(place)
    for place in originals_first:
        if place not in symbols:
            symbols[place] = Symbol(free_letter([wishes[place]], _taken(proof, symbols.values())))
            name_its_copies(place)
    return [symbols[place] for place in sorted(symbols)]


def resolvents_of(proof: Document) -> int | None:
    """The number of resolvents, if the proof is about a method that takes any number."""
    return resolvent_count([*(about["name"] for about in proof["operators"]), *proof["zero"]])


def _is_one_symbol(row: list[str]) -> bool:
    return [entry for entry in row if entry != "0"] == ["1"]


def _output_symbols(proof: Document, names: AuthorsNames) -> list[Symbol]:
    operators = {about["name"]: about for about in proof["operators"]}
    called = [call["operator"] for call in proof["iteration"]["calls"]]
    count = resolvents_of(proof)
    symbols: list[Symbol] = []
    for n, (name, value) in enumerate(zip(called, value_symbols(proof["iteration"]), strict=True)):
        if operators[name]["call"] == "forward":  # its output is its value
            symbols.append(value)
            continue
        if count is not None:  # x_1 comes from A1, and so on. The last resolvent is C's
            primes = value.letter[1:]
            symbols.append(Symbol(f"x{primes}", label=value.label or str(count)))
            continue
        # An output in G is no estimate of the solution, so it is not called x.
        wishes = ["v" if operators[name]["behind_k"] else _USUAL_OUTPUTS.get(name, "")]
        authors = names.outputs.get(name, [])
        if len(authors) == called.count(name):
            wishes.insert(0, authors[called[:n].count(name)])
        symbols.append(Symbol(free_letter(wishes, _taken(proof, symbols))))
    return symbols


def _taken(proof: Document, symbols: Collection[Symbol]) -> list[str]:
    return [symbol.letter for symbol in (*symbols, *value_symbols(proof["iteration"]))]


def free_letter(wishes: Sequence[str], taken: Collection[str]) -> str:
    """The first wish that is free, or else another letter. A name such as z_before wishes for z."""
    stems = [re.split(r"[_\d]", wish)[0] for wish in wishes]
    candidates = [*(stem for stem in stems if len(stem) == 1 and stem in _FREE), *_FREE]
    candidates += [f"{letter}′" for letter in _FREE]
    return next(letter for letter in candidates if letter not in taken)

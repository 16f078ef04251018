"""A proof's iteration in letters. The statement of the theorem and its proof both take their names here."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from benchsplit.theory.exact.algebra import powers_of_k
from benchsplit.theory.exact.checker import (
    Combination,
    Document,
    Hypotheses,
    Number,
    box_of,
    conclusion,
    has_k,
    parse,
    pieces,
)
from benchsplit.theory.text.letters import (
    AuthorsNames,
    Symbol,
    free_letter,
    iterate_symbols,
    operator_text,
    value_symbols,
    variable_letters,
)
from benchsplit.theory.text.markup import AS_SUBSCRIPTS, TILDE, as_factor, marked
from benchsplit.theory.text.numbers import Notation, Row, numbers
from benchsplit.theory.text.vectors import Named, VectorWriter


def listed(items: Sequence[str], conjunction: str = "and") -> str:
    """Such as "a, b and c"."""
    return f"{', '.join(items[:-1])} {conjunction} {items[-1]}" if len(items) > 1 else items[0]


def maths(items: Sequence[str], conjunction: str = "and") -> str:
    """Formulas listed in a sentence."""
    return listed([f"${item}$" for item in items], conjunction)


class Definition(NamedTuple):
    """A name for a combination of the iterate: a point of the next state, or one that the author named."""

    symbol: Symbol
    shift: int  # 1 for the next state
    row: Row
    in_g: bool


class LetteredIteration:
    """The names of a proof's vectors, and the lines that define them. Calls count from 0 here.

    Attributes:
        whole: The proof.
        proof: Its first piece, which is the one that is printed.
        hypotheses: The checker's view of that piece.
        symbols: The iterate: first `state`, and then `outputs`.
        values: For each call, the name of its operator's value.
        answers: The calls whose points tend to a solution.
        lines: The iteration as it is printed.
    """

    def __init__(self, whole: Document, names: AuthorsNames) -> None:
        self.whole, self.pieces = whole, pieces(whole)
        self.proof = self.pieces[0]
        self.hypotheses = Hypotheses(self.proof)
        self.run = self.hypotheses.run
        self.calls, self.operators = self.run.calls[0], self.run.operators
        self.has_relaxation = names.has_relaxation
        self.intervals = [whole[key] for key in ("interval", "second_interval") if whole[key]]
        self.notation = Notation(variable_letters([each["of"] for each in self.intervals]), box_of(whole))

        iteration = self.proof["iteration"]
        self.symbols, self.values = iterate_symbols(self.proof, names), value_symbols(iteration)
        self.state, self.outputs = self.symbols[: self.run.state_size], self.symbols[self.run.state_size :]
        self.differs_by_piece = any(piece["iteration"] != iteration for piece in self.pieces)

        # A method that may use K need not do so.
        rows = [*iteration["next_state"], *(call["argument"] for call in iteration["calls"])]
        applies_k = any(has_k(entry) for row in rows for entry in numbers(row))
        self.with_k = applies_k or any(operator.behind_k for operator in self.operators.values())
        self.in_g: list[bool] = [*(iteration["dual"] or [False] * len(self.state))]
        self.in_g += [call.operator.behind_k for call in self.calls]

        on_h = [n for n, call in enumerate(self.calls) if not call.operator.behind_k]
        self.first_on_h = on_h[0]  # its point is the lemma's x
        self.answers = [n for n in on_h if not self.calls[n].operator.is_forward] or on_h[:1]

        self.definitions = self._state_updates()
        self.definitions += self._authors_points(names)
        self.definitions.sort(key=_earliest_then_shortest)
        self.lines = self._lines()

    # ---- What the statement and the proof ask for ----

    @property
    def unit(self) -> str | None:
        """What the step is measured in: "β", "L" for 1/L, or None without a forward operator."""
        forward = [operator for operator in self.operators.values() if operator.is_forward]
        if not forward:
            return None
        return "β" if any(operator.is_cocoercive for operator in forward) else "L"

    def conclusion(self, key: str) -> Any:
        """One of the conclusions that the checker confirmed on every piece, or None."""
        return conclusion(self.whole, key)

    def dual_size(self, piece: Document) -> Number | None:
        """The size of the first resolvent in G, which is 1/(γσ) for the dual step σ."""
        calls = (call for call in piece["iteration"]["calls"] if self.operators[call["operator"]].behind_k)
        return next((parse(call["size"]) for call in calls if "size" in call), None)

    def point(self, call: int, shift: int = 0, *, tilde: bool = False) -> str:
        """The point of a call in iteration k + shift."""
        if not self.calls[call].operator.is_forward:
            return self._name(self.outputs[call], shift, tilde)
        return self.writer(shift, tilde=tilde).write(self.argument(call))

    def value(self, call: int, shift: int = 0, *, tilde: bool = False) -> str:
        return self._name(self.values[call], shift, tilde)

    def argument(self, call: int) -> Row:
        return numbers(self.proof["iteration"]["calls"][call]["argument"])

    def through(self, operator: str, point: str) -> str:
        """The point of H as the operator sees it: x, or Kx."""
        return f"K{as_factor(point)}" if self.operators[operator].behind_k else point

    def writer(self, shift: int = 0, *, tilde: bool = False) -> VectorWriter:
        """For rows on one iterate, in the names of iteration k + shift."""
        writer = VectorWriter(self.notation, self._named_symbols(shift, tilde))
        for each in self.definitions:
            writer.learn(each.row, Named(self._name(each.symbol, shift + each.shift, tilde), each.in_g))
        return writer

    def window_writer(self) -> VectorWriter:
        """For rows on iterations k and k + 1, as differences from a fixed point."""
        later_outputs = self._named_symbols(1, tilde=True)[len(self.state) :]
        writer = VectorWriter(self.notation, self._named_symbols(0, tilde=True) + later_outputs)
        for shift in (0, 1):
            for each in self.definitions:
                vector = self.run.combine([*map(str, each.row)], self.run.iterates[shift])
                name = self._name(each.symbol, shift + each.shift, tilde=True)
                writer.learn(self.row_of(vector), Named(name, each.in_g))
        return writer

    def row_of(self, vector: Combination) -> Row:
        """A vector of the checker as a row on iterations k and k + 1."""
        return [vector.get(symbol, Fraction()) for symbol in self.run.window_symbols]

    def _name(self, symbol: Symbol, shift: int, tilde: bool) -> str:
        return marked(symbol.at(shift), TILDE) if tilde else symbol.at(shift)

    def _named_symbols(self, shift: int, tilde: bool) -> list[Named]:
        of_values = {value.letter for value in self.values}
        return [
            Named(self._name(symbol, shift, tilde), in_g, is_value=symbol.letter in of_values)
            for symbol, in_g in zip(self.symbols, self.in_g, strict=True)
        ]

    # ---- The lines of the iteration ----

    def _state_updates(self) -> list[Definition]:
        """The formulas of the next state. A point such as y_{k−1} needs none: its next value is y_k."""
        updates = zip(self.state, self.proof["iteration"]["next_state"], self.in_g, strict=False)
        return [Definition(symbol, 1, numbers(row), in_g) for symbol, row, in_g in updates if not symbol.lag]

    def _authors_points(self, names: AuthorsNames) -> list[Definition]:
        """The sums that the step names, apart from those that have a name already."""
        found: list[Definition] = []
        for name, row in names.points.items():
            is_new = all(row != each.row for each in (*self.definitions, *found))
            if is_new and sum(map(bool, row)) > 1:
                taken = [*self.symbols, *self.values, *(each.symbol for each in found)]
                letter = free_letter([name], [symbol.letter for symbol in taken])
                found.append(Definition(Symbol(letter), 0, row, self._lies_in_g(row)))
        return found

    def _lies_in_g(self, row: Row) -> bool:
        """All the terms of a sum lie in one space, so it is enough to look at the last."""
        last = _last_symbol(row)
        changes_space = min(powers_of_k(row[last])) % 2 == 1  # as Kx does, and K*Kx does not
        return self.in_g[last] != changes_space

    def _lines(self) -> list[str]:
        """The iteration as it is printed."""
        return self._arranged(self._calls_and_definitions())

    def _calls_and_definitions(self) -> list[tuple[str, Definition | None]]:
        """The calls in their order, with each definition as early as it can stand. A call comes with None."""
        writer = VectorWriter(self.notation, self._named_symbols(0, tilde=False))
        lines: list[tuple[str, Definition | None]] = []
        waiting = list(self.definitions)
        for call in range(len(self.calls) + 1):
            while waiting and _last_symbol(waiting[0].row) < len(self.state) + call:
                each = waiting.pop(0)
                lines.append((f"{each.symbol.at(each.shift)} = {writer.write(each.row)}", each))
                writer.learn(each.row, Named(each.symbol.at(each.shift), each.in_g))
            if call < len(self.calls):
                argument = writer.write(self.argument(call))
                lines.append((f"{self.outputs[call].at()} = {self._oracle(call)}({argument})", None))
        return lines

    def _arranged(self, lines: list[tuple[str, Definition | None]]) -> list[str]:
        """Deal with each definition that no later line uses.

        If it gives the next state, it moves to the end. Otherwise it is dropped, also from `definitions`, so
        that the proof does not use a name which the theorem never defined.
        """
        in_place: list[str] = []
        at_the_end: list[str] = []
        for text, definition in reversed(lines):
            name = text.partition(" = ")[0]
            if definition is None or any(name in later for later in in_place + at_the_end):
                in_place.insert(0, text)
            elif definition.shift:
                at_the_end.insert(0, text)
            else:
                self.definitions.remove(definition)
        return in_place + at_the_end

    def _oracle(self, call: int) -> str:
        operator, size = self.calls[call].operator, self.calls[call].size
        name = operator_text(operator.name)
        if operator.is_forward:
            return f"γ{name}"
        in_subscript = operator.name.translate(AS_SUBSCRIPTS)  # as _{…} cannot hold another _{…}
        if operator.behind_k and size == self.dual_size(self.proof):
            return f"J_{{{in_subscript}/σ}}"
        return f"J_{{{self.notation.times(size, f'γ{in_subscript}')}}}"


def _earliest_then_shortest(definition: Definition) -> tuple[int, int]:
    """The order in which definitions are printed, so that a longer one can use a shorter."""
    return _last_symbol(definition.row), sum(len(str(entry)) for entry in definition.row)


def _last_symbol(row: Row) -> int:
    return max((n for n, entry in enumerate(row) if entry), default=0)

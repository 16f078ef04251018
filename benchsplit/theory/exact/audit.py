"""Check a saved proof, and that the iteration in it is the named method's at the stated values."""

import json
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from benchsplit.core.errors import InputError, describe
from benchsplit.core.method import Method, relaxation
from benchsplit.methods import find_method
from benchsplit.records.certificates import Forward
from benchsplit.theory.assumptions import Assumptions
from benchsplit.theory.exact import checker
from benchsplit.theory.exact.algebra import value_at
from benchsplit.theory.exact.checker import Document, Formula, Number, parse
from benchsplit.theory.operators import (
    FOURTH_OPERATOR,
    LIPSCHITZ_D,
    THREE_OPERATORS,
    UNIT_OPERATOR,
    with_resolvents,
)
from benchsplit.theory.reading import with_values
from benchsplit.theory.text.letters import resolvents_of
from benchsplit.theory.text.numbers import python_text
from benchsplit.theory.tracing.header import header_of
from benchsplit.theory.tracing.iteration import in_floats
from benchsplit.theory.tracing.purity import require_pure
from benchsplit.theory.tracing.statement import Interval, Statement, Subject


@dataclass(frozen=True)
class Audit:
    """Whether a saved proof holds for the method that it names, and a sentence that says so."""

    holds: bool
    message: str


def check_file(path: Path, method: Method | None = None) -> Audit:
    if not path.is_file():
        raise InputError(f"{path} is not a file. Give a .json file from a result folder's proofs/.")
    try:
        proof = checker.read(path.read_bytes())
    except ValueError as error:
        return Audit(False, f"The proof fails: {path} cannot be read as JSON ({error}).")
    return check_document(proof, method)


def check_document(proof: Document, method: Method | None = None) -> Audit:
    """`method` stands in for the one that the proof names, which then need not be registered."""
    fault = checker.fault(proof)
    if fault:
        return Audit(False, f"The proof fails: {fault}.")
    merge_calls = proof["format"] != checker.FIRST_FORMAT  # which took a repeated call for a new one
    proof = checker.upgraded(proof)
    try:
        for piece in checker.pieces(proof):
            confirm(method or _named_method(proof["method"]), piece, merge_calls=merge_calls)
    except InputError as error:
        fault = str(error)
    except (ValueError, ArithmeticError, LookupError, TypeError, AttributeError) as error:
        fault = f"Its stated values are malformed ({describe(error)})."
    if fault:
        message = f"The algebra holds for the iteration in the file, but the proof is not confirmed. {fault}"
        return Audit(False, message)
    return Audit(True, f"The proof holds, and its iteration is that of {_summary(proof)}.")


def _named_method(name: str) -> Method:
    try:
        return find_method(name)
    except InputError:
        raise InputError(
            f"There is no method {name!r} to compare it with. If it is a plug-in, give --plugin FILE."
        ) from None


def confirm(method: Method, piece: Document, *, merge_calls: bool = True) -> Statement:
    """Trace the method at a checked piece's values. Raise an InputError unless it gives that iteration."""
    subject = _subject_of(method, piece)
    step = parse(piece["step"] or "1")  # a theorem for every step states none, and any will do
    rate = None if piece["rate"] is None else parse(piece["rate"], {})
    statement = subject.statement(step, rate, merge_calls=merge_calls)

    saved = piece | {"step": piece["step"] and str(step)}  # however the step was spelt
    for key, traced in header_of(statement).items():
        # Compared as text, because in Python 1 equals True.
        if json.dumps(saved[key], sort_keys=True) != json.dumps(traced, sort_keys=True):
            raise InputError(f"Traced again at the stated values, {method.name} gives another {key!r}.")

    step_inside = float(_in_the_middle(step, piece))
    require_pure(in_floats(subject.method), step_inside, float(subject.relax), subject.assumptions)
    statement.require_faithful()
    return statement


def _middle(piece: Document) -> list[Fraction]:
    """The values of t and r in the middle of the piece."""
    return [(side.low + side.high) / 2 for side in checker.box_of(piece).sides]


def _in_the_middle(number: Number, piece: Document) -> Fraction:
    t, r = _middle(piece)
    value: Fraction = value_at(number, t, r=r)
    return value


def _intervals(proof: Document) -> list[Interval]:
    found = []
    for about in filter(None, (proof["interval"], proof["second_interval"])):
        side = checker.domain_of(about)
        found.append(Interval(about["of"], side.low, side.high, (side.open_low, side.open_high)))
    return found


def _subject_of(method: Method, piece: Document) -> Subject:
    """The method at the piece's values, on the piece's class of problems."""
    relax = _in_the_middle(parse(piece["relax"]), piece)
    relaxation(method, float(relax))  # refuses a λ that the method cannot take
    if method.relax is None and piece["relax"] != "1":
        raise InputError(f"{method.name} has no relaxation.")
    parameters = {name: _in_the_middle(parse(text), piece) for name, text in piece["parameters"].items()}
    assumptions = _assumptions_of(piece)
    if method.many_resolvents != (assumptions.resolvents is not None):
        takes = "any number of resolvents" if method.many_resolvents else "only the resolvents of A and C"
        raise InputError(f"{method.name} takes {takes}, and the proof is about another kind of method.")
    if assumptions.lipschitz_d and method.linear:
        raise InputError(f"{method.name} uses a linear operator K, and D together with a K is not supported.")
    return Subject(with_values(method, parameters), relax, assumptions, *_intervals(piece))


def _assumptions_of(proof: Document) -> Assumptions:
    """The proof's class of problems. A constant that runs over an interval is set to its midpoint."""
    modulus, lipschitz = {}, dict.fromkeys(proof["zero"], Fraction(0))
    forward: Forward = "cocoercive"
    for about in proof["operators"]:
        name = about["name"]
        if about["modulus"] is not None:
            modulus[name] = parse(about["modulus"], {})
        if name == UNIT_OPERATOR.name:  # its Lipschitz constant is the unit
            forward = "lipschitz" if about["class"] == "monotone" else "cocoercive"
        elif about["lipschitz"] is not None:
            lipschitz[name] = _in_the_middle(parse(about["lipschitz"]), proof)
    convex = any(about["class"] == "convex" for about in proof["operators"])
    count = resolvents_of(proof)
    inclusion = THREE_OPERATORS if count is None else with_resolvents(count)
    if FOURTH_OPERATOR.name in lipschitz:
        inclusion += (FOURTH_OPERATOR,)
    linear = proof["iteration"]["dual"] is not None
    return Assumptions(modulus, lipschitz, forward, convex, linear, inclusion)


# ---- What a proof that holds says, in one sentence ----


def _summary(proof: Document) -> str:
    """Such as "wxc at λ = 1, for monotone operators, a β-cocoercive B and 0 < γ ≤ 0.6β"."""
    pieces = checker.pieces(proof)
    values = {"λ": proof["relax"], **proof["parameters"]}
    for symbol, name in _varying(proof).items():
        if name == LIPSCHITZ_D:  # it is no parameter, so it is listed here only if it varies
            values[name] = symbol
    at = ", ".join(_value(name, text, proof) for name, text in values.items())
    rate = "" if proof["rate"] is None else f", with the rate {_plain(proof['rate'])}"
    return f"{proof['method']} at {at}, for {_problems(pieces[0])} and {_steps(pieces)}{rate}"


def _varying(proof: Document) -> dict[str, str]:
    """The name of each value that runs over an interval, by its symbol."""
    return {symbol: interval.of for symbol, interval in zip("tr", _intervals(proof), strict=False)}


def _value(name: str, text: str, proof: Document) -> str:
    if text not in _varying(proof):
        return f"{name} = {text}"
    interval = proof["interval" if text == "t" else "second_interval"]
    low, high = map(_plain, interval["ends"])
    open_low, open_high = interval["open"]
    left = "(" if open_low else "["
    right = ")" if open_high else "]"
    return f"every {name} in {left}{low}, {high}{right}"


def _problems(piece: Document) -> str:
    assumptions, unit = _assumptions_of(piece), UNIT_OPERATOR.name
    parts = ["convex functions" if assumptions.convex else "monotone operators"]
    if assumptions.linear:
        parts.append("every K")
    elif piece["without_k"]:
        parts.append("K = I")
    if assumptions.resolvents is not None:
        parts.append(f"{assumptions.resolvents} resolvents")
    per_unit = "/β" if assumptions.cocoercive else "·L"
    for name, size in assumptions.modulus.items():
        parts.append(f"{name} ({_plain(str(size))}{per_unit})-strongly monotone")
    for name, size in assumptions.lipschitz.items():
        varies = name == FOURTH_OPERATOR.name and LIPSCHITZ_D in _varying(piece).values()
        constant = LIPSCHITZ_D if varies else _plain(str(size))
        parts.append(f"{name} ({constant}{per_unit})-Lipschitz" if size else f"{name} = 0")
    if not any(about["name"] == unit for about in piece["operators"]):
        parts.append(f"{unit} = 0")
    else:
        parts.append(f"a β-cocoercive {unit}" if assumptions.cocoercive else f"an L-Lipschitz {unit}")
    return ", ".join(parts)


def _steps(pieces: list[Document]) -> str:
    first = pieces[0]
    if first["step"] is None:
        return "every γ > 0"
    if any(piece["step"] != first["step"] for piece in pieces):
        return f"γ {'up to' if first['smaller_steps'] else 'at'} the step of each of its {len(pieces)} pieces"
    step = parse(first["step"])
    if isinstance(step, Formula):
        size = f"({python_text(step, [*_varying(first).values()], _middle(first))})"
    else:
        size = f"({step})" if "/" in _plain(str(step)) else _plain(str(step))
    relation = "γ ="
    if first["smaller_steps"]:
        relation = "0 < γ <" if any(piece["open_step"] for piece in pieces) else "0 < γ ≤"
    return f"{relation} {size}{'β' if _assumptions_of(first).cocoercive else '/L'}"


def _plain(text: str) -> str:
    """A fraction as a short decimal, if it is one."""
    decimal = f"{float(Fraction(text)):g}"
    return decimal if Fraction(decimal) == Fraction(text) else text

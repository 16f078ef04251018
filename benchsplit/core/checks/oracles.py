"""Try an inclusion's oracles on a few seeded points, before any run trusts them."""

import math
from dataclasses import dataclass, field

import numpy as np

from benchsplit.core.checks import monotonicity
from benchsplit.core.counting import oracles_of, output_space, with_wrapped
from benchsplit.core.errors import attempt
from benchsplit.core.inclusion import Inclusion, has_d, has_linear, on_a_copy
from benchsplit.core.space import Array, Point, random_like
from benchsplit.core.steps import step_unit

# The oracles are tried at four points, each with its own step size. The far points reveal far constraints.
_SCALES = (1.0, 1e-3, 30.0, 1e5)  # each point's distance from the start, in units of the start's size
_STEPS_IN_BETA = (1.0, 0.01, 0.3, 1.0)  # each point's step size
_LONGEST_STEP = 1e6  # for trying values of h, which a nominal β such as 1e300 would make overflow

# Relative differences between two answers at one point.
_ROUNDING = 1e-11  # a sum whose order varies, as on several threads, stays below this
_TOO_RANDOM = 1e-5  # even single precision stays below this


@dataclass
class Findings:
    """What trying the oracles showed."""

    refusals: list[str] = field(default_factory=list)  # faults that would give a wrong result
    warnings: list[str] = field(default_factory=list)
    need_copies: list[str] = field(default_factory=list)  # oracles that are safe only on copies
    assumptions_hold: bool = True  # whether the operators seem to be what the methods' proofs assume
    signature: list[float] = field(default_factory=list)  # numbers that change when the oracles do


def examine(problem: Inclusion) -> Findings:
    """Check that the oracles are pure functions, and are the operators that they are said to be."""
    found = Findings(signature=_declared_constants(problem))
    if not isinstance(problem.start, np.ndarray):  # there is no way to draw points of another type
        return found
    found.signature += digest(problem.start)
    safe = on_copies(problem, oracles_of(problem))
    with np.errstate(all="ignore"):
        unit = step_unit(safe)
        steps = [share * unit for share in _STEPS_IN_BETA]
        for name in oracles_of(problem):
            _check_purity(problem, name, steps, found)
        if has_linear(problem):
            _check_adjoint(safe, found)
        if not found.refusals:
            _check_monotonicity(safe, steps, found)
        _check_optional_oracles(safe, unit, found)
    return found


def _declared_constants(problem: Inclusion) -> list[float]:
    beta = 0.0 if math.isnan(problem.beta) else problem.beta  # NaN would not equal itself
    constants = [beta, problem.linear_norm, float(problem.cocoercive), float(problem.convex)]
    if problem.terms is not None and problem.term_beta is not None:
        constants += [len(problem.terms), problem.term_beta]
    if has_d(problem):
        constants.append(problem.lipschitz_d)
    return constants


def on_copies(problem: Inclusion, names: list[str]) -> Inclusion:
    """The problem, with these oracles given copies and their answers copied."""
    return with_wrapped(problem, names, lambda name, oracle: on_a_copy(oracle))


def seeded(centre: Array) -> list[Array]:
    """A few points around this one, near and far, which are the same each time."""
    rng, size = np.random.default_rng(0), float(np.abs(centre).max()) or 1.0
    return [np.asarray(centre + size * scale * random_like(centre, rng)) for scale in _SCALES]


def digest(value: Point) -> list[float]:
    """Two numbers that depend on every entry, and move only by rounding when the entries do."""
    if np.iscomplexobj(value):
        value = np.real(value), np.imag(value)
    # Arbitrary finite numbers stand in for NaN and ±∞.
    entries = np.nan_to_num(np.ravel(np.asarray(value, float)), nan=0.5, posinf=1.5, neginf=-1.5)
    weights = np.random.default_rng(1).uniform(1, 2, entries.size)
    return [float(weights @ entries.clip(0)), float(weights @ (-entries).clip(0))]


def forward_fault(problem: Inclusion) -> str | None:
    """A clause on how B or D differs from what its constant says of it, or None."""
    if not isinstance(problem.start, np.ndarray):
        return None
    points = [problem.start, *seeded(problem.start)[:-1]]  # all but the very far point
    safe = on_copies(problem, ["forward", "forward_d"])
    with np.errstate(all="ignore"):
        fault: str | None = attempt(monotonicity.fault_of_b, safe, points)
        if fault is None and has_d(problem):
            fault = attempt(monotonicity.fault_of_d, safe, points)
    return fault


def _seeded_in_both(problem: Inclusion) -> tuple[list[Array], list[Array]]:
    """Points for the oracles that act on x, and for those that act on Kx."""
    primal = seeded(problem.start)
    return primal, seeded(problem.dual_start) if has_linear(problem) else primal


def _check_adjoint(problem: Inclusion, found: Findings) -> None:
    fault = attempt(monotonicity.adjoint_fault, problem, *_seeded_in_both(problem))
    if fault is not None:
        found.refusals.append(fault)


def _check_monotonicity(problem: Inclusion, steps: list[float], found: Findings) -> None:
    """The operators are what every method's proof assumes."""
    primal, dual = _seeded_in_both(problem)
    faults = []
    for name, points in (("resolvent_a", primal), ("resolvent_c", dual)):
        arguments = list(zip(points, steps, strict=True))
        faults.append(attempt(monotonicity.resolvent_fault, problem, name, arguments))
    faults.append(forward_fault(problem))
    if has_linear(problem):
        faults.append(attempt(monotonicity.norm_fault, problem, primal[0]))
    for fault in faults:
        if fault is not None:
            found.warnings.append(f"{fault}. No step is proven on this problem.")
            found.assumptions_hold = False


def _check_optional_oracles(problem: Inclusion, step: float, found: Findings) -> None:
    """The terms of B and the values of h, on which only some methods rely."""
    if problem.terms is not None:
        fault = attempt(monotonicity.term_fault, problem)
        if fault is not None:
            found.warnings.append(f"{fault}. A stochastic method may diverge.")
    if problem.smooth_value is not None:
        fault = attempt(monotonicity.value_fault, problem, seeded(problem.start), min(step, _LONGEST_STEP))
        if fault is not None:
            found.warnings.append(f"{fault}. A line search will go wrong.")


@dataclass
class _Impurity:
    """How far an oracle is from being a pure function. All are 0 for one that is."""

    changed_input: float = 0.0
    changed_earlier_answer: float = 0.0
    second_answer_differs: float = 0.0  # relative to the answer's size


def _check_purity(problem: Inclusion, name: str, steps: list[float], found: Findings) -> None:
    """An oracle leaves its input and its earlier answers alone, and gives the same answer twice."""
    impurity = _try_oracle(problem, name, steps, found.signature)
    differs = impurity.second_answer_differs
    twice = f"`{name}` gave two answers at one point, which differ by {differs:.2g} of their size"
    if differs > _TOO_RANDOM:
        found.refusals.append(f"{twice}. Draw random numbers once, outside it, and let it keep no state")
    elif differs > _ROUNDING:
        found.warnings.append(f"{twice}. Gaps below that mean little.")

    writes = {
        "changes its input": impurity.changed_input,
        "overwrites its earlier answer": impurity.changed_earlier_answer,
    }
    for fault, amount in writes.items():
        if amount > 0:
            found.warnings.append(
                f"`{name}` {fault}, by up to {amount:.3g}. It is run on copies, which takes a little time. "
                "Make it return a new array."
            )
    if any(writes.values()):
        found.need_copies.append(name)


def _try_oracle(problem: Inclusion, name: str, steps: list[float], signature: list[float]) -> _Impurity:
    """Call the oracle twice at each seeded point. A digest of its answers is added to `signature`."""
    oracle, space = getattr(problem, name), output_space(problem, name)
    if name == "terms":  # they are nearly always made by one function, so the first speaks for all
        oracle = oracle[0]
    primal, dual = _seeded_in_both(problem)
    points = dual if name in ("resolvent_c", "adjoint") else primal

    impurity = _Impurity()
    earlier: list[tuple[Point, Array]] = []  # each answer, with a copy made when it was given
    for point, step in zip(points, steps, strict=True):
        other_arguments = (step,) if name.startswith("resolvent") else ()
        given = point.copy()
        answer = attempt(oracle, given, *other_arguments)
        if answer is None or (space is not None and not space.contains(answer)):
            continue  # the loop reports a wrong shape
        impurity.changed_input = max(impurity.changed_input, _largest_difference(given, point))
        for old_answer, old_copy in earlier:
            change = _largest_difference(old_answer, old_copy)
            impurity.changed_earlier_answer = max(impurity.changed_earlier_answer, change)

        kept = np.array(answer, complex if np.iscomplexobj(answer) else float)
        earlier.append((answer, kept))
        signature += digest(kept)

        again = attempt(oracle, point.copy(), *other_arguments)
        if again is not None:
            differs = _largest_difference(again, kept) / (_largest_difference(kept, 0.0) or 1.0)
            impurity.second_answer_differs = max(impurity.second_answer_differs, differs)
    return impurity


def _largest_difference(a: Point, b: Point) -> float:
    return float(np.nan_to_num(np.abs(np.subtract(a, b))).max())

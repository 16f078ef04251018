"""What every answer of `certify` and `prove` has in common: its subject, its limits and its files' names."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from benchsplit.core.errors import InputError, describe
from benchsplit.core.method import Method, step_bound
from benchsplit.methods import METHODS
from benchsplit.records.model import Results, slug
from benchsplit.theory.assumptions import Assumptions
from benchsplit.theory.operators import LIPSCHITZ_D
from benchsplit.theory.search.edge import LARGEST_STEP, TRIAL_STEP, bisect, has_certificate
from benchsplit.theory.search.examples import Counterexample, random_examples, spectral_radii
from benchsplit.theory.tracing.consistency import require_consistent
from benchsplit.theory.tracing.iteration import TracedStep, trace
from benchsplit.theory.tracing.purity import require_pure
from benchsplit.theory.tracing.scalars import NOT_SCALE_FREE
from benchsplit.theory.tracing.statement import Interval

# One ordinary β and two extreme ones, which expose a cap such as min(step, 1e9). Powers of two do not round.
_OTHER_BETAS = 8.0, 2.0**-60, 2.0**60
_WORTH_MENTIONING = 1.01  # convexity is suggested if it allows this many times the step that diverges
_SCALING_EXAMPLES = 8  # a step that depends on the size of γ changes the rate on almost any example
_VALUES_IN_A_NAME, _LONGEST_KEY = 4, 20  # these keep a file's name within what file systems allow


def require_certifiable(method: Method, step: float, relax: float, assumptions: Assumptions) -> TracedStep:
    """Raise an InputError if the method cannot be analysed, and otherwise return its traced iteration.

    The trace is for K = I, and without the constants of a rate, which might make an operator zero.
    """
    general = replace(assumptions.without_rate(), linear=False)
    traced = trace(method, step, relax, general)
    require_pure(method, step, relax, general)
    require_consistent(method.name, traced)
    if not _is_scale_invariant(method, step, relax, general):
        fault = NOT_SCALE_FREE if traced.has_step_unit else "its iteration changes with the size of γ"
        advice = "Write every step in it as a multiple of `step`"
        if method.linear:
            advice += ", and σ as `theta / (step * problem.linear_norm**2)`, with theta = γσ‖K‖² a parameter"
        raise InputError(f"Nothing can be proved or certified of {method.name}: {fault}. {advice}.")
    return traced


def _is_scale_invariant(method: Method, step: float, relax: float, assumptions: Assumptions) -> bool:
    """Dividing every operator by β and multiplying γ by β must leave the rate on a few examples as it is."""
    rotations = replace(assumptions, convex=False)
    rows = random_examples(rotations, _SCALING_EXAMPLES)
    rescaled = [spectral_radii(method, step, relax, rows, rotations, beta) for beta in _OTHER_BETAS]
    return np.allclose(spectral_radii(method, step, relax, rows, rotations), rescaled)


def subject_columns(
    method: Method, relax: float, assumptions: Assumptions, traced: TracedStep
) -> dict[str, Any]:
    """The columns that say what an answer is about, as keywords for the record `Finding`."""
    return {
        "method": method.name,
        "relax": relax,
        "parameters": dict(method.parameters),
        "forward": assumptions.forward,
        "operators": "".join(traced.operators),
        "without_k": method.linear and not assumptions.linear,
        "assume": assumptions.assume,
        "lipschitz_d": None if assumptions.lipschitz_d is None else float(assumptions.lipschitz_d),
        "resolvents": assumptions.resolvents,
        "claims_lipschitz": _claims_lipschitz(method, assumptions) and traced.has_step_unit,
    }


def own_bound(method: Method, relax: float, assumptions: Assumptions) -> float | None:
    """The method's bound on γ/β, or None where it claims nothing for this class of problems."""
    lacks_cocoercivity = method.forward == "cocoercive" and not assumptions.cocoercive
    lacks_convexity = method.assume == "convex" and not assumptions.convex
    if lacks_cocoercivity or lacks_convexity or not method.proven:
        return None
    with refused_if_it_fails(f"The bound of {method.name}", relax):
        return step_bound(method, relax, 1.0, ratio=float(assumptions.lipschitz_d or 0))


@contextmanager
def refused_if_it_fails(what: str, relax: float) -> Iterator[None]:
    """Wrap a call of the user's own code, so that any exception in it becomes an InputError."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{what} failed at relax = {relax:g}. {describe(error)}") from error


def is_declared(method: Method) -> bool:
    """Whether its bound is only the claim of a plug-in's author.

    The name does not settle this, since Python users can pass a `Method` that was never registered.
    """
    if method.name not in METHODS.bundled_names():
        return True
    bundled = METHODS.bundled(method.name)
    return (bundled.advance, bundled.bound) != (method.advance, method.bound)


def limit_columns(
    method: Method, relax: float, assumptions: Assumptions, example: Counterexample | None, asked: float = 0.0
) -> dict[str, Any]:
    """The columns that compare the method's bound with a counterexample, as keywords for the record `Limits`.

    `asked` is a step that the user asked for and that was not proved, or else 0.
    """
    bound = own_bound(method, relax, assumptions)
    with_convexity = None
    if example is not None:
        with_convexity = _step_with_convexity(method, relax, assumptions, example, asked)
    return {
        "published": bound if bound is not None and math.isfinite(bound) else None,
        "declared": is_declared(method),
        "diverges_above": None if example is None else example.threshold,
        "bound_refuted": example is not None and example.threshold < (bound or 0),
        "with_convexity": with_convexity,
    }


def _step_with_convexity(
    method: Method, relax: float, assumptions: Assumptions, example: Counterexample, asked: float
) -> float | None:
    """The largest step that is certified for convex functions, if --assume convex is worth suggesting.

    That is so if the example diverges below the step that was asked for or that the method claims, and convex
    functions allow a clearly larger step than the example's.
    """
    convex = replace(assumptions, convex=True)
    wanted = max(own_bound(method, relax, convex) or 0, asked)
    if assumptions.convex or wanted <= example.threshold:
        return None
    if not trace(method, TRIAL_STEP, relax, assumptions).has_step_unit:
        return LARGEST_STEP if has_certificate(method, 1.0, relax, convex) else None
    least = _WORTH_MENTIONING * example.threshold
    certified, _ = bisect(lambda step: has_certificate(method, step, relax, convex), max(least, TRIAL_STEP))
    return certified if certified is not None and certified > least else None


def _claims_lipschitz(method: Method, assumptions: Assumptions) -> bool:
    """Whether the method claims its bound for a wider class than the cocoercive one that was asked about."""
    return method.forward == "lipschitz" and method.proven and assumptions.cocoercive


def file_stem(
    results: Results,
    method: Method,
    relax: float,
    assumptions: Assumptions,
    details: Sequence[str] = (),
    *intervals: Interval | None,
) -> str:
    """A name that says what the file is about and that no other evidence has, such as wxc-relax-1-convex."""
    numbers = _numbers_for_name(method, relax, assumptions)
    texts = {name: f"{value:.8g}" for name, value in numbers.items()}
    for interval in filter(None, intervals):
        ends = f"{float(interval.low):.8g}-to-{float(interval.high):.8g}"
        texts[interval.of] = "all" if any(interval.open) else ends
    values = [f"{slug(name)[:_LONGEST_KEY]}-{text}" for name, text in texts.items()]
    unusual = [word for word in (assumptions.forward, assumptions.assume) if word in ("lipschitz", "convex")]
    stem = "-".join([slug(method.name), *values[:_VALUES_IN_A_NAME], *unusual, *details])

    taken = {re.sub(r".*/|\.\w+$", "", name) for name in results.evidence}  # without folder and suffix
    if stem not in taken:
        return stem
    return next(f"{stem}-{n}" for n in count(2) if f"{stem}-{n}" not in taken)


def _numbers_for_name(method: Method, relax: float, assumptions: Assumptions) -> dict[str, float]:
    """λ, D's constant and the number of resolvents if there are any, and the parameters that were changed."""
    numbers = {"relax": relax}
    if assumptions.lipschitz_d:
        numbers[LIPSCHITZ_D] = float(assumptions.lipschitz_d)
    if assumptions.resolvents:
        numbers["resolvents"] = assumptions.resolvents
    registered = METHODS.find(method.name) if method.name in METHODS else method
    defaults = registered.parameters
    return numbers | {name: value for name, value in method.parameters.items() if value != defaults.get(name)}

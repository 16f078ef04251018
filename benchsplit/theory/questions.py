"""The questions that users and experiments ask of a method.

The searches are imported inside the functions, since they are slow to import and most programs need none.
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, cast

from benchsplit.core.errors import InputError, attempt, expanded
from benchsplit.core.listener import Listener
from benchsplit.core.method import Method
from benchsplit.methods import find_method
from benchsplit.records.certificates import Finding, Proof, Rate, StepRange
from benchsplit.records.environment import describe_environment
from benchsplit.records.files import to_json, write_text
from benchsplit.records.model import Results

if TYPE_CHECKING:
    from benchsplit.theory.assumptions import Assumptions
    from benchsplit.theory.sweep import Sweep
    from benchsplit.theory.tracing.iteration import TracedStep

Value: TypeAlias = float | str | Fraction


def prove(
    method: str | Method,
    relax: Value | None = None,
    step: Value | None = None,
    *,
    parameters: Mapping[str, Value] | None = None,
    forward: str = "cocoercive",
    out: str | Path | None = None,
    assume: str | None = None,
    mu: Value | None = None,
    strong: str | None = None,
    lipschitz_a: Value | None = None,
    lipschitz_c: Value | None = None,
    beta: Value | None = None,
    lipschitz_d: Value | None = None,
    resolvents: int | None = None,
) -> Proof:
    """Prove in exact arithmetic that a method converges, or that it does so at a linear rate.

    Args:
        method: A name, or a `Method` with a fixed step.
        relax: λ: a number, text such as "4/3", an interval such as "0.1..1.9", "all" or "best". The
            default is the method's own.
        step: γ/β or γL, such as 0.64 or "0.64beta", or a formula such as "2/(4-relax)". The default is the
            largest that can be proved. For a rate it may also be "max", the default, "certified" or "best".
        parameters: Values in place of the defaults of the method's parameters. Each may be an interval, or
            "best". Two intervals make a box, which needs a `step`. A search chooses the values marked
            "best" together: for the fastest rate with `mu`, and otherwise for the largest step.
        forward: What is assumed of B: "cocoercive", or "lipschitz" for monotone and Lipschitz.
        out: A folder for the files that the answer names, such as its `proof` and its `latex`.
        assume: "monotone", or "convex" for subdifferentials and a gradient. The default is the method's own.
        mu: A modulus of strong monotonicity. It asks for a linear rate.
        strong: The operator that has that modulus: "A", "B" or "C". The default is "B".
        lipschitz_a: For a rate, A's Lipschitz constant. 0 makes A zero.
        lipschitz_c: For a rate, C's Lipschitz constant. 0 makes C zero.
        beta: For a rate, β or 1/L in the units of those constants. The default is 1.
        lipschitz_d: For a method that calls D, its Lipschitz constant in units of 1/β. The default is 0.
            It may be an interval.
        resolvents: For a method that takes any number of resolvents, how many. The default is 3.

    Returns:
        The answer, whose `proved` says whether there is a theorem.
    """
    from benchsplit.theory.sweep import prove_sweep

    constants = {
        "mu": mu,
        "strong": strong,
        "lipschitz_a": lipschitz_a,
        "lipschitz_c": lipschitz_c,
        "beta": beta,
    }
    method, grid = _as_method(method), _grid(parameters)
    sweep = prove_sweep(
        method, _listed(relax), _listed(step), grid, forward, assume, lipschitz_d, resolvents, **constants
    )
    return cast(Proof, _only_answer(sweep, out))


def step_range(
    method: str | Method,
    relax: Value | None = None,
    *,
    parameters: Mapping[str, Value] | None = None,
    forward: str = "cocoercive",
    out: str | Path | None = None,
    assume: str | None = None,
    lipschitz_d: Value | None = None,
    resolvents: int | None = None,
) -> StepRange:
    """Find the largest step with a numerical certificate, and the smallest with a counterexample.

    Args:
        method: A name, or a `Method` with a fixed step.
        relax: λ, as a number or as text such as "4/3", or "best". The default is the method's own.
        parameters: Values in place of the defaults of the method's parameters. A search chooses the values
            marked "best" together, for the largest step.
        forward: What is assumed of B: "cocoercive", or "lipschitz" for monotone and Lipschitz.
        out: A folder for the files that the answer names: its `certificate` and its `counterexample`.
        assume: "monotone", or "convex" for subdifferentials and a gradient. The default is the method's own.
        lipschitz_d: For a method that calls D, its Lipschitz constant in units of 1/β. The default is 0.
        resolvents: For a method that takes any number of resolvents, how many. The default is 3.

    Returns:
        The answer. Its `published`, `certified` and `diverges_above` are in units of β or 1/L, and each is
            None if there is no such step.
    """
    from benchsplit.theory.sweep import certify_sweep

    method = _as_method(method)
    relaxes = _listed(relax) or [method.relax or 1]
    sweep = certify_sweep(method, relaxes, (), _grid(parameters), forward, assume, lipschitz_d, resolvents)
    return cast(StepRange, _only_answer(sweep, out))


def certify(
    method: str | Method,
    relax: Value | Sequence[Value] | None = None,
    step: Value | Sequence[Value] | None = None,
    *,
    parameters: Mapping[str, Value | Sequence[Value]] | None = None,
    forward: str = "cocoercive",
    out: str | Path | None = None,
    assume: str | None = None,
    mu: Value | None = None,
    strong: str | None = None,
    lipschitz_a: Value | None = None,
    lipschitz_c: Value | None = None,
    beta: Value | None = None,
    lipschitz_d: Value | None = None,
    resolvents: int | None = None,
) -> list[StepRange] | list[Rate]:
    """Compute step ranges over a grid, or with `mu` linear rates, as `benchsplit certify` does.

    Args:
        method: A name, or a `Method` with a fixed step.
        relax: λ, "best", or a list of those. By default λ is swept, unless a parameter varies or `mu` is
            given.
        step: For a rate: γ itself, a multiple such as "0.4beta", "max" (the default), "certified", "best",
            or a list of those.
        parameters: For any of the method's parameters, a value, a list of values, "sweep" or "best". A search
            chooses the values marked "best" together: for the fastest rate with `mu`, and otherwise for the
            largest step.
        forward: What is assumed of B: "cocoercive", or "lipschitz" for monotone and Lipschitz.
        out: A folder for the files that the answers name.
        assume: "monotone", or "convex" for subdifferentials and a gradient. The default is the method's own.
        mu: A modulus of strong monotonicity. It asks for linear rates.
        strong: The operator that has that modulus: "A", "B" or "C". The default is "B".
        lipschitz_a: For a rate, A's Lipschitz constant. 0 makes A zero.
        lipschitz_c: For a rate, C's Lipschitz constant. 0 makes C zero.
        beta: For a rate, β or 1/L. The default is 1.
        lipschitz_d: For a method that calls D, its Lipschitz constant in units of 1/β. The default is 0.
        resolvents: For a method that takes any number of resolvents, how many. The default is 3.

    Returns:
        One answer for each point of the grid: a `StepRange`, or with `mu` one whose `certified_rate` and
            `example_rate` enclose the worst ρ. A point that fails is left out with a warning.
    """
    from benchsplit.theory.sweep import certify_sweep

    constants = {
        "mu": mu,
        "strong": strong,
        "lipschitz_a": lipschitz_a,
        "lipschitz_c": lipschitz_c,
        "beta": beta,
    }
    method, grid = _as_method(method), _grid(parameters)
    sweep = certify_sweep(
        method, _listed(relax), _listed(step), grid, forward, assume, lipschitz_d, resolvents, **constants
    )
    results = _answered(sweep, out, stacklevel=3)
    return results.rates or results.step_ranges


def check_proof(path: str | Path, method: str | Method | None = None) -> bool:
    """Check a saved proof in exact arithmetic, and that its iteration is the named method's.

    Args:
        path: A `.json` file that `prove` wrote.
        method: The method to compare it with, if that is not registered under the name in the file.

    Returns:
        Whether both hold. `benchsplit prove --check` also says why not.
    """
    from benchsplit.theory.exact.audit import check_file

    return check_file(expanded(path), None if method is None else _as_method(method)).holds


def add_proof(
    results: Results, method: Method, relax: Value | None, step: Value | None = None, **question: Any
) -> Proof:
    """As `prove`, but the answer and its files are added to results that the caller is collecting."""
    from benchsplit.theory.sweep import prove_sweep

    grid = _grid(question.pop("parameters", None))
    (point,) = prove_sweep(method, _listed(relax), _listed(step), grid, **question).points
    return cast(Proof, point.answer(results, Listener()))


def largest_certified_step(
    method: Method,
    relax: float,
    *,
    forward: str = "cocoercive",
    convex: bool = False,
    linear: bool = False,
    lipschitz_d: Value | None = None,
    resolvents: int | None = None,
    above: float = 0.0,
) -> float | None:
    """The largest γ/β that has a certificate, to 0.5%, or None if it is not larger than `above`.

    With `linear`, the certificate has to hold for every linear operator K.
    """
    from benchsplit.theory.search.edge import unless_search_fails
    from benchsplit.theory.step_range import largest_step_above

    assumptions = attempt(_class_of_problems, method, forward, convex, linear, lipschitz_d, resolvents)
    traced = None if assumptions is None else _traced_if_certifiable(method, relax, assumptions)
    if traced is None or not traced.has_step_unit:
        return None
    return unless_search_fails(largest_step_above, method, relax, assumptions, above)


def is_certified(
    method: Method,
    step: float,
    relax: float,
    *,
    forward: str = "cocoercive",
    convex: bool = False,
    linear: bool = False,
    lipschitz_d: Value | None = None,
    resolvents: int | None = None,
) -> bool:
    """Whether this γ/β has a certificate. For a method without B, every step has one or none has."""
    from benchsplit.theory.search.edge import has_certificate, unless_search_fails

    assumptions = attempt(_class_of_problems, method, forward, convex, linear, lipschitz_d, resolvents)
    traced = None if assumptions is None else _traced_if_certifiable(method, relax, assumptions)
    if traced is None:
        return False
    tested_step = step if traced.has_step_unit else 1.0
    return bool(unless_search_fails(has_certificate, method, tested_step, relax, assumptions))


def refuted_step(
    method: Method,
    relax: float,
    forward: str = "cocoercive",
    *,
    lipschitz_d: Value | None = None,
    resolvents: int | None = None,
) -> float | None:
    """The step from which a counterexample diverges, if that is clearly inside the method's own bound."""
    from benchsplit.theory.reading import assumptions_for
    from benchsplit.theory.step_range import divergent_step_inside_bound

    assumptions = assumptions_for(method, forward, None, lipschitz_d, resolvents)
    return divergent_step_inside_bound(method, relax, assumptions)


def _class_of_problems(
    method: Method,
    forward: str,
    convex: bool,
    linear: bool,
    lipschitz_d: Value | None,
    resolvents: int | None,
) -> "Assumptions":
    """Raise an InputError for a class that cannot be analysed, such as one with too many resolvents."""
    from benchsplit.theory.reading import assumptions_for

    assume = "convex" if convex else "monotone"
    return replace(assumptions_for(method, forward, assume, lipschitz_d, resolvents), linear=linear)


def _traced_if_certifiable(method: Method, relax: float, assumptions: "Assumptions") -> "TracedStep | None":
    from benchsplit.theory.findings import require_certifiable
    from benchsplit.theory.search.edge import TRIAL_STEP

    traced: TracedStep | None = attempt(require_certifiable, method, TRIAL_STEP, relax, assumptions)
    return traced


def _as_method(method: str | Method) -> Method:
    if not isinstance(method, str | Method):
        raise InputError(f"method must be a name or a benchsplit.Method, not {type(method).__name__}.")
    return find_method(method) if isinstance(method, str) else method


def _listed(values: Any) -> list[Any]:
    """None, one value or many, as a list."""
    if values is None:
        return []
    is_many = isinstance(values, list | tuple | range) or getattr(values, "ndim", 0) > 0
    return list(values) if is_many else [values]


def _grid(parameters: Mapping[str, Any] | None) -> dict[str, list[Any]]:
    if not isinstance(parameters, Mapping | None):
        raise InputError(f"parameters must be a dict, such as {{'inertia': 0.2}}, not {parameters!r}.")
    # None and an empty list are kept as a value, so that they are refused later with the parameter's name.
    return {name: _listed(values) or [values] for name, values in (parameters or {}).items()}


def _only_answer(sweep: "Sweep", out: str | Path | None) -> Finding:
    if len(sweep.points) != 1:
        raise InputError(
            'This answers one question. Write an interval as text, such as "0.1..1.9", and for a grid call '
            "it in a loop, or call `certify`."
        )
    results = _answered(sweep, out, stacklevel=4)
    return (results.proofs or results.step_ranges)[0]


class _Warnings(Listener):
    def __init__(self) -> None:
        self.texts: list[str] = []

    def warn(self, text: str) -> None:
        self.texts.append(text)


def _answered(sweep: "Sweep", out: str | Path | None, stacklevel: int) -> Results:
    """Answer every point, and save the files in `out`. `stacklevel` points warnings at the user's call."""
    from benchsplit.theory.sweep import INTERRUPTED

    results, listener = Results("", describe_environment()), _Warnings()
    if sweep.answer(results, listener) == INTERRUPTED:
        raise KeyboardInterrupt
    for text in listener.texts:
        warnings.warn(text, RuntimeWarning, stacklevel=stacklevel)
    if out is not None:
        for name, content in results.evidence.items():
            write_text(expanded(out) / name, content if isinstance(content, str) else to_json(content))
    return results

"""The questions that users ask of a method. Each imports its work only when it is asked."""

from fractions import Fraction

from benchsplit.core.errors import InputError
from benchsplit.core.method import Method, relaxation, step_bound
from benchsplit.methods.registry import find_method
from benchsplit.records.certificates import Proof, StepRange
from benchsplit.records.environment import describe_environment
from benchsplit.records.model import Results


def step_range(method: str | Method, relax: float | None = None) -> StepRange:
    """The largest step with a numerical certificate, and the smallest with a counterexample."""
    from benchsplit.certify.step_range import add_step_range

    chosen = find_method(method) if isinstance(method, str) else method
    results = Results("", describe_environment())
    add_step_range(results, chosen, relaxation(chosen, relax))
    return results.step_ranges[0]


def prove(method: str | Method, relax: float | str | None = None, step: float | str | None = None) -> Proof:
    raise NotImplementedError


def add_proof(
    results: Results, method: Method, relax: float | Fraction, step: Fraction | None = None
) -> None:
    results.proofs.append(Proof(method=method.name, relax=float(relax), step=None, proved=False))


def refuted_step(method: Method, relax: float, forward: str = "cocoercive") -> float | None:
    """The step from which a counterexample diverges, if that is clearly inside the method's own bound."""
    from benchsplit.certify.counterexample import smallest_divergent
    from benchsplit.certify.tracing import trace

    try:
        trace(method, 0.3, relax)
    except InputError:
        return None
    example = smallest_divergent(method, relax, 0.3)
    return (
        example.threshold if example and example.threshold < 0.99 * step_bound(method, relax, 1.0) else None
    )

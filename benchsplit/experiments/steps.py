"""The step sizes that a run may use, and the guarantee of convergence that each has.

A guarantee is either the method's own range of step sizes or a numerical certificate. The range of a bundled
method is *published*. That of a plug-in is only *declared* by its author, so it is checked.

In this file, `step` is the step size γ, `multiple` is γ/β, and `ratio` is βL, where L is the Lipschitz
constant of a second forward operator D. Without a D, `ratio` is 0.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from benchsplit.core.applicability import (
    calls_d,
    gets_b_as_d,
    operators_called,
    parts_of,
    posed_for,
    resolvent_count,
)
from benchsplit.core.errors import InputError, attempt
from benchsplit.core.inclusion import Inclusion, has_d
from benchsplit.core.method import JUST_INSIDE, Method, configured, is_random, largest_step, step_bound
from benchsplit.core.steps import beta_and_ratio, bound_on, proven_step, step_ceiling, step_for
from benchsplit.experiments.plan import PlannedRun
from benchsplit.experiments.store import key_of
from benchsplit.methods import find_method, is_declared, plain_name
from benchsplit.problems.problem import Form
from benchsplit.records.certificates import PROBLEM_CLASSES, Assume
from benchsplit.theory import questions

# A certificate counts as extending the published bound only from this multiple of it on. Where the bound is
# exact, a certificate just beyond it could come only from the solver's error.
_CLEARLY_BEYOND = 1.01


@dataclass
class Certificates:
    """What the searches for certificates have found, by a hash of the question. The store keeps them."""

    answers: dict[str, Any] = field(default_factory=dict)

    def answer(
        self, question: Callable[..., Any], code: str, method: Method, *numbers: float, **details: Any
    ) -> Any:
        """Call `question(method, *numbers, **details)`, unless its answer is known already.

        The question is about the method without its suffix, so `name+suffix` shares the answers of `name`.
        `code` is a hash of the method's code, so that an edited method gets new answers.
        """
        plain = _plain(method)
        rounded = [f"{number:.12g}" for number in numbers]  # so that rounding errors make no new question
        key = key_of(question.__name__, code, plain.parameters, rounded, details)
        if key not in self.answers:
            self.answers[key] = question(plain, *numbers, **details)
        return self.answers[key]


class Backing(NamedTuple):
    """Why a step can be trusted, if it can.

    Attributes:
        proven: Whether it lies inside the method's published or declared range on this problem.
        certified_for: The widest class of problems for which it has a numerical certificate, if one was
            sought and found.
        warning: What the user should be told.
    """

    proven: bool
    certified_for: Assume | None = None
    warning: str | None = None

    @property
    def certified(self) -> bool:
        return self.certified_for is not None


@dataclass(frozen=True)
class Steps:
    """The steps of one planned run on the form that suits its method.

    Args:
        planned: The run.
        form: The problem as the run's method sees it.
        code: A hash of the method's code.
        certificates: What is known already. New answers are added to it.
        assumptions_hold: Whether the problem's oracles passed their checks. If not, nothing backs any step.
    """

    planned: PlannedRun
    form: Form
    code: str
    certificates: Certificates
    assumptions_hold: bool = True

    def by_rule(self, method: Method, relax: float) -> float:
        """The step that the run's rule gives, or from which its tuning starts."""
        rule, inclusion = self.planned.step, self.form.inclusion
        if rule == "certified":
            posed = posed_for(method, inclusion)
            if has_d(posed) and math.isinf(posed.beta):
                raise InputError("β is infinite here, and a certificate with a D needs it. Use --step max.")
            _, ratio = beta_and_ratio(posed)
            multiple = certified_step(method, relax, parts_of(posed), self.code, self.certificates, ratio)
            rule = f"{multiple!r}beta"
        elif rule == "tune":
            # Tuning starts at the step size of `auto`. For most methods, that is as large as the published
            # range allows. Such a method starts higher still if a certificate extends its range.
            prefers_largest = method.default_share == JUST_INSIDE
            starts_at_largest = prefers_largest or not _has_range(method, relax)
            certified = self._certified_limit(method, relax) if starts_at_largest else 0.0
            if certified:
                return min(certified, self.form.step or math.inf)
            rule = "auto"
        return step_for(rule, method, relax, inclusion, self.form.step)

    def ceiling(self, method: Method, relax: float) -> float:
        """The most that tuning may try: the largest step that is published or certified."""
        published = step_ceiling(method, relax, self.form.inclusion) if _has_range(method, relax) else 0
        return max(published, self._certified_limit(method, relax))

    def backing(self, method: Method, relax: float, step: float) -> Backing:
        """Whether the step is inside the method's range on this problem, and whether it has a certificate."""
        inclusion, name = posed_for(method, self.form.inclusion), self.planned.method
        in_range = self.assumptions_hold and step < proven_step(method, relax, inclusion)
        certified_for = None
        if self._needs_certificate(method, relax, step, in_range):
            certified_for = self._certified_class(method, relax, step)

        diverges_above = _counterexample_in_declared_range(method, relax, inclusion)
        if diverges_above is not None:
            below_counterexample = _uses_b(method) and step < diverges_above * inclusion.beta
            _, ratio = beta_and_ratio(inclusion)
            warning = _refutation(method, relax, ratio, diverges_above, certified_for)
            return Backing(in_range and below_counterexample, certified_for, warning)

        # Only a step size that is too large gets a warning here. If the problem breaks an assumption of the
        # method's proof, the runner warns of that.
        is_too_large = self.assumptions_hold and method.proven and step >= bound_on(method, relax, inclusion)
        if not is_too_large or self._was_tuned_within_certificate(method, relax, step):
            return Backing(in_range, certified_for)
        kind = "declared" if is_declared(name) else "proven"
        warning = f"The step {step:.4g} is outside the {kind} range of {name} at λ = {relax:.4g}."
        if certified_for is not None:
            warning += f" It has a numerical certificate for {PROBLEM_CLASSES[certified_for]}."
        return Backing(False, certified_for, warning)

    def _needs_certificate(self, method: Method, relax: float, step: float, in_range: bool) -> bool:
        """Whether to search for a certificate of this step size.

        A published range needs no certificate, but a declared range does. Beyond the range, there is a search
        only if the step size was chosen with the help of a certificate.
        """
        if is_random(method) or not (self.assumptions_hold and method.proven):
            return False
        if in_range:
            return is_declared(method.name)
        return self.planned.step == "certified" or self._was_tuned_within_certificate(method, relax, step)

    def _was_tuned_within_certificate(self, method: Method, relax: float, step: float) -> bool:
        return self.planned.step == "tune" and step <= self._certified_limit(method, relax)

    def _certified_class(self, method: Method, relax: float, step: float) -> Assume | None:
        inclusion = posed_for(method, self.form.inclusion)
        multiple = step / inclusion.beta
        certificate_needs_beta = _uses_b(method) or has_d(inclusion)
        if certificate_needs_beta and not multiple > 0:  # B is zero in this problem, or has no known β
            return None
        if self._ask(questions.is_certified, method, multiple, relax, convex=False):
            return "monotone"
        if inclusion.convex and self._ask(questions.is_certified, method, multiple, relax, convex=True):
            return "convex"
        return None

    def _certified_limit(self, method: Method, relax: float) -> float:
        """The largest certified step if it lies beyond the published range, and otherwise 0."""
        inclusion = posed_for(method, self.form.inclusion)
        published = proven_step(method, relax, inclusion) / inclusion.beta
        has_finite_limit = math.isfinite(published) and math.isfinite(inclusion.beta)
        if is_random(method) or not (self.assumptions_hold and has_finite_limit):
            return 0.0
        above = float(f"{_CLEARLY_BEYOND * published:.6g}")
        multiple = self._ask(
            questions.largest_certified_step, method, relax, convex=inclusion.convex, above=above
        )
        return float(multiple or 0.0) * inclusion.beta

    def _ask(self, question: Callable[..., Any], method: Method, *numbers: float, **details: float) -> Any:
        posed = posed_for(method, self.form.inclusion)
        _, ratio = beta_and_ratio(posed)
        problem_class = _class_of(method, parts_of(posed), ratio)
        return self.certificates.answer(question, self.code, method, *numbers, **problem_class, **details)


def _has_range(method: Method, relax: float) -> bool:
    """Whether the method's own bound allows any step size at this λ."""
    return step_bound(method, relax, beta=1.0) > 0


def _uses_b(method: Method) -> bool:
    """Whether the method uses B. If not, β means nothing to it."""
    return "B" in operators_called(method)


def _refutation(
    method: Method, relax: float, ratio: float, diverges_above: float, certified_for: Assume | None
) -> str:
    """The warning that a counterexample lies inside a plug-in's declared range."""
    name, bound = plain_name(method.name), step_bound(method, relax, 1.0, ratio)
    has_limit = _uses_b(method) and math.isfinite(bound)
    claim = f"steps up to {bound:.4g}β" if has_limit else "every step"
    steps = f" above {diverges_above:.4g}β" if _uses_b(method) else ""
    warning = (
        f"{name} declares {claim} at λ = {relax:.4g}, but it diverges on a counterexample{steps}, for "
        f"{PROBLEM_CLASSES[method.assume]}. `benchsplit certify` shows it."
    )
    if certified_for == "convex" and method.assume != "convex":
        warning += ' This step is certified for convex functions: put assume="convex" in the Method.'
    return warning


def require_a_step(planned: PlannedRun) -> None:
    """Refuse `--step max`, `auto` or `tune` before any run, if the method has no range of step sizes."""
    if planned.step not in ("max", "auto", "tune"):
        return
    method = planned.method_with({})
    try:
        largest_step(method, planned.relax, beta=1.0)
    except InputError:
        may_certify = planned.step == "tune" and not is_random(method)
        if not (may_certify and questions.largest_certified_step(_plain(method), planned.relax, convex=True)):
            raise
    except Exception:  # a plug-in's own error belongs in its failed row
        return


def certified_step(
    method: Method,
    relax: float,
    parts: Collection[str],
    code: str,
    certificates: Certificates,
    ratio: float = 0.0,
) -> float:
    """γ/β for the rule `certified`, on a problem with these parts. If there is none, InputError says why.

    Before the problem is built, `ratio` is unknown and may be left at 0. That is the easiest case: a method
    that has no certificate with D = 0 has none with any other D.
    """
    from benchsplit.theory import step_range

    if is_random(method):
        raise InputError(
            f"{method.name} is random, so no step of it can be certified. Choose another --step."
        )
    # As in `certify`, a method that is meant for convex functions is certified for those.
    convex = method.assume == "convex" and "convex" in parts
    has_b = "B" in parts and not gets_b_as_d(method, parts)
    has_forward = "B" in parts or "D" in parts
    gets_only_d = calls_d(method) and has_forward and not has_b
    if gets_only_d:
        raise InputError(
            f"{method.name} gets a D and no B here, and a certificate needs both. Use --step max."
        )
    problem_class = _class_of(method, parts, ratio) | {"convex": convex}
    return float(certificates.answer(step_range.certified_step, code, method, relax, **problem_class))


def _class_of(method: Method, parts: Collection[str], ratio: float) -> dict[str, Any]:
    """The class of problems that a certificate must cover, for this method on a problem with these parts."""
    # A method that does not call D gets B + D as its B. That sum is Lipschitz, but may not be cocoercive.
    gets_d_in_b = "D" in parts and not calls_d(method)
    forward = "cocoercive" if "cocoercive" in parts and not gets_d_in_b else "lipschitz"
    return {"forward": forward, "linear": "linear" in parts, **_further_operators(method, parts, ratio)}


def _further_operators(method: Method, parts: Collection[str], ratio: float) -> dict[str, Any]:
    """The arguments that tell the prover about D and about the number of resolvents."""
    further: dict[str, Any] = {}
    if calls_d(method):
        further["lipschitz_d"] = ratio
    if method.many_resolvents:
        further["resolvents"] = resolvent_count(parts)
    return further


def _plain(method: Method) -> Method:
    """The method without its suffix or the suffix's parameters, which is `name` for `name+suffix`."""
    plain = find_method(plain_name(method.name))
    return configured(plain, {name: method.parameters[name] for name in plain.parameters})


def _counterexample_in_declared_range(method: Method, relax: float, posed: Inclusion) -> float | None:
    """The γ/β above which a user's method diverges, if that is inside the range that it declares."""
    has_only_d = has_d(posed) and math.isinf(posed.beta)  # counterexamples are in units of β
    if has_only_d or not is_declared(method.name):
        return None
    plain = _plain(method)
    _, ratio = beta_and_ratio(posed)
    further = _further_operators(plain, parts_of(posed), ratio)
    forward = "cocoercive" if posed.cocoercive else plain.forward
    question = partial(questions.refuted_step, **further)
    found: float | None = attempt(question, plain, relax, forward)
    return found

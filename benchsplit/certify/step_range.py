"""A method's admissible steps at one λ: published, certified and refuted."""

import math
from functools import cache

import numpy as np

from benchsplit.certify.assumptions import GENERAL
from benchsplit.certify.bisection import bisect
from benchsplit.certify.certificate import TOLERANCE, Certificate, pose
from benchsplit.certify.consistency import require_consistent
from benchsplit.certify.counterexample import smallest_divergent
from benchsplit.certify.rotations import operators, spectral_radii
from benchsplit.certify.sdp import find_certificate
from benchsplit.certify.tracing import trace
from benchsplit.core.errors import InputError, describe
from benchsplit.core.method import JUST_INSIDE, Method, step_bound
from benchsplit.records.certificates import StepRange
from benchsplit.records.model import Results, slug

SWEEP = (0.1, 0.25, 0.5, 0.75, 0.9, 1.0, 1.1, 1.2, 4 / 3, 1.5, 1.75, 1.9)
_TRIAL_STEP = 0.3  # where both searches begin. Neither is told the published bound, or the other's answer


def add_step_range(results: Results, method: Method, relax: float) -> None:
    require_certifiable(method, _TRIAL_STEP, relax)
    try:
        published = step_bound(method, relax, 1.0)
    except Exception as error:
        raise InputError(
            f"The bound of {method.name} failed at relax = {relax:g}. {describe(error)}"
        ) from error
    certified, certificate = _largest_certified(method, relax)
    example = smallest_divergent(method, relax, _TRIAL_STEP)
    if example is not None and certified is not None and certified > example.threshold:
        raise InputError(f"{method.name} is not certified: part of its state diverges while y − x vanishes.")
    about, stem = {"method": method.name, "relax": relax}, f"{slug(method.name)}-relax-{relax:.8g}.json"
    row = about | {
        "published": published if math.isfinite(published) else None,
        "certified": certified,
        "diverges_above": example and example.threshold,
        "confirmed": example and example.record["status"] == "diverged",
        "tolerance": TOLERANCE,
        "certificate": certificate and f"certificates/{stem}",
        "counterexample": example and f"counterexamples/{stem}",
    }
    results.step_ranges.append(StepRange(**row))
    if certificate is not None:
        results.evidence[f"certificates/{stem}"] = about | {"step": certified} | certificate.as_record()
    if example is not None:
        results.evidence[f"counterexamples/{stem}"] = about | example.record


@cache
def certified_step(method: Method, relax: float, forward: str = "cocoercive") -> float:
    """A step just inside the certified range, with a certificate of its own."""
    require_certifiable(method, _TRIAL_STEP, relax)
    largest, _ = _largest_certified(method, relax)
    if largest is None or _certificate(method, JUST_INSIDE * largest, relax) is None:
        raise InputError(
            f"No step of {method.name} could be certified at relax = {relax:g}. Choose another --step."
        )
    return JUST_INSIDE * largest


def require_certifiable(method: Method, step: float, relax: float) -> None:
    require_consistent(method.name, trace(method, step, relax))
    example = operators(np.random.default_rng(0).uniform(0, 2 * np.pi, (8, 3)), GENERAL)
    plain, rescaled = (spectral_radii(method, step, relax, example, beta) for beta in (1.0, 8.0))
    if not np.allclose(plain, rescaled):
        raise InputError(f"{method.name} cannot be certified: it depends on γ and β, and not only on γ/β.")


def _certificate(method: Method, step: float, relax: float) -> Certificate | None:
    traced = trace(method, step, relax)
    require_consistent(method.name, traced)
    return find_certificate(pose(traced, GENERAL))


def _largest_certified(method: Method, relax: float) -> tuple[float | None, Certificate | None]:
    found: dict[float | None, Certificate | None] = {None: None}

    def holds(step: float) -> bool:
        return found.setdefault(step, _certificate(method, step, relax)) is not None

    largest, _ = bisect(holds, _TRIAL_STEP)
    return largest, found[largest]

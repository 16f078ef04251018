"""What is learnt about an instance before any run: what it offers, whether it is sound, and its optimum."""

from dataclasses import dataclass, field, replace

import numpy as np

from benchsplit.core.applicability import parts_of, suited_form, suited_index
from benchsplit.core.checks import oracles
from benchsplit.core.counting import oracles_of
from benchsplit.core.errors import UnreachableSettingError, attempt
from benchsplit.core.inclusion import point_of
from benchsplit.core.listener import Listener
from benchsplit.core.method import Method
from benchsplit.core.space import Array
from benchsplit.problems.gap import gap_scale
from benchsplit.problems.problem import Form, Optimum, Problem, measured
from benchsplit.records.model import Picture, Reference
from benchsplit.records.row import COLUMNS, NEW_COLUMNS
from benchsplit.solvers.optimum import find_optimum

STANDARD_COLUMNS = ("objective", "violation")

# A metric may not have the name of one of a row's own columns. Columns that were added after version 2 of the
# result format are exempt, because users could already have given their names to metrics.
_LATER_COLUMNS = {name for version, names in NEW_COLUMNS.items() if version > 2 for name in names}
_RESERVED_NAMES = {*COLUMNS, "iteration"} - _LATER_COLUMNS


@dataclass
class Inspection:
    """What an instance offers to methods, and what the checks of its oracles found."""

    # For each formulation, the names of what it has, as in ["A", "B", "beta", "convex"].
    parts: list[list[str]] = field(default_factory=list)
    metrics: list[str] = field(default_factory=list)
    pictures: dict[str, Picture] = field(default_factory=dict)
    findings: oracles.Findings = field(default_factory=oracles.Findings)

    def parts_for(self, method: Method) -> list[str]:
        """The parts of the formulation that the method gets, or of the first if it can run on none."""
        position = suited_index(method, self.parts)
        return self.parts[0 if position is None else position]


def inspect(problem: Problem, listener: Listener) -> Inspection:
    """Check every formulation's oracles, and the metrics' names. Every job takes a listener, used or not."""
    findings = _examine_oracles(problem)
    columns = _scores_at_test_points(problem)
    for column in columns.values():  # so that an edited objective or metric makes stored runs stale
        findings.signature += oracles.digest(column)

    metrics = [name for name in _distinct([*problem.metrics, *columns]) if name not in STANDARD_COLUMNS]
    for name in _distinct([*problem.metrics, *metrics]):
        if name in _RESERVED_NAMES:
            findings.refusals.append(
                f"The metric '{name}' has the name of one of a row's own columns. Rename it"
            )
    parts = [parts_of(form.inclusion) for form in problem.forms]
    pictures = {str(name): as_picture(image) for name, image in problem.beside.items()}
    return Inspection(parts, metrics, pictures, findings)


def _examine_oracles(problem: Problem) -> oracles.Findings:
    """The findings on all formulations together."""
    merged = oracles.Findings()
    for form in problem.forms:
        findings = oracles.examine(form.inclusion)
        merged.assumptions_hold &= findings.assumptions_hold
        merged.refusals = _distinct(merged.refusals + findings.refusals)
        merged.warnings = _distinct(merged.warnings + findings.warnings)
        merged.need_copies = _distinct(merged.need_copies + findings.need_copies)
        # The suggested step size is included, so that stored runs are not reused after it is edited.
        merged.signature += [*findings.signature, form.step or 0.0]
    return merged


def _distinct(names: list[str]) -> list[str]:
    return list(dict.fromkeys(names))


def as_picture(values: Array) -> Picture:
    """A curve or an image, real or complex, as the records hold it."""
    picture: Picture = np.asarray(values, complex if np.iscomplexobj(values) else float).tolist()
    return picture


def _scores_at_test_points(problem: Problem) -> dict[str, list[float]]:
    """The problem's columns at the start, and at a few random answers that are the same every time.

    An answer that makes the problem raise an error is skipped.
    """
    form = problem.forms[0]
    at_start = attempt(form.read, form.inclusion.start, form.inclusion.start)
    if at_start is None:
        return {}
    seeded = list(oracles.seeded(at_start))
    answers = [at_start, *seeded]
    # An objective may be finite only on A's domain. If the answer is x or y, A's resolvent can move it there.
    answer_is_x_or_y = not callable(form.answer)
    if answer_is_x_or_y:
        answers += [attempt(_moved_into_domain, form, answer) for answer in seeded[:2]]

    columns: dict[str, list[float]] = {}
    for answer in answers:
        with np.errstate(all="ignore"):
            scores = attempt(measured, problem, np.array([answer])) or {}
        for name, column in scores.items():
            columns.setdefault(name, []).append(float(column[0]))
    return columns


def _moved_into_domain(form: Form, answer: Array) -> Array:
    point = form.inclusion.resolvent_a(point_of(form.inclusion, answer.copy()), 1.0)
    return form.read(point, point)


def usable_form(problem: Problem, method: Method, need_copies: list[str]) -> Form:
    """The formulation that suits the method. An oracle that changes its input or output runs on copies."""
    form = suited_form(method, problem.forms)
    assert form is not None
    unsafe_oracles = [name for name in oracles_of(form.inclusion) if name in need_copies]
    if not unsafe_oracles:
        return form
    return replace(form, inclusion=oracles.on_copies(form.inclusion, unsafe_oracles))


@dataclass
class FoundOptimum:
    """An instance's optimum, with the warnings that came up on the way to it."""

    reference: Reference
    warnings: list[str]
    no_solution: str | None = None  # the problem's message, if it turned out to be infeasible or unbounded


def find_reference(
    problem: Problem, listener: Listener, gap: float, estimate: bool, time_limit: float | None = None
) -> FoundOptimum:
    """The optimum as the records hold it, or why there is none. The arguments are `find_optimum`'s."""
    collector = _WarningCollector(listener)
    try:
        optimum = find_optimum(problem, gap, collector, estimate=estimate, time_limit=time_limit)
    except UnreachableSettingError as error:
        return FoundOptimum(Reference(None, f"undefined. {error}"), collector.warnings, str(error))
    except TimeoutError as error:
        return FoundOptimum(Reference(None, f"unknown. {error}".rstrip(". ")), collector.warnings)
    if optimum is not None:
        return FoundOptimum(reference_of(problem, optimum), collector.warnings)
    # A problem's `optimum` function returns None if the instance is too large for it.
    reason = "gives none" if problem.optimum is None else "is too large for its solver"
    return FoundOptimum(Reference(None, f"left out, because the problem {reason}"), collector.warnings)


def reference_of(problem: Problem, optimum: Optimum) -> Reference:
    """The optimum as the records hold it, with the problem's metrics at its answer."""
    metrics: dict[str, float | None] = {}
    if optimum.answer is not None:
        columns = measured(problem, optimum.answer[np.newaxis])
        metrics = {name: float(column[0]) for name, column in columns.items() if name not in STANDARD_COLUMNS}
    scale = optimum.scale or gap_scale(problem, optimum.value)
    saved_scale = None if scale == abs(optimum.value) else scale  # the records take None for |optimum|
    return Reference(optimum.value, optimum.source, optimum.bound, metrics, optimum.estimate, saved_scale)


def doubts(reference: Reference, gap: float) -> list[str]:
    """A warning if the optimum is not accurate enough to measure this gap."""
    if reference.optimum is None or reference.lower_bound is None:
        return []
    scale = reference.scale or abs(reference.optimum)
    uncertainty = abs(reference.optimum - reference.lower_bound) / scale
    if uncertainty <= gap / 10:  # a measured gap is then wrong by at most a tenth of the target
        return []
    return [f"The optimum is certified only to {uncertainty:.0e}, relative, so smaller gaps mean little."]


class _WarningCollector(Listener):
    """Keeps warnings, so that they come back from a worker and are repeated when the work is reused."""

    def __init__(self, listener: Listener) -> None:
        self.warnings: list[str] = []
        self._listener = listener

    def warn(self, text: str) -> None:
        self.warnings.append(text)

    def iterated(self, iteration: int, residual: float) -> None:
        self._listener.iterated(iteration, residual)

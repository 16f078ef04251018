"""The second stage of an experiment: check each instance, see which methods apply, and find its optimum."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from benchsplit.core.applicability import unmet_need, unproven_because
from benchsplit.core.errors import InputError, listing
from benchsplit.core.listener import Listener
from benchsplit.experiments import steps
from benchsplit.experiments.inspection import FoundOptimum, Inspection, doubts, find_reference, inspect
from benchsplit.experiments.plan import PlannedRun
from benchsplit.experiments.resources import Resources
from benchsplit.experiments.state import InstanceState
from benchsplit.experiments.store import code_key, instance_key, key_of
from benchsplit.experiments.worker import Job
from benchsplit.methods import METHODS
from benchsplit.problems.problem import Problem
from benchsplit.records.model import Absence
from benchsplit.solvers import best_case

_Record = TypeVar("_Record")


class _StoredJob(NamedTuple):
    """A job on one instance, whose result is kept in the store under `key`."""

    state: InstanceState
    job: Job
    key: str
    may_reuse: bool = True


@dataclass
class _SolverRefusals:
    by_solver: dict[str, str | None]  # why each solver cannot run on an instance, or None if it can


@dataclass
class Preparer:
    """Does all that must come before the runs on a built instance."""

    resources: Resources

    @property
    def listener(self) -> Listener:
        return self.resources.listener

    def prepare(self, states: list[InstanceState]) -> None:
        self._inspect(states)
        self._leave_out_what_does_not_apply(states)
        self._find_optima([state for state in states if state.pending()])

    def _inspect(self, states: list[InstanceState]) -> None:
        jobs = []
        for state in states:
            if state.inspection is None and not state.broken:
                job = Job(f"{state.title}: set-up", state.instance, inspect)
                jobs.append(_StoredJob(state, job, key_of("inspection", instance_key(state.instance))))
        for state, inspection in self._results(jobs, Inspection):
            state.inspection = inspection
            report_findings(state, self.listener)

    def _leave_out_what_does_not_apply(self, states: list[InstanceState]) -> None:
        refusals = self._ask_solvers(states)
        for state in states:
            state.planned = state.wanted()
            if state.broken:
                continue
            applicable = []
            for planned in state.planned:
                if planned.solver:
                    reason = refusals[state].by_solver[planned.method]
                else:
                    reason = self._why_method_is_left_out(state, planned)
                if reason is None:
                    applicable.append(planned)
                else:
                    self._note_absence(state, planned, reason)
            state.planned = applicable

    def _ask_solvers(self, states: list[InstanceState]) -> dict[InstanceState, _SolverRefusals]:
        jobs = []
        for state in states:
            solvers = [planned for planned in state.planned if planned.solver]
            if solvers and not state.broken:
                names = [planned.method for planned in solvers]
                uses = tuple(planned.entry for planned in solvers)
                job = Job(f"{state.title}: outside solvers", state.instance, _refusals_of, (names,), uses)
                key = key_of("solvers", instance_key(state.instance), list(map(code_key, solvers)))
                jobs.append(_StoredJob(state, job, key))
        return dict(self._results(jobs, _SolverRefusals))

    def _why_method_is_left_out(self, state: InstanceState, planned: PlannedRun) -> str | None:
        """The reason, or None if the method will run. It warns if the method will run with no proof."""
        assert state.inspection is not None
        method = planned.method_with({})
        parts = state.inspection.parts_for(method)  # what the formulation has, such as a K or a cocoercive B
        cannot_run = unmet_need(method, parts)
        if cannot_run:
            return cannot_run

        # A method that can run, but whose proof does not cover this problem, runs only if it was asked for.
        lacks_proof = unproven_because(method, parts)
        if lacks_proof:
            if state.config.only_proven or not state.methods_were_named:
                return lacks_proof
            self.listener.warn(f"{lacks_proof}. It runs with no proof.")

        if planned.step == "certified":
            # If no step is certified, this raises an error now. Later it would only be a failed row.
            steps.certified_step(method, planned.relax, parts, code_key(planned), self.resources.certificates)
        return None

    def _note_absence(self, state: InstanceState, planned: PlannedRun, reason: str) -> None:
        absence = Absence(planned.method, state.instance.label, reason.rstrip("."))
        if absence not in state.absences:
            state.absences.append(absence)
        if state.config.only_proven:
            return  # the suite leaves out many methods, and lists them in a table
        say = self.listener.warn if state.methods_were_named else self.listener.note
        say(f"Skipped: {absence.reason}.")

    def _find_optima(self, states: list[InstanceState]) -> None:
        for state, found in self._results([_job_for_optimum(state) for state in states], FoundOptimum):
            state.reference = found.reference
            if found.no_solution:
                self._skip_or_refuse(state, found.no_solution)
                continue
            state.tell(self.listener.warn, found.warnings or doubts(found.reference, state.config.gap))
            if found.reference.optimum is None:
                self._report_missing_optimum(state, found.reference.source)

    def _report_missing_optimum(self, state: InstanceState, reason: str) -> None:
        missing = f"The optimum of {state.title} is {reason.rstrip('.')}"
        if not state.needs_optimum:
            self.listener.warn(f"{missing}, so its runs have no gap.")
            return
        message = (
            f"{missing}. The fair protocol and tuning need an optimum. To run without one, use "
            "--protocol paper --step auto."
        )
        self._skip_or_refuse(state, message)

    def _skip_or_refuse(self, state: InstanceState, message: str) -> None:
        """Leave out an instance that cannot be run. If nothing can be done without it, end the command."""
        if state.only_tunes or len(state.config.instances) == 1:
            raise InputError(message)
        state.skipped_because = f"Skipped {state.instance.label}. {message}"
        state.planned = []
        self.listener.warn(state.skipped_because)

    def _results(
        self, jobs: list[_StoredJob], kind: type[_Record]
    ) -> Iterator[tuple[InstanceState, _Record]]:
        """Each job's result, from the store if it is there. If a job fails, so does its instance."""
        missing: dict[str, list[_StoredJob]] = {}  # jobs that share a key are done once
        for job in jobs:
            stored = self.resources.store.get(job.key, kind) if job.may_reuse else None
            if stored is None:
                missing.setdefault(job.key, []).append(job)
            else:
                yield job.state, stored

        keys = list(missing)
        for position, outcome in self.resources.run([missing[key][0].job for key in keys]):
            key = keys[position]
            if outcome.failure:
                for job in missing[key]:
                    job.state.give_up(outcome.failure)
            else:
                self.resources.store.put(key, outcome.value)
                for job in missing[key]:
                    yield job.state, outcome.value


def report_findings(state: InstanceState, listener: Listener) -> None:
    """Refuse an instance that failed its checks, or pass on their warnings."""
    if state.inspection is None:
        return
    findings = state.inspection.findings
    if findings.refusals:
        raise InputError(f"{state.title}: {'. '.join(findings.refusals)}.")
    state.tell(listener.warn, findings.warnings)


def why_nothing_runs(states: list[InstanceState]) -> str:
    """The message for an experiment from which every method or every instance was left out."""
    if all(state.skipped_because for state in states):
        return str(states[0].skipped_because)
    absences = [absence for state in states for absence in state.absences]
    sentences = list(dict.fromkeys(f"Skipped: {absence.reason}." for absence in absences))
    sentences.append("No method is left to run.")

    skipped = {absence.method for absence in absences}
    parts_by_form = [parts for state in states if state.inspection for parts in state.inspection.parts]

    def can_run(name: str) -> bool:
        return any(unmet_need(METHODS.find(name), parts) is None for parts in parts_by_form)

    others = [name for name in METHODS.names() if name not in skipped and can_run(name)]
    if others:
        sentences.append(f"These can run: {listing(others)}.")
    return " ".join(sentences)


def _job_for_optimum(state: InstanceState) -> _StoredJob:
    kind = state.config.kind
    # Only a problem's own `optimum` function takes the limit. For any other, it must not change the key.
    time_limit = state.config.options.time_limit if state.description.states_optimum else None
    arguments = state.config.gap, state.needs_optimum, time_limit
    job = Job(f"{state.title}: optimum", state.instance, find_reference, arguments)
    # Instances share an optimum if they differ only in settings that the problem says do not change it.
    key = key_of("optimum", instance_key(state.instance, ignoring=kind.same_optimum), arguments)
    # A user's stated optimum may be read from a file, and the key would not show a change in that file.
    may_have_changed = state.description.states_optimum and not kind.self_contained
    return _StoredJob(state, job, key, may_reuse=not may_have_changed)


def _refusals_of(problem: Problem, listener: Listener, solvers: list[str]) -> _SolverRefusals:
    refusals = _SolverRefusals({})
    for name in solvers:
        reason = best_case.why_not(name, problem)
        refusals.by_solver[name] = f"{name} cannot run: {reason}" if reason else None
    return refusals

"""Run experiments. Each instance is built, prepared, run and timed, and each result is kept in the store."""

from collections.abc import Iterator
from dataclasses import replace

from benchsplit.core.errors import InputError
from benchsplit.core.listener import Listener
from benchsplit.datasets.catalogue import DataFolder
from benchsplit.experiments import measure
from benchsplit.experiments.building import Builder
from benchsplit.experiments.config.experiment import Config
from benchsplit.experiments.measure import Measured, RunContext
from benchsplit.experiments.parallel.executors import Executor
from benchsplit.experiments.plan import PlannedRun
from benchsplit.experiments.preparing import Preparer, why_nothing_runs
from benchsplit.experiments.recording import record
from benchsplit.experiments.resources import Resources
from benchsplit.experiments.state import InstanceState
from benchsplit.experiments.steps import Certificates
from benchsplit.experiments.store import Store, code_key, installation_key, key_of, run_key
from benchsplit.experiments.timing import repeat_timings
from benchsplit.experiments.worker import Job, Outcome
from benchsplit.records.model import Experiment

# One improvement of an estimated optimum is nearly always enough. The limit is for a problem whose
# objective is unbounded, where runs would beat every estimate.
_MOST_IMPROVEMENTS = 3


class Runner:
    """Runs experiments, and does only the work that the store does not hold yet.

    `executor` runs the jobs. If a second executor, `timer`, is given, it runs the repeated timings.
    """

    def __init__(
        self,
        data: DataFolder,
        store: Store,
        executor: Executor,
        listener: Listener,
        timer: Executor | None = None,
    ) -> None:
        self.data = data
        self.store = store
        self.executor = executor
        self.listener = listener
        self._certificates = store.get(_certificates_key(), Certificates) or Certificates()
        self._resources = Resources(store, executor, listener, self._certificates)
        self._timing_resources = replace(self._resources, executor=timer or executor)

    def run_all(self, configs: list[Config]) -> list[Experiment]:
        """The record of each config's experiment."""
        builder = Builder(self.data, self._resources)
        several_problems = len({config.kind.name for config in configs}) > 1
        experiments = [builder.build(config, among_problems=several_problems) for config in configs]

        scored = [state for experiment in experiments for state in experiment.states]
        for_tuning = list(dict.fromkeys(state.tuned_on for state in scored if state.tuned_on))
        all_states = [*for_tuning, *scored]
        if self.executor.parallel:
            batches = [for_tuning, scored]
        else:  # a process holds one instance at a time, so it finishes each before it builds the next
            batches = [[state] for state in all_states]

        try:
            for batch in batches:
                self._run_batch(batch, all_states)
        finally:
            self._resources.cache.forget()

        if not any(state.planned for state in scored):
            raise InputError(why_nothing_runs(scored))
        return [record(built.config, built.states, built.skipped) for built in experiments]

    def _run_batch(self, batch: list[InstanceState], all_states: list[InstanceState]) -> None:
        """Prepare, run and time these instances. `all_states` is needed only to count the progress."""
        self._show_progress(all_states)
        Preparer(self._resources).prepare(batch)
        self._make_runs(batch, all_states)

        for _ in range(_MOST_IMPROVEMENTS):
            beaten = list(filter(_estimate_was_beaten, batch))
            if not beaten:
                break
            for state in beaten:
                self._improve_estimate(state)
            self._make_runs(beaten, all_states)

        scored = [state for state in batch if not state.only_tunes]
        repeat_timings(scored, self._timing_resources)
        for state in batch:
            self._pass_on_warnings(state)

    def _make_runs(self, states: list[InstanceState], all_states: list[InstanceState]) -> None:
        """Complete every pending run of these instances."""
        missing_runs = list(self._jobs_for_missing_runs(states))
        self._show_progress(all_states)

        for position, outcome in self._resources.run([job for _, _, job in missing_runs]):
            state, planned, _ = missing_runs[position]
            if outcome.failure:
                state.fail([planned], outcome.failure)
            else:
                self._keep_run(state, planned, outcome)
            self._show_progress(all_states)

    def _jobs_for_missing_runs(
        self, states: list[InstanceState]
    ) -> Iterator[tuple[InstanceState, PlannedRun, Job]]:
        """A job for each pending run, except for those that the store holds or that have failed already."""
        for state in states:
            for planned in state.pending():
                failure = _failure_of_tuning(state, planned)
                if failure:
                    state.fail([planned], failure)
                    continue

                context = _context_of(state, planned, self._certificates)
                state.store_keys[planned] = _store_key(state, planned, context)
                stored = self.store.get(state.store_keys[planned], Measured)
                if stored is None:
                    yield state, planned, _job(state, planned, context)
                else:
                    stored.run.row.reused = True
                    state.finish(planned, stored)

    def _keep_run(self, state: InstanceState, planned: PlannedRun, outcome: Outcome) -> None:
        measured: Measured = outcome.value
        row = measured.run.row
        row.threads = outcome.threads
        row.machine = outcome.machine
        row.repeats = 1
        row.parallel = self.executor.parallel

        # Certificates hold for every instance, so they are stored apart from the run. The jobs that are
        # still waiting share `self._certificates`, and so need not search for them again.
        found = measured.certificates.answers
        measured.certificates = Certificates()
        self.store.put(state.store_keys[planned], measured)
        state.finish(planned, measured)
        if found.keys() - self._certificates.answers.keys():
            self._certificates.answers |= found
            self.store.put(_certificates_key(), self._certificates)

    def _improve_estimate(self, state: InstanceState) -> None:
        """Take the best point that a run has found as the optimum, so that all runs are scored again."""
        old, better = state.reference, state.better_optimum
        assert old is not None
        assert better is not None
        state.reference = better
        state.done.clear()
        state.store_keys.clear()
        improved = (
            f"A run beat the estimated optimum, {old.optimum:.10g}. The estimate is now "
            f"{better.optimum:.10g}, and every method is scored against that."
        )
        state.tell(self.listener.note, [improved])

    def _pass_on_warnings(self, state: InstanceState) -> None:
        for measured in state.done.values():
            for warning in measured.warnings:
                self.listener.warn(warning)
        if state.disproof:
            self.listener.warn(state.disproof)

    def _show_progress(self, states: list[InstanceState]) -> None:
        done = sum(len(state.done) for state in states)
        total = sum(len(state.wanted()) for state in states)
        # If an instance's set-up fails, all its planned runs count as done, even those that it did not want.
        self.listener.counted(done, max(done, total), "runs")


def _estimate_was_beaten(state: InstanceState) -> bool:
    is_estimated = state.reference is not None and state.reference.estimated
    return is_estimated and state.better_optimum is not None


def _failure_of_tuning(state: InstanceState, planned: PlannedRun) -> str | None:
    """Why a method cannot be run, if its tuning on the extra instance failed.

    An outside solver is run all the same. It then compares its variants on this instance.
    """
    tuning = state.tuning_of(planned)
    if planned.solver or tuning is None or tuning.run.row.status != "failed":
        return None
    assert state.tuned_on is not None
    return f"Its tuning on {state.tuned_on.instance.label} failed. {tuning.run.row.message}"


def _context_of(state: InstanceState, planned: PlannedRun, certificates: Certificates) -> RunContext:
    assert state.reference is not None
    assert state.inspection is not None
    tuning = state.tuning_of(planned)
    return RunContext(
        state.reference,
        state.inspection.findings,
        code_key(planned),
        certificates,
        carried=tuning.carried if tuning else None,
        variant=tuning.variant if tuning else None,
        only_tunes=state.only_tunes,
    )


def _store_key(state: InstanceState, planned: PlannedRun, context: RunContext) -> str:
    key_of_run = run_key(state.instance, planned, context.reference)
    return key_of(key_of_run, context.only_tunes, context.carried, context.variant)


def _certificates_key() -> str:
    return key_of("certificates", installation_key())


def _job(state: InstanceState, planned: PlannedRun, context: RunContext) -> Job:
    title = f"{state.title}: {planned.method}"
    if planned.needs_tuning and state.tuning_of(planned) is None:
        title += ", tuning" if state.only_tunes else ", with tuning"
    function = measure.run_solver if planned.solver else measure.run_method
    return Job(title, state.instance, function, (planned, context), (planned.entry,))

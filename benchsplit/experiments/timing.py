"""The last stage of an experiment: time the finished runs again, as often as `--repeats` asks."""

from dataclasses import dataclass
from statistics import median

from benchsplit.experiments import measure
from benchsplit.experiments.plan import PlannedRun
from benchsplit.experiments.resources import Resources
from benchsplit.experiments.state import InstanceState
from benchsplit.experiments.store import key_of
from benchsplit.experiments.worker import Job
from benchsplit.records.row import Row


@dataclass
class _Timings:
    """The repeated timings of one instance's runs."""

    seconds: list[list[float]]  # a list for each run
    parallel: bool  # whether other jobs ran at the same time
    machine: str | None

    def write_into(self, rows: list[Row]) -> None:
        for row, seconds in zip(rows, self.seconds, strict=True):
            row.time_s = median(seconds)
            row.time_min_s = min(seconds)
            row.time_max_s = max(seconds)
            row.repeats = len(seconds)
            row.parallel = self.parallel
            row.machine = self.machine


def repeat_timings(states: list[InstanceState], resources: Resources) -> None:
    """Replace the single timing in each row by the median of several."""
    in_parallel = resources.executor.parallel
    waiting: list[tuple[str, list[Row], Job]] = []
    for state in states:
        runs = _runs_to_time(state)
        if not runs:
            continue
        rows = [state.done[planned].run.row for planned in runs]
        key = _key_of_timings(state, runs, rows)
        stored = resources.store.get(key, _Timings)
        # Timings that were made in parallel are too noisy for a command that runs one job at a time.
        if stored is not None and (in_parallel or not stored.parallel):
            stored.write_into(rows)
        else:
            waiting.append((key, rows, _timing_job(state, runs)))

    for position, outcome in resources.run([job for _, _, job in waiting]):
        key, rows, job = waiting[position]
        if outcome.failure:
            resources.listener.warn(f"The repeated timings of {job.instance.label} failed. {outcome.failure}")
        else:
            timings = _Timings(outcome.value, in_parallel, outcome.machine)
            resources.store.put(key, timings)
            timings.write_into(rows)


def _runs_to_time(state: InstanceState) -> list[PlannedRun]:
    """The runs whose times will be compared. Their order does not depend on the order of the flags."""
    if state.config.options.repeats == 1:
        return []

    def time_is_compared(planned: PlannedRun) -> bool:
        status = state.done[planned].run.row.status
        if planned.tol:  # the paper protocol also shows the time of a run that hit its iteration limit
            return status != "failed"
        return status == "converged" and not state.disproof

    return sorted(filter(time_is_compared, state.store_keys), key=lambda planned: state.store_keys[planned])


def _key_of_timings(state: InstanceState, runs: list[PlannedRun], rows: list[Row]) -> str:
    run_keys = [state.store_keys[planned] for planned in runs]
    # A run that is made again gets a new first timing, and so the stored repeats of it are not reused.
    first_timings = [row.time_s for row in rows]
    return key_of(
        "timings", run_keys, first_timings, state.config.options.repeats, state.config.timing_budget
    )


def _timing_job(state: InstanceState, runs: list[PlannedRun]) -> Job:
    assert state.inspection is not None
    finished = [(planned, state.done[planned].run.row, state.done[planned].draw) for planned in runs]
    need_copies = state.inspection.findings.need_copies
    arguments = finished, need_copies, state.config.options.repeats, state.config.timing_budget
    uses = tuple(planned.entry for planned in runs)
    return Job(f"{state.title}: timing", state.instance, measure.time_runs, arguments, uses)

"""Run an experiment: check every instance, then do whatever the store does not hold yet."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from benchsplit.core.errors import InputError, describe
from benchsplit.core.listener import Listener
from benchsplit.core.method import largest_step, unmet_need
from benchsplit.datasets.catalogue import DataFolder
from benchsplit.experiments import keys, measure
from benchsplit.experiments.config import Config
from benchsplit.experiments.executors import Executor
from benchsplit.experiments.plan import Case, Task, plan
from benchsplit.experiments.rows import summary_row, with_timings
from benchsplit.experiments.store import Store
from benchsplit.experiments.worker import Job, find_reference, instance_of
from benchsplit.methods.registry import METHODS, find_method, plain_name
from benchsplit.records.format import run_name
from benchsplit.records.model import Experiment, Row, Run


@dataclass
class _Work:
    """One case, and what is known about it so far."""

    case: Case
    tasks: list[Task]
    about: Row = field(default_factory=dict)
    reference: Row = field(default_factory=dict)
    runs: dict[Task, Run] = field(default_factory=dict)

    def pending(self) -> list[Task]:
        return [task for task in self.tasks if task not in self.runs]

    def fail(self, tasks: Sequence[Task], message: str) -> None:
        self.runs |= {task: Run({"status": "failed", "reused": False, "message": message}) for task in tasks}


@dataclass
class Runner:
    data: DataFolder
    store: Store
    executor: Executor
    listener: Listener

    def run(self, config: Config) -> Experiment:
        works = [_Work(*planned) for planned in plan(config, self.data, self.listener)]
        _check_steps(works[0].tasks)
        for work in works:
            self._describe(work)
        skipped = self._skip_unsuited(works)
        for work in works:
            self._reuse(work)
        certified = {
            task: _certified(task) for work in works for task in work.pending() if task.step == "certified"
        }
        # Alone, finishing one case before the next builds each only once. In parallel, all go at once.
        for batch in [works] if self.executor.parallel else [[work] for work in works]:
            self._count(works)
            self._find_references(batch, config)
            pending = [(work, task) for work in batch for task in work.pending()]
            jobs = [_run_job(work, certified.get(task, task)) for work, task in pending]
            for position, outcome in self.executor.run(jobs, self.listener):
                work, task = pending[position]
                if outcome.failure:
                    work.fail([task], outcome.failure)
                else:
                    run = work.runs[task] = outcome.value
                    run.row |= {
                        "threads": outcome.threads,
                        "parallel": self.executor.parallel,
                        "reused": False,
                    }
                    self.store.put(keys.task_key(work.case, task), vars(run))
                self._count(works)
            if config.options.repeats > 1:
                self._repeat(batch, config.options.repeats)
        return _record(config, works, skipped)

    def _count(self, works: list[_Work]) -> None:
        self.listener.counted(
            sum(len(work.runs) for work in works), sum(len(work.tasks) for work in works), "runs"
        )

    def _describe(self, work: _Work) -> None:
        """Bad input shows itself here, before anything is solved."""
        key = keys.key("about", keys.case_key(work.case))
        if (about := self.store.get(key)) is None:
            self.listener.doing(f"Checking {work.case.label}")
            try:
                instance = instance_of(work.case)
            except InputError:
                raise
            except (Exception, SystemExit) as error:  # from a plug-in
                work.fail(work.tasks, describe(error))
                return
            about = {name: list(getattr(instance, name)) for name in ("notes", "warnings", "parts")}
            self.store.put(key, about := about | {"facts": instance.facts})
        work.about = about
        name = work.case.source.name if work.case.source else work.case.label
        for tell, remarks in ((self.listener.note, about["notes"]), (self.listener.warn, about["warnings"])):
            for remark in remarks:
                tell(f"{name}: {remark}")

    def _skip_unsuited(self, works: list[_Work]) -> list[str]:
        reasons: dict[str, None] = {}
        for work in filter(lambda work: work.about, works):
            unmet = {task: unmet_need(find_method(task.method), work.about["parts"]) for task in work.tasks}
            work.tasks = [task for task in work.tasks if unmet[task] is None]
            reasons |= {f"Skipped: {reason}.": None for reason in unmet.values() if reason}
        if not any(work.tasks for work in works):
            raise InputError(" ".join([*reasons, "No method is left to run."]))
        for reason in reasons:
            self.listener.warn(reason)
        return list(reasons)

    def _reuse(self, work: _Work) -> None:
        for task in work.pending():
            if stored := self.store.get(keys.task_key(work.case, task)):
                work.runs[task] = Run(**stored | {"row": stored["row"] | {"reused": True}})

    def _find_references(self, works: list[_Work], config: Config) -> None:
        sharing: dict[str, list[_Work]] = {}
        for work in filter(lambda work: work.about, works):
            sharing.setdefault(
                keys.key("optimum", keys.case_key(work.case, config.kind.same_optimum)), []
            ).append(work)
        missing = [key for key in sharing if self.store.get(key) is None]
        cases = [sharing[key][0].case for key in missing]
        jobs = [Job(f"{case.label}: set-up and optimum", case, find_reference) for case in cases]
        for position, outcome in self.executor.run(jobs, self.listener):
            if outcome.failure:
                for work in sharing.pop(missing[position]):
                    work.fail(work.pending(), outcome.failure)
            else:
                self.store.put(missing[position], outcome.value)
        for key, group in sharing.items():
            for work in group:
                work.reference = self.store.get(key)
                self._check_reference(work, config.gap)

    def _check_reference(self, work: _Work, gap: float) -> None:
        optimum, bound, label = work.reference["optimum"], work.reference["lower_bound"], work.case.label
        if optimum is None:
            absent = f"The optimum of {label} is {work.reference['source']}"
            if any(task.tol is None or task.step == "tune" for task in work.tasks):
                raise InputError(
                    f"{absent}. The fair protocol and tuning need one: use --protocol paper --step auto."
                )
            self.listener.warn(f"{absent}, so its runs have no gap.")
        elif bound is not None and not (doubt := (optimum - bound) / (abs(optimum) or 1.0)) <= gap / 10:
            self.listener.warn(
                f"The optimum of {label} is certified only to {doubt:.0e}. Smaller gaps mean little."
            )

    def _repeat(self, works: list[_Work], repeats: int) -> None:
        waiting: list[tuple[str, list[Run]]] = []
        jobs = []
        for work in works:
            done = {keys.task_key(work.case, task): task for task in work.tasks if work.runs[task].trace}
            tasks = [done[key] for key in sorted(done)]
            runs = [work.runs[task] for task in tasks]
            key = keys.key("timings", sorted(done), [run.row["time_s"] for run in runs], repeats)
            if (stored := self.store.get(key)) is not None:
                _apply_timings(runs, **stored)
            elif runs:
                rows = [work.runs[task].row | {"method": task.method, "relax": task.relax} for task in tasks]
                waiting.append((key, runs))
                jobs.append(Job(f"{work.case.label}: timing", work.case, measure.time_runs, (rows, repeats)))
        for position, outcome in self.executor.run(jobs, self.listener):
            key, runs = waiting[position]
            if outcome.failure:
                self.listener.warn(
                    f"The repeated timings of {jobs[position].case.label} failed. {outcome.failure}"
                )
            else:
                self.store.put(key, {"times": outcome.value, "parallel": self.executor.parallel})
                _apply_timings(runs, outcome.value, self.executor.parallel)


def _apply_timings(runs: list[Run], times: list[list[float]], parallel: bool) -> None:
    for run, seconds in zip(runs, times, strict=True):
        run.row = with_timings(run.row, seconds) | {"parallel": parallel}


def _check_steps(tasks: list[Task]) -> None:
    """A rule that starts from the proven range needs there to be one."""
    for task in tasks:
        if task.step in ("max", "auto", "tune"):
            try:
                largest_step(find_method(task.method), task.relax, beta=1.0)
            except InputError:
                raise
            except Exception:  # a plug-in's own error belongs in its failed row
                continue


def _certified(task: Task) -> Task:
    from benchsplit.certify.step_range import certified_step

    return replace(task, step=f"{certified_step(METHODS[plain_name(task.method)], task.relax)!r}beta")


def _run_job(work: _Work, task: Task) -> Job:
    title = f"{work.case.label}: {task.method}" + (", with tuning" if task.step == "tune" else "")
    return Job(title, work.case, measure.run_task, (task, work.reference["optimum"]))


def _record(config: Config, works: list[_Work], skipped: list[str]) -> Experiment:
    runs: list[Run] = []
    instances = []
    for work in works:
        for task in work.tasks:
            run = work.runs[task]
            names = {"experiment": config.name, "run": run_name(config.name, len(runs) + 1, task.method)}
            row = summary_row(work.case, task, work.about.get("facts", {}), work.reference, run.row) | names
            runs.append(replace(run, row=row, solution=run.solution if config.options.save_solutions else {}))
        source = work.case.source
        instances.append(
            {
                "instance": work.case.label,
                "settings": work.case.settings,
                "data": source and {"name": source.name, "sha256": source.sha256, "credit": source.credit},
                "reference": work.reference,
                "notes": [*work.about.get("notes", ()), *work.about.get("warnings", ())],
            }
        )
    title = config.options.title or config.kind.summary
    shown = list(config.kind.metrics), list(config.kind.curves)
    return Experiment(config.name, title, config.resolved(), *shown, instances, runs, skipped)

"""Run an outside solver's trials in a child process, each from a cold start and under a time limit."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController, threadpool_info

from benchsplit.core.space import Array
from benchsplit.problems.gap import GapMeter
from benchsplit.solvers.allocator import keep_freed_memory
from benchsplit.solvers.binding import Binding, Setting, silenced
from benchsplit.solvers.child import Child
from benchsplit.solvers.registry import quietly_import
from benchsplit.solvers.trial import Trial, TrialEnd
from benchsplit.solvers.watching import IterateWatcher

_SAME_ANSWER = 1e-9  # two runs of one solve may differ by this much, since threads add in varying order
_IMPORTS_S = 1.0  # a solver's first call in a process may spend this long on imports
_KILL_FACTOR = 1.25  # a solver that stops itself is killed only after this many times its limit


@dataclass(frozen=True)
class SolverAndProblem:
    """The solver and the problem, as the child process holds them. These methods run in the child."""

    bindings: list[Binding]
    gap_meter: GapMeter
    target: float
    threads: int
    parents_pools: list[dict[str, Any]] = field(default_factory=threadpool_info)

    def set_up(self) -> None:
        """Bring a new interpreter to the parent's state. A forked process is in that state already."""
        keep_freed_memory()
        package = self.bindings[0].solver.package
        if package is not None:
            quietly_import(package)
        for binding in self.bindings:
            binding.prepare()
        parents_threads = {pool["filepath"]: pool["num_threads"] for pool in self.parents_pools}
        for pool in ThreadpoolController().lib_controllers:
            wanted = parents_threads.get(pool.filepath, self.threads)
            if pool.num_threads != wanted:
                pool.set_num_threads(wanted)

    def solve(self, setting: Setting, time_limit: float) -> tuple[Array | None, float]:
        """The answer and the seconds. Only a solve that ran out of time may have no answer."""
        binding = self._binding_for(setting)
        point, seconds = binding.timed(setting, self.threads, time_limit)
        if point is None and seconds > time_limit:
            return None, seconds
        with silenced():
            return binding.answer(point), seconds

    def time(self, setting: Setting, time_limit: float) -> float:
        return self._binding_for(setting).timed(setting, self.threads, time_limit)[1]

    def follow(self, setting: Setting, time_limit: float, total_s: float) -> Trial:
        binding = self._binding_for(setting)
        watcher = IterateWatcher(binding, setting, self.gap_meter, self.target, time_limit, total_s)
        with silenced():
            return watcher.follow(self.threads)

    def _binding_for(self, setting: Setting) -> Binding:
        return next(binding for binding in self.bindings if binding.is_named_by(setting))


class TrialRunner:
    """Runs trials in a child process. One process serves many trials, unless the solver keeps state.

    Args:
        keeps_state: Whether one solve changes the next, as a warm start does. If this is None, the first
            trial is run twice to find out.
    """

    def __init__(self, subject: SolverAndProblem, keeps_state: bool | None) -> None:
        self.keeps_state = keeps_state
        self.solver, self.target = subject.bindings[0].solver, subject.target
        self.trial_count = 0
        self.child = Child(subject, SolverAndProblem.set_up)
        self._gap_meter = subject.gap_meter

    def run(self, setting: Setting, time_limit: float) -> Trial:
        """Solve once, and measure the gap of the answer."""
        trial = self._run_once(setting, time_limit)
        if self.keeps_state is not None or trial.timed_out:
            return trial
        again = self._run_once(setting, time_limit)
        if again.timed_out:
            return trial
        self.keeps_state = not trial.has_same_answer(again, _SAME_ANSWER)
        return trial if self.keeps_state else again

    def follow(self, setting: Setting, time_limit: float, total_s: float) -> Trial:
        """Solve once, and measure the gap of every iterate. See `IterateWatcher` for the two limits."""
        self.trial_count += 1
        self.child.stop()  # a watched solve is never repeated, so we cannot know that it keeps no state
        trial = self.child.call(_KILL_FACTOR * total_s, SolverAndProblem.follow, setting, time_limit, total_s)
        return trial or Trial(setting, TrialEnd.TIMED_OUT, time_limit)

    def time(self, setting: Setting, time_limit: float) -> float | None:
        """The seconds of one solve, or None if it takes longer than the limit."""
        if self.keeps_state:
            self.child.stop()
        seconds = self.child.call(time_limit, SolverAndProblem.time, setting, time_limit)
        return seconds if seconds is not None and seconds <= time_limit else None

    def _run_once(self, setting: Setting, time_limit: float) -> Trial:
        self.trial_count += 1
        if self.keeps_state:
            self.child.stop()
        was_warm = self.child.is_warm
        kill_after_s = _KILL_FACTOR * time_limit if self.solver.takes_time_limit else time_limit
        reply = self.child.call(kill_after_s, SolverAndProblem.solve, setting, time_limit)
        answer, seconds = reply or (None, math.inf)
        if answer is None:
            return Trial(setting, TrialEnd.TIMED_OUT, time_limit)

        gap = self._gap_of(answer)
        if seconds <= time_limit:
            end = TrialEnd.REACHED if gap <= self.target else TrialEnd.MISSED
            return Trial(
                setting, end, seconds, answer, gap, setting.get("max_iter"), is_clean_timing=was_warm
            )

        imports_may_be_to_blame = not was_warm and time_limit < _IMPORTS_S
        if imports_may_be_to_blame and not self.keeps_state:
            return self._run_once(setting, time_limit)
        # A late answer never counts. But one that is still outside the target shows how far the solver got.
        if self.target < gap < math.inf:
            return Trial(setting, TrialEnd.TIMED_OUT, seconds, answer, gap)
        return Trial(setting, TrialEnd.TIMED_OUT, time_limit)

    def _gap_of(self, answer: Array) -> float:
        with silenced():
            gap = float(self._gap_meter.measure(answer[np.newaxis])["gap"][0])
        return math.inf if math.isnan(gap) else gap

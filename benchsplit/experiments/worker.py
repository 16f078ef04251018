"""Do one job, in this process or in another: build its problem, limit the threads and catch failures."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from benchsplit.core.errors import InputError, describe
from benchsplit.core.listener import Listener
from benchsplit.experiments.inspection import Inspection, inspect
from benchsplit.experiments.plan import PlannedInstance
from benchsplit.experiments.store import instance_key
from benchsplit.problems.dataset import Dataset
from benchsplit.problems.problem import Problem
from benchsplit.problems.registry import PROBLEMS
from benchsplit.records.environment import describe_environment, most_threads
from benchsplit.solvers.allocator import keep_freed_memory

# Two builds of one problem may differ by this much, relatively. It allows for single precision on machines
# that round differently. Other random numbers or other data change the leading digits.
_SAME_PROBLEM = 1e-4


@dataclass(frozen=True)
class Job:
    """A call of `function(problem, listener, *arguments)`.

    It holds the instance's settings and not the problem, so that no matrix is sent between processes.
    """

    title: str
    instance: PlannedInstance
    function: Callable[..., Any]
    arguments: tuple[Any, ...] = ()
    uses: tuple[tuple[str, str], ...] = ()  # what it runs, such as ("method", "mine") or ("solver", "piqp")

    @property
    def uses_outside_solver(self) -> bool:
        return any(kind == "solver" for kind, _ in self.uses)


@dataclass(frozen=True)
class Outcome:
    """What a job returned and where it ran, or why it failed."""

    value: Any = None
    threads: int | None = 1
    machine: str | None = None
    failure: str | None = None


class ProblemCache:
    """Holds the problem of the latest instance, so that several jobs on it share one build.

    It holds only one, because a single problem may fill most of the memory.
    """

    def __init__(self) -> None:
        self._key: str | None = None
        self._problem: Problem | None = None

    def get(self, instance: PlannedInstance) -> Problem:
        """The instance's problem, which is built unless it is the one held."""
        if self._problem is not None and self._key == instance_key(instance):
            return self._problem
        self.forget()  # first, so that two problems are never in memory at once
        problem = build(instance)
        if instance.signature:
            _require_signature(problem, instance.signature)
        self.keep(instance, problem)
        return problem

    def keep(self, instance: PlannedInstance, problem: Problem) -> None:
        """Hold a problem that the caller has built."""
        self._key, self._problem = instance_key(instance), problem

    def forget(self) -> None:
        """Let go of the problem, to free its memory."""
        self._key = self._problem = None


def perform(job: Job, listener: Listener, cache: ProblemCache) -> Outcome:
    """Do the job in this process."""
    keep_freed_memory()
    try:
        problem = cache.get(job.instance)
        with redirect_stdout(sys.stderr):  # standard output is for results
            _ = problem.forms  # building them may load libraries, whose threads must be limited too
            with pinned_threads(problem) as threads:
                value = job.function(problem, listener, *job.arguments)
        return Outcome(value, threads, describe_environment().machine)
    except (Exception, SystemExit) as error:  # a plug-in may raise anything, and the other runs go on
        return Outcome(failure=describe(error))


def build(instance: PlannedInstance) -> Problem:
    """A new problem from the instance's settings."""
    datasets = {name: Dataset(instance.settings[name], source) for name, source in instance.sources.items()}
    arguments = instance.settings | datasets
    with redirect_stdout(sys.stderr):
        problem = PROBLEMS.find(instance.problem).build(**arguments)
    if not isinstance(problem, Problem):
        raise TypeError(f"a problem must return a benchsplit.Problem, not {type(problem).__name__}")
    return problem


def examine(problem: Problem) -> Inspection:
    """Inspect a problem here, outside any job."""
    with redirect_stdout(sys.stderr):
        return inspect(problem, Listener())


def _require_signature(problem: Problem, expected: tuple[float, ...]) -> None:
    """Refuse a problem whose operators give other values than they did when it was first built."""
    found = examine(problem).findings.signature
    is_same = len(found) == len(expected) and np.allclose(found, expected, rtol=_SAME_PROBLEM, atol=0)
    if not is_same:
        raise InputError(
            "The problem came out differently when it was built again. Seed its random numbers, and "
            "give every worker the same files and environment variables."
        )


@contextmanager
def pinned_threads(problem: Problem) -> Iterator[int | None]:
    """Limit BLAS to one thread, except for SciPy's BLAS in a `threaded` problem.

    NumPy and SciPy each bring a BLAS with its own pool of threads. A loop that wakes both pools takes twice
    as long, so NumPy's is always limited.

    Yields:
        The largest number of threads left to any BLAS, or None if some BLAS does not report its number.
    """
    from threadpoolctl import ThreadpoolController

    blas = ThreadpoolController().select(user_api="blas")
    to_limit, thread_counts = [], []
    for pool in blas.lib_controllers:
        belongs_to_numpy = "numpy" in Path(pool.filepath).parent.name
        if problem.threaded and not belongs_to_numpy:
            thread_counts.append(pool.num_threads)
        else:
            to_limit.append(pool.filepath)
            thread_counts.append(1)
    with blas.select(filepath=to_limit).limit(limits=1):
        yield most_threads(thread_counts)

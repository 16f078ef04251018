"""Hand jobs to workers one at a time, so that a death is blamed only on the job that the worker had."""

import pickle
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import AbstractContextManager, nullcontext

from benchsplit.core.listener import Listener
from benchsplit.experiments.parallel.serialising import pack
from benchsplit.experiments.plan import PlannedInstance
from benchsplit.experiments.worker import Job, Outcome, ProblemCache

POLL_S = 0.25  # how often to look for workers that have come or gone


class WorkerDiedError(Exception):
    """A worker ended without answering."""


class Pool(ABC):
    """What processes on this machine and a cluster's workers have in common."""

    parallel = True
    attempts: int  # a job fails once this many workers have died with it
    shares_memory = False  # whether all the workers use one machine's memory

    def __init__(self) -> None:
        self.instance_held_by: dict[str, PlannedInstance] = {}  # each worker keeps its latest problem

    @abstractmethod
    def workers(self, jobs: int) -> list[str]:
        """The names of the workers for this many jobs. If there are none, it waits a moment or raises."""

    @abstractmethod
    def submit(self, worker: str, job: Job, code: bytes) -> Future[bytes | str]:
        """Start the job, with the user's code from `pack`. Its result is `serve`'s, or a WorkerDiedError."""

    @abstractmethod
    def stop(self, worker: str) -> None:
        """Stop a worker, which may have died already, and let go of whatever it had."""

    @abstractmethod
    def reject(self, worker: str, reason: str) -> None:
        """Give no more jobs to a worker whose code differs from this process's."""

    def memory_of_one_worker(self, runs: int) -> AbstractContextManager[None]:
        return nullcontext()

    def run(
        self, jobs: Sequence[Job], listener: Listener, cache: ProblemCache
    ) -> Iterator[tuple[int, Outcome]]:
        """Yield each job's position and outcome, as soon as it ends."""
        if not jobs:
            return
        problems = {("problem", job.instance.problem) for job in jobs}
        code = pack(problems.union(*(job.uses for job in jobs)))
        cache.forget()  # the workers build their own problems, and need the memory
        yield from _Batch(self, jobs, code, listener).outcomes()


class _Batch:
    """The progress of one list of jobs through a pool. A job is known by its position in the list."""

    def __init__(self, pool: Pool, jobs: Sequence[Job], code: bytes, listener: Listener) -> None:
        self._pool, self._jobs, self._code, self._listener = pool, jobs, code, listener
        self._waiting = list(range(len(jobs)))
        self._running: dict[str, tuple[int, Future[bytes | str]]] = {}  # each busy worker's job and reply
        self._deaths = Counter[int]()  # for each job, how many workers have died while doing it

    def outcomes(self) -> Iterator[tuple[int, Outcome]]:
        while self._waiting or self._running:
            workers = self._pool.workers(len(self._jobs))
            for worker in workers:
                if worker not in self._running:
                    self._give_job(worker)

            wait([reply for _, reply in self._running.values()], POLL_S, FIRST_COMPLETED)

            for worker, (position, reply) in list(self._running.items()):
                has_vanished = worker not in workers
                if reply.done() or has_vanished:
                    del self._running[worker]
                    outcome = self._collect(worker, position, reply)
                    if outcome is not None:
                        yield position, outcome

    def _give_job(self, worker: str) -> None:
        """Start a job on an idle worker, if any may start now."""
        candidates = self._jobs_that_may_start()
        if not candidates:
            return
        if self._pool.shares_memory:
            candidates = self._with_one_solver_at_a_time(candidates)
        position = min(candidates, key=lambda candidate: self._building_cost(worker, candidate))
        job = self._jobs[position]
        self._waiting.remove(position)
        self._pool.instance_held_by[worker] = job.instance
        self._listener.doing(job.title)
        self._running[worker] = position, self._pool.submit(worker, job, self._code)

    def _jobs_that_may_start(self) -> list[int]:
        """A job whose worker has died is tried again only after all the others have started."""
        first_attempts = [position for position in self._waiting if not self._deaths[position]]
        if first_attempts:
            return first_attempts
        # It may have died because the other jobs took the memory, so it is tried again alone.
        must_wait = self._pool.shares_memory and bool(self._running)
        return [] if must_wait else self._waiting

    def _with_one_solver_at_a_time(self, candidates: list[int]) -> list[int]:
        """The outside solvers' jobs if none of them is running, and otherwise the other jobs.

        A solver's factorisation takes far more memory than a method's iterates. So one worker goes through
        the solvers while the others run the methods. When one kind of job runs out, all take the other kind.
        """
        running = [self._jobs[position] for position, _ in self._running.values()]
        solver_is_running = any(job.uses_outside_solver for job in running)
        solvers = [position for position in candidates if self._jobs[position].uses_outside_solver]
        others = [position for position in candidates if not self._jobs[position].uses_outside_solver]
        preferred = others if solver_is_running else solvers
        return preferred or candidates

    def _building_cost(self, worker: str, position: int) -> int:
        """A rank, lowest first, that keeps down how often the same problem is built."""
        instance, held_by = self._jobs[position].instance, self._pool.instance_held_by
        if held_by.get(worker) is instance:
            return 0  # this worker has built it already
        if not any(held is instance for held in held_by.values()):
            return 1  # some worker has to build it
        return 2  # another worker could do the job without building it

    def _collect(self, worker: str, position: int, reply: Future[bytes | str]) -> Outcome | None:
        """The outcome of a job that is no longer running, or None if the job is to be tried again."""
        has_died = not reply.done() or isinstance(reply.exception(), WorkerDiedError)
        if has_died:
            return self._after_death(worker, position)
        answer = reply.result()
        if isinstance(answer, str):  # the reason why this worker must not do the job
            self._pool.reject(worker, answer)
            del self._pool.instance_held_by[worker]
            self._waiting.append(position)
            return None
        outcome: Outcome = pickle.loads(answer)
        return outcome

    def _after_death(self, worker: str, position: int) -> Outcome | None:
        self._pool.stop(worker)
        del self._pool.instance_held_by[worker]
        self._deaths[position] += 1
        attempts = self._pool.attempts
        if self._deaths[position] >= attempts:
            return Outcome(
                failure=f"Its worker died in all {attempts} attempts, by a crash or for lack of memory."
            )
        self._listener.warn(f"A worker died during {self._jobs[position].title}. It will be tried again.")
        self._waiting.append(position)
        return None

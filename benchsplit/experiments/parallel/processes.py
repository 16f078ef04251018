"""`--jobs`: workers on this machine, which end when the main process does."""

import os
import pickle
import warnings
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor

from benchsplit.core import memory
from benchsplit.core.errors import InputError
from benchsplit.experiments.parallel.parent_watch import watch_parent
from benchsplit.experiments.parallel.pool import Pool, WorkerDiedError
from benchsplit.experiments.parallel.serialising import serve
from benchsplit.experiments.worker import Job

# The environment variables that set how many threads a numerical library starts.
_THREAD_VARIABLES = [
    *(f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")),
    "VECLIB_MAXIMUM_THREADS",
]


@contextmanager
def open_processes(count: int) -> Iterator["Processes"]:
    """Up to `count` worker processes, which are all stopped on leaving."""
    # loky is joblib's library of worker processes. Between two jobs it replaces a worker whose memory has
    # grown. No work is lost, but it warns of a leak.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs were given", UserWarning)
    processes = Processes(count)
    try:
        yield processes
    finally:
        for worker in processes.workers(count):
            processes.stop(worker)


class Processes(Pool):
    """Worker processes. Each has a loky executor of its own, since one death breaks a whole executor."""

    attempts = 2
    shares_memory = True

    def __init__(self, count: int) -> None:
        super().__init__()
        self._count = count
        self._in_use = count  # fewer than `count` if there are fewer jobs
        self._free_bytes = memory.free_bytes()
        self._executors: dict[str, Any] = {}

    def memory_of_one_worker(self, runs: int) -> AbstractContextManager[None]:
        return memory.shared(min(self._count, runs), self._free_bytes)

    def workers(self, jobs: int) -> list[str]:
        self._in_use = min(self._count, jobs)
        return [str(number) for number in range(self._in_use)]

    def submit(self, worker: str, job: Job, code: bytes) -> Future[bytes | str]:
        if worker not in self._executors:
            self._executors[worker] = self._start_worker()
        reply: Future[bytes | str] = Future()

        def relay(done: Future[bytes | str]) -> None:
            error = done.exception()
            if error is None:
                reply.set_result(done.result())
            else:
                reply.set_exception(WorkerDiedError() if isinstance(error, BrokenExecutor) else error)

        try:
            arguments = pickle.dumps(job), code, self._in_use, self._free_bytes
            self._executors[worker].submit(_serve, *arguments).add_done_callback(relay)
        except BrokenExecutor:  # it died between two jobs
            self.stop(worker)
            return self.submit(worker, job, code)
        return reply

    def stop(self, worker: str) -> None:
        executor = self._executors.pop(worker, None)
        if executor is not None:
            executor.shutdown(kill_workers=True)

    def reject(self, worker: str, reason: str) -> None:
        raise InputError(f"A worker process {reason}")  # all the workers are alike, so none would do

    def _start_worker(self) -> Any:
        """The cores are divided among the workers, unless the user has set a number of threads."""
        share_of_cores = str(max(cpu_count() // self._count, 1))
        environment = {name: os.environ.get(name, share_of_cores) for name in _THREAD_VARIABLES}
        return ProcessPoolExecutor(1, initializer=watch_parent, initargs=(os.getpid(),), env=environment)


def _serve(job: bytes, code: bytes, workers: int, free_bytes: int) -> bytes | str:
    """On a worker: do the job within an equal share of the memory."""
    with memory.shared(workers, free_bytes):
        return serve(job, code, files={})  # it reads the data files from the same disk

"""`--scheduler`: the workers of a Dask cluster. The scheduler sees only bytes, so it needs only Dask."""

import pickle
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from typing import Any

from benchsplit.core.errors import InputError, UnavailableError, describe
from benchsplit.core.listener import Listener
from benchsplit.experiments.parallel.pool import POLL_S, Pool, WorkerDiedError
from benchsplit.experiments.worker import Job

_CONNECT_S = 10  # how long to wait for the scheduler to accept a connection
_ANSWER_S = 60  # how long to wait for a busy scheduler to list its workers
_FIRST_WORKER_S = 60  # how long to wait for a first worker, which may still be starting
_NEXT_WORKER_S = 30  # how long to wait for a new worker after the last one has died
_HOW_TO_RESUME = "The same command will do the runs that are left."


@contextmanager
def open_cluster(address: str, listener: Listener) -> Iterator["Cluster"]:
    """A connection to the scheduler at this address, which is closed on leaving."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("--scheduler needs Dask. Install benchsplit with its `cluster` extra.") from error
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except ValueError as error:
        raise InputError(
            f"'{address}' is not a scheduler's address, such as tcp://127.0.0.1:8786."
        ) from error
    except OSError as error:
        raise UnavailableError(
            f"No Dask scheduler answered at {address}. Check that it is running."
        ) from error
    try:
        yield Cluster(client, address, listener)
    finally:
        with suppress(OSError):  # the scheduler may be gone
            client.close()


class Cluster(Pool):
    """A Dask cluster's workers.

    Each job is sent to one particular idle worker. If Dask were left to queue the jobs, it would blame a
    worker's crash on all the jobs in that worker's queue.
    """

    attempts = 3  # machines also go away for reasons of their own

    def __init__(self, client: Any, address: str, listener: Listener) -> None:
        super().__init__()
        self._client, self._address, self._listener = client, address, listener
        # For each worker, Dask's futures of what it was sent. Dask keeps a value while its future is held.
        self._futures: dict[str, dict[object, Any]] = {}
        self._rejected: dict[str, str] = {}  # for each worker that gets no jobs, the reason
        self._deadline: float | None = None  # when to stop waiting for a worker
        self._has_had_workers = False

    def workers(self, jobs: int) -> list[str]:
        with self._connected():
            present = list(self._client.nthreads(callback_timeout=_ANSWER_S))
        usable = [worker for worker in present if worker not in self._rejected]
        if usable:
            self._deadline = None
            self._has_had_workers = True
        elif present:
            raise UnavailableError(f"No worker can do these runs. {self._rejected[present[0]]}")
        else:
            self._await_worker()
        return usable

    def submit(self, worker: str, job: Job, code: bytes) -> Future[bytes | str]:
        files_there = {
            name: self._send_once(worker, file.sha256, file.read)
            for name, file in job.instance.sources.items()
            if file.path
        }
        code_there = self._send_once(worker, code, lambda: code)
        task = self._start_task(worker, _worker_function(), pickle.dumps(job), code_there, files_there)
        self._futures[worker]["job"] = task
        reply: Future[bytes | str] = Future()
        # Fetching a result never ends if its worker has just died, so a thread of its own waits for it.
        threading.Thread(target=_relay, args=(task, reply), daemon=True).start()
        return reply

    def stop(self, worker: str) -> None:
        with self._connected():
            self._client.cancel(list(self._futures.pop(worker).values()))

    def reject(self, worker: str, reason: str) -> None:
        self._rejected[worker] = f"The worker at {worker} {reason}"
        other_workers = self._client.nthreads().keys() - self._rejected.keys()
        if other_workers:  # without any, `workers` raises an error that gives the same reason
            self._listener.warn(f"{self._rejected[worker]} It gets no runs.")

    def _send_once(self, worker: str, key: object, read: Callable[[], bytes]) -> Any:
        """Dask's future of these bytes on the worker. They are sent only the first time."""
        futures = self._futures.setdefault(worker, {})
        if key not in futures:
            futures[key] = self._start_task(worker, bytes, read())
        return futures[key]

    def _start_task(self, worker: str, function: Callable[..., Any], *arguments: object) -> Any:
        with self._connected(), warnings.catch_warnings(action="ignore"):  # Dask warns of tasks above 10 MB
            return self._client.submit(function, *arguments, workers=[worker], pure=False)

    def _await_worker(self) -> None:
        """Wait a moment for a worker. The first call says so, and a call after the deadline raises."""
        if self._has_had_workers:
            state, advice = "has no workers left", f"Start `dask worker`. {_HOW_TO_RESUME}"
            patience, say = _NEXT_WORKER_S, self._listener.warn
        else:
            state, advice = "has no workers", "Start `dask worker`."
            patience, say = _FIRST_WORKER_S, self._listener.note
        if self._deadline is None:
            self._deadline = time.monotonic() + patience
            say(f"The scheduler at {self._address} {state}. Waiting {patience} s for one.")
        if time.monotonic() > self._deadline:
            raise UnavailableError(f"The scheduler at {self._address} {state}. {advice}")
        time.sleep(POLL_S)

    @contextmanager
    def _connected(self) -> Iterator[None]:
        """Turn Dask's errors for a lost scheduler into one clear error."""
        try:
            yield
        except Exception as error:  # what Dask raises depends on how far it has got with reconnecting
            is_lost = self._client.status != "running" or isinstance(error, OSError | CancelledError)
            if not is_lost:
                raise
            raise UnavailableError(f"The scheduler at {self._address} is gone. {_HOW_TO_RESUME}") from error


def _worker_function() -> Callable[..., bytes | str]:
    """What a worker calls. It is nested, so that Dask sends its code and the scheduler imports nothing."""

    def benchsplit_job(job: bytes, code: bytes, files: dict[str, bytes]) -> bytes | str:
        try:
            from benchsplit.experiments.parallel.serialising import serve
        except ImportError as error:
            return f"lacks this version of benchsplit ({error}). Install it there."
        return serve(job, code, files)

    return benchsplit_job


def _relay(task: Any, reply: Future[bytes | str]) -> None:
    """Wait for Dask's task to end, and pass its result or its failure on to `reply`."""
    from distributed import KilledWorker

    try:
        reply.set_result(task.result())
    except BaseException as error:
        worker_died = isinstance(error, KilledWorker | CancelledError | OSError) or task.status != "error"
        if worker_died:
            reply.set_exception(WorkerDiedError())
        else:
            reply.set_exception(UnavailableError(f"The cluster failed. {describe(error)}"))

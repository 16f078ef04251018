"""Where jobs run: here, in joblib's processes, or on a Dask cluster."""

import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from benchsplit.core.errors import InputError, UnavailableError, describe
from benchsplit.core.listener import Listener
from benchsplit.experiments.shipping import Shipment, pack, unpacked
from benchsplit.experiments.worker import Job, Outcome, perform

_CONNECT_S, _WORKERS_S = 10, 60
_ONE_JOB_AT_A_TIME = threading.Lock()  # a worker's threads share its BLAS pools and its plug-ins


class Executor:
    """Runs jobs one after another, in this process."""

    parallel = False

    def run(self, jobs: Sequence[Job], listener: Listener) -> Iterator[tuple[int, Outcome]]:
        """Each job's position and outcome, as soon as it ends."""
        for position, job in enumerate(jobs):
            listener.doing(job.title)
            yield position, perform(job, listener)


class _Processes(Executor):
    parallel = True

    def __init__(self, count: int) -> None:
        self._count = count

    def run(self, jobs: Sequence[Job], listener: Listener) -> Iterator[tuple[int, Outcome]]:
        from joblib import Parallel, delayed
        from joblib.externals.loky.process_executor import TerminatedWorkerError

        if not jobs:
            return
        count = min(self._count, len(jobs))
        listener.doing(f"{len(jobs)} jobs in {count} processes")
        shipped = _shipment(jobs)
        pool = Parallel(count, return_as="generator_unordered", batch_size=1)
        try:
            yield from pool(delayed(_remotely)(position, job, shipped) for position, job in enumerate(jobs))
        except TerminatedWorkerError as error:
            raise UnavailableError(
                "A worker process died, perhaps for lack of memory. Lower --jobs."
            ) from error


class _Cluster(Executor):
    parallel = True

    def __init__(self, client: Any) -> None:
        self._client = client
        self._files: dict[str, Any] = {}

    def run(self, jobs: Sequence[Job], listener: Listener) -> Iterator[tuple[int, Outcome]]:
        from distributed import as_completed

        if not jobs:
            return
        listener.doing(f"{len(jobs)} jobs on the cluster")
        shipped = _shipment(jobs)
        positions = {
            self._client.submit(_remotely, position, job, shipped, self._sent(job), pure=False): position
            for position, job in enumerate(jobs)
        }
        for future in as_completed(positions, loop=self._client.loop):
            try:
                yield future.result()
            except Exception as error:  # the job killed every worker that tried it, or the cluster is gone
                yield positions[future], Outcome(failure=describe(error))

    def _sent(self, job: Job) -> dict[str, Any]:
        """The data files, each sent once. Unlike scattered data, a task's result outlives its worker."""
        files = {name: source for name, source in job.case.sources.items() if source.path is not None}
        for source in files.values():
            if source.sha256 not in self._files:
                with warnings.catch_warnings(action="ignore"):  # Dask remarks on any task above 10 MB
                    self._files[source.sha256] = self._client.submit(bytes, source.read())
        return {name: self._files[source.sha256] for name, source in files.items()}


@contextmanager
def open_executor(jobs: int, scheduler: str | None) -> Iterator[Executor]:
    if jobs < 1:
        raise InputError(f"--jobs should be at least 1, not {jobs}.")
    if scheduler is None:
        yield Executor() if jobs == 1 else _Processes(jobs)
        return
    if jobs > 1:
        raise InputError("Give --jobs or --scheduler, not both. A cluster's size is set where it is started.")
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("--scheduler needs Dask. Install benchsplit with its `cluster` extra.") from error
    try:
        client = Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except ValueError as error:
        raise InputError(
            f"'{scheduler}' is not a scheduler's address, such as tcp://127.0.0.1:8786."
        ) from error
    except OSError as error:
        raise UnavailableError(
            f"No Dask scheduler answered at {scheduler}. Check that it is running."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKERS_S)
        except TimeoutError as error:
            raise UnavailableError(
                f"The scheduler at {scheduler} has no workers. Start `dask worker`."
            ) from error
        yield _Cluster(client)


def _shipment(jobs: Sequence[Job]) -> Shipment:
    return pack({entry for job in jobs for entry in (("problem", job.case.problem), *job.uses)})


def _remotely(
    position: int, job: Job, shipped: Shipment, contents: dict[str, bytes] | None = None
) -> tuple[int, Outcome]:
    if contents:
        sent = {name: replace(job.case.sources[name], content=content) for name, content in contents.items()}
        job = replace(job, case=replace(job.case, sources=job.case.sources | sent))
    try:
        with _ONE_JOB_AT_A_TIME, unpacked(shipped):
            return position, perform(job, Listener())
    except InputError as error:
        return position, Outcome(failure=str(error))

"""Do one job on one instance, in this process or another: build it, pin the threads and catch failures."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from threadpoolctl import ThreadpoolController

from benchsplit.core.errors import describe
from benchsplit.core.listener import Listener
from benchsplit.experiments.keys import case_key
from benchsplit.experiments.plan import Case
from benchsplit.problems.instance import Instance
from benchsplit.problems.registry import find_problem
from benchsplit.records.model import Row


@dataclass(frozen=True)
class Job:
    """`function(instance, listener, *arguments)`. It names the instance, so no matrix is ever shipped."""

    title: str
    case: Case
    function: Callable[..., Any]
    arguments: tuple[Any, ...] = ()


@dataclass(frozen=True)
class Outcome:
    value: Any = None
    threads: int = 1
    failure: str | None = None


_latest: dict[str, Instance] = {}


def instance_of(case: Case) -> Instance:
    if (key := case_key(case)) not in _latest:
        _latest.clear()  # one instance at a time bounds the memory
        kind = find_problem(case.problem)
        with redirect_stdout(sys.stderr):
            _latest[key] = kind.build(kind.settings.model_validate(case.settings), case.source)
    return _latest[key]


def perform(job: Job, listener: Listener) -> Outcome:
    try:
        instance = instance_of(job.case)
        with pinned_threads(instance) as threads, redirect_stdout(sys.stderr):
            return Outcome(job.function(instance, listener, *job.arguments), threads)
    except (Exception, SystemExit) as error:  # a plug-in may raise anything, and the other runs go on
        return Outcome(failure=describe(error))


def find_reference(instance: Instance, listener: Listener) -> Row:
    return asdict(instance.reference())


@contextmanager
def pinned_threads(instance: Instance) -> Iterator[int]:
    """One BLAS thread, except for SciPy's products with a large matrix.

    NumPy and SciPy each bring a pool, and a loop that wakes both takes twice as long.
    """
    controller = ThreadpoolController().select(user_api="blas")
    pools = {pool.filepath: pool.num_threads for pool in controller.lib_controllers}
    kept = [path for path in pools if instance.multithreaded and "numpy" not in Path(path).parent.name]
    with controller.select(filepath=[path for path in pools if path not in kept]).limit(limits=1):
        yield max((pools[path] for path in kept), default=1)

"""What all stages of an experiment share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from benchsplit.core.listener import Listener
from benchsplit.experiments.parallel.executors import Executor
from benchsplit.experiments.steps import Certificates
from benchsplit.experiments.store import Store
from benchsplit.experiments.worker import Job, Outcome, ProblemCache


@dataclass
class Resources:
    """Where a stage runs its jobs, and the finished work that it can reuse.

    Attributes:
        store: Finished work, from this command and from earlier ones.
        executor: Runs jobs, in this process or in others.
        listener: Hears of progress and warnings.
        certificates: What the searches for certified step sizes have found. It holds for every instance.
        cache: The problem that this process built last.
    """

    store: Store
    executor: Executor
    listener: Listener
    certificates: Certificates
    cache: ProblemCache = field(default_factory=ProblemCache)

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[int, Outcome]]:
        """Each job's position in the list and its outcome, as soon as it ends."""
        return self.executor.run(jobs, self.listener, self.cache)

"""Stop a run whose iterates blow up."""

import math

from benchsplit.core.running import RunningMethod
from benchsplit.core.watchers import Stop, Watcher

# The most that a squared length may grow. After lengths grow by 1e15, the first iterate is lost in rounding.
_GROWTH = 1e30


class Divergence(Watcher):
    """A run has diverged when ‖x‖² + ‖y − x‖² is not finite, or dwarfs its value in the first iteration."""

    def __init__(self) -> None:
        super().__init__()
        self._ceiling = math.inf

    def see(self, running: RunningMethod) -> Stop | None:
        magnitude = running.distance + running.size
        if running.iteration == 1:
            self._ceiling = _GROWTH * (magnitude + 1)
        return None if magnitude < self._ceiling else Stop("diverged")

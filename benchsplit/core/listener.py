"""How long work tells its caller what is happening. Only the command line turns this into output."""


class Listener:
    """Ignores everything. Override the events of interest."""

    def note(self, text: str) -> None:
        """Something was understood or decided."""

    def warn(self, text: str) -> None:
        """Something may not be what the user meant."""

    def doing(self, text: str) -> None:
        """A new piece of work begins."""

    def iterated(self, iteration: int, residual: float) -> None:
        """The current run has come this far."""

    def counted(self, done: int, total: int, unit: str) -> None:
        """Progress in "runs", "bytes" or another unit. The total is 0 when it is not known."""

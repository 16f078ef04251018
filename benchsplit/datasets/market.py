"""Assets' expected returns and covariance, whichever format they came from."""

from collections.abc import Sequence
from dataclasses import dataclass

from benchsplit.core.memory import require_memory
from benchsplit.core.space import Array


@dataclass(frozen=True)
class Market:
    names: Sequence[str]
    mean: Array
    covariance: Array
    notes: Sequence[str] = ()  # what was understood from the file
    warnings: Sequence[str] = ()


def require_room(assets: int) -> None:
    """Room for the covariance and its working copies."""
    require_memory(32 * assets**2, f"A portfolio of {assets:,} assets", "Use fewer assets.")

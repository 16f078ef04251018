"""Assets' expected returns and covariance, whichever format they came from."""

from collections.abc import Sequence
from dataclasses import dataclass

from benchsplit.space import Array


@dataclass(frozen=True)
class Market:
    names: Sequence[str]
    mean: Array
    covariance: Array

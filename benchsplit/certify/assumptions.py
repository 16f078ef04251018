"""The class of problems that a certificate covers, beyond monotone A and C and 1-cocoercive B."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Assumptions:
    """By operator: "A", "B" or "C". A Lipschitz constant of 0 makes the operator zero."""

    modulus: Mapping[str, float] = field(default_factory=dict)  # of strong monotonicity
    lipschitz: Mapping[str, float] = field(default_factory=dict)


GENERAL = Assumptions()

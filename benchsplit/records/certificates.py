"""The rows of `certify` and `prove`."""

from dataclasses import dataclass
from typing import Any


@dataclass(kw_only=True)
class _Finding:
    method: str
    relax: float

    def flat(self) -> dict[str, Any]:
        return dict(vars(self))


@dataclass(kw_only=True)
class StepRange(_Finding):
    """Steps are in units of β."""

    published: float | None
    certified: float | None
    diverges_above: float | None
    confirmed: bool | None
    tolerance: float
    certificate: str | None
    counterexample: str | None


@dataclass(kw_only=True)
class Rate(_Finding):
    step: float
    mu: float
    strong: str
    lipschitz_a: float | None
    lipschitz_c: float | None
    beta: float
    certified_rate: float | None
    example_rate: float
    tolerance: float
    certificate: str | None


@dataclass(kw_only=True)
class Proof(_Finding):
    parameters: dict[str, Any]
    step: float | None
    proved: bool
    proof: str | None

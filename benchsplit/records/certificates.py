"""The rows of `certify` and `prove`."""

from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

Forward: TypeAlias = Literal["cocoercive", "lipschitz"]
Block: TypeAlias = tuple[Literal["text", "heading", "formula"], str]

_NOT_IN_FORMAT_1 = ("parameters", "forward", "operators", "declared", "best")


@dataclass(kw_only=True)
class Finding:
    method: str
    relax: float
    parameters: dict[str, Any] = field(default_factory=dict)
    forward: Forward = "cocoercive"  # what is assumed of B
    operators: str = ""  # those that the method uses, such as "AB". Only a row of format 1 does not say

    def flat(self) -> dict[str, Any]:
        hidden = ("theorem", *(() if self.operators else _NOT_IN_FORMAT_1))
        return {name: value for name, value in vars(self).items() if name not in hidden}


@dataclass(kw_only=True)
class StepRange(Finding):
    """Steps are in units of β, or of 1/L."""

    published: float | None  # the method's own bound, if it has one for this class of problems
    certified: float | None
    diverges_above: float | None
    confirmed: bool | None
    tolerance: float
    certificate: str | None
    counterexample: str | None
    declared: bool = False  # whether `published` is only the claim of a plug-in's author


@dataclass(kw_only=True)
class Rate(Finding):
    step: float
    mu: float
    strong: str
    lipschitz_a: float | None
    lipschitz_c: float | None
    beta: float  # 1/L where B is only Lipschitz
    certified_rate: float | None
    example_rate: float
    tolerance: float
    certificate: str | None
    best: bool = False  # whether the step was searched for


@dataclass(kw_only=True)
class Proof(Finding):
    """Steps are in units of β, or of 1/L."""

    step: float | None  # None if none was asked for and none could be proved
    proved: bool
    proof: str | None = None  # the file that `prove --check` reads
    latex: str | None = None
    smaller_steps: bool = False  # whether the theorem covers them too
    published: float | None = None
    declared: bool = False
    diverges_above: float | None = None
    message: str | None = None  # why there is no proof
    theorem: list[Block] = field(default_factory=list)  # in plain Unicode

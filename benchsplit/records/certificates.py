"""The rows of `certify` and `prove`."""

from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

Forward: TypeAlias = Literal["cocoercive", "lipschitz"]
Block: TypeAlias = tuple[Literal["text", "heading", "formula"], str]

_NOT_IN_FORMAT_1 = ("parameters", "forward", "operators", "without_k", "declared", "bound_refuted", "best")


@dataclass(kw_only=True)
class Finding:
    method: str
    relax: float
    parameters: dict[str, Any] = field(default_factory=dict)
    forward: Forward = "cocoercive"  # what is assumed of B
    operators: str = ""  # those that the method uses, such as "AB". Only a row of format 1 does not say
    without_k: bool = False  # the method can use a linear operator K, and this holds only for K = I

    def flat(self) -> dict[str, Any]:
        hidden = ("theorem", *(() if self.operators else _NOT_IN_FORMAT_1))
        return {name: value for name, value in vars(self).items() if name not in hidden}


@dataclass(kw_only=True)
class Limits(Finding):
    """Steps are in units of β, or of 1/L."""

    published: float | None  # the method's own bound, if it has a finite one for this class of problems
    declared: bool = False  # whether that bound is only the claim of a plug-in's author
    diverges_above: float | None
    bound_refuted: bool = False  # whether the counterexample lies inside the bound


@dataclass(kw_only=True)
class StepRange(Limits):
    """The steps that have a numerical certificate."""

    certified: float | None
    confirmed: bool | None  # whether a run of the counterexample diverged
    tolerance: float
    certificate: str | None
    counterexample: str | None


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
class Proof(Limits):
    """An exact proof of convergence at a step, or the reason why there is none."""

    step: float | None  # None if none was asked for and none could be proved
    proved: bool
    smaller_steps: bool = False  # whether the theorem covers them too
    proof: str | None = None  # the file that `prove --check` reads
    latex: str | None = None
    message: str | None = None
    theorem: list[Block] = field(default_factory=list, repr=False)  # in plain Unicode

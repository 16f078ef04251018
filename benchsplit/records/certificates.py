"""The rows of `certify` and `prove`."""

from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

Forward: TypeAlias = Literal["cocoercive", "lipschitz"]
Block: TypeAlias = tuple[Literal["text", "heading", "formula"], str]

# A row of `certify` has these columns only where they say something else.
_USUAL = {
    "parameters": {}, "forward": "cocoercive", "operators": "ABC", "without_k": False, "declared": False,
    "bound_refuted": False, "best": False,
}  # fmt: skip


@dataclass(kw_only=True)
class Finding:
    method: str
    relax: float
    parameters: dict[str, Any] = field(default_factory=dict)
    forward: Forward = "cocoercive"  # what is assumed of B
    operators: str = "ABC"  # those that the method uses. The others are zero
    without_k: bool = False  # the method can use a linear operator K, and this holds only for K = I

    def flat(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if (name, value) not in _USUAL.items()}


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

    step: float | None  # None if none was asked for, and none was proved or, without B, every one
    proved: bool
    smaller_steps: bool = False  # whether the theorem covers them too
    diverges: bool = False  # whether an example does, at this step or, if there is none, at a small one
    proof: str | None = None  # the file that `prove --check` reads
    latex: str | None = None
    message: str | None = None
    theorem: list[Block] = field(default_factory=list, repr=False)  # in Unicode, with _{…} for subscripts

    def flat(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "theorem"}

"""The answers of `certify` and `prove`, one row for each question."""

from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

Forward: TypeAlias = Literal["cocoercive", "lipschitz"]
Assume: TypeAlias = Literal["monotone", "convex"]
Block: TypeAlias = tuple[Literal["text", "heading", "formula"], str]

PROBLEM_CLASSES = {"monotone": "monotone operators", "convex": "convex functions"}

# `certify --json` leaves out each of these columns where it has this usual value.
_USUAL_VALUES = {
    "parameters": {}, "forward": "cocoercive", "operators": "ABC", "without_k": False, "declared": False,
    "bound_refuted": False, "best": False, "assume": "monotone", "with_convexity": None,
    "claims_lipschitz": False, "lipschitz_d": None, "resolvents": None, "chosen": [], "chosen_at_end": [],
    "trial_problem": None, "baseline": None, "baseline_relax": None, "baseline_step": None,
    "baseline_rate": None,
}  # fmt: skip

# The columns of `prove` in result format 2.
_FORMAT_2_COLUMNS = {
    "method", "relax", "parameters", "forward", "operators", "without_k", "published", "declared",
    "diverges_above", "bound_refuted", "step", "proved", "smaller_steps", "diverges", "proof", "latex",
    "message",
}  # fmt: skip


@dataclass(kw_only=True)
class Finding:
    """What an answer is about.

    Attributes:
        method: The method's name.
        relax: λ.
        parameters: The values of the method's parameters.
        forward: What is assumed of B: "cocoercive", or "lipschitz" for monotone and Lipschitz.
        operators: Those that the method uses, such as "AB". The others are zero.
        without_k: Whether the method can use a linear operator K, and the answer holds only for K = I.
        assume: "monotone", or "convex" where A and C are subdifferentials and a cocoercive B is a gradient.
        claims_lipschitz: Whether the answer is for a cocoercive B, though the method claims its bound for any
            monotone, Lipschitz B.
        lipschitz_d: D's Lipschitz constant in units of 1/β, or of L, if the method calls D. 0 makes D zero.
        resolvents: For a method with many resolvents, how many. The answer holds for that number alone.
        chosen: The values that were marked "best" and chosen by a search: parameters, "relax" and "step".
        chosen_at_end: The chosen values that lie at an end of the range that was searched.
        trial_problem: After a search, a problem on which to measure the method, as `benchsplit run` takes it.
        baseline: After a search, the standard method that was optimised in the same way, if it applies.
        baseline_relax: The baseline's λ.
        baseline_step: The baseline's best γ/β for a rate, and otherwise its largest certified γ/β.
        baseline_rate: The baseline's certified rate, if a rate was asked for.
    """

    method: str
    relax: float
    parameters: dict[str, Any] = field(default_factory=dict)
    forward: Forward = "cocoercive"
    operators: str = "ABC"
    without_k: bool = False
    assume: Assume = "monotone"
    claims_lipschitz: bool = False
    lipschitz_d: float | None = None
    resolvents: int | None = None
    chosen: list[str] = field(default_factory=list)
    chosen_at_end: list[str] = field(default_factory=list)
    trial_problem: str | None = None
    baseline: str | None = None
    baseline_relax: float | None = None
    baseline_step: float | None = None
    baseline_rate: float | None = None

    @property
    def has_step_unit(self) -> bool:
        """Whether the method uses B. If not, β plays no part, and it converges at every γ or at none."""
        return "B" in self.operators

    @property
    def problem_class(self) -> str:
        """The problems of which the answer speaks, in the words that every statement uses."""
        return PROBLEM_CLASSES[self.assume]

    def flat(self) -> dict[str, Any]:
        """The row as `--json` prints it."""
        usual = _USUAL_VALUES.items()
        return {name: value for name, value in vars(self).items() if (name, value) not in usual}


@dataclass(kw_only=True)
class Limits(Finding):
    """How a method's own bound compares with the counterexamples. Steps are in units of β, or of 1/L.

    Attributes:
        published: The method's own bound, if it has a finite one for this class of problems.
        declared: Whether that bound is only the claim of a plug-in's author.
        diverges_above: The smallest step at which a linear problem of the class was found to diverge.
        bound_refuted: Whether that step lies inside the bound.
        with_convexity: A counterexample with monotone operators may refute the bound, or the step that was
            asked for. This is then the larger step that is certified for convex functions, if there is one.
    """

    published: float | None
    declared: bool = False
    diverges_above: float | None
    bound_refuted: bool = False
    with_convexity: float | None = None


@dataclass(kw_only=True)
class StepRange(Limits):
    """The steps that have a numerical certificate, in units of β or of 1/L.

    Attributes:
        certified: The largest step with a certificate, or None if there is none.
        confirmed: Whether a run of the counterexample diverged, or None without a counterexample.
        tolerance: How far below zero the certificate's eigenvalues may lie.
        certificate: The certificate's file, inside the result folder.
        counterexample: The counterexample's file, inside the result folder.
    """

    certified: float | None
    confirmed: bool | None
    tolerance: float
    certificate: str | None
    counterexample: str | None


@dataclass(kw_only=True)
class Rate(Finding):
    """A linear rate ρ with a numerical certificate, in the problem's own units.

    Attributes:
        step: γ.
        mu: The modulus of strong monotonicity.
        strong: The operator that has it.
        lipschitz_a: A's Lipschitz constant, if it has one.
        lipschitz_c: C's Lipschitz constant, if it has one.
        beta: β, or 1/L where B is only Lipschitz.
        certified_rate: The smallest ρ with a certificate, or None if there is none.
        example_rate: The largest ρ that a linear example was found to attain.
        tolerance: How far below zero the certificate's eigenvalues may lie.
        certificate: The certificate's file, inside the result folder.
        best: Whether the step was searched for.
    """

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
    best: bool = False


@dataclass(kw_only=True)
class Proof(Limits):
    """An exact proof of convergence, or the reason why there is none. Steps are in units of β or of 1/L.

    Attributes:
        step: The step that was asked for, or else the largest that was proved. None if it varies over an
            interval, if there is no such step, or if the method has no B and every step is proved.
        proved: Whether there is a theorem.
        smaller_steps: Whether the theorem covers every smaller step too.
        diverges: Whether an example diverges at this step or, if none was asked for, at a small one.
        proof: The file that `check_proof` reads, inside the result folder.
        latex: The theorem's file, inside the result folder.
        message: Why there is no theorem, or why it says less than was asked.
        theorem: The theorem and its proof as (kind, text) pairs, in Unicode with `_{…}` for subscripts.
        rate: The proved ρ: the distance to a fixed point is O(ρᵏ).
        formula: The step's limit over an interval, as Python arithmetic in the values that vary. Without a
            proof, it is the formula that was asked for.
        limits: For a theorem over one interval, points (value, step) on the step's limit. Every step below
            the straight lines that join them is proved.
        varies: "relax" or the name of a parameter, if the question is about an interval.
        interval: That interval's ends. `relax` or the parameter then holds the lower one.
        interval_open: For each end, whether it is left out.
        second_varies: As `varies`, if a second value varies too. The two intervals then form a box.
        second_interval: Its ends, which both belong to it.
        open_step: Whether the theorem covers only the steps below its limit, and not the limit itself.
        every_k: Whether the theorem covers every bounded linear operator K.
        dual_limit: γσ‖K‖² in such a theorem, unless it varies. σ is the dual step size.
        linear_convergence: Whether the theorem adds that strong monotonicity and Lipschitz continuity make
            the convergence linear at every step that it covers.
        strong_convergence: Whether the theorem adds strong convergence where an operator is uniformly
            monotone, or a cocoercive one is demiregular.
        ergodic_rate: Whether the theorem adds, for convex functions, the O(1/N) rate of the objective at the
            averages of N iterates.
        fails_at: A value in the interval at which no proof was found.
        second_fails_at: In a box, the value in the second interval at that point.
        mu: For a rate, the modulus of strong monotonicity.
        strong: For a rate, the operator that has it.
        lipschitz_a: For a rate, A's Lipschitz constant, if it has one.
        lipschitz_c: For a rate, C's Lipschitz constant, if it has one.
        beta: For a rate, β or 1/L, which sets the units of those constants.
        short_step: A slightly smaller step that has a much shorter proof, if one was found.
        short_proof: As `proof`, for that step.
        short_latex: As `latex`, for that step.
        short_theorem: As `theorem`, for that step.
        old_columns: Whether an older release saved the row, so that `flat` gives that release's columns.
    """

    step: float | None
    proved: bool
    smaller_steps: bool = False
    diverges: bool = False
    proof: str | None = None
    latex: str | None = None
    message: str | None = None
    theorem: list[Block] = field(default_factory=list, repr=False)
    rate: float | None = None
    formula: str | None = None
    limits: list[list[float]] | None = None
    varies: str | None = None
    interval: list[float] | None = None
    interval_open: list[bool] | None = None
    second_varies: str | None = None
    second_interval: list[float] | None = None
    open_step: bool = False
    every_k: bool = False
    dual_limit: float | None = None
    linear_convergence: bool = False
    strong_convergence: bool = False
    ergodic_rate: bool = False
    fails_at: float | None = None
    second_fails_at: float | None = None
    mu: float | None = None
    strong: str | None = None
    lipschitz_a: float | None = None
    lipschitz_c: float | None = None
    beta: float | None = None
    short_step: float | None = None
    short_proof: str | None = None
    short_latex: str | None = None
    short_theorem: list[Block] = field(default_factory=list, repr=False)
    old_columns: bool = field(default=False, repr=False)

    def flat(self) -> dict[str, Any]:
        """The row as `--json` prints it."""
        shown = _FORMAT_2_COLUMNS if self.old_columns else vars(self).keys() - {"old_columns"}
        shown = shown - {"theorem", "short_theorem"}  # too long for a row
        return {name: value for name, value in vars(self).items() if name in shown}

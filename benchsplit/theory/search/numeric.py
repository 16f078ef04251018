"""A program's quadratic forms as matrices of floats, at any values of t, s and r.

program.py defines those variables, and the terms claim, slack, margin and moving vector.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy.linalg import null_space, orth

from benchsplit.core.space import Array
from benchsplit.theory.assumptions import QuadraticForm, Vector
from benchsplit.theory.exact.algebra import Evaluator

Claim: TypeAlias = Literal["bound", "descent"]
Node: TypeAlias = tuple[float, float, float]  # the values of t, s and r

ZERO_SINGULAR_VALUE = 1e-10  # relative. Exact zeros come out near 1e-16


class ClaimInFloats(NamedTuple):
    """One claim at one node. A stack holds one symmetric matrix for each unknown."""

    on_symbols: Array  # the stack of what each unknown adds to the slack
    on_moving: Array  # the same stack, in an orthonormal basis of the claim's moving vectors
    target: Array  # the matrix that the margin multiplies, in that basis
    outside: Array  # for each unknown, a row of what it adds outside that basis. The total must be 0


class FloatForms:
    """The forms of a program's unknowns. Each node is computed once, when it is first asked for.

    Args:
        forms: What each unknown adds to each claim's slack.
        v_count: How many of the unknowns belong to V. The others are multipliers.
        moving: For each claim, the vectors of which its slack must be a form.
        targets: For each claim, the vectors whose squares the margin multiplies. None is every direction.
        first: The node at which the unknowns are scaled.
        shrinks_with_s: Whether a moving vector vanishes at s = 0, so that the margin along it has to as well.
    """

    def __init__(
        self,
        forms: Sequence[Mapping[Claim, QuadraticForm]],
        v_count: int,
        moving: Mapping[Claim, list[Vector]],
        targets: Mapping[Claim, list[Vector] | None],
        first: Node,
        shrinks_with_s: bool,
    ) -> None:
        self._count, self._v_count, self._first = len(forms), v_count, first
        self._targets, self._shrinks_with_s = targets, shrinks_with_s
        self._moving = {claim: Evaluator(np.array(vectors)) for claim, vectors in moving.items()}
        self._products = {claim: _Products(forms, claim, moving[claim][0].dtype) for claim in moving}
        self._nodes: dict[Node, dict[Claim, ClaimInFloats]] = {}

    @cached_property
    def sizes(self) -> Array:
        """The solver's units: the norm of each multiplier's inequality, and 1 for V's unknowns."""
        norms = sum(np.linalg.norm(claim.on_symbols, axis=(1, 2)) for claim in self.at(self._first).values())
        belongs_to_v = np.arange(self._count) < self._v_count
        return np.where(belongs_to_v | (norms == 0), 1.0, norms)

    def at(self, node: Node) -> dict[Claim, ClaimInFloats]:
        if node not in self._nodes:
            self._nodes[node] = {claim: self._claim_at(claim, node) for claim in self._moving}
        return self._nodes[node]

    def _claim_at(self, claim: Claim, node: Node) -> ClaimInFloats:
        stack, moving = self._products[claim].stack_at(node), self._moving[claim](*node)
        basis = orth(moving.T, ZERO_SINGULAR_VALUE)
        asked = self._targets[claim]
        target_rows = basis.T if asked is None else np.array(asked, float).reshape(-1, len(basis))
        target = (target_rows @ basis).T @ (target_rows @ basis)
        if (
            self._shrinks_with_s
        ):  # ask for less margin along a direction in which the moving vectors are short
            basis = basis / np.linalg.norm(moving @ basis, axis=0).clip(max=1)
        outside = (stack @ null_space(basis.T)).reshape(self._count, -1)
        return ClaimInFloats(stack, basis.T @ stack @ basis, target, outside)


class _Products:
    """Every weight × ⟨u, v⟩ in one claim's forms, with the unknown that it belongs to."""

    def __init__(self, forms: Sequence[Mapping[Claim, QuadraticForm]], claim: Claim, dtype: np.dtype) -> None:
        products = [
            (unknown, *product) for unknown, own in enumerate(forms) for product in own.get(claim, [])
        ]
        owners, weights, u, v = zip(*products, strict=True)
        self._count, self._owners = len(forms), np.array(owners)
        self._columns = [Evaluator(np.array(column, dtype)) for column in (weights, u, v)]

    def stack_at(self, node: Node) -> Array:
        """The matrix of weight × ⟨u, v⟩ is weight × (uvᵀ + vuᵀ)/2."""
        weights, u, v = (column(*node) for column in self._columns)
        halves = np.zeros((self._count, u.shape[1], u.shape[1]))
        np.add.at(halves, self._owners, np.einsum("n,ni,nj->nij", weights / 2, u, v))
        return np.asarray(halves + halves.transpose(0, 2, 1))

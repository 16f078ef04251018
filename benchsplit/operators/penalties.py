"""Proximal maps of sparsity penalties."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from benchsplit.core.errors import InputError
from benchsplit.core.inclusion import Resolvent
from benchsplit.core.space import Array

_TINY = 1e-300  # below any length whose square is not 0


def l1_penalty(weight: ArrayLike = 1.0) -> Resolvent:
    """Proximal map of Σ weightᵢ|xᵢ|. The weight is one number, or one for each entry."""
    weights = _checked(weight)
    return lambda v, step: v - np.clip(v, -step * weights, step * weights)


def group_penalty(groups: Iterable[Iterable[int]], weight: ArrayLike = 1.0) -> Resolvent:
    """Proximal map of Σ weight_g‖x_g‖ over disjoint groups of indices into the flattened array.

    The weight is one number, or one for each group. Entries in no group are not penalised.
    """
    members = [list(group) for group in groups]
    indices = np.array([index for group in members for index in group])
    if indices.dtype.kind not in "iu" or indices.min() < 0 or np.unique(indices).size < indices.size:
        raise InputError("Groups must be lists of non-negative indices that do not overlap.")
    owners = np.repeat(np.arange(len(members)), [len(group) for group in members])
    weights = _checked(weight)
    if weights.shape not in ((), (len(members),)):
        raise InputError(f"Give one weight, or one for each of the {len(members)} groups.")

    last = int(indices.max())

    def shrink(v: Array, step: float) -> Array:
        flat = np.array(v, dtype=float).ravel()
        if last >= flat.size:
            raise InputError(f"A group holds the index {last}, but the point has {flat.size} entries.")
        entries = flat.take(indices)
        lengths = np.sqrt(np.bincount(owners, entries * entries, len(members)))
        kept = np.maximum(lengths - step * weights, 0.0) / np.maximum(lengths, _TINY)
        flat[indices] = entries * kept.take(owners)
        return flat.reshape(np.shape(v))

    return shrink


def _checked(weight: ArrayLike) -> Array:
    weights = np.array(weight, dtype=float)
    if not np.all(np.isfinite(weights) & (weights >= 0)):
        raise InputError("A penalty's weight must be finite and not negative.")
    return weights

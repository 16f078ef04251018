"""Sets and penalties that depend on an array's layout. Each weight is one number."""

import math

import numpy as np

from benchsplit.core.errors import InputError
from benchsplit.core.inclusion import Resolvent
from benchsplit.core.space import Array

_GRAM_ABOVE = 1e-4  # squaring a matrix blurs its singular values only far below this share of its norm


def simplices() -> Resolvent:
    """Projection of each row of a matrix onto {x ≥ 0, Σx = 1}."""

    def project(v: Array, step: float) -> Array:
        ascending = np.sort(v)
        top = ascending[..., -1:]  # removing it keeps the 1 from being rounded away beside huge entries
        means = ((ascending[..., ::-1] - top).cumsum(-1) - 1) / np.arange(1.0, v.shape[-1] + 1)
        projected: Array = np.maximum(v - top - means.max(-1, keepdims=True), 0.0)
        return projected

    return project


def pair_penalty(weight: float = 1.0, *, first: int = 0) -> Resolvent:
    """Proximal map of weight·Σ|xᵢ₊₁ − xᵢ| over the disjoint pairs i = first, first + 2, … of a vector."""
    weight = _checked(weight)
    if not isinstance(first, int | np.integer) or first < 0:
        raise InputError(f"`first` must be an index from 0 on, not {first!r}.")

    def fuse(v: Array, step: float) -> Array:
        fused = np.array(v, dtype=float)
        left, right = fused[first:-1:2], fused[first + 1 :: 2]
        move = right - left
        move *= 0.5
        move.clip(-step * weight, step * weight, out=move)
        left += move
        right -= move
        return fused

    return fuse


def length_penalty(weight: float = 1.0) -> Resolvent:
    """Proximal map of weight·Σ‖x[:, i, j, …]‖: the lengths of the vectors along the first axis."""
    weight = _checked(weight)

    def shrink(v: Array, step: float) -> Array:
        if not (reach := step * weight):
            return v
        kept = np.atleast_1d(np.einsum("i...,i...->...", v, v, dtype=float))  # in place from here on
        np.sqrt(kept, out=kept)
        np.divide(-reach, np.maximum(kept, reach, out=kept), out=kept)
        kept += 1
        shrunk: Array = v * kept
        return shrunk

    return shrink


def nuclear_penalty(weight: float = 1.0) -> Resolvent:
    """Proximal map of weight·‖X‖_*, the sum of a matrix's singular values."""
    weight = _checked(weight)

    def shrink(v: Array, step: float) -> Array:
        if np.ndim(v) != 2:
            raise InputError(f"The nuclear norm needs a matrix, and the point has shape {np.shape(v)}.")
        if len(v) > len(v.T):
            return np.ascontiguousarray(shrink(v.T, step).T)
        reach, size = step * weight, np.linalg.norm(v)
        if not np.isfinite(size):  # let the loop report divergence
            return np.full(v.shape, np.nan)
        if reach > _GRAM_ABOVE * size:  # twice as fast as the singular value decomposition
            squares, left = np.linalg.eigh(v @ v.T)
            values = np.sqrt(squares.clip(0.0))
        else:
            left, values, _ = np.linalg.svd(v, full_matrices=False)
        kept = left[:, values > reach]
        shrunk: Array = (kept * (1 - reach / values[values > reach])) @ (kept.T @ v)
        return shrunk

    return shrink


def _checked(weight: float) -> float:
    if np.ndim(weight) or not 0 <= weight < math.inf:
        raise InputError(f"This penalty's weight must be one finite number from 0 on, not {weight!r}.")
    return float(weight)

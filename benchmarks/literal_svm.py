"""The SVM with all m copies of v written out: the slow twin of the compact space."""

import numpy as np

from benchsplit.core.inclusion import Inclusion
from benchsplit.core.space import Array


def literal_svm(rows: Array, c: float) -> Inclusion:
    count, width = rows.shape
    rows = np.ascontiguousarray(rows)
    squared_lengths = np.square(rows).sum(axis=1)
    curvature = np.append(np.full(width - 1, 1 / (count * c)), 0.0)

    def hinges(z: Array, step: float) -> Array:
        move = np.clip((1 - np.einsum("ij,ij->i", rows, z)) / squared_lengths, 0, step)
        return z + move[:, np.newaxis] * rows

    return Inclusion(
        resolvent_a=hinges,
        forward=lambda z: z * curvature,
        resolvent_c=lambda z, step: np.tile(z.mean(axis=0), (count, 1)),
        beta=count * c,
        start=np.zeros(rows.shape),
    )

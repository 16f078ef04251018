"""The train–test split, which the linear SVM and the kernel SVM share."""

import numpy as np
from numpy.typing import NDArray

from benchsplit.core.errors import InputError
from benchsplit.datasets.labelled import Labelled


def split(data: Labelled, seed: int, name: str = "The data") -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The row numbers that train and that test: a random 80% and 20%, unless a test file was given."""
    count = len(data.labels)
    if data.test_rows:
        train, test = np.split(np.arange(count), [count - data.test_rows])
        fault = "the training rows hold one class only. Add rows of the other."
    else:
        train, test = np.split(np.random.default_rng(seed).permutation(count), [count * 4 // 5])
        fault = f"with seed {seed} the training rows hold one class only. Add rows, or change --seed."
    if np.unique(data.labels[train]).size < 2:
        raise InputError(f"{name}: {fault}")
    return train, test

"""The SVM's settings, and the checks that come before any solving."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import sparse

from benchsplit.core.errors import excerpt
from benchsplit.core.memory import require_memory
from benchsplit.datasets.catalogue import LIBSVM
from benchsplit.datasets.formats import read_labelled
from benchsplit.datasets.labelled import Labelled
from benchsplit.datasets.source import Source
from benchsplit.datasets.text import Text, open_text
from benchsplit.problems.kind import Name, Positive, ProblemKind, Seed, Settings
from benchsplit.problems.svm.instance import Svm

_BYTES_PER_VALUE, _BYTES_PER_FEATURE = 60, 800  # the data's working copies; batched and stored iterates
_LARGEST = 1e100  # squares and their sums must not overflow


class SvmSettings(Settings):
    dataset: Name = "heart"
    label: Name | None = None
    seed: Seed = 0
    c: Positive = 20.0
    precondition: bool = False


def build(settings: SvmSettings, source: Source | None) -> Svm:
    assert source is not None
    data, text = _read(source, settings.label)
    svm = Svm(data, settings.c, settings.seed, precondition=settings.precondition)
    if np.unique(svm.labels).size < 2:
        raise text.error(
            f"with seed {settings.seed} the training rows hold one class only. Add rows, or change --seed."
        )
    negative, positive = map(excerpt, data.classes)
    shape = f"{len(data.labels):,} rows and {len(data.names):,} features"
    svm.notes = [f"{shape}, with {positive} as +1 and {negative} as −1.", *text.notes]
    svm.warnings = text.warnings
    return svm


@lru_cache(maxsize=1)
def _read(source: Source, label: str | None) -> tuple[Labelled, Text]:
    text = open_text(source)
    data = read_labelled(text, label)
    values = data.features.data if sparse.issparse(data.features) else data.features
    require_memory(
        _BYTES_PER_VALUE * values.size + _BYTES_PER_FEATURE * len(data.names),
        f"{text.name}, with {len(data.labels):,} rows and {len(data.names):,} features,",
        "Use fewer rows, or number the features without gaps.",
    )
    if (largest := np.abs(values).max(initial=0.0)) > _LARGEST:
        raise text.error(f"the value {largest:g} is above the limit of {_LARGEST:g}. Rescale its feature.")
    return data, replace(text, lines=[])


KIND = ProblemKind(
    "svm",
    "Soft-margin SVM",
    SvmSettings,
    build,
    gap=1e-4,
    metrics=("accuracy", "margin"),
    curves=("accuracy", "gap"),
    headline=("dataset",),
    collection=LIBSVM,
    fair_defaults={"precondition": True},
    same_optimum=("precondition",),
)

"""Which reader a file gets. Its content decides, never its name. A new format is one more line here."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from benchsplit.core.errors import excerpt
from benchsplit.core.memory import require_memory
from benchsplit.datasets import labelled_csv, libsvm, orlib, prices
from benchsplit.datasets.labelled import Labelled
from benchsplit.datasets.market import Market
from benchsplit.datasets.source import Source
from benchsplit.datasets.text import Text, open_text

_LABELLED = [(libsvm.recognises, libsvm.read)]
_MARKETS = [(orlib.recognises, orlib.read)]


def read_labelled(text: Text, label: str | None) -> Labelled:
    return next((read for recognises, read in _LABELLED if recognises(text)), labelled_csv.read)(text, label)


def read_market(text: Text, values: str | None) -> Market:
    return next((read for recognises, read in _MARKETS if recognises(text)), prices.read)(text, values)


def load_labelled(
    source: Source,
    *,
    label: str | None = None,
    drop: Sequence[str] = (),
    missing: str | None = None,
    classes: str | None = None,
    test: Source | None = None,
) -> Labelled:
    return _labelled(source, label)


def load_market(
    source: Source, *, values: str | None = None, drop: Sequence[str] = (), missing: str | None = None
) -> Market:
    return _market(source, values)


@lru_cache(maxsize=1)
def _labelled(source: Source, label: str | None) -> Labelled:
    text = open_text(source)
    data = read_labelled(text, label)
    values = data.features if isinstance(data.features, np.ndarray) else data.features.data
    shape = f"{len(data.labels):,} rows and {len(data.names):,} features"
    require_memory(
        60 * values.size + 800 * len(data.names),
        f"{text.name}, with {shape},",
        "Use fewer rows, or number the features without gaps.",
    )
    if (largest := np.abs(values).max(initial=0.0)) > 1e100:
        raise text.error(f"the value {largest:g} is above the limit of 1e+100. Rescale its feature.")
    negative, positive = map(excerpt, data.classes)
    notes = [f"{shape}, with {positive} as +1 and {negative} as −1.", *text.notes]
    return replace(data, notes=notes, warnings=text.warnings)


@lru_cache(maxsize=1)
def _market(source: Source, values: str | None) -> Market:
    text = open_text(source)
    with np.errstate(over="ignore", invalid="ignore"):
        market = read_market(text, values)
    if not np.isfinite(market.covariance).all():
        raise text.error("the values are so large that their covariance overflows. Check their units.")
    eigenvalues = np.linalg.eigvalsh(market.covariance)
    if eigenvalues[0] < -1e-10 * eigenvalues[-1]:
        raise text.error(
            f"the covariance is indefinite, with the eigenvalue {eigenvalues[0]:.3g}, so the problem is not "
            "convex. Check the correlations, or save them with more digits."
        )
    return replace(market, notes=text.notes, warnings=text.warnings)

"""Which reader a file gets. Its content decides, never its name. A new format is one more line here."""

from dataclasses import replace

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


def load_labelled(source: Source, *, label: str | None = None, **options: object) -> Labelled:
    text = open_text(source)
    return replace(read_labelled(text, label), notes=text.notes, warnings=text.warnings)


def load_market(source: Source, *, values: str | None = None, **options: object) -> Market:
    text = open_text(source)
    return replace(read_market(text, values), notes=text.notes, warnings=text.warnings)

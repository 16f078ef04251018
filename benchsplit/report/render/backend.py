"""Import matplotlib quickly, and even if MPLBACKEND names a backend that is not installed."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib import import_module

_help_is_wanted = ContextVar("help_is_wanted", default=True)


@contextmanager
def without_matplotlib_help() -> Iterator[None]:
    """If `load_matplotlib` is called in the block, matplotlib's docstrings will not list properties.

    matplotlib composes those lists while it is imported, which takes about half of the import's time. Only
    the command line leaves them out, since a Python user may want to read `help(Axes.plot)` afterwards.
    """
    token = _help_is_wanted.set(False)
    try:
        yield
    finally:
        _help_is_wanted.reset(token)


def load_matplotlib() -> None:
    if "matplotlib" in sys.modules:
        return
    _import_whatever_the_backend()
    if not _help_is_wanted.get():
        _import_figure_without_help()


def _import_whatever_the_backend() -> None:
    """Import matplotlib with MPLBACKEND hidden from it. Saving a figure needs no backend.

    A notebook sets that variable for the commands that it starts, such as `!benchsplit`. If the notebook's
    backend is not installed in benchsplit's environment, matplotlib would refuse to load.
    """
    backend = os.environ.pop("MPLBACKEND", None)
    if backend is None:
        return
    try:
        matplotlib = import_module("matplotlib")
    finally:
        os.environ["MPLBACKEND"] = backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = backend  # as the import would have, for the caller's own plots


def _import_figure_without_help() -> None:
    """Import matplotlib.figure, with the two functions that only compose docstrings switched off."""
    artist = import_module("matplotlib.artist")
    with (
        _replaced(artist, "kwdoc", lambda _: ""),
        _replaced(artist.Artist, "_update_set_signature_and_docstring", classmethod(lambda _: None)),
    ):
        import_module("matplotlib.figure")


@contextmanager
def _replaced(owner: object, name: str, stand_in: object) -> Iterator[None]:
    """Replace an attribute during the block. Nothing happens if this version of matplotlib lacks it."""
    if name not in vars(owner):
        yield
        return
    usual = vars(owner)[name]
    setattr(owner, name, stand_in)
    try:
        yield
    finally:
        setattr(owner, name, usual)

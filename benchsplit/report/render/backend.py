"""Import matplotlib: whatever MPLBACKEND says, and without its help texts where nobody can ask for them."""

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
    """A notebook hands its backend to `!benchsplit`, and matplotlib refuses to load if it is missing here.

    Figures are saved without a backend.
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
    """Two functions compose those lists, and nothing else. During the import they do nothing."""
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

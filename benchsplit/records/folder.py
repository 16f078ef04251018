"""Replace what a result folder holds without harming it, even when two commands share it."""

import shutil
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from filelock import FileLock

from benchsplit.core.errors import InputError
from benchsplit.records.files import to_json, write_text
from benchsplit.records.format import INDEX, read_index

STORE = ".store"

_Written = TypeVar("_Written")


def claim(folder: Path) -> None:
    """Make sure, before any work, that results can go here and would overwrite nobody's files."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give --out a folder.")
    if (folder / INDEX).exists():
        read_index(folder)
    elif not (folder / STORE).exists():
        for name in ("summary.csv", "report.html"):
            if (folder / name).exists():
                raise InputError(
                    f"{folder / name} is not benchsplit's, and would be overwritten. Change --out."
                )
    try:
        (folder / STORE).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be written to: {error.strerror}. Change --out.") from error


def publish(folder: Path, write: Callable[[Path], _Written]) -> _Written:
    """Let `write` fill an empty folder, then move its files into `folder`.

    Nothing changes until everything is written, so a full disk leaves the old results whole. If there is
    a new run.json it moves last, and files that only the old one listed are removed.
    """
    (folder / STORE).mkdir(parents=True, exist_ok=True)
    draft = folder / STORE / "draft"
    with FileLock(folder / STORE / "lock"):
        shutil.rmtree(draft, ignore_errors=True)  # left by a command that was killed
        draft.mkdir()
        try:
            written = write(draft)
            _move_in(draft, folder)
            return written
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def _move_in(draft: Path, folder: Path) -> None:
    names = sorted(path.relative_to(draft).as_posix() for path in draft.rglob("*") if path.is_file())
    stale: set[str] = set()
    if INDEX in names:
        names.remove(INDEX)
        if (folder / INDEX).exists():
            stale = set(read_index(folder).get("files", ())) - set(names)
        write_text(draft / INDEX, to_json(read_index(draft) | {"files": names}))
        names.append(INDEX)
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        (draft / name).replace(folder / name)
    for path in (folder / name for name in stale):
        if path.resolve().is_relative_to(folder.resolve()):  # the list may have come from anyone
            path.unlink(missing_ok=True)

"""Let only one command at a time change a result folder."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from filelock import FileLock

STORE = ".store"  # the subfolder that holds the lock, unfinished drafts and reusable work

# Where the file system has no locks, a directory serves as one. It is called the marker.
_HEARTBEAT_S = 1.0  # how often the holder of a marker touches it
_SILENCE_S = 20.0  # a marker that is not touched for this long was left by a killed command
_POLL_S = 0.05
_folders_held: ContextVar[frozenset[Path]] = ContextVar("folders_held", default=frozenset())  # by this thread


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Wait until no other command holds the folder, and hold it inside the block. Blocks may be nested."""
    held_already = _folders_held.get()
    if folder.resolve() in held_already:
        yield
        return

    store = folder / STORE
    store.mkdir(parents=True, exist_ok=True)
    with ExitStack() as held:
        try:
            held.enter_context(FileLock(store / "lock", fallback_to_soft=False))
        except (OSError, NotImplementedError):  # many network file systems have no locks
            held.enter_context(_marker(store / "moving"))
        _folders_held.set(held_already | {folder.resolve()})
        held.callback(_folders_held.set, held_already)
        yield


@contextmanager
def _marker(path: Path) -> Iterator[None]:
    """A lock that works on any file system: whoever creates the directory `path` holds it.

    A killed command would leave that directory behind. So the holder keeps touching it, to show that it is
    still alive.
    """
    _wait_for_marker(path)
    released = threading.Event()

    def keep_touching() -> None:
        while not released.wait(_HEARTBEAT_S):
            with suppress(OSError):
                os.utime(path)

    threading.Thread(target=keep_touching, daemon=True).start()
    try:
        yield
    finally:
        released.set()
        with suppress(OSError):
            path.rmdir()


def _wait_for_marker(marker: Path) -> None:
    """Create the marker as soon as its holder removes it or stops touching it."""
    # The file server's clock may be wrong. So its timestamps only show that the marker was touched, and
    # this machine's clock measures how long ago.
    last_timestamp = None
    last_change = time.monotonic()
    while True:
        with suppress(FileExistsError):
            marker.mkdir()
            return
        with suppress(FileNotFoundError):
            timestamp = marker.stat().st_mtime_ns
            if timestamp != last_timestamp:
                last_timestamp = timestamp
                last_change = time.monotonic()
            elif time.monotonic() - last_change > _SILENCE_S:
                marker.rmdir()
        time.sleep(_POLL_S)

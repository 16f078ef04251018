"""Keep Python's garbage collector from searching where it would find nothing."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Put off the search for reference cycles until the block ends.

    Python searches after every few hundred new objects, and from time to time among all older ones too.
    Importing a library or drawing a figure makes some 100,000 objects, nearly all of which stay in use.

    This is not for a block that solves a problem, since a cycle there may hold large arrays.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def importing_libraries() -> Iterator[None]:
    """Pause the collector. Afterwards, mark all objects as old, since it seldom searches old ones."""
    with collector_paused():
        yield
        # Freezing and then unfreezing moves every object into the oldest generation, without a search.
        # Unfreezing would also undo a freeze by the caller's program, so this is skipped if there is one.
        if gc.get_freeze_count() == 0:
            gc.freeze()
            gc.unfreeze()

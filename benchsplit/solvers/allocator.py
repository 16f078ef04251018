"""Keep the C allocator from returning memory to the system between one iteration and the next."""

import numpy as np

_BLOCK_BYTES = 16 * 2**20  # glibc ignores a block of 32 MB or more


def keep_freed_memory() -> None:
    """Make glibc keep up to 32 MB of freed memory for reuse. On other systems this does nothing.

    An iteration makes and frees several arrays. By default glibc hands arrays of over 128 kB back to the
    system, and the next iteration has to fetch them again, page by page. That can take a quarter of the
    time, and how much depends on what the process ran before. But once glibc has freed one large block, it
    keeps twice that much memory (see M_MMAP_THRESHOLD in `man mallopt`).
    """
    np.empty(_BLOCK_BYTES, np.uint8)  # it is never written to, so it takes no time and no memory

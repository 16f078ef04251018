"""Arrays that are made and freed in every iteration do not have to be fetched from the system each time."""

import platform
import subprocess
import sys

import pytest

from benchsplit.solvers import allocator

# A new process, since this one's allocator has a history. The module is loaded without the whole package.
COUNT_PAGE_FAULTS = """
import resource, runpy, sys
import numpy as np

def page_faults_in_100_iterations():
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    for _ in range(100):
        arrays = [np.ones(50_000) for _ in range(8)]
        del arrays
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before

print(page_faults_in_100_iterations())
runpy.run_path(sys.argv[1])["keep_freed_memory"]()
print(page_faults_in_100_iterations())
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it is about glibc's allocator")
def test_freed_arrays_are_reused():
    printed = subprocess.check_output([sys.executable, "-c", COUNT_PAGE_FAULTS, allocator.__file__])
    by_default, when_kept = map(int, printed.split())
    assert when_kept < by_default / 10

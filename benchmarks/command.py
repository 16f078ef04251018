"""`python -m benchmarks.command WORDS` runs `benchsplit WORDS`, and prints its time and peak memory."""

import json
import subprocess
import sys
from contextlib import suppress
from time import perf_counter

import psutil

_POLL_S = 0.2


def watched(*words: object) -> dict[str, float]:
    """The memory is that of all its processes together, so it is sampled."""
    began, peak = perf_counter(), 0
    # Descriptor 2, so that only figures reach standard output.
    with subprocess.Popen([sys.executable, "-m", "benchsplit", *map(str, words)], stdout=2) as command:
        root = psutil.Process(command.pid)
        while command.poll() is None:
            peak = max(peak, sum(map(_bytes_of, (root, *root.children(recursive=True)))))
            with suppress(subprocess.TimeoutExpired):
                command.wait(_POLL_S)
    used = {"seconds": perf_counter() - began, "gigabytes": peak / 1e9}
    if command.returncode:
        raise SystemExit(f"The command ended with status {command.returncode}, having used {used}.")
    return used


def _bytes_of(process: psutil.Process) -> int:
    """On Linux a page that several processes share counts once."""
    with suppress(psutil.Error):  # it has just ended
        return process.memory_full_info().pss if psutil.LINUX else process.memory_info().rss
    return 0


if __name__ == "__main__":
    print(json.dumps(watched(*sys.argv[1:])))

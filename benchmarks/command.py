"""`python -m benchmarks.command WORDS` runs `benchsplit WORDS`, and prints its seconds and its peak memory.

It is a small process of its own, because a forked child's peak begins at its parent's size.
"""

import json
import resource
import subprocess
import sys
from time import perf_counter


def watched(*words: object) -> dict[str, float]:
    return json.loads(subprocess.check_output([sys.executable, "-m", __name__, *map(str, words)]))


def main() -> None:
    began = perf_counter()
    ended = subprocess.run([sys.executable, "-m", "benchsplit", *sys.argv[1:]], stdout=sys.stderr)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(json.dumps({"seconds": perf_counter() - began, "gigabytes": peak / 1e9}))
    sys.exit(ended.returncode)


if __name__ == "__main__":
    main()

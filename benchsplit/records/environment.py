"""The software and the machine behind a result."""

import os
import platform
import re
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path

import scipy.linalg  # noqa: F401  # loads SciPy's BLAS, so that it is listed
from threadpoolctl import threadpool_info

from benchsplit.core.blas import uses_accelerate
from benchsplit.records.model import Environment
from benchsplit.version import __version__


def describe_environment() -> Environment:
    libraries = {name: _version(name) for name in ("numpy", "scipy", "piqp", "clarabel")}
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    blas = {f"{pool['internal_api']} {pool['version']}" for pool in pools}
    if uses_accelerate():
        blas.add("Accelerate")
    return Environment(
        date=datetime.now(UTC).strftime("%Y-%m-%d"),
        versions={"benchsplit": __version__, "python": platform.python_version(), **libraries},
        system=f"{platform.system()} {platform.machine()}",
        cpu=_cpu(),
        cores=os.cpu_count(),
        blas=sorted(blas),
        threads=most_threads([pool["num_threads"] for pool in pools]),
    )


@cache
def _version(package: str) -> str:
    """Cached, since every run records the versions and each look-up parses a long file."""
    return metadata.version(package)


def most_threads(counts: Collection[int | None]) -> int | None:
    """The most threads that any BLAS library in use has, or None if one does not report its number."""
    known = [count for count in counts if count is not None]
    if not known or len(known) < len(counts) or uses_accelerate():
        return None
    return max(known)


def _cpu() -> str:
    with suppress(OSError):
        found = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
        if found:
            return found[1]
    return platform.processor() or platform.machine()

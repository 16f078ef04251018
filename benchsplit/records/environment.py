"""The software and the machine behind a result."""

import os
import platform
import re
from contextlib import suppress
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path

import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, so that it is listed)
from threadpoolctl import threadpool_info

from benchsplit.records.model import Environment
from benchsplit.version import __version__


def describe_environment() -> Environment:
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy", "piqp", "clarabel")}
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    return Environment(
        date=datetime.now(UTC).strftime("%Y-%m-%d"),
        versions={"benchsplit": __version__, "python": platform.python_version(), **libraries},
        system=f"{platform.system()} {platform.machine()}",
        cpu=_cpu(),
        cores=os.cpu_count(),
        blas=sorted({f"{pool['internal_api']} {pool['version']}" for pool in pools}),
        threads=max((pool["num_threads"] for pool in pools), default=1),
    )


def _cpu() -> str:
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.processor() or platform.machine()

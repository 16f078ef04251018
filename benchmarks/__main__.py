"""Run the benchmarks that are named, or all of them, and print the tables of docs/performance.md."""

import re
import shutil
import tempfile
from argparse import ArgumentParser, Namespace
from importlib import import_module
from importlib.metadata import version
from inspect import signature
from pathlib import Path
from time import perf_counter

from benchmarks.timing import PROGRESS
from benchsplit.records.environment import describe_environment

MANUAL = Path(__file__).parents[1] / "docs" / "performance.md"
# Each benchmark's module and function. A module is imported only when it runs, since some need optional
# libraries. The function takes `quick`, and `folder` if it writes results. It returns Markdown.
BENCHMARKS = {
    "cod-rna": ("svm", "against_piqp"),
    "portfolio": ("portfolio", "against_copt"),
    "peers": ("peers", "against_peers"),
    "iteration": ("iterations", "one_iteration"),
    "rows": ("iterations", "more_rows"),
    "reading": ("reading", "large_csv"),
    "memory": ("command", "peak_memory"),
    "tuning": ("command", "tuning"),
    "sizes": ("sizes", "against_interior_points"),
    "programs": ("programs", "small_programs"),
    "commands": ("release", "short_commands"),
    "suite": ("release", "whole_suite"),
}


def _parse_arguments() -> Namespace:
    parser = ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(BENCHMARKS)}")
    parser.add_argument("--out", type=Path, metavar="DIR", help="keep the result folders, as DIR/NAME")
    either = parser.add_mutually_exclusive_group()
    either.add_argument("--quick", action="store_true", help="tiny sizes, whose figures mean nothing")
    either.add_argument("--write", action="store_true", help="also put the tables and figures in the manual")
    arguments = parser.parse_args()
    for name in arguments.names:
        if name not in BENCHMARKS:
            parser.error(f"there is no benchmark '{name}'. Choose from: {', '.join(BENCHMARKS)}.")
    return arguments


def main() -> None:
    arguments = _parse_arguments()
    machine = "These figures are from a quick run, and mean nothing." if arguments.quick else _machine()
    print(machine)
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.names or BENCHMARKS:
            folder = (arguments.out or Path(scratch)) / name
            began = perf_counter()
            measured = _measure(name, arguments.quick, folder)
            print(f"\n<!-- {name} -->\n{measured}", flush=True)
            PROGRESS.note(f"{name} took {perf_counter() - began:.0f} s")
            if arguments.write:
                write_into_manual("machine", machine, folder)
                write_into_manual(name, measured, folder)


def _measure(name: str, quick: bool, folder: Path) -> str:
    module, function = BENCHMARKS[name]
    benchmark = getattr(import_module(f"benchmarks.{module}"), function)
    writes_results = "folder" in signature(benchmark).parameters
    return benchmark(quick, folder) if writes_results else benchmark(quick)


def write_into_manual(name: str, text: str, folder: Path) -> None:
    """Replace what stands between the benchmark's two comments, and copy the pictures that it shows."""
    before, start, rest = MANUAL.read_text(encoding="utf-8").partition(f"<!-- {name} -->\n")
    after = rest[rest.index("<!-- end -->") :]
    MANUAL.write_text(f"{before}{start}{text}\n\n{after}", encoding="utf-8")
    for picture in re.findall(r"!\[.*]\((.*)\)", text):
        shutil.copyfile(next(folder.glob(f"*/figures/{picture}")), MANUAL.parent / picture)


def _machine() -> str:
    here = describe_environment()
    names = "numpy", "scipy", "piqp", "clarabel", "copt", "numba", "pyproximal"
    versions = ", ".join(f"{name} {version(name)}" for name in names)
    return (
        f"Measured on {here.cpu} (cores: {here.cores}, BLAS threads: {here.threads}), with Python "
        f"{here.versions['python']}, {', '.join(here.blas)}, {versions}."
    )


if __name__ == "__main__":
    main()

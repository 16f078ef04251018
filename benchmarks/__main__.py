"""Run the benchmarks that are named, or all of them, and print a Markdown table."""

import sys
from dataclasses import astuple

from benchmarks import portfolio, scale, svm
from benchsplit.records.environment import describe_environment

BENCHMARKS = {
    "copt": portfolio.against_copt,
    "portfolio-iteration": portfolio.one_iteration,
    "svm-solvers": svm.against_solvers,
    "svm-iteration": svm.one_iteration,
    "rows": scale.more_rows,
    "memory": scale.peak_memory,
}


def main(names: list[str]) -> None:
    if unknown := set(names) - BENCHMARKS.keys():
        sys.exit(f"There is no benchmark '{unknown.pop()}'. Choose from: {', '.join(BENCHMARKS)}.")
    lines = ["| Work | Against | Ours | Theirs | Ratio |", "|---|---|--:|--:|--:|"]
    for name in names or BENCHMARKS:
        print(f"Running {name}", flush=True)
        lines += [f"| {' | '.join(astuple(finding))} |" for finding in BENCHMARKS[name]()]
    print(describe_environment(), *lines, sep="\n")


if __name__ == "__main__":
    main(sys.argv[1:])

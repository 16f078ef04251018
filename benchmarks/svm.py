"""Unscaled cod-rna against other solvers, and single iterations against plain NumPy."""

import multiprocessing
import os
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from time import perf_counter

import numpy as np
from benchsplit.problems.instance import Formulation

from benchmarks.literal_svm import literal_svm
from benchmarks.svm_peers import Peer, interior_point_peers, scikit_learn_peers
from benchmarks.timing import Finding, Work, compared, duration, interleaved, iterations_to, run
from benchsplit.core.listener import Listener
from benchsplit.core.space import Array
from benchsplit.datasets.catalogue import LIBSVM, DataFolder
from benchsplit.experiments.measure import gap_meter
from benchsplit.experiments.worker import pinned_threads
from benchsplit.methods import wxc
from benchsplit.problems.svm.instance import Svm
from benchsplit.problems.svm.kind import SvmSettings, build

OURS = {"`wxc`": ("wxc", None), "`dys` at λ = 1.8": ("dys", 1.8)}
REPEATS, TIME_LIMIT_S = 7, 30
_TOLERANCES = [10.0**-power for power in range(1, 11)]
_CAP = 200  # interior-point iterations


def load(name: str, *, precondition: bool = False) -> Svm:
    source = DataFolder(Path(os.environ.get("BENCHSPLIT_DATA", "data"))).locate(name, LIBSVM, Listener())
    return build(SvmSettings(dataset=name, precondition=precondition), source)


def against_solvers() -> Iterator[Finding]:
    svm = load("cod-rna", precondition=True)
    optimum = svm.reference().optimum
    assert optimum is not None
    measure = gap_meter(svm, optimum, None).measure

    def ours(method: str, relax: float | None, iterations: int) -> None:
        fresh = load("cod-rna", precondition=True)  # so that the split and the preconditioning are timed
        with pinned_threads(fresh):
            run(fresh.formulation, method, iterations, relax=relax)

    for gap, work in ((1e-4, "cod-rna, gap 1e-4"), (1e-6, "cod-rna, gap 1e-6")):

        def reaches(v: Array, gap: float = gap) -> bool:
            return bool(measure(v[np.newaxis])["gap"][0] <= gap)

        with pinned_threads(svm):
            contenders: dict[str, Work] = {
                name: partial(ours, *setting, iterations_to(gap, optimum, svm, svm.formulation, *setting))
                for name, setting in OURS.items()
            }
        peers = {name: _fastest(variants, reaches) for name, variants in interior_point_peers(svm).items()}
        times = interleaved(contenders | peers, REPEATS)
        for name, peer in product(OURS, peers):
            yield compared(f"{work}, {name}", peer, times[name], times[peer])
        if gap == 1e-4:  # the looser gap is enough to show how far behind they are
            name = next(iter(OURS))
            for peer, fit in scikit_learn_peers(svm).items():
                if (seconds := _within_limit(fit, reaches)) is None:
                    yield Finding(
                        f"{work}, {name}", peer, duration(times[name]), f"not reached in {TIME_LIMIT_S} s", ""
                    )
                else:
                    yield compared(f"{work}, {name}", peer, times[name], seconds)


def one_iteration() -> Iterator[Finding]:
    cod_rna, heart = load("cod-rna"), load("heart")
    literal = Formulation(
        literal_svm(cod_rna.rows, cod_rna.c), suggested_step=cod_rna.formulation.suggested_step
    )
    with pinned_threads(cod_rna):
        contenders = {
            "ours": partial(run, cod_rna.formulation, "wxc", 1000),
            "literal": partial(run, literal, "wxc", 100),
        }
        times = interleaved(contenders, 9)
        yield compared(
            "One cod-rna iteration", "the literal NumPy form", times["ours"] / 1000, times["literal"] / 100
        )
        contenders = {
            "ours": partial(run, heart.formulation, "wxc", 5000),
            "plain": partial(_plain_loop, heart.formulation, 5000),
        }
        times = interleaved(contenders, 15)
        yield compared("One heart iteration", "a plain loop", times["ours"] / 5000, times["plain"] / 5000)


def _plain_loop(formulation: Formulation, iterations: int) -> float:
    problem, residual = formulation.inclusion, 0.0
    state = wxc.start(problem)
    for _ in range(iterations):
        x, y, state = wxc.advance(problem, state, formulation.suggested_step or 1.0, 4 / 3)
        difference = y - x
        residual = problem.inner(difference, difference) / (problem.inner(x, x) + 1)
    return residual


def _fastest(variants: list[Peer], reaches: Callable[[Array], bool]) -> Work:
    tuned = {str(index): work for index, peer in enumerate(variants) if (work := _loosest(peer, reaches))}
    trial = interleaved(tuned, 1)
    return tuned[min(trial, key=trial.__getitem__)]


def _loosest(peer: Peer, reaches: Callable[[Array], bool]) -> Work | None:
    """The loosest tolerance that reaches the gap, and then the fewest iterations that still do."""
    for tolerance in _TOLERANCES:
        v, iterations = peer(tolerance, _CAP)
        if reaches(v):
            while iterations > 1 and reaches(peer(tolerance, iterations - 1)[0]):
                iterations -= 1
            return partial(peer, tolerance, iterations)
    return None


def _within_limit(fit: Callable[[float], Array], reaches: Callable[[Array], bool]) -> float | None:
    """Seconds at the loosest tolerance that reaches the gap. A child process enforces the limit."""
    context = multiprocessing.get_context("fork")
    for tolerance in (1.0, *_TOLERANCES):
        receiver, sender = context.Pipe(duplex=False)
        child = context.Process(target=lambda sender=sender, tolerance=tolerance: sender.send(fit(tolerance)))
        began = perf_counter()
        child.start()
        v = receiver.recv() if receiver.poll(TIME_LIMIT_S) else None
        seconds = perf_counter() - began
        child.kill()
        child.join()
        if v is None or reaches(v):
            return None if v is None else seconds
    return None

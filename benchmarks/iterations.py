"""One iteration: against the least that it could cost, against plain NumPy, and as the data grows."""

import tracemalloc
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.linalg.blas import dsymv

import benchsplit as bs
from benchmarks.literal_svm import literal_svm
from benchmarks.portfolio import assets
from benchmarks.svm import dataset
from benchmarks.timing import clocked, duration, each_iteration, figure, in_turns, table
from benchsplit.experiments.worker import pinned_threads
from benchsplit.methods import wxc
from benchsplit.problems.portfolio import portfolio
from benchsplit.problems.portfolio.market import covariance
from benchsplit.problems.problem import Form
from benchsplit.problems.svm import Svm, svm

_REPEATS = 7
_QUICK_COUNT = 5  # iterations


def one_iteration(quick: bool) -> str:
    rows = [*_portfolio(quick), _cod_rna(quick), _heart(quick), *_solve(quick)]
    return table(("Problem", "Against", "Ours", "Theirs", "Ratio"), rows, names=2)


def _portfolio(quick: bool, count: int = 20) -> list[list[str]]:
    problem, q = portfolio(n=assets(quick), delta_r=1.5), covariance(assets(quick), 0)
    full, v = q.full(), problem.forms[0].inclusion.start
    timers = {
        "ours": each_iteration(problem, count),
        "symv": clocked(lambda: [dsymv(1.0, q.upper, v) for _ in range(count)], count),
        "full": clocked(lambda: [full @ v for _ in range(count)], count),
    }
    times = in_turns(timers, _REPEATS, threaded=problem.threaded)
    return [
        ["Portfolio", "One BLAS `symv`", *_as_long(times["ours"], times["symv"])],
        ["Portfolio", "One `Q @ x`", *_faster(times["ours"], times["full"])],
    ]


def _cod_rna(quick: bool) -> list[str]:
    data = dataset("cod-rna", quick).labelled()
    instance = Svm(data, *data.split(0), 20.0, precondition=False)
    problem = instance.problem()
    literal = Form(literal_svm(instance.rows, instance.c), step=problem.forms[0].step)
    fast, slow = (_QUICK_COUNT, _QUICK_COUNT) if quick else (1000, 50)
    timers = {"ours": each_iteration(problem, fast), "literal": each_iteration(problem, slow, literal)}
    return [
        "cod-rna",
        "The paper's formulas, directly in NumPy",
        *_faster(*in_turns(timers, _REPEATS).values()),
    ]


def _heart(quick: bool) -> list[str]:
    problem, count = svm(dataset=dataset("heart", quick)), _QUICK_COUNT if quick else 5000
    form = problem.forms[0]
    timers = {
        "ours": each_iteration(problem, count),
        "plain": clocked(partial(_plain_loop, form.inclusion, form.step, count), count),
    }
    with pinned_threads(problem):
        times = in_turns(timers, _REPEATS)
    return ["heart", "The same iteration in a bare loop", *_as_long(*times.values())]


def _solve(quick: bool) -> list[list[str]]:
    """All of `bs.solve`, its final checks included. They weigh more in a short run, so two are timed."""
    return [_solve_row(condition, quick) for condition in (10, 300)]


def _solve_row(condition: float, quick: bool, size: int = 20) -> list[str]:
    rng = np.random.default_rng(0)
    basis, _ = np.linalg.qr(rng.standard_normal((size, size)))
    hessian = basis * np.geomspace(1 / condition, 1, size) @ basis.T
    pull = hessian @ rng.standard_normal(size)
    inclusion = bs.Inclusion(
        resolvent_a=bs.operators.box(upper=1.5),
        forward=lambda v: hessian @ v - pull,
        resolvent_c=bs.operators.box(lower=-1.5),
        beta=1.0,
        start=np.zeros(size),
    )
    step = 0.4
    solve = partial(bs.solve, inclusion, "wxc", step, max_iter=_QUICK_COUNT if quick else 10_000)
    count = solve().iterations
    timers = {
        "ours": clocked(solve, count),
        "plain": clocked(partial(_plain_loop, inclusion, step, count), count),
    }
    return [
        f"`bs.solve` on {size} variables, {count:,} iterations",
        "The same iteration in a bare loop",
        *_as_long(*in_turns(timers, _REPEATS).values()),
    ]


def _plain_loop(inclusion: bs.Inclusion, step: float, iterations: int) -> float:
    residual = 0.0
    state = wxc.start(inclusion)
    for _ in range(iterations):
        x, y, state = wxc.advance(inclusion, state, step, 4 / 3)
        difference = y - x
        residual = inclusion.inner(difference, difference) / (inclusion.inner(x, x) + 1)
    return residual


def _faster(ours: float, theirs: float) -> list[str]:
    return [duration(ours), duration(theirs), f"{figure(theirs / ours)}× faster"]


def _as_long(ours: float, theirs: float) -> list[str]:
    return [duration(ours), duration(theirs), f"{figure(ours / theirs)}× as long"]


def more_rows(quick: bool) -> str:
    base, problems, peaks = dataset("cod-rna", quick).labelled(), {}, {}
    for times in (1, 10, 40):
        tracemalloc.start()
        again = np.tile(np.arange(len(base.labels)), times)
        data = replace(base, features=base.features[again], labels=base.labels[again])
        problems[times] = Svm(data, *data.split(0), 20.0, precondition=True).problem()
        each_iteration(problems[times], 20)()
        peaks[times] = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
    seconds = in_turns({times: each_iteration(problem, 40) for times, problem in problems.items()}, 5)
    rows = [
        [f"{problem.facts['train_size']:,}", duration(seconds[times]), f"{peaks[times]:.0f} MB"]
        for times, problem in problems.items()
    ]
    return table(("Training rows", "One iteration", "Memory"), rows, names=0)

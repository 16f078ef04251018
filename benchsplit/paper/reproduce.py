"""The whole reproduction: the paper's experiments, the fair comparisons, and the checks of its theory."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from benchsplit.certify.rate import RateQuestion, add_rate
from benchsplit.certify.step_range import SWEEP, add_step_range
from benchsplit.core.errors import UnavailableError
from benchsplit.datasets.catalogue import LIBSVM
from benchsplit.experiments.config import Config, build_config
from benchsplit.experiments.config_file import find_config
from benchsplit.experiments.runner import Runner
from benchsplit.methods import wxc
from benchsplit.paper import theory
from benchsplit.records.model import Results

DATASETS = ("heart", "cod-rna")
FULL_SIZE = 10_000

# The largest step that both methods are proven for, at the λ that suits wxc best.
_EQUAL_STEP = {"methods": ["dys", "wxc"], "relax": 4 / 3, "step": "0.444beta", "save_solutions": False}
_FAIR = {
    "protocol": "fair",
    "methods": ["dys", "bfrb", "wxc", "dys+anderson", "wxc+anderson"],
    "save_solutions": False,
}
_RATE_QUESTIONS = [
    RateQuestion(0.44, 0.1, "B"),
    RateQuestion(0.44, 0.1, "A"),
    RateQuestion(0.44, 0.1, "C"),
    RateQuestion(0.44, 0.1, "B", lipschitz_c=1.0),
    RateQuestion(0.44, 0.1, "B", lipschitz_a=1.0),
]


def reproduce(results: Results, runner: Runner, n: int, datasets: Sequence[str], repeats: int) -> bool:
    """Fill in `results`, and return whether every data set could be had."""
    available = []
    for name in datasets:
        try:
            runner.data.locate(name, LIBSVM, runner.listener)
            available.append(name)
        except UnavailableError as error:
            runner.listener.warn(str(error))
    if n != FULL_SIZE:
        results.left_out.append(f"the full-size portfolio (this one has n = {n:,})")
    results.left_out += [f"the {name} data set" for name in DATASETS if name not in available]

    # The fair comparison uses the instance of the paper's Figure 1. Tuning on all four is far slower.
    configs = _configs("portfolio", {"n": n}, {"delta_r": 1.5, "repeats": repeats})
    if available:
        configs += _configs("svm", {"dataset": available}, {"repeats": repeats})
    results.experiments += map(runner.run, configs)

    runner.listener.doing("Checking the descent inequality and the ergodic rates")
    results.theory = {"descent": theory.descent_check(), "ergodic": theory.ergodic_rates()}
    for done, relax in enumerate(SWEEP):
        runner.listener.doing(f"Certifying wxc at λ = {relax:.3g}")
        runner.listener.counted(done, len(SWEEP), "values of λ")
        add_step_range(results, wxc.METHOD, relax)
    for question in _RATE_QUESTIONS:
        add_rate(results, wxc.METHOD, 4 / 3, question)
    return len(available) == len(datasets)


def _configs(problem: str, data: dict[str, Any], fair: dict[str, Any]) -> list[Config]:
    file = find_config(problem)
    variants = {problem: {}, f"{problem}-equal-step": _EQUAL_STEP, f"{problem}-fair": _FAIR | fair}
    return [build_config(replace(file, name=name), data | flags) for name, flags in variants.items()]

"""The runs of `benchsplit paper`: the paper's experiments, further comparisons, and checks of its theory."""

from dataclasses import replace
from typing import Any

from benchsplit.core.errors import InputError, UnavailableError, nearest
from benchsplit.datasets.catalogue import LIBSVM
from benchsplit.experiments.config.experiment import Config, build_config
from benchsplit.experiments.config.file import find_config
from benchsplit.experiments.runner import Runner
from benchsplit.paper import theory
from benchsplit.paper.published import FIGURE_1_DELTA, PAPER_ASSETS, PAPER_DATASETS
from benchsplit.paper.sweep import save_sweep, sweep_flags
from benchsplit.problems.settings import as_list
from benchsplit.records.model import Results

_DEFAULTS: dict[str, Any] = {"n": PAPER_ASSETS, "dataset": PAPER_DATASETS, "repeats": 3}
_SWEEP = "portfolio-sweep"

# 0.444β is the largest step that both published bounds allow: the bound of wxc peaks at 4β/9, at λ = 4/3.
_EQUAL_STEP = {"methods": ["dys", "wxc"], "relax": 4 / 3, "step": "0.444beta", "save_solutions": False}
_FAIR = {
    "protocol": "fair",
    "methods": ["dys", "bfrb", "wxc", "dys+anderson", "wxc+anderson"],
    "save_solutions": False,
}


def reproduce(results: Results, runner: Runner, given: dict[str, Any]) -> None:
    """Add every run and check to `results`. `given` has any of the user's `n`, `dataset` and `repeats`."""
    for name in given:
        if name not in _DEFAULTS:
            raise InputError(f"The reproduction has no setting '{name}'. {nearest(name, _DEFAULTS)}")
    settings = _DEFAULTS | given
    assets, repeats = settings["n"], settings["repeats"]
    datasets = _available(as_list(settings["dataset"]), runner)

    if assets != PAPER_ASSETS:
        results.left_out.append(f"the full-size portfolio (this one has n = {assets:,})")
    results.left_out += [f"the {name} data set" for name in PAPER_DATASETS if name not in datasets]

    configs = _portfolio_configs(assets, repeats)
    if datasets:
        configs += _svm_configs(datasets, repeats)
    experiments = runner.run_all(configs)
    theory.add_checks(results, runner.listener)
    for experiment in experiments:
        if experiment.name == _SWEEP:
            save_sweep(experiment, results)
        else:
            results.experiments.append(experiment)


def lacks_data(results: Results, given: dict[str, Any]) -> bool:
    """Whether a data set that was asked for was not available."""
    instances = (instance for experiment in results.experiments for instance in experiment.instances)
    used = {instance.settings.get("dataset") for instance in instances}
    return not used.issuperset(given.get("dataset", PAPER_DATASETS))


def _available(datasets: list[Any], runner: Runner) -> list[str]:
    """The data sets that are on disk or can be downloaded. Each of the others gets a warning."""
    available = []
    for name in map(str, datasets):
        try:
            runner.data.locate(name, LIBSVM, runner.listener)
        except UnavailableError as error:
            runner.listener.warn(str(error))
        else:
            available.append(name)
    return available


def _portfolio_configs(assets: int, repeats: int) -> list[Config]:
    flags_by_name: dict[str, dict[str, Any]] = {
        "portfolio": {"repeats": repeats},  # Table 1
        "portfolio-equal-step": _EQUAL_STEP,
        _SWEEP: sweep_flags(),
        # Tuning takes minutes on each instance, so only the portfolio of Figure 1 is tuned.
        "portfolio-fair": _FAIR | {"repeats": repeats, "delta_r": FIGURE_1_DELTA},
    }
    return [_config("portfolio", name, {"n": assets} | flags) for name, flags in flags_by_name.items()]


def _svm_configs(datasets: list[str], repeats: int) -> list[Config]:
    """Each seed splits the data into training and test rows in another way."""
    flags_by_name: dict[str, dict[str, Any]] = {
        "svm": {"repeats": repeats},  # Table 2
        "svm-seeds": {"seed": range(5), "save_solutions": False},
        "svm-equal-step": _EQUAL_STEP,
        "svm-fair": _FAIR | {"repeats": repeats, "seed": range(3)},
    }
    return [_config("svm", name, {"dataset": datasets} | flags) for name, flags in flags_by_name.items()]


def _config(problem: str, name: str, flags: dict[str, Any]) -> Config:
    """The bundled config of the paper's experiment on `problem`, renamed, and changed by the flags."""
    return build_config(replace(find_config(problem), name=name), flags)

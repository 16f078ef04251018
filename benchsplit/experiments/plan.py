"""From a config to the instances to build and the runs to make on each."""

from collections import Counter
from dataclasses import dataclass
from itertools import product
from typing import Any

from benchsplit.core.errors import InputError
from benchsplit.core.listener import Listener
from benchsplit.datasets.catalogue import DataFolder
from benchsplit.datasets.source import Source
from benchsplit.experiments.config import Config, require_modest
from benchsplit.methods.registry import find_method
from benchsplit.methods.steps import StepRule

_SYMBOLS = {"delta_r": "δr", "target_return": "r"}


@dataclass(frozen=True)
class Case:
    """An instance, described well enough for any process to build it."""

    problem: str
    settings: dict[str, Any]
    source: Source | None
    label: str


@dataclass(frozen=True)
class Task:
    """One run on a case. It stops at `tol` if there is one, and otherwise at `gap`."""

    method: str
    relax: float
    step: StepRule
    tol: float | None
    gap: float
    max_iter: int
    time_limit: float | None


def plan(config: Config, data: DataFolder, listener: Listener) -> list[tuple[Case, list[Task]]]:
    options, variants = config.options, _variants(config)
    require_modest(len(variants) * len(config.instances))
    tol = options.tol if options.protocol == "paper" else None
    return [
        (
            case,
            [
                Task(*variant, tol, config.gap, config.max_iter(case.settings), options.time_limit)
                for variant in variants
            ],
        )
        for case in _cases(config, data, listener)
    ]


def _variants(config: Config) -> list[tuple[str, float, StepRule]]:
    """Each method at each of its λ and steps. A λ for all methods passes over those that have none."""
    variants: list[tuple[str, float, StepRule]] = []
    methods = [find_method(entry.name) for entry in config.options.methods]
    for entry, method in zip(config.options.methods, methods, strict=True):
        asked = entry.relax or config.options.relax
        if method.relax is None:
            if asked not in (None, [1]) and (entry.relax or all(other.relax is None for other in methods)):
                raise InputError(f"{method.name} has no relaxation, so relax can only be 1.")
            asked = None
        relaxes, steps = asked or [float(method.relax or 1)], entry.step or config.steps
        require_modest(len(variants) + len(relaxes) * len(steps))
        variants += product([method.name], relaxes, steps)
    return list(dict.fromkeys(variants))


def _cases(config: Config, data: DataFolder, listener: Listener) -> list[Case]:
    kind, sources = config.kind, {}
    if kind.collection is not None:
        wanted = filter(None, config.values_of("dataset"))
        sources = {name: data.locate(name, kind.collection, listener) for name in wanted}
    uses = Counter(source.name for source in sources.values())
    names = {given: source.name if uses[source.name] == 1 else given for given, source in sources.items()}
    shown = [key for key in config.instances[0] if key in kind.headline or len(config.values_of(key)) > 1]

    def label(settings: dict[str, Any]) -> str:
        parts = [
            names[value] if key == "dataset" and names else f"{_SYMBOLS.get(key, key)}={as_typed(value)}"
            for key in shown
            if (value := settings[key]) is not None
        ]
        return ", ".join(parts) or kind.name

    return [
        Case(kind.name, settings, sources.get(settings.get("dataset", "")), label(settings))
        for settings in config.instances
    ]


def as_typed(value: object) -> str:
    """A setting as a user would write it: 1, and not 1.0."""
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)

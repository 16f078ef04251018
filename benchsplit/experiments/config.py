"""An experiment's validated settings: a config file, with flags laid over it."""

import math
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, ValidationError

from benchsplit.core.errors import InputError, excerpt, nearest
from benchsplit.datasets.catalogue import CATALOGUE
from benchsplit.experiments.config_file import ConfigFile
from benchsplit.methods.steps import StepRule, parse_step
from benchsplit.problems.kind import Count, Name, Positive, ProblemKind
from benchsplit.problems.registry import PROBLEMS, find_problem

MAX_RUNS = 10_000

_Model = TypeVar("_Model", bound=BaseModel)
_Item = TypeVar("_Item")
_DEFAULT_CAPS = {"paper": 10_000, "fair": 100_000}


def _as_list(value: object) -> list[Any]:
    return value if isinstance(value, list) else [value]


_Several = Annotated[list[_Item], Field(min_length=1), BeforeValidator(_as_list)]
_Step = Annotated[StepRule, PlainValidator(parse_step)]


class MethodEntry(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: Name
    relax: _Several[Positive] | None = None
    step: _Several[_Step] | None = None


_Method = Annotated[
    MethodEntry, BeforeValidator(lambda value: value if isinstance(value, dict) else {"name": value})
]


class Options(BaseModel):
    """The keys that every problem shares."""

    model_config = ConfigDict(extra="forbid")

    problem: Name
    title: Name | None = None
    methods: _Several[_Method] = [MethodEntry(name=name) for name in ("dys", "bfrb", "wxc")]
    relax: _Several[Positive] | None = None
    step: _Several[_Step] | None = None
    protocol: Literal["paper", "fair"] = "paper"
    tol: Positive = 1e-10
    gap: Positive | None = None
    max_iter: Count | None = None
    paper_caps: dict[str, Count] = {}
    time_limit: Positive | None = None
    repeats: Annotated[Count, Field(le=1000)] = 1
    save_solutions: bool = True


@dataclass(frozen=True)
class Config:
    name: str
    kind: ProblemKind
    options: Options
    instances: list[dict[str, Any]]  # the problem's settings at each point of the grid

    @property
    def gap(self) -> float:
        return self.options.gap or self.kind.gap

    @property
    def steps(self) -> list[StepRule]:
        return self.options.step or ["tune" if self.options.protocol == "fair" else "max"]

    def max_iter(self, settings: dict[str, Any]) -> int:
        caps = self.options.paper_caps if self.options.protocol == "paper" else {}
        return (
            self.options.max_iter
            or caps.get(settings.get("dataset", ""))
            or _DEFAULT_CAPS[self.options.protocol]
        )

    def resolved(self) -> dict[str, Any]:
        """A config that spells out every default, and runs the same experiment."""
        grid = {key: self.values_of(key) for key in self.instances[0]}
        unused = {"tol", "paper_caps"} if self.options.protocol == "fair" else set()
        shared = self.options.model_dump(exclude_none=True, exclude=unused) | {
            "gap": self.gap,
            "step": self.steps,
        }
        return shared | {key: values for key, values in grid.items() if values != [None]}

    def values_of(self, key: str) -> list[Any]:
        return list({repr(settings[key]): settings[key] for settings in self.instances}.values())


def build_config(file: ConfigFile, flags: dict[str, Any]) -> Config:
    origin = _Origin(file, flags)
    kind = _problem(file)
    own_keys = set(kind.settings.model_fields)
    if clash := own_keys & set(Options.model_fields):
        raise InputError(
            f"The problem '{kind.name}' has a parameter '{clash.pop()}', which is reserved. Rename it."
        )
    valid = own_keys | set(Options.model_fields)
    for key in (*file.values, *flags):
        if key not in valid:
            if key in flags:
                raise InputError(f"{origin.of(key)} does not apply to the {kind.name} experiment.")
            raise InputError(f"{file.where(key)}: unknown key {excerpt(key)}. {nearest(key, valid)}")
    values = _overlay(file, flags, kind)
    options = origin.validate(Options, {key: value for key, value in values.items() if key not in own_keys})
    idle = "tol" if options.protocol == "fair" else "gap"
    if idle in flags:
        raise InputError(
            f"--{idle} does not apply to the {options.protocol} protocol. The paper protocol stops at --tol, "
            "and --protocol fair stops at --gap."
        )
    if "relax" in flags or "step" in flags:  # a flag also replaces what a method's own entry says
        cleared = dict.fromkeys(flags.keys() & {"relax", "step"})
        options.methods = [entry.model_copy(update=cleared) for entry in options.methods]
    defaults = kind.fair_defaults if options.protocol == "fair" else {}
    grid = {key: _as_list(value) for key, value in {**defaults, **values}.items() if key in own_keys}
    if empty := [key for key, items in grid.items() if not items]:
        raise InputError(f"{origin.of(empty[0])}: the list is empty. Give it at least one value.")
    require_modest(math.prod(map(len, grid.values())))
    points = (dict(zip(grid, point, strict=True)) for point in product(*grid.values()))
    instances = [origin.validate(kind.settings, point).model_dump() for point in points]
    return Config(
        file.name, kind, options, list({repr(settings): settings for settings in instances}.values())
    )


def require_modest(runs: int) -> None:
    if runs > MAX_RUNS:
        raise InputError(f"The grid has at least {runs:,} runs, and the limit is {MAX_RUNS:,}. Split it up.")


def _problem(file: ConfigFile) -> ProblemKind:
    if not isinstance(name := file.values.get("problem"), str):
        misspelt = next(
            (key for key in file.values if nearest(key, Options.model_fields).endswith("'problem'?")), None
        )
        if misspelt not in (None, "problem"):
            raise InputError(
                f"{file.where(str(misspelt))}: unknown key '{misspelt}'. Did you mean 'problem'?"
            )
        raise InputError(f"{file.where('problem')}: give the key 'problem' one of {', '.join(PROBLEMS)}.")
    try:
        return find_problem(name)
    except InputError as error:
        raise InputError(f"{file.where('problem')}: {error} A plug-in's problem needs --plugin.") from None


def _overlay(file: ConfigFile, flags: dict[str, Any], kind: ProblemKind) -> dict[str, Any]:
    values = {key: value for key, value in file.values.items() if value is not None}
    if file.path is not None and kind.collection is not None and "dataset" in values:
        values["dataset"] = [_beside(file.path, item) for item in _as_list(values["dataset"])]
    for pair in kind.rivals:
        for flag, rival in (pair, pair[::-1]):
            if flag in flags:
                values.pop(rival, None)
    return values | flags


def _beside(config: Path, dataset: object) -> object:
    """A config finds its data next to itself, wherever it is run from."""
    if isinstance(dataset, str) and dataset not in CATALOGUE and (config.parent / dataset).is_file():
        return str(config.parent / dataset)
    return dataset


@dataclass(frozen=True)
class _Origin:
    """Words a validation error in terms of the flag or the line that the value came from."""

    file: ConfigFile
    flags: dict[str, Any]

    def of(self, key: str) -> str:
        if key in self.flags:
            return "--" + {"methods": "method"}.get(key, key).replace("_", "-")
        return f"{self.file.where(key)}: {key}"

    def validate(self, model: type[_Model], values: dict[str, Any]) -> _Model:
        try:
            return model.model_validate(values)
        except ValidationError as error:
            problem = min(error.errors(), key=lambda found: found["type"] == "missing")
        cause, path = problem["msg"].removeprefix("Value error, "), [str(part) for part in problem["loc"]]
        if not path:
            raise InputError(f"{cause}.")
        if problem["type"] == "extra_forbidden":
            hint = nearest(path[-1], MethodEntry.model_fields)
            raise InputError(
                f"{self.file.where(path[0])}: unknown key {excerpt(path[-1])} in a method. {hint}"
            )
        if problem["type"] == "missing":
            raise InputError(f"{self.of(path[0])}: each entry needs a '{path[-1]}'.")
        subject = self.of(path[0]) + "".join(f" ({part})" for part in path[1:] if not part.isdecimal())
        raise InputError(f"{subject} {cause.removeprefix('Input ')}, not {excerpt(str(problem['input']))}.")

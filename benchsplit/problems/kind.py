"""A family of problems: its settings, and how to build an instance from them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from benchsplit.datasets.catalogue import Collection
from benchsplit.datasets.source import Source
from benchsplit.problems.instance import Instance


def _not_a_switch(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("Input should be a number")
    return value


def _as_text(value: object) -> object:
    return str(value) if type(value) is int else value


Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_not_a_switch)]
Positive = Annotated[Number, Field(gt=0)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_not_a_switch)]
Seed = Annotated[int, Field(ge=0), BeforeValidator(_not_a_switch)]
Name = Annotated[str, Field(min_length=1), BeforeValidator(_as_text)]


class Settings(BaseModel):
    """The settings of one instance. In a config, any of them may be a list."""

    model_config = ConfigDict(extra="forbid", frozen=True)


@dataclass(frozen=True)
class ProblemKind:
    name: str
    summary: str
    settings: type[Settings]
    build: Callable[[Any, Source | None], Instance]
    gap: float = 1e-6  # the fair protocol's default target
    metrics: tuple[str, ...] = ()  # shown in tables
    curves: tuple[str, ...] = ("residual", "gap")  # plotted under the paper protocol
    headline: tuple[str, ...] = ()  # settings that name an instance even when they do not vary
    collection: Collection | None = None  # where the `dataset` setting finds names
    rivals: tuple[tuple[str, str], ...] = ()  # a flag for one of a pair replaces a config's other
    fair_defaults: Mapping[str, Any] = field(default_factory=dict)
    same_optimum: tuple[str, ...] = ()  # settings that change the formulation and not the problem

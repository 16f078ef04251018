"""A problem's settings: the parameters of the function that builds it, checked by their types."""

import inspect
import json
import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePath
from types import NoneType, UnionType
from typing import Annotated, Any, Union, cast, get_args, get_origin, get_type_hints

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter, ValidationError

from benchsplit.core.errors import InputError
from benchsplit.core.numbers import parse_number
from benchsplit.problems.dataset import Dataset


def _refuse_boolean(value: object) -> object:
    """pydantic alone would take true for the number 1."""
    if isinstance(value, bool):
        raise ValueError("Input should be a number")
    return value


def _require_finite(value: object) -> object:
    number = _parsed(value) if isinstance(value, str) else value
    if isinstance(number, float) and not math.isfinite(number):
        raise ValueError("Input should be a finite number")
    return value


def _as_text(value: object) -> object:
    """pydantic alone would refuse a path, or a config file's 3 where the name "3" is meant."""
    return str(value) if type(value) is int or isinstance(value, PurePath) else value


def _as_array(value: list[Any]) -> object:
    with suppress(ValueError):
        array = np.array(value)
        if array.dtype.kind in "biuf":
            return array
    raise ValueError("Input should be numbers, in rows of equal length")


Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_refuse_boolean)]
Positive = Annotated[Number, Field(gt=0)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_refuse_boolean)]
Name = Annotated[str, Field(min_length=1), BeforeValidator(_as_text)]

_TYPE_FOR_DEFAULT: dict[type, Any] = {float: Number, int: int, bool: bool, str: str}
_NUMBER_CHECKS = (
    BeforeValidator(_refuse_boolean),
    BeforeValidator(_require_finite),
    AfterValidator(_require_finite),
)
_ARRAY = Annotated[list[Any], AfterValidator(_as_array)]


class Typed(str):
    """A value as it was typed on the command line, where 3, 4/3 and [1, 2] are all text."""


@dataclass(frozen=True)
class Setting:
    """One parameter of the function that builds a problem."""

    name: str
    default: Any
    type: Any = Any
    # Whether one value is itself a list, as drop=["a", "b"] is. To run several values, give a list of lists.
    several: bool = False
    data: bool = False  # it names a data set or a file, and reaches the problem as a Dataset

    def check(self, value: object) -> Any:
        """The value in the setting's type. It raises pydantic's ValidationError."""
        adapter = TypeAdapter(self.type)
        if not isinstance(value, Typed):
            return adapter.validate_python(value)
        # Typed text stays text if the type accepts it, so that a column may be called "3" or "true".
        if self.type is not Any:
            with suppress(ValidationError):
                return adapter.validate_python(str(value))
        return adapter.validate_python(_parsed(value))


def as_list(value: object) -> list[Any]:
    """The items of a sequence or an array. Any other value becomes a list of one."""
    if isinstance(value, list | tuple | range):
        return list(value)
    if isinstance(value, np.ndarray) and value.ndim:
        return list(value.tolist())
    return [value]


def _parsed(text: str) -> Any:
    """The number, truth value or list that the text spells, or else the text."""
    word = text.strip().lower()
    if word in ("true", "false"):
        return word == "true"
    if re.fullmatch(r"[+-]?(inf|infinity|nan)", word):
        return float(word)
    with suppress(ValueError, RecursionError):
        return json.loads(text)
    with suppress(ValueError):
        return float(parse_number(text))
    return str(text)


def plain(value: object) -> Any:
    """The value as JSON holds it. It raises TypeError for one that JSON cannot hold."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, PurePath):
        return str(value)
    raise TypeError(f"a value of the type {type(value).__name__} cannot be saved")


def is_recorded(default: object) -> bool:
    """Whether a default is written into the results. An array or a function is not."""
    try:
        plain(default)
    except TypeError:
        return False
    return not isinstance(default, np.ndarray)


def settings_of(problem: str, build: Callable[..., object]) -> dict[str, Setting]:
    """The settings of the problem with this name, from the signature of its function `build`."""
    try:
        hints = get_type_hints(build, include_extras=True)
    except Exception:  # annotations are optional, so one that cannot be evaluated is no fault
        hints = {}
    settings = {}
    for name, parameter in inspect.signature(build).parameters.items():
        if parameter.default is parameter.empty:
            raise InputError(f"The parameter '{name}' of the problem '{problem}' needs a default.")
        settings[name] = _setting(name, parameter.default, hints.get(name))
    return settings


def _setting(name: str, default: Any, hint: Any) -> Setting:
    """The setting's type comes from its annotation, which is `hint`, or else from its default."""
    hinted = (hint, *get_args(hint))  # with the alternatives of a union, as in `Path | None`
    if isinstance(default, Dataset):
        return Setting(name, default.name, Name, data=True)
    if Dataset in hinted:
        return Setting(name, default, Name | None, data=True)

    hints_at_array = np.ndarray in [get_origin(part) or part for part in hinted]
    if isinstance(default, np.ndarray) or (default is None and hints_at_array):
        return Setting(name, default, _ARRAY, several=True)
    if isinstance(default, PurePath) or (default is None and Path in hinted):
        return Setting(name, default, Path)

    if hint is not None and _default_obeys(hint, default):
        is_sequence = (get_origin(hint) or hint) in (list, tuple, Sequence)
        return Setting(name, default, _with_checks(hint, default), several=is_sequence)
    return Setting(name, default, _TYPE_FOR_DEFAULT.get(type(default), Any))


def _with_checks(hint: Any, default: object) -> Any:
    """The annotation, with the checks that a number or a name needs beyond pydantic's own."""
    default_is_a_number = isinstance(default, int | float) and not isinstance(default, bool)
    if default_is_a_number and math.isfinite(cast(float, default)):
        return Annotated[hint, *_NUMBER_CHECKS]
    types = _types_in(hint) - {NoneType}
    if types <= {int, float}:  # a number whose default is None or infinite, and which may thus be infinite
        return Annotated[hint, BeforeValidator(_refuse_boolean)]
    if types == {str}:
        return Annotated[hint, BeforeValidator(_as_text)]
    return hint


def _types_in(hint: Any) -> set[Any]:
    """The plain types that an annotation allows: {int, NoneType} for `Annotated[int, …] | None`."""
    origin = get_origin(hint)
    if origin is Annotated:
        return _types_in(get_args(hint)[0])
    if origin in (Union, UnionType):
        return set().union(*map(_types_in, get_args(hint)))
    return {origin or hint}


def _default_obeys(hint: Any, default: object) -> bool:
    """Python does not enforce annotations, so one counts only if the default obeys it."""
    try:
        return bool(TypeAdapter(hint).validate_python(default) == default)
    except Exception:
        return False

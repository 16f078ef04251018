"""The types of settings."""

from typing import Annotated

from pydantic import BeforeValidator, Field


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

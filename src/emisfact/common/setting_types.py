"""The building blocks of project.toml's sections, wherever those are declared."""

import re
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from emisfact.common.units import convert

T = TypeVar("T")


def listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple | range) else [value]


def measure(unit: str) -> BeforeValidator:
    """Return a validator that takes a number in `unit`, or text such as "30 ft"."""

    def parse(value: Any) -> Any:
        if isinstance(value, str) and (
            match := re.fullmatch(r"([-+]?\d*\.?\d+) ?([^\d.,].*)", value)
        ):
            return convert(float(match[1]), match[2], unit)
        return str(value) if isinstance(value, bool) else value

    return BeforeValidator(parse)


Many = Annotated[list[T], BeforeValidator(listed)]
Lower = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)
SchemeName = Annotated[str, BeforeValidator(lambda value: str(value).upper().replace(" ", ""))]
Length = Annotated[float, measure("m"), Field(ge=0, le=1e6)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

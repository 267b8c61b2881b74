"""What all records share."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Name = Annotated[str, Field(min_length=1, max_length=200)]
Amount = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Efficiency = Annotated[float, Field(gt=0, le=1)]


class Record(BaseModel):
    """A frozen row whose unknown keys are errors."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


class Named(Record):
    """A row that others refer to."""

    name: Name
    """Unique name."""


class Sited(Named):
    """Something that injects or draws power at one place."""

    zone: Name
    """Zone it is in."""
    bus: str = ""
    """Bus it is at, in a nodal system."""

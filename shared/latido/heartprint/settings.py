"""What a reader may choose."""

from datetime import time
from enum import StrEnum
from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, WithJsonSchema, model_validator

from latido.errors import LatidoError

_TimeOfDay = Annotated[
    time, WithJsonSchema({"type": "string", "pattern": r"^([01]\d|2[0-3]):[0-5]\d(:[0-5]\d)?"})
]
"""JSON Schema's own format for a time demands an offset from UTC."""


class Period(StrEnum):
    ALL = "all"
    DAY = "day"
    NIGHT = "night"


class Exclusion(StrEnum):
    """Which spurious intervals are left out."""

    NONE = "none"
    OUT_OF_RANGE = "out-of-range"
    ALL = "all"


class ColourMap(StrEnum):
    HEAT = "heat"
    VIRIDIS = "viridis"
    CIVIDIS = "cividis"
    GREY = "grey"
    RAINBOW = "rainbow"


class Settings(BaseModel):
    """The limits and bins shape the histograms only; the indices do not depend on them."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, extra="forbid")

    nn_min_s: float = Field(default=0, ge=0, le=10)
    nn_max_s: float = Field(default=2.5, ge=0.1, le=10)
    ci_max_s: float = Field(default=2.5, ge=0.1, le=10)
    vv_max_s: float = Field(default=10, ge=0.1, le=3600)
    nib_max: int = Field(default=10, ge=1, le=200)
    nn_bins: int = Field(default=100, ge=2, le=400)
    ci_bins: int = Field(default=100, ge=2, le=400)
    vv_bins: int = Field(default=100, ge=2, le=400)
    colours: ColourMap = ColourMap.HEAT
    from_s: float = Field(default=0, ge=0)
    to_s: float | None = None
    exclude: Exclusion = Exclusion.OUT_OF_RANGE
    period: Period = Period.ALL
    start_time: _TimeOfDay | None = Field(
        default=None, description="On the patient's clock, when the recording began."
    )
    night_from: _TimeOfDay = time(22)
    night_to: _TimeOfDay = time(6)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.nn_max_s - self.nn_min_s < 0.05:
            raise ValueError("the upper NN limit must be at least 0.05 s above the lower")
        if self.to_s is not None and self.to_s <= self.from_s:
            raise ValueError("the time range must end after it starts")
        if self.night_from == self.night_to:
            raise ValueError("the night must start and end at different times")
        if self.period is not Period.ALL and self.start_time is None:
            raise ValueError("day and night need the start time: the time of day when the recording began")
        return self

    def changed(self, **changes: object) -> "Settings":
        """A checked copy. What is wrong raises `LatidoError`."""
        try:
            return Settings.model_validate(dict(self) | changes)
        except ValidationError as error:
            fault = error.errors()[0]
            reason = fault["msg"].removeprefix("Value error, ")
            raise LatidoError(": ".join([*map(str, fault["loc"]), reason])) from None

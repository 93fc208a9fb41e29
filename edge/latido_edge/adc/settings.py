"""How the converter and its front end are wired. Each is a variable: `gain` is `LATIDO_ADC_GAIN`."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from latido.errors import LatidoError
from latido_edge.adc.records import Wiring


def _whole(value: object) -> object:
    return int(value, 0) if isinstance(value, str) else value


_Pin = Annotated[int, Field(ge=0, le=511)] | None


class AdcSettings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="LATIDO_ADC_", env_parse_none_str="none", env_ignore_empty=True, allow_inf_nan=False
    )

    gain: float = Field(default=1100, ge=1, le=100_000, description="The front end's, in volts a volt.")
    mains_hz: Annotated[Literal[0, 50, 60], BeforeValidator(_whole)] = 50
    supply_v: float = Field(default=3.3, ge=2, le=4, description="The front end's output swings up to this.")
    lead: str = Field(default="II", min_length=1, max_length=64)
    bus: int = Field(default=1, ge=0)
    address: Annotated[int, BeforeValidator(_whole)] = Field(default=0x48, ge=0x48, le=0x4B)
    channel: int = Field(default=0, ge=0, le=3)
    gpio_chip: str | None = None
    ready_pin: _Pin = 5
    lo_plus_pin: _Pin = 6
    lo_minus_pin: _Pin = 13

    @classmethod
    def load(cls, gain: float | None = None, mains_hz: int | None = None) -> Self:
        given = {name: value for name, value in [("gain", gain), ("mains_hz", mains_hz)] if value is not None}
        try:
            return cls(**given)  # type: ignore[arg-type]
        except ValidationError as error:
            fault = error.errors()[0]
            name = str(fault["loc"][0])
            where = f"--{name.removesuffix('_hz')}" if name in given else f"LATIDO_ADC_{name.upper()}"
            raise LatidoError(f"{where}: {fault['msg']}") from None

    @property
    def wiring(self) -> Wiring:
        return Wiring(*(getattr(self, name) for name in Wiring._fields))

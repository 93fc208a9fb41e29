"""A service's configuration, from LATIDO_* variables."""

import os
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from latido.errors import LatidoError
from latido.messages import explain
from latido_services.runtime.logs import LogFormat

_PREFIX = "LATIDO_"


class Settings(BaseSettings):
    """docs/running.md describes each one."""

    model_config = SettingsConfigDict(env_prefix=_PREFIX, env_ignore_empty=True, frozen=True)

    data_dir: Path = Path("latido-data")
    redis_url: SecretStr = SecretStr("redis://127.0.0.1:6379/0")
    mqtt_host: str = "127.0.0.1"
    mqtt_port: int = Field(default=1883, ge=1, le=65_535)
    mqtt_username: str = Field(default="latido-services", pattern=r"^[\w.@-]+$")
    mqtt_password: SecretStr | None = None
    mqtt_ca_file: Path | None = None
    shared_subscriptions: bool = True
    broker: Literal["auto", "mosquitto", "embedded"] = "auto"
    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=1, le=65_535)
    tls_certificate: Path | None = None
    tls_key: Path | None = None
    device_mqtt_host: str | None = None
    device_mqtt_port: int | None = Field(default=None, ge=1, le=65_535)
    device_ca_file: Path | None = None
    admin_token: SecretStr | None = None
    sign_in_hours: float = Field(default=12, gt=0, le=24 * 365)
    max_upload_mb: int = Field(default=2048, ge=1)
    model: str = "default"
    retrain_after_labels: int = Field(default=100, ge=0)
    blob_url: str | None = Field(default=None, repr=False)
    disk_reserve_mb: int = Field(default=200, ge=0)
    retention_days: float | None = Field(default=None, gt=0, le=100 * 366)
    retention_unflagged: bool = False
    audit_days: float | None = Field(default=None, gt=0, le=100 * 366)
    log_format: LogFormat | None = None

    @classmethod
    def load(cls, **overrides: Any) -> Self:
        secrets_dir = os.environ.get(f"{_PREFIX}SECRETS_DIR") or None
        if secrets_dir and not Path(secrets_dir).is_dir():
            raise LatidoError(f"{_PREFIX}SECRETS_DIR: {secrets_dir} is not a folder")
        overrides["_secrets_dir"] = secrets_dir
        try:
            return cls(**overrides)
        except ValidationError as error:
            name, _, fault = explain(error).partition(": ")
            raise LatidoError(f"{_PREFIX}{name.upper()}: {fault}") from None

    @property
    def services_password(self) -> str:
        if self.mqtt_password is None:
            raise LatidoError("set LATIDO_MQTT_PASSWORD to the services' password at the broker")
        return self.mqtt_password.get_secret_value()

    def as_variables(self) -> dict[str, str]:
        """The environment that gives another process these settings."""
        return {
            f"{_PREFIX}{name.upper()}": value.get_secret_value()
            if isinstance(value, SecretStr)
            else str(value)
            for name, value in self
            if value is not None
        }

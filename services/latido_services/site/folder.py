"""A site's data folder, and the settings that it runs with."""

import fcntl
import json
import os
import secrets
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from pydantic import SecretStr

from latido.errors import LatidoError
from latido_services.runtime.files import write_private
from latido_services.runtime.processes import find_program
from latido_services.runtime.settings import Settings
from latido_services.site.store import store_command

_RUNNING = "running.json"
_ANY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


@contextmanager
def claim(data_dir: Path) -> Iterator[None]:
    """Two stores on one folder would ruin it."""
    with ExitStack() as held:
        try:
            data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            fcntl.flock(held.enter_context((data_dir / "lock").open("w")), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise LatidoError(f"another `latido up` is using {data_dir}") from None
        except OSError as error:
            raise LatidoError(f"cannot use {data_dir} as the data folder: {error.strerror}") from None
        held.callback((data_dir / _RUNNING).unlink, missing_ok=True)
        yield


def prepare(settings: Settings, *, embedded: bool, any_port: bool) -> tuple[Settings, list[str]]:
    """Settings with new secrets for this run, and the command that starts the store.

    With `any_port`, a default port that is taken gives way to a free one.
    """
    ports = {}
    with ExitStack() as taken:
        for name in ("port", "mqtt_port"):
            movable = any_port and name not in settings.model_fields_set
            listener = _listen(settings.host, getattr(settings, name), f"--{name.replace('_', '-')}", movable)
            ports[name] = taken.enter_context(listener).getsockname()[1]
        redis_port = taken.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
    redis_password = secrets.token_hex(24)
    settings = settings.model_copy(
        update={
            **ports,
            "redis_url": SecretStr(f"redis://:{redis_password}@127.0.0.1:{redis_port}/0"),
            "mqtt_host": _ANY_ADDRESS.get(settings.host, settings.host),
            "mqtt_password": SecretStr(secrets.token_hex(24)),
            "broker": "embedded" if embedded else settings.broker,
            "shared_subscriptions": settings.shared_subscriptions
            and not embedded
            and _has_mosquitto(settings),
            "log_format": settings.log_format or "text",
        }
    )
    shared = {
        "redis_url": settings.redis_url.get_secret_value(),
        "mqtt_password": settings.services_password,
        "blob_url": settings.blob_url,
    }
    write_private(settings.data_dir / _RUNNING, json.dumps(shared))
    return settings, store_command(settings.data_dir, redis_port, redis_password, embedded=embedded)


def running_settings(data_dir: Path) -> Settings:
    """How to reach the store of the `latido up` that is using a folder."""
    try:
        return Settings.load(data_dir=data_dir, **json.loads((data_dir / _RUNNING).read_text()))
    except OSError as error:
        raise LatidoError(f"found no running `latido up` in {data_dir}: {error.strerror}") from None


def _listen(host: str, port: int, option: str, movable: bool) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        if movable:
            return _listen(host, 0, option, movable=False)
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "unknown address"
        raise LatidoError(f"cannot listen on {host}:{port} ({cause}); change {option} or --host") from None


def _has_mosquitto(settings: Settings) -> bool:
    """amqtt has no shared subscriptions."""
    return settings.broker != "embedded" and find_program("mosquitto") is not None

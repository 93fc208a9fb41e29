"""Runs a broker and keeps its accounts equal to those in Redis."""

import logging
import resource
import threading
from contextlib import closing, suppress
from typing import Protocol

from redis import RedisError

from latido.errors import LatidoError
from latido_services.broker.mosquitto import Mosquitto
from latido_services.runtime.accounts import hash_password
from latido_services.runtime.processes import find_program
from latido_services.runtime.settings import Settings
from latido_services.runtime.stores import Stores

_log = logging.getLogger(__name__)
_MOST_CONNECTIONS = 65_536


class _Broker(Protocol):
    def admit(self, hashes: dict[str, str]) -> None:
        """Replace all accounts. The first call starts the broker."""

    def check(self) -> None:
        """Raise if the broker has stopped."""

    def close(self) -> None: ...


def run(settings: Settings, stores: Stores, stopping: threading.Event) -> None:
    _allow_many_connections()
    services = {settings.mqtt_username: hash_password(settings.services_password)}
    accounts, loaded = stores.devices.accounts, None
    with closing(_choose(settings)) as broker:
        while not stopping.is_set():
            broker.check()
            with suppress(RedisError):  # The accounts already loaded keep working.
                revision, suspended = accounts.revision(), accounts.suspended()
                if (revision, suspended) != loaded:
                    hashes = {
                        device: one for device, one in accounts.hashes().items() if device not in suspended
                    }
                    broker.admit(hashes | services)
                    accounts.report_loaded(revision)
                    loaded = revision, suspended
            stopping.wait(0.1)


def _allow_many_connections() -> None:
    """The usual limit of 1,024 open files would shut out every device after about the thousandth."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _MOST_CONNECTIONS if hard == resource.RLIM_INFINITY else min(hard, _MOST_CONNECTIONS)
    if 0 <= soft < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def _choose(settings: Settings) -> _Broker:
    program = find_program("mosquitto")
    if settings.broker == "mosquitto" and not program:
        raise LatidoError("LATIDO_BROKER asks for Mosquitto, which is not installed")
    if settings.broker != "embedded" and program:
        _log.info("Mosquitto on %s:%d", settings.host, settings.mqtt_port)
        return Mosquitto(program, settings)
    from latido_services.broker.embedded import Embedded

    _log.info("embedded amqtt on %s:%d", settings.host, settings.mqtt_port)
    return Embedded(settings)

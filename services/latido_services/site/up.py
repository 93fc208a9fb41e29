"""Brings a site up, says how to reach it, and keeps it up."""

import shlex
import socket
import threading
from collections.abc import Callable, Sequence
from contextlib import closing, suppress

from latido_services.runtime.health import SERVICES
from latido_services.runtime.processes import latido_command
from latido_services.runtime.settings import Settings
from latido_services.runtime.stores import Stores
from latido_services.runtime.users import ADMIN
from latido_services.site.demo import DemoDevice
from latido_services.site.folder import prepare
from latido_services.site.supervisor import Supervisor


class _Interrupted(Exception):
    pass


def run_site(
    settings: Settings,
    demo: Sequence[DemoDevice],
    stopping: threading.Event,
    *,
    embedded: bool,
    new_password: bool,
) -> None:
    settings, store = prepare(settings, embedded=embedded, any_port=bool(demo))
    stores = Stores(settings)
    supervisor = Supervisor(settings.as_variables())

    def wait_for(condition: Callable[[], bool]) -> None:
        while not condition():
            supervisor.check()
            if stopping.wait(0.2):
                raise _Interrupted

    with closing(supervisor), suppress(_Interrupted):
        supervisor.start({f"the store (its log is in {settings.data_dir / 'redis'})": store})
        wait_for(lambda: stores.problem() is None)
        for service in SERVICES:  # A killed site leaves its last reports behind.
            for replica in stores.health.replicas(service):
                stores.health.withdraw(replica)
        password = stores.users.generate_admin_password(replace=new_password)
        try:
            supervisor.start({"broker": latido_command("serve", "broker")})
            wait_for(lambda: _listens(settings.mqtt_host, settings.mqtt_port))
            supervisor.start({service: latido_command("serve", service) for service in SERVICES})
            supervisor.start_optional([device.command(settings, stores) for device in demo])
            wait_for(
                lambda: (
                    all(stores.health.connected().values()) and _listens(settings.mqtt_host, settings.port)
                )
            )
        except BaseException:
            if password:
                print(f"The password of {ADMIN}, for the next start, is {password}", flush=True)
            raise
        print(_welcome(settings, password), flush=True)
        while not stopping.wait(0.2):
            supervisor.revive()
        print("Stopping.", flush=True)


def _listens(host: str, port: int) -> bool:
    try:
        socket.create_connection((host, port), timeout=1).close()
    except OSError:
        return False
    return True


def _welcome(settings: Settings, password: str | None) -> str:
    host = f"[{settings.mqtt_host}]" if ":" in settings.mqtt_host else settings.mqtt_host
    reset = shlex.join(["latido", "reset-password", "--data-dir", str(settings.data_dir)])
    lines = [
        f"Latido is running at {'https' if settings.tls_certificate else 'http'}://{host}:{settings.port}",
        f"  User:     {ADMIN}",
        f"  Password: {password or '(unchanged)'}",
        f"  If it is lost: {reset}",
    ]
    if settings.host not in ("127.0.0.1", "::1", "localhost") and not settings.tls_certificate:
        lines.append(f"Listening on {settings.host} without encryption: use it only on a network you trust.")
    return "\n".join(["", *lines, "Ctrl-C stops it.", ""])

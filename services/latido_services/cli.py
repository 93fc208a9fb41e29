"""The commands that run a site. Nothing heavy is imported until one runs."""

import math
import pkgutil
import socket
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Literal

import typer

from latido.cli.stopping import stop_on_signals
from latido.errors import LatidoError
from latido_services.runtime.logs import log_as

_Service = Literal[
    "broker", "ingest", "features", "forecast", "heartprint", "surgery", "retraining", "dashboard"
]
_SERVER_MODULES = ("amqtt", "argon2", "fastapi", "jinja2", "pwdlib", "python_multipart", "redis", "uvicorn")


def up(
    data_dir: Annotated[
        Path | None, typer.Option(help="Where everything is kept.", show_default="latido-data")
    ] = None,
    port: Annotated[
        int | None, typer.Option(min=1, max=65_535, help="The dashboard's.", show_default="8000")
    ] = None,
    mqtt_port: Annotated[
        int | None, typer.Option(min=1, max=65_535, help="The broker's.", show_default="1883")
    ] = None,
    host: Annotated[
        str | None, typer.Option(help="The address to listen on.", show_default="127.0.0.1")
    ] = None,
    embedded: Annotated[
        bool,
        typer.Option("--embedded", help="Use the embedded broker and store even if others are installed."),
    ] = False,
    new_password: Annotated[
        bool, typer.Option("--new-password", help="Generate and print a new password for admin.")
    ] = False,
    demo: Annotated[bool, typer.Option("--demo", help="Add simulated devices and a real ECG.")] = False,
    replay: Annotated[
        list[Path] | None,
        typer.Option(metavar="RECORD", help="With --demo, stream this file instead. Repeatable."),
    ] = None,
    speed: Annotated[
        float | None,
        typer.Option(help="The demo's pace, in times real time.", show_default="1; 60 with --replay"),
    ] = None,
) -> None:
    """Run a whole site on this machine: broker, store and every service."""
    require_server("up")
    if not demo and (replay or speed is not None):
        raise LatidoError("--replay and --speed go with --demo")
    if speed is not None and not (0 < speed < math.inf or (speed == 0 and replay)):
        raise LatidoError(f"--speed must be above 0, or 0 to replay as fast as possible, not {speed:g}")
    stopping = stop_on_signals()

    from latido_services.runtime.settings import Settings
    from latido_services.site.demo import demo_devices
    from latido_services.site.folder import claim
    from latido_services.site.up import run_site

    given = {"port": port, "mqtt_port": mqtt_port, "host": host}
    folder = (data_dir or Settings.load().data_dir).resolve()
    settings = Settings.load(data_dir=folder, **{name: value for name, value in given.items() if value})
    log_as("up", settings.log_format or "text")
    with claim(folder):
        devices = demo_devices(folder, replay or [], speed) if demo else []
        run_site(settings, devices, stopping, embedded=embedded, new_password=new_password)


def serve(service: Annotated[_Service, typer.Argument()]) -> None:
    """Run one service, configured by LATIDO_* variables."""
    require_server("serve")
    stopping = stop_on_signals()

    from latido_services.runtime.settings import Settings
    from latido_services.runtime.stores import Stores

    settings = Settings.load()
    log_as(service, settings.log_format or "json")
    stores = Stores(settings)
    if stores.wait(stopping):
        pkgutil.resolve_name(f"latido_services.{service}.service:run")(settings, stores, stopping)


def health(service: Annotated[_Service, typer.Argument()]) -> None:
    """Exit with 0 if a service on this machine is connected, for a container's health check."""
    require_server("health")

    from redis import RedisError

    from latido_services.runtime.database import connect
    from latido_services.runtime.health import Health
    from latido_services.runtime.settings import Settings

    settings = Settings.load()
    try:
        if service == "broker":
            socket.create_connection((settings.mqtt_host, settings.mqtt_port), timeout=3).close()
            return
        replicas = Health(connect(settings.redis_url.get_secret_value())).replicas(service)
    except (OSError, RedisError) as error:
        raise LatidoError(f"cannot reach {service}: {error}") from None
    if not any(replica.host == socket.gethostname() for replica in replicas):
        raise LatidoError(f"{service} is not connected to the broker and to Redis")


def reset_password(
    data_dir: Annotated[
        Path | None, typer.Option(help="The folder of a running `latido up`. Or set LATIDO_REDIS_URL.")
    ] = None,
) -> None:
    """Give admin a new password, print it, and end admin's sign-ins."""
    require_server("reset-password")

    from latido_services.runtime.settings import Settings
    from latido_services.runtime.stores import Stores
    from latido_services.site.folder import running_settings

    settings = Settings.load()
    if data_dir or "redis_url" not in settings.model_fields_set:
        settings = running_settings(data_dir or settings.data_dir)
    stores = Stores(settings)
    if problem := stores.problem():
        raise LatidoError(f"the site must be running: {problem}")
    typer.echo(f"Password: {stores.users.generate_admin_password(replace=True)}")


def require_server(command: str) -> None:
    if missing := [name for name in _SERVER_MODULES if find_spec(name) is None]:
        raise LatidoError(
            f"`latido {command}` needs Latido's server extra ({missing[0]} is missing); "
            "in Latido's folder, run: pip install '.[server]'"
        )

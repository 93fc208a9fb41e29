"""Compose's `demo` container: the demonstration's devices, which reach the broker as any device does."""

import os
import sys

from latido.cli.stopping import stop_on_signals
from latido.errors import LatidoError
from latido_services.runtime.logs import log_as
from latido_services.runtime.processes import spawn, stop
from latido_services.runtime.settings import Settings
from latido_services.runtime.stores import Stores
from latido_services.site.demo import demo_devices


def _main() -> None:
    if os.environ.get("PROFILES_ARE_IGNORED") and "demo" not in os.environ.get("COMPOSE_PROFILES", ""):
        print("This compose ignores profiles. For simulated devices, export COMPOSE_PROFILES=demo.")
        return
    stopping = stop_on_signals()
    log_as("demo", "json")
    settings = Settings.load()
    stores = Stores(settings)
    if stores.wait(stopping):
        devices = demo_devices(settings.data_dir, [], None)
        agents = [spawn(device.command(settings, stores)) for device in devices]
        while not stopping.wait(1):
            if all(agent.poll() is not None for agent in agents):
                raise LatidoError("every demonstration device has stopped; see above")
        stop(agents)


if __name__ == "__main__":
    try:
        _main()
    except LatidoError as error:
        sys.exit(f"latido: {error}")

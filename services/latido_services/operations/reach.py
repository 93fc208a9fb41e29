"""Finds the site that a command means, and starts its store for the while if it is stopped."""

import secrets
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from latido.errors import LatidoError
from latido_services.runtime.processes import spawn, stop
from latido_services.runtime.settings import Settings
from latido_services.runtime.stores import Stores
from latido_services.site.folder import claim, running_settings
from latido_services.site.store import store_command


@contextmanager
def reach(data_dir: Path | None, *, create: bool) -> Iterator[tuple[Settings, Stores]]:
    """A folder means that `latido up`. Without one, LATIDO_REDIS_URL does, and then LATIDO_DATA_DIR."""
    settings = Settings.load()
    with ExitStack() as held:
        if data_dir or "redis_url" not in settings.model_fields_set:
            folder = (data_dir or settings.data_dir).resolve()
            if not create and not (folder / "redis").is_dir():
                raise LatidoError(f"there is no site in {folder}; give --data-dir, or set LATIDO_REDIS_URL")
            settings = _running(folder) or held.enter_context(_started(folder))
        stores = Stores(settings)
        held.callback(stores.redis.close)
        if problem := stores.problem():
            raise LatidoError(f"cannot reach Redis: {problem}")
        yield settings, stores


def _running(folder: Path) -> Settings | None:
    """A site that was killed leaves its address behind, so the folder's lock decides."""
    with suppress(LatidoError), claim(folder):
        return None
    if not (folder / "lock").exists():
        return None  # The folder cannot be used, and claiming it again says why.
    return running_settings(folder)


@contextmanager
def _started(folder: Path) -> Iterator[Settings]:
    with claim(folder):
        with socket.create_server(("127.0.0.1", 0)) as free:
            port, password = free.getsockname()[1], secrets.token_hex(24)
        settings = Settings.load(data_dir=folder, redis_url=f"redis://:{password}@127.0.0.1:{port}/0")
        stores = Stores(settings)
        store = spawn(store_command(folder, port, password, embedded=False))
        try:
            while stores.problem():
                if store.poll() is not None:
                    raise LatidoError(f"the store could not start; its log is in {folder / 'redis'}")
                time.sleep(0.05)
            yield settings
        finally:
            stores.redis.close()
            stop([store])

"""Serves the kiosk on loopback, in a thread of its own."""

import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from latido.errors import LatidoError
from latido_edge.station import Station
from latido_edge.uplink import Uplink

_log = logging.getLogger(__name__)


@contextmanager
def serve(station: Station, uplink: Uplink, port: int, stick: Path | None) -> Iterator[None]:
    try:
        import uvicorn

        from latido_edge.kiosk.routes import make_app
    except ModuleNotFoundError as error:
        raise LatidoError(f"the kiosk needs {error.name}: install latido[pi]") from None
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise LatidoError(
            f"the kiosk cannot listen on port {port} ({error.strerror}); change --kiosk-port"
        ) from None
    stopping = threading.Event()
    app = make_app(station, uplink, stick, stopping)
    server = uvicorn.Server(
        uvicorn.Config(
            app, log_config=None, access_log=False, lifespan="off", ws="none", timeout_graceful_shutdown=2
        )
    )
    thread = threading.Thread(target=server.run, args=([listener],), name="kiosk", daemon=True)
    with listener:
        thread.start()
        _log.info("the kiosk is at http://127.0.0.1:%d", port)
        try:
            yield
        finally:
            stopping.set()
            server.should_exit = True
            thread.join(5)

"""Serves the dashboard."""

import gc
import threading

import uvicorn

from latido.errors import LatidoError
from latido_services.dashboard.app import create_app
from latido_services.dashboard.context import Context
from latido_services.dashboard.news import News
from latido_services.dashboard.review import background
from latido_services.runtime.presence import on_the_bus
from latido_services.runtime.settings import Settings
from latido_services.runtime.stores import Stores
from latido_services.runtime.upkeep import start_upkeep
from latido_services.runtime.users import ADMIN


def run(settings: Settings, stores: Stores, stopping: threading.Event) -> None:
    news = News()
    subscriptions = ["latido/site/#"]
    with on_the_bus("dashboard", settings, stores.health, subscriptions, news.hear) as bus:
        if password := stores.users.generate_admin_password(replace=False):
            print(f"Sign in as {ADMIN}. Password: {password}", flush=True)
        context = Context(settings, stores, bus, news, stopping)
        background.start(context)
        start_upkeep(settings, stores, stopping)
        app = create_app(context)
        gc.freeze()  # A full collection would otherwise walk every route and schema, and stall a request.
        gc.set_threshold(50_000)  # A long list makes that many objects, which all go when it is sent.
        config = uvicorn.Config(
            app,
            host=settings.host,
            port=settings.port,
            log_config=None,
            access_log=False,
            server_header=False,
            ssl_certfile=settings.tls_certificate,
            ssl_keyfile=settings.tls_key,
            ws="none",
            timeout_keep_alive=30,
            timeout_graceful_shutdown=3,
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, name="http")  # There it leaves signals to us.
        thread.start()
        certified_at = _certified_at(settings)
        while not stopping.wait(0.2):
            if (
                config.loaded
                and config.ssl
                and settings.tls_certificate
                and certified_at != _certified_at(settings)
            ):
                certified_at = _certified_at(settings)
                config.ssl.load_cert_chain(settings.tls_certificate, settings.tls_key)
            if not thread.is_alive():
                raise LatidoError(f"the dashboard cannot serve on {settings.host}:{settings.port}; see above")
        server.should_exit = True
        thread.join()


def _certified_at(settings: Settings) -> float | None:
    """A renewed certificate is taken up without a restart."""
    try:
        return settings.tls_certificate.stat().st_mtime if settings.tls_certificate else None
    except OSError as error:
        raise LatidoError(f"cannot read LATIDO_TLS_CERTIFICATE: {error.strerror}") from None

import subprocess

import pytest
from tests.operations.s3 import S3Server
from tests.system.harness import eventually, free_ports, require

from latido_services.runtime.settings import Settings
from latido_services.runtime.stores import Stores
from latido_services.site.store import store_command


@pytest.fixture
def bare_site(tmp_path):
    """Starts a real Redis or Valkey with no services, and gives its `Stores`."""
    started = []

    def start(store="valkey", **settings):
        if store == "redis":
            require("redis-server")
        folder, (port,) = tmp_path / f"site-{len(started)}", free_ports(1)
        started.append(subprocess.Popen(store_command(folder, port, "secret", embedded=store != "redis")))
        settings = Settings(data_dir=folder, redis_url=f"redis://:secret@127.0.0.1:{port}/0", **settings)
        stores = Stores(settings)
        stores.settings = settings
        eventually(lambda: stores.problem() is None)
        return stores

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture(scope="package")
def s3(tmp_path_factory):
    with S3Server(tmp_path_factory.mktemp("s3")) as server:
        yield server


@pytest.fixture(autouse=True)
def _no_instance_metadata(monkeypatch):
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")

import socket
import ssl
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
from tests.system.harness import eventually, free_ports, require

from latido.errors import LatidoError
from latido_services.broker.mosquitto import Mosquitto
from latido_services.operations.keeper import Keeper
from latido_services.runtime.settings import Settings

NOW = datetime.now(UTC)


def files(folder):
    return {path.name: path.read_text() for path in folder.rglob("*") if path.is_file()}


def changed(before, after):
    return {name for name in after if before[name] != after[name]}


def test_secrets_are_made_once_and_only_the_certificate_is_renewed(tmp_path, monkeypatch):
    keeper = Keeper(tmp_path, ("localhost",))
    keeper.provide(NOW)
    first = files(tmp_path)
    assert all(path.stat().st_mode & 0o077 == 0 for path in tmp_path.rglob("*"))
    assert "PRIVATE KEY" not in "".join(files(tmp_path / "secrets").values())
    monkeypatch.setenv("LATIDO_SECRETS_DIR", str(tmp_path / "secrets"))
    assert first["redis_password"] in Settings.load().redis_url.get_secret_value()

    keeper.provide(NOW + timedelta(days=270))
    assert files(tmp_path) == first
    keeper.provide(NOW + timedelta(days=280))
    assert changed(first, renewed := files(tmp_path)) == {"server.pem"}
    Keeper(tmp_path, ("localhost", "10.1.2.3")).provide(NOW + timedelta(days=280))
    assert changed(renewed, files(tmp_path)) == {"server.pem"}


@pytest.mark.parametrize("host", ["https://clinic.example", "clinic.example:8443", "a..b"])
def test_what_is_not_a_host_name_is_refused(tmp_path, host):
    with pytest.raises(LatidoError, match="not a host name"):
        Keeper(tmp_path, (host,)).provide(NOW)


def test_mosquitto_is_verified_by_each_name_and_takes_up_a_restored_authority(tmp_path):
    hosts, (port,) = ("Clínica.example", "127.0.0.1"), free_ports(1)
    old, new = Keeper(tmp_path / "old", hosts), Keeper(tmp_path / "new", hosts)
    old.provide(NOW), new.provide(NOW)
    trust = {keeper: files(keeper.folder)["ca.pem"] for keeper in (old, new)}

    def verifies(keeper, host):
        broker.check()
        context = ssl.create_default_context(cadata=trust[keeper])
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        try:
            with socket.create_connection(("127.0.0.1", port)) as plain:
                context.wrap_socket(plain, server_hostname=host).close()
        except (ssl.SSLCertVerificationError, ConnectionRefusedError):
            return False
        return True

    settings = Settings(data_dir=tmp_path, mqtt_port=port, tls_certificate=new.folder / "tls" / "server.pem")
    with closing(Mosquitto(require("mosquitto"), settings)) as broker:
        broker.admit({})
        eventually(lambda: verifies(new, "127.0.0.1"))
        assert verifies(new, "clínica.example")
        assert not verifies(new, "other.example")
        assert not verifies(old, "127.0.0.1")
        new.adopt(old.authority_file.read_bytes())
        eventually(lambda: verifies(old, "127.0.0.1"))
        settings.tls_certificate.write_text("half of a renewal")
        assert verifies(old, "127.0.0.1")
    with pytest.raises(LatidoError, match="cannot use LATIDO_TLS_CERTIFICATE"):
        Mosquitto("mosquitto", settings)

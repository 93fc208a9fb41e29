"""Compose's `keeper` container: makes the site's secrets on first start, and renews its certificate.

Each of its three folders is a volume, so that a container gets only what it needs:
`authority` is the keeper's alone, `tls` is shared with the dashboard and broker, and `secrets` with all.
"""

import logging
import os
import secrets
import sys
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Self

from latido.cli.stopping import stop_on_signals
from latido.errors import LatidoError
from latido_services.operations.certificates import Authority, new_authority
from latido_services.runtime.files import write_private
from latido_services.runtime.logs import log_as

_log = logging.getLogger("latido_services.keeper")
_OWN_HOSTS = ("localhost", "127.0.0.1", "::1", "broker", "dashboard")
_CHECK_EVERY_S = 3600


@dataclass(frozen=True)
class Keeper:
    folder: Path
    hosts: tuple[str, ...]

    @classmethod
    def of_this_container(cls) -> Self | None:
        if not (folder := os.environ.get("LATIDO_KEEPER_DIR")):
            return None
        given = [os.environ.get(name, "") for name in ("LATIDO_DEVICE_MQTT_HOST", "LATIDO_OTHER_HOSTS")]
        return cls(
            Path(folder), tuple(dict.fromkeys([*" ".join(given).replace(",", " ").split(), *_OWN_HOSTS]))
        )

    @property
    def authority_file(self) -> Path:
        return self.folder / "authority" / "authority.pem"

    def provide(self, now: datetime) -> None:
        """Makes whatever is missing or due. `ready` comes last, and the other containers wait for it."""
        shared, server = self.folder / "secrets", self.folder / "tls" / "server.pem"
        if not self.authority_file.exists():
            _keep(self.authority_file, new_authority(now))
        authority = Authority(self.authority_file.read_bytes())
        if not server.exists() or not authority.still_serves(server.read_bytes(), self.hosts, now):
            _keep(server, authority.issue(self.hosts, now))
            _log.info("issued a certificate for %s", ", ".join(self.hosts))
        _keep(shared / "ca.pem", authority.certificate_pem)
        _password(shared / "latido_mqtt_password")
        password = _password(shared / "redis_password")
        _keep(shared / "redis.conf", f"requirepass {password}\n")
        _keep(shared / "latido_redis_url", f"redis://:{password}@redis:6379/0")
        _keep(shared / "ready", "")

    def adopt(self, authority_pem: bytes) -> None:
        """Takes over a restored site's authority, which its devices trust."""
        Authority(authority_pem)
        _keep(self.authority_file, authority_pem.decode())
        self.provide(datetime.now(UTC))


def _password(file: Path) -> str:
    if not file.exists():
        _keep(file, secrets.token_hex(24))
    return file.read_text().strip()


def _keep(file: Path, text: str) -> None:
    if not file.exists() or file.read_text() != text:
        write_private(file, text)


def _main() -> None:
    stopping = stop_on_signals()
    log_as("keeper", "json")
    try:
        if not (keeper := Keeper.of_this_container()):
            raise LatidoError("set LATIDO_KEEPER_DIR")
        keeper.provide(datetime.now(UTC))
        while not stopping.wait(_CHECK_EVERY_S):
            keeper.provide(datetime.now(UTC))
    except (LatidoError, OSError) as error:
        sys.exit(f"latido: {error}")


if __name__ == "__main__":
    _main()

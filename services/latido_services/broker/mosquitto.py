"""Mosquitto as a child process, configured from the site's accounts."""

import os
import signal
import ssl
import time
from contextlib import suppress

from latido.errors import LatidoError
from latido.messages import MAX_PAYLOAD_BYTES, topics
from latido_services.runtime.files import write_private
from latido_services.runtime.processes import Process, spawn, stop
from latido_services.runtime.settings import Settings

MAX_PACKET_BYTES = 2 * MAX_PAYLOAD_BYTES
"""Somewhat oversized payloads still reach ingest, which tells the device why it refuses them."""
_RELOAD_S = 0.3
"""Mosquitto does not say when it has reloaded; it looks for the signal every 0.1 s."""


class Mosquitto:
    def __init__(self, program: str, settings: Settings) -> None:
        self._program = program
        self._settings = settings
        self._folder = settings.data_dir.resolve() / "broker"
        self._process: Process | None = None
        self._tls_versions = self._usable_tls_files()

    def admit(self, hashes: dict[str, str]) -> None:
        write_private(self._folder / "passwords", "".join(f"{user}:{one}\n" for user, one in hashes.items()))
        if self._process:
            self._process.send_signal(signal.SIGHUP)
        else:
            write_private(self._folder / "acl", self._acl())
            write_private(self._folder / "mosquitto.conf", self._configuration())
            self._process = spawn([self._program, "-c", str(self._folder / "mosquitto.conf")])
        time.sleep(_RELOAD_S)

    def check(self) -> None:
        if self._process and self._process.poll() is not None:
            raise LatidoError(f"Mosquitto stopped with status {self._process.returncode}")
        with suppress(LatidoError):  # Halfway through a renewal. Mosquitto would not survive loading that.
            if (
                self._process
                and (versions := self._usable_tls_files(self._tls_versions)) != self._tls_versions
            ):
                self._tls_versions = versions
                self._process.send_signal(signal.SIGHUP)

    def close(self) -> None:
        if self._process:
            stop([self._process])

    def _usable_tls_files(self, checked: list[int] | None = None) -> list[int]:
        """When the certificate and its key last changed. Raises unless they load as a pair."""
        if not (certificate := self._settings.tls_certificate):
            return []
        key = self._settings.tls_key or certificate
        try:
            if (versions := [file.stat().st_mtime_ns for file in (certificate, key)]) != checked:
                ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
        except OSError as error:
            raise LatidoError(f"cannot use LATIDO_TLS_CERTIFICATE with LATIDO_TLS_KEY: {error}") from None
        return versions

    def _acl(self) -> str:
        return (
            f"pattern write {topics.DEVICE_WRITES.format(device='%u')}\n"
            f"pattern read {topics.DEVICE_READS.format(device='%u')}\n"
            f"user {self._settings.mqtt_username}\n"
            f"topic readwrite {topics.SERVICES_USE}\n"
        )

    def _configuration(self) -> str:
        lines = [
            f"listener {self._settings.mqtt_port} {self._settings.host}",
            "allow_anonymous false",
            f"password_file {self._folder / 'passwords'}",
            f"acl_file {self._folder / 'acl'}",
            f"max_packet_size {MAX_PACKET_BYTES}",
            "max_queued_messages 10000",
            "set_tcp_nodelay true",
            "log_dest stderr",
            "log_type error",
        ]
        if certificate := self._settings.tls_certificate:
            key = self._settings.tls_key or certificate
            lines += [
                f"certfile {certificate.absolute()}",
                f"keyfile {key.absolute()}",
                "tls_version tlsv1.2",
            ]
        if os.geteuid() == 0:
            lines.append("user root")  # It would otherwise become a user who cannot read these files.
        return "\n".join(lines) + "\n"

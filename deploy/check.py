"""Runs the compose stack for real, as a project of its own that it removes afterwards.

It enrols a device, streams a record through the published ports, restarts and then recreates every container,
backs the site up, destroys it, restores it, and each time expects to find everything.
"""

import argparse
import json
import os
import re
import secrets
import shlex
import shutil
import socket
import ssl
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, TypeVar

from cryptography import x509

from latido_services.runtime.health import SERVICES

_ROOT = Path(__file__).resolve().parents[1]
_CONTAINERS = ("keeper", "redis", "broker", *SERVICES)
_DEADLINE_S = 400
_T = TypeVar("_T")


class Stack:
    def __init__(self, compose: list[str], folder: Path) -> None:
        self.engine = "podman" if "podman" in compose[0] else "docker"
        self.project = f"latidocheck{secrets.token_hex(3)}"
        # Away from a real site's `.env` and variables, which could point this one at its bucket.
        text = (_ROOT / "docker-compose.yml").read_text()
        (folder / "compose.yml").write_text(text.replace("context: .", f"context: {json.dumps(str(_ROOT))}"))
        self._compose = [*compose, "-p", self.project, "-f", str(folder / "compose.yml")]
        with socket.create_server(("127.0.0.1", 0)) as one, socket.create_server(("127.0.0.1", 0)) as other:
            self.https_port, self.mqtt_port = one.getsockname()[1], other.getsockname()[1]
        self.variables = {
            **{
                k: v for k, v in os.environ.items() if not k.startswith("LATIDO_") or k == "LATIDO_BASE_IMAGE"
            },
            "COMPOSE_PROFILES": "",
            "LATIDO_IMAGE": "localhost/latido-check",
            "LATIDO_LISTEN": "127.0.0.1",
            "LATIDO_HTTPS_PORT": str(self.https_port),
            "LATIDO_MQTTS_PORT": str(self.mqtt_port),
            "LATIDO_DEVICE_MQTT_HOST": "127.0.0.1",
            "LATIDO_OTHER_HOSTS": "clinic.example",
            "LATIDO_ADMIN_TOKEN": secrets.token_hex(),
        }

    def compose(self, *words: str) -> bytes:
        return _run([*self._compose, *words], env=self.variables)

    def container(self, service: str) -> str:
        return "".join(self.listed("ps", "-a", f"--filter=label=com.docker.compose.service={service}"))

    def listed(self, *command: str) -> list[str]:
        ours = f"--filter=label=com.docker.compose.project={self.project}"
        return _run([self.engine, *command, "-q", ours]).decode().split()

    def inspect(self, service: str) -> Any:
        return json.loads(_run([self.engine, "inspect", self.container(service)]))[0]

    def inside(self, service: str, *command: str, stdin: IO[bytes] | None = None) -> bytes:
        return _run([self.engine, "exec", "-i", self.container(service), *command], stdin=stdin)

    def up(self) -> None:
        self.compose("up", "-d", "--no-build")
        _wait("the secrets", lambda: self.inside("keeper", "ls", "/run/latido/secrets/ready"))
        self.wait_until_ready()

    def wait_until_ready(self) -> None:
        authority = self.inside("keeper", "cat", "/run/latido/secrets/ca.pem").decode()
        self.tls = ssl.create_default_context(cadata=authority)
        self.tls.verify_flags |= ssl.VERIFY_X509_STRICT
        _wait("every service", lambda: self.ask("/readyz"))

    def ask(self, path: str, body: object = None) -> Any:
        return json.loads(self.fetch(path, json.dumps(body).encode() if body else None))

    def fetch(self, path: str, body: bytes | None = None, kind: str = "application/json") -> bytes:
        token = self.variables["LATIDO_ADMIN_TOKEN"]
        request = urllib.request.Request(
            f"https://127.0.0.1:{self.https_port}{path}",
            body,
            {"Authorization": f"Bearer {token}", "Content-Type": kind},
        )
        direct = urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=self.tls)
        try:
            with urllib.request.build_opener(*direct).open(request, timeout=60) as answer:
                return bytes(answer.read())
        except urllib.error.HTTPError as error:
            raise _Failure(f"{path} answers {error.code}: {error.read().decode()}") from None

    def serial_numbers(self) -> set[int]:
        """Of the certificates that the two ports present, verified for a name that was asked for."""
        found = set()
        for port in (self.https_port, self.mqtt_port):
            plain = socket.create_connection(("127.0.0.1", port), timeout=10)
            with plain, self.tls.wrap_socket(plain, server_hostname="clinic.example") as secured:
                found.add(x509.load_der_x509_certificate(secured.getpeercert(True) or b"").serial_number)
        return found

    def is_healthy(self, service: str) -> bool:
        if self.engine == "podman":  # Without systemd it runs no health check by itself.
            _run(["podman", "healthcheck", "run", self.container(service)])
            return True
        return bool(self.inspect(service)["State"]["Health"]["Status"] == "healthy")

    def destroy(self) -> None:
        self.compose("down", "-v")


def _check(stack: Stack, record: Path, folder: Path) -> None:
    _say("Starting a new site")
    stack.up()
    _check_containers(stack)

    _say(f"Enrolling a device and streaming {record.name}")
    (folder / "device.json").write_text(json.dumps(stack.ask("/api/v1/devices", {"name": "Check"})))
    device = [sys.executable, "-m", "latido", "edge", "run", f"--enrolment={folder / 'device.json'}"]
    device += [f"--state-dir={folder / 'device'}", "--speed=0"]
    _run([*device, f"--replay={record}"])
    (recording,) = _wait("the analysis", lambda: _complete(stack, 1))
    _expect(recording["missing_s"] == 0 and recording["verdict"] == "af", f"AF and no holes in {recording}")
    before = _contents(stack, recording)
    _say(f"Stored {recording['duration_s']:.0f} s, with an AF burden of {recording['af_burden']:.2f}")

    _say("Restarting every container")
    stack.compose("restart", *_CONTAINERS)
    stack.wait_until_ready()
    _expect(_contents(stack, recording) == before, "everything to outlive a restart")

    _say("Recreating every container")
    stack.compose("down")
    stack.up()
    _expect(_contents(stack, recording) == before, "everything to outlive its containers")

    _say("Backing up, destroying the site, and restoring into a new one")
    (folder / "backup.tar").write_bytes(stack.inside("keeper", "latido", "backup", "-"))
    old_trust = stack.tls
    stack.destroy()
    stack.up()
    _expect(not stack.ask("/api/v1/recordings")["items"], "the new site to be empty")
    with (folder / "backup.tar").open("rb") as backup:
        stack.inside("keeper", "latido", "restore", "-", stdin=backup)
    stack.tls = old_trust
    _wait("both ports to take up the restored certificate", lambda: len(stack.serial_numbers()) == 1)
    _expect(_contents(stack, recording) == before, "everything to be restored")
    _run([*device, f"--replay={record}"])
    _wait("a new recording from the old enrolment file", lambda: _complete(stack, 2))
    _expect(b"Password: " in stack.inside("keeper", "latido", "reset-password"), "a new password")

    _say("Making a report and uploading a file, in a read-only container")
    _expect(stack.fetch(f"/api/v1/recordings/{recording['id']}/report.pdf").startswith(b"%PDF"), "a report")
    part = (
        'Content-Disposition: form-data; name="files"; filename="rr.csv"\r\n\r\nRR (ms)\n' + "800\n810\n" * 50
    )
    stack.fetch("/api/v1/recordings", f"--x\r\n{part}\r\n--x--".encode(), "multipart/form-data; boundary=x")
    _wait("the upload's analysis", lambda: _complete(stack, 3))

    _say("Adding the demonstration's devices")
    stack.compose("down")
    stack.variables["COMPOSE_PROFILES"] = "demo"
    stack.up()
    _wait("simulated recordings", lambda: any(one["simulated"] for one in _recordings(stack)))
    _wait("demo to be healthy", lambda: stack.is_healthy("demo"))


def _check_containers(stack: Stack) -> None:
    for service in _CONTAINERS:
        _wait(f"{service} to be healthy", lambda service=service: stack.is_healthy(service))
        status = stack.inside(service, "cat", "/proc/1/status").decode()
        unprivileged = re.search(r"Uid:\s+10001", status) and re.search(r"CapBnd:\s+0+\n", status)
        _expect(unprivileged, f"{service} to be unprivileged")
        host = stack.inspect(service)["HostConfig"]
        _expect(host["Memory"] > 0, f"a memory limit on {service}")
        _expect(host["RestartPolicy"]["Name"] == "unless-stopped", f"a restart policy on {service}")
        _expect(
            bool(host["PortBindings"]) == (service in ("broker", "dashboard")), "just two published ports"
        )
    _expect(b"NOAUTH" in stack.inside("redis", "redis-cli", "ping"), "Redis to need its password")
    _expect(len(stack.serial_numbers()) == 1, "one certificate on both ports")


def _recordings(stack: Stack) -> list[Any]:
    return list(stack.ask("/api/v1/recordings")["items"])


def _complete(stack: Stack, count: int) -> list[Any]:
    complete = [one for one in _recordings(stack) if one["status"] == "complete"]
    return complete if len(complete) == count else []


def _contents(stack: Stack, recording: Any) -> list[Any]:
    path = f"/api/v1/recordings/{recording['id']}"
    whole = stack.ask(path)
    starts = range(0, int(recording["duration_s"]), 120)
    return [
        [device["name"] for device in stack.ask("/api/v1/devices")["items"]],
        [whole[part] for part in ("status", "duration_s", "findings", "alerts")],
        [stack.ask(f"{path}/trace?start_s={start}&duration_s=120") for start in starts],
    ]


class _Failure(Exception):
    pass


def _run(command: list[str], stdin: IO[bytes] | None = None, env: dict[str, str] | None = None) -> bytes:
    done = subprocess.run(
        command, stdin=stdin or subprocess.DEVNULL, env=env, capture_output=True, timeout=1800
    )
    if done.returncode:
        raise _Failure(f"{shlex.join(command)} failed:\n{(done.stdout + done.stderr)[-4000:].decode()}")
    return done.stdout


def _wait(what: str, condition: Callable[[], _T]) -> _T:
    deadline, trouble = time.monotonic() + _DEADLINE_S, ""
    while time.monotonic() < deadline:
        try:
            if outcome := condition():
                return outcome
        except (OSError, _Failure) as error:
            trouble = f": {error}"
        time.sleep(2)
    raise _Failure(f"waited in vain for {what}{trouble}")


def _expect(holds: object, what: str) -> None:
    if not holds:
        raise _Failure(f"expected {what}")


def _say(news: str) -> None:
    print(time.strftime("%H:%M:%S"), news, flush=True)


def _find_compose() -> list[str]:
    if given := os.environ.get("COMPOSE"):
        return shlex.split(given)
    with suppress(OSError, _Failure):
        _run(["docker", "compose", "version"])
        _run(["docker", "info"])
        return ["docker", "compose"]
    if shutil.which("podman-compose"):
        return ["podman-compose"]
    sys.exit("This needs a running Docker with its compose plugin, or podman-compose.")


def main() -> None:
    usual = Path(os.environ.get("LATIDO_TEST_DATA", "data")) / "mitdb" / "202.hea"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--record", type=Path, default=usual, help=f"one with AF in it (default: {usual})")
    parser.add_argument("--no-build", action="store_true", help="use localhost/latido-check as it is")
    options = parser.parse_args()
    if not options.record.is_file():
        sys.exit(f"There is no {options.record}. Run `latido data fetch mitdb`, or name another record.")
    with tempfile.TemporaryDirectory() as folder:
        _check_and_remove(Stack(_find_compose(), Path(folder)), options, Path(folder))
    _say("The check passed")


def _check_and_remove(stack: Stack, options: argparse.Namespace, folder: Path) -> None:
    try:
        if not options.no_build:
            _say("Building the image")
            stack.compose("build", "keeper")
        _check(stack, options.record, folder)
    except (_Failure, OSError) as error:
        for service in (*_CONTAINERS, "demo"):
            if container := stack.container(service):
                _say(f"The log of {service}:")
                subprocess.run([stack.engine, "logs", "--tail=15", container])
        sys.exit(f"The check failed: {error}")
    finally:
        stack.destroy()


if __name__ == "__main__":
    main()

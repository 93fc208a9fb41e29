"""Real sites and devices for tests, as processes on loopback ports of their own."""

import errno
import json
import os
import queue
import re
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from datetime import UTC, datetime

import httpx
import psutil
import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from latido.messages import Chunk, Enrolment, Reading, Receipt, RecordingHeader, Status, digest, pack_samples
from latido.messages.topics import topic_of
from latido_services.runtime.backlog import Backlog
from latido_services.runtime.coverage import Coverage
from latido_services.runtime.processes import ONE_THREAD
from latido_services.runtime.recordings import Origin
from latido_services.runtime.stores import Stores
from latido_services.runtime.users import User
from latido_services.runtime.waveforms import Waveform
from latido_services.site.folder import running_settings

PAIRS = ("embedded", "mosquitto+redis")
DEADLINE_S = 400
"""For any one wait. It is long enough for a machine that is overloaded twenty times over."""
_PORTS = range(20_000, 32_000)
LATIDO = (sys.executable, "-m", "latido")
_NOT_INHERITED = ("LATIDO_", "PYTHONDONTWRITEBYTECODE")  # A hundred processes would each compile the project.
ENVIRONMENT = ONE_THREAD | {k: v for k, v in os.environ.items() if not k.startswith(_NOT_INHERITED)}


def require(*programs):
    """The path of the first that is installed. CI must have one; elsewhere the test skips."""
    for program in programs:
        if path := shutil.which(program, path=f"{os.environ['PATH']}:/usr/sbin"):
            return path
    return (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{' or '.join(programs)} is not installed")


def free_ports(count):
    """Ports that stay free for this process.

    The system hands out only higher ones, and other tests keep off a number whose UDP port is held.
    """
    ports = []
    while len(ports) < count:
        address = "127.0.0.1", secrets.choice(_PORTS)
        claim = socket.socket(type=socket.SOCK_DGRAM)
        try:
            claim.bind(address)
            socket.create_server(address).close()
        except OSError as error:
            claim.close()
            if error.errno != errno.EADDRINUSE:
                raise
        else:
            claim.detach()
            ports.append(address[1])
    return ports


def eventually(condition):
    """It asks less often as the wait goes on, since asking takes time from what it waits for."""
    began = time.monotonic()
    while not (outcome := condition()):
        waited_s = time.monotonic() - began
        assert waited_s < DEADLINE_S, "the condition never held"
        time.sleep(min(0.02 + waited_s / 10, 0.5))
    return outcome


def latido(*arguments, **variables):
    command = [*LATIDO, *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, timeout=DEADLINE_S, env=ENVIRONMENT | variables
    )


def running(processes):
    def alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    return [process for process in processes if alive(process)]


def command_of(process):
    """Empty once it has ended."""
    with suppress(psutil.NoSuchProcess):
        return " ".join(process.cmdline())
    return ""


def header(**changes):
    usual = {"id": secrets.token_hex(8), "fs": 250, "lead": "II", "started_at": "2026-03-01T10:00:00Z"}
    return RecordingHeader(**usual | {"in_millivolts": True, "simulated": False, "replayed": False} | changes)


def chunk(recording, first, samples):
    return Chunk(recording=recording, first_sample=first, samples=pack_samples(samples))


def status(recording, *, model_version="test", backlog=0, **changes):
    """A device's status with a reading of this recording, which is calm unless `changes` say otherwise."""
    calm = {"simulated": True, "in_af": False, "af_probability": 0, "heart_rate_bpm": 70, "unreadable": None}
    reading = Reading(recording_id=recording.id, **calm | changes)
    return Status(model_version=model_version, backlog=backlog, reading=reading)


class Site:
    """`latido up` in a folder."""

    def __init__(self, folder, pair="embedded", *options, **variables):
        self.folder, self.data_dir, self.pair = folder, folder / "datos del año", pair
        self._options, self._variables = options, variables
        self.port, self.mqtt_port = free_ports(2)
        self.url = f"http://127.0.0.1:{self.port}"
        self._token = secrets.token_hex()
        self.api = httpx.Client(
            base_url=f"{self.url}/api/v1",
            headers={"Authorization": f"Bearer {self._token}"},
            timeout=DEADLINE_S,
            trust_env=False,
        )
        self._agents = []
        self.process = None

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_):
        for agent in self._agents:
            agent.kill()
            agent.wait()
        if self.process and self.process.poll() is None:
            self.interrupt()
        self.api.close()

    def start(self):
        if self.pair != "embedded":
            require("mosquitto"), require("redis-server")
        options = ["--data-dir", self.data_dir, "--port", self.port, "--mqtt-port", self.mqtt_port]
        options += [*self._options, *["--embedded"] * (self.pair == "embedded")]
        with (self.folder / "log").open("w") as log:
            self.process = subprocess.Popen(
                [*LATIDO, "up", *map(str, options)],
                stdout=log,
                stderr=log,
                env=ENVIRONMENT | {"LATIDO_ADMIN_TOKEN": self._token} | self._variables,
                start_new_session=True,
            )
        eventually(lambda: "Latido is running" in self.log or self.process.poll() is not None)
        assert self.process.poll() is None, self.log
        self.settings = running_settings(self.data_dir)
        self.stores = Stores(self.settings)
        return self

    def interrupt(self):
        """As a terminal does on Ctrl-C."""
        os.killpg(self.process.pid, signal.SIGINT)
        return self.process.wait(DEADLINE_S)

    @property
    def log(self):
        return (self.folder / "log").read_text()

    @property
    def password(self):
        return re.search(r"Password: (\S+)", self.log)[1]

    @property
    def children(self):
        return running(psutil.Process(self.process.pid).children(recursive=True))

    def child(self, service):
        """Its process, and not one that it has just forked."""
        children = psutil.Process(self.process.pid).children()
        (found,) = [child for child in children if command_of(child).endswith(f"serve {service}")]
        return found

    def is_ready(self):
        with suppress(httpx.TransportError):
            return self.api.get(f"{self.url}/readyz").is_success

    def get(self, path, **query):
        return self.api.get(path, params=query).raise_for_status().json()

    def every(self, path, **query):
        """The items of all the pages. On a shared site, what a test made may be on any of them."""
        items, offset = [], 0
        while offset is not None:
            page = self.get(path, **query, offset=offset, limit=200)
            items += page["items"]
            offset = page["next_offset"]
        return items

    def user(self, role, name=None):
        """A new user's user name."""
        username = f"{role}-{secrets.token_hex(3)}"
        self.stores.users.create(User(username=username, name=name or username, role=role))
        return username

    def client(self, role, username=None):
        """Like `api`, for a user with this role. Its `username` says who."""
        username = username or self.user(role)
        secret, _ = self.stores.tokens.issue("test", username, role, days=1)
        headers = {"Authorization": f"Bearer {secret}"}
        client = httpx.Client(
            base_url=self.api.base_url, headers=headers, timeout=DEADLINE_S, trust_env=False
        )
        client.username = username
        return client

    def sign_in(self, page, role, username=None):
        """Gives a browser's page the cookie of a user with this role, and returns the user name."""
        username = username or self.user(role)
        secret, _ = self.stores.sign_ins.start(username, 3600)
        page.context.add_cookies([{"name": "latido_sign_in", "value": secret, "url": self.url}])
        return username

    def enrol(self, name="a device"):
        answer = self.api.post("/devices", json={"name": name}).raise_for_status()
        self.await_accounts()
        return Enrolment.decode(answer.content)

    def await_accounts(self):
        """Waits until the broker has followed. The API waits too, but not for long."""
        revision = self.stores.devices.accounts.revision()
        eventually(lambda: int(self.stores.redis.get("accounts:loaded") or 0) >= revision)

    def start_agent(self, enrolment, *arguments):
        file = self.folder / f"{enrolment.device_id}.json"
        file.write_bytes(enrolment.encode())
        options = ["--enrolment", file, "--state-dir", self.folder / enrolment.device_id, *arguments]
        self._agents.append(subprocess.Popen([*LATIDO, "edge", "run", *map(str, options)], env=ENVIRONMENT))
        return self._agents[-1]

    def start_replica(self, service):
        variables = self.settings.as_variables() | {
            "LATIDO_MQTT_PORT": str(self.mqtt_port),
            "LATIDO_PORT": str(free_ports(1)[0]),
        }
        self._agents.append(subprocess.Popen([*LATIDO, "serve", service], env=ENVIRONMENT | variables))
        return self._agents[-1]

    def device(self, enrolment):
        return next(one for one in self.every("/devices") if one["id"] == enrolment.device_id)

    def recordings_of(self, enrolment):
        return [one for one in self.every("/recordings") if one["device_id"] == enrolment.device_id]

    def completed(self, recording_id):
        eventually(lambda: self.get(f"/recordings/{recording_id}")["status"] in ("complete", "failed"))
        recording = self.get(f"/recordings/{recording_id}")
        assert recording["status"] == "complete", self.log
        return recording

    def await_services(self, recording_id):
        """Waits until no service has anything left to write about it."""
        recordings = self.stores.recordings
        backlogs = [backlog for backlog in vars(recordings).values() if isinstance(backlog, Backlog)]
        eventually(lambda: not any(recording_id in backlog for backlog in backlogs))

    def files(self, pattern="*"):
        """The contents of the files in the data folder. It looks again if one is replaced meanwhile."""

        def read():
            with suppress(FileNotFoundError):
                return [file.read_bytes() for file in self.data_dir.rglob(pattern) if file.is_file()]

        return eventually(read)

    def samples(self, recording_id):
        coverage = self.stores.recordings.get(recording_id).coverage
        return Waveform(self.stores.blobs, recording_id, coverage).read(0, coverage.extent)

    def store(self, samples, *, closed=True, **facts):
        """Stores a recording as an upload is, without the second that a reader takes. Returns its id."""
        origin = Origin(**{"id": secrets.token_hex(10), "received_at": datetime.now(UTC), "fs": 250} | facts)
        waveform = Waveform(self.stores.blobs, origin.id, Coverage(total=len(samples) if closed else None))
        waveform.add(0, samples)
        waveform.save()
        with self.stores.redis.pipeline() as changes:
            self.stores.recordings.set_coverage(changes, origin, waveform.coverage)
            changes.execute()
        return origin.id

    def upload(self, *paths, **fields):
        return self.api.post(
            "/recordings", files=[("files", (p.name, p.read_bytes())) for p in paths], data=fields
        )


class Peer:
    """A bare MQTT client, which can say what an agent never would."""

    def __init__(self, port, username, password, will_topic=None):
        self.username = username
        self.heard = queue.Queue()
        self._answers = queue.Queue()
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.username_pw_set(username, password)
        if will_topic:
            self.client.will_set(will_topic, b"{}")
        self.client.on_connect = lambda _c, _d, _f, reason, _p: self._answers.put(not reason.is_failure)
        self.client.on_disconnect = lambda *_: self._answers.put(False)
        self.client.on_subscribe = lambda *_: self._answers.put(True)
        self.client.on_message = lambda _c, _d, message: self.heard.put(
            (message.topic, bytes(message.payload))
        )
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        self.admitted = self._answers.get(timeout=DEADLINE_S)

    @classmethod
    def of(cls, enrolment, **options):
        peer = cls(enrolment.port, enrolment.device_id, enrolment.password, **options)
        if peer.admitted:
            peer.subscribe(topic_of(Receipt, enrolment.device_id))
        return peer

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def subscribe(self, topic):
        self.client.subscribe(topic)
        self._answers.get(timeout=DEADLINE_S)

    def publish(self, topic, payload, retain=False):
        self.client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(DEADLINE_S)

    def send(self, *messages):
        """Returns, for each message, why ingest refused it, or None."""
        return self.send_raw(*[(topic_of(type(one), self.username), one.encode()) for one in messages])

    def send_raw(self, *letters):
        for topic, payload in letters:
            self.client.publish(topic, payload)
        answers = {}
        while any(digest(payload) not in answers for _, payload in letters):
            receipt = json.loads(self.heard.get(timeout=DEADLINE_S)[1])
            answers |= dict.fromkeys(receipt["stored"]) | receipt["refused"]
        return [answers[digest(payload)] for _, payload in letters]

"""Real sites and devices for tests, as processes on loopback ports of their own."""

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

import httpx
import psutil
import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from latido.messages import Enrolment, Receipt, RecordingHeader, digest
from latido.messages.topics import topic_of
from latido_services.runtime.processes import ONE_THREAD
from latido_services.runtime.stores import Stores
from latido_services.runtime.users import User
from latido_services.runtime.waveforms import Waveform
from latido_services.site.folder import running_settings

PAIRS = ("embedded", "mosquitto+redis")
DEADLINE_S = 180
LATIDO = (sys.executable, "-m", "latido")
_NOT_INHERITED = ("LATIDO_", "PYTHONDONTWRITEBYTECODE")  # A hundred processes would each compile the project.
ENVIRONMENT = ONE_THREAD | {k: v for k, v in os.environ.items() if not k.startswith(_NOT_INHERITED)}


def require(program):
    """Its path. CI must have it; elsewhere the test skips."""
    if not (path := shutil.which(program, path=f"{os.environ['PATH']}:/usr/sbin")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")
    return path


def free_ports(count):
    sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [one.getsockname()[1] for one in sockets]
    for one in sockets:
        one.close()
    return ports


def eventually(condition):
    deadline = time.monotonic() + DEADLINE_S
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.1)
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

    def child(self, word):
        """The one child whose command line ends in a word that holds this one."""
        (found,) = [
            child
            for child in self.children
            if word in command_of(child).rpartition(" ")[2].rpartition("/")[2]
        ]
        return found

    def is_ready(self):
        with suppress(httpx.TransportError):
            return self.api.get(f"{self.url}/readyz").is_success

    def get(self, path, **query):
        return self.api.get(path, params=query).raise_for_status().json()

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
        return Enrolment.decode(self.api.post("/devices", json={"name": name}).raise_for_status().content)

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
        return next(
            one for one in self.get("/devices", limit=200)["items"] if one["id"] == enrolment.device_id
        )

    def recordings_of(self, enrolment):
        items = self.get("/recordings", limit=200)["items"]
        return [one for one in items if one["device_id"] == enrolment.device_id]

    def completed(self, recording_id):
        eventually(lambda: self.get(f"/recordings/{recording_id}")["status"] in ("complete", "failed"))
        recording = self.get(f"/recordings/{recording_id}")
        assert recording["status"] == "complete", self.log
        return recording

    def samples(self, recording_id):
        coverage = self.stores.recordings.get(recording_id).coverage
        return Waveform(self.stores.blobs, recording_id, coverage).read(0, coverage.extent)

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

"""Many light devices in one thread. They speak the agent's protocol, and analyse nothing."""

import selectors
import threading
import time
from collections import deque
from contextlib import suppress
from functools import cache

import numpy as np
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from tests.system.harness import header, status

from latido.messages import Chunk, Close, Event, Receipt, digest, pack_samples
from latido.messages.topics import topic_of
from latido.simulation import simulate

FS = 250
LIVE_CHUNK = 10 * FS
SCENARIOS = ("paroxysmal-af", "sinus", "bigeminy", "loose-leads")
_WINDOW_BYTES = 1_000_000


@cache
def signal(scenario, duration_s):
    """Simulated. Beyond an hour it repeats."""
    return np.resize(simulate(scenario, min(duration_s, 3600)).samples.round(3), duration_s * FS)


@cache
def _packed(scenario, duration_s, size):
    samples = signal(scenario, duration_s)
    return {first: pack_samples(samples[first : first + size]) for first in range(0, len(samples), size)}


class LightDevice:
    """Sends one recording, and flags an episode of 40 s at each of `onsets_s`. At speed 0 it is a backlog."""

    def __init__(self, enrolment, scenario, duration_s, onsets_s, *, speed=1, delay_s=0, chunk=LIVE_CHUNK):
        self.enrolment, self.scenario, self.duration_s, self.onsets_s = (
            enrolment,
            scenario,
            duration_s,
            onsets_s,
        )
        recording = header(simulated=True)
        self.recording_id = f"{enrolment.device_id}-{recording.id}"
        script = [
            (
                min(first + chunk, duration_s * FS) / FS,
                Chunk.model_construct(recording=recording, first_sample=first, samples=packed),
            )
            for first, packed in _packed(scenario, duration_s, chunk).items()
        ]
        for onset_s in onsets_s:
            for kind, after_s in [("start", 0), ("confirmed", 30), ("end", 40)]:
                end_s = onset_s + after_s if kind == "end" else None
                event = Event(
                    recording=recording, kind=kind, start_s=onset_s, end_s=end_s, model_version="light"
                )
                script.append((onset_s + after_s, event))
        for at_s in range(5, duration_s, 10) if speed else ():
            script.append((at_s, status(recording, model_version="light", backlog=at_s)))
        script.append((duration_s, Close(recording=recording, n_samples=duration_s * FS)))
        script.sort(key=lambda line: line[0])
        self.script = deque((delay_s + (at_s / speed if speed else 0), message) for at_s, message in script)
        self.unanswered = {}
        self.refusals = []
        self.receipt_delays_s = []
        self.flagged_at = {}
        """When each onset happened, by the monotonic clock."""
        self.online = False
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.username_pw_set(enrolment.device_id, enrolment.password)
        self.client.on_connect = lambda *_: self.client.subscribe(topic_of(Receipt, enrolment.device_id))
        self.client.on_subscribe = lambda *_: setattr(self, "online", True)
        self.client.on_disconnect = lambda *_: setattr(self, "online", False)
        self.client.on_message = lambda _client, _data, message: self._hear(Receipt.decode(message.payload))

    @property
    def is_done(self):
        return not self.script and not self.unanswered

    def send_what_is_due(self, began, resend_s):
        now = time.monotonic()
        while self.script and began + self.script[0][0] <= now and self._in_flight() < _WINDOW_BYTES:
            at_s, message = self.script.popleft()
            payload = message.encode()
            self.unanswered[digest(payload)] = [
                topic_of(type(message), self.enrolment.device_id),
                payload,
                now,
                0,
            ]
            if isinstance(message, Event) and message.kind == "start":
                self.flagged_at[message.start_s] = began + at_s
        for letter in self.unanswered.values() if self.online else ():
            if now - letter[3] > resend_s:
                self.client.publish(*letter[:2])
                letter[3] = now

    def _in_flight(self):
        return sum(len(letter[1]) for letter in self.unanswered.values())

    def _hear(self, receipt):
        self.refusals += receipt.refused.values()
        for name in [*receipt.stored, *receipt.refused]:
            if letter := self.unanswered.pop(name, None):
                self.receipt_delays_s.append(time.monotonic() - letter[2])


class Fleet:
    """Runs the devices against a loopback port for as long as the `with` lasts, and an hour at most."""

    def __init__(self, devices, port, resend_s=4):
        self.devices, self._port, self._resend_s = devices, port, resend_s
        self.hold_at_s = None
        """The devices' scripts wait at this time, and take up their pace again when it moves."""
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._selector = selectors.DefaultSelector()
        for device in devices:
            device.client.on_socket_open = lambda client, _, link: self._selector.register(
                link, selectors.EVENT_READ, client
            )
            device.client.on_socket_close = lambda _client, _data, link: self._selector.unregister(link)

    def __enter__(self):
        self.began = time.monotonic()
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._thread.join()
        for device in self.devices:
            device.client.disconnect()

    @property
    def is_done(self):
        assert self._thread.is_alive()
        return all(device.is_done for device in self.devices)

    def _run(self):
        tended_at, sent_at, ends_at = 0, 0, self.began + 3600
        while not self._stopping.is_set() and (now := time.monotonic()) < ends_at:
            if (hold_at_s := self.hold_at_s) is not None:
                self.began = max(self.began, now - hold_at_s)
            if now - tended_at > 1:
                tended_at = now
                self._tend()
            if now - sent_at > 0.03:
                sent_at = now
                for device in self.devices:
                    if device.unanswered or (device.script and self.began + device.script[0][0] <= now):
                        device.send_what_is_due(self.began, self._resend_s)
                        if device.client.want_write():
                            device.client.loop_write()
            for key, _ in self._selector.select(0.01):
                key.data.loop_read()

    def _tend(self):
        for device in self.devices:
            if device.client.socket() is None:
                with suppress(OSError):
                    device.client.connect("127.0.0.1", self._port)
            device.client.loop_misc()

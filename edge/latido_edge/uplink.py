"""Carries the outbox to the broker, in threads of its own, for as long as it takes."""

import logging
import queue
import ssl
import sys
import threading
import time
from contextlib import suppress
from typing import Literal, Self

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from latido.errors import LatidoError
from latido.messages import Enrolment, Message, Offline, Receipt
from latido.messages.topics import topic_of
from latido_edge.classifier import Classifier
from latido_edge.clock import Clock, uptime_s
from latido_edge.connection import NOT_YET_VALID, is_turned_away, make_client, mind_dates, tls_context
from latido_edge.outbox import Outbox
from latido_edge.window import MAX_MESSAGES, Window

_log = logging.getLogger(__name__)
_KEEPALIVE_S = 30
_POLL_S = 0.1
_SILENCE_S = 30


class Uplink:
    """It publishes at QoS 0: a broker's acknowledgement proves nothing, and receipts do that job."""

    def __init__(self, enrolment: Enrolment, outbox: Outbox, clock: Clock, classifier: Classifier) -> None:
        self._enrolment = enrolment
        self._outbox = outbox
        self._clock = clock
        self._classifier = classifier
        self._tls = tls_context(enrolment)
        self._receipts: queue.SimpleQueue[tuple[Receipt, float]] = queue.SimpleQueue()
        self._unanswered_since: float | None = None
        self._window: Window | None = None
        """A new one for each connection, and None between them."""
        self._stopping = threading.Event()
        self._sender = threading.Thread(target=self._send_until_stopped, name="uplink")
        self._news = ""
        self.turned_away = False
        """Whether the broker last refused the device's credentials."""
        self._client = self._make_client()

    def __enter__(self) -> Self:
        self._client.connect_async(self._enrolment.host, self._enrolment.port, _KEEPALIVE_S)
        self._client.loop_start()
        self._sender.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._sender.join()
        goodbye = self._client.publish(topic_of(Offline, self._enrolment.device_id), Offline().encode(), 1)
        with suppress(RuntimeError):  # Raised when there is no connection.
            goodbye.wait_for_publish(2)
        self._client.disconnect()

    @property
    def connected(self) -> bool:
        return self._window is not None

    @property
    def state(self) -> Literal["connected", "no_answer", "offline", "turned_away"]:
        """`no_answer` means that the broker is there and the site behind it is not."""
        if not self.connected:
            return "turned_away" if self.turned_away else "offline"
        is_silent = self._unanswered_since and time.monotonic() - self._unanswered_since > _SILENCE_S
        return "no_answer" if is_silent else "connected"

    def check_alive(self) -> None:
        if not self._sender.is_alive():
            raise LatidoError("the uplink has stopped; start the agent again")

    def _make_client(self) -> Client:
        client = make_client(self._enrolment, self._tls)
        client.will_set(topic_of(Offline, self._enrolment.device_id), Offline().encode())
        client.reconnect_delay_set(1, 15)
        client.on_connect = lambda _client, _data, _flags, reason, _properties: self._on_connect(reason)
        client.on_subscribe = lambda *_: self._on_subscribe()
        client.on_connect_fail = lambda *_: self._on_unreachable()
        client.on_disconnect = lambda *_: self._on_disconnect()
        client.on_message = lambda _client, _data, message: self._on_message(message)
        return client

    def _on_connect(self, reason: ReasonCode) -> None:
        self.turned_away = is_turned_away(reason)
        if reason.is_failure:
            self._report(f"the broker turned this device away ({reason}); messages wait in the outbox")
        else:
            topics = [topic_of(Receipt, self._enrolment.device_id), *self._classifier.topics]
            self._client.subscribe([(topic, 0) for topic in topics])

    def _on_subscribe(self) -> None:
        self._outbox.retry_refused()
        self._window = Window()
        self._classifier.connected(self._publish)
        self._report("connected")

    def _publish(self, message: Message) -> None:
        self._client.publish(topic_of(type(message), self._enrolment.device_id), message.encode())

    def _on_unreachable(self) -> None:
        cause = sys.exception()  # paho calls this while it handles the error, and does not pass it on.
        is_early = isinstance(cause, ssl.SSLCertVerificationError) and cause.verify_code == NOT_YET_VALID
        if self._tls and is_early and self._clock.state != "verified":
            mind_dates(self._tls, False)  # Until the site has told the time.
        address = f"{self._enrolment.host}:{self._enrolment.port}"
        self._report(f"cannot reach {address} ({cause}); messages wait in the outbox")

    def _on_disconnect(self) -> None:
        if self.connected and not self._stopping.is_set():
            self._report("the connection was lost; messages wait in the outbox")
        self._window = None

    def _on_message(self, message: MQTTMessage) -> None:
        if message.topic in self._classifier.topics:
            self._classifier.receive(message.topic, bytes(message.payload))
            return
        try:
            self._receipts.put((Receipt.decode(bytes(message.payload)), uptime_s()))
        except LatidoError as error:
            self._report(f"ignoring a receipt: {error}")

    def _report(self, news: str) -> None:
        """Weeks offline make one line in the log."""
        if news != self._news:
            self._news = news
            _log.info(news)

    def _send_until_stopped(self) -> None:
        while not self._stopping.is_set():
            try:
                self._settle_receipts()
                if window := self._window:
                    for letter in window.due(
                        self._outbox.first(MAX_MESSAGES, window.max_bytes), time.monotonic()
                    ):
                        self._unanswered_since = self._unanswered_since or time.monotonic()
                        self._client.publish(letter.topic, letter.payload)
            except LatidoError as error:
                self._report(str(error))
                self._stopping.wait(1)

    def _settle_receipts(self) -> None:
        try:
            heard = [self._receipts.get(timeout=_POLL_S)]
        except queue.Empty:
            return
        heard += [self._receipts.get() for _ in range(self._receipts.qsize())]
        receipts, self._unanswered_since = [receipt for receipt, _ in heard], None
        if site_time := receipts[-1].site_time:
            self._clock.hear_site(site_time, heard[-1][1])
            if self._tls:
                mind_dates(self._tls, True)
        stored = [name for receipt in receipts for name in receipt.stored]
        refused = {name: reason for receipt in receipts for name, reason in receipt.refused.items()}
        self._outbox.settle(stored, refused)
        if window := self._window:
            window.answered([*stored, *refused], time.monotonic())
        for reason in set(refused.values()):
            self._report(f"the site refused a message, which stays in the outbox: {reason}")

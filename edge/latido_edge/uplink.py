"""Carries the outbox to the broker, in threads of its own, for as long as it takes."""

import logging
import queue
import secrets
import ssl
import sys
import threading
import time
from contextlib import suppress
from typing import Self

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from latido.errors import LatidoError
from latido.messages import Enrolment, Offline, Receipt
from latido.messages.topics import topic_of
from latido_edge.outbox import Outbox
from latido_edge.window import MAX_MESSAGES, Window

_log = logging.getLogger(__name__)
_KEEPALIVE_S = 30
_POLL_S = 0.1


class Uplink:
    """It publishes at QoS 0: a broker's acknowledgement proves nothing, and receipts do that job."""

    def __init__(self, enrolment: Enrolment, outbox: Outbox) -> None:
        self._enrolment = enrolment
        self._outbox = outbox
        self._receipts: queue.SimpleQueue[Receipt] = queue.SimpleQueue()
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

    def _make_client(self) -> Client:
        enrolment = self._enrolment
        # Whoever knows a client's id can take over its connection, so the id is not the device's.
        client = Client(CallbackAPIVersion.VERSION2, client_id=secrets.token_hex(11))
        client.username_pw_set(enrolment.device_id, enrolment.password)
        client.will_set(topic_of(Offline, enrolment.device_id), Offline().encode())
        client.reconnect_delay_set(1, 15)
        client.connect_timeout = 20
        if enrolment.ca_certificates:
            try:
                client.tls_set_context(ssl.create_default_context(cadata=enrolment.ca_certificates))
            except (ssl.SSLError, TypeError):
                raise LatidoError("the enrolment file's ca_certificates are not valid PEM") from None
        client.on_connect = lambda _client, _data, _flags, reason, _properties: self._on_connect(reason)
        client.on_subscribe = lambda *_: self._on_subscribe()
        client.on_connect_fail = lambda *_: self._on_unreachable()
        client.on_disconnect = lambda *_: self._on_disconnect()
        client.on_message = lambda _client, _data, message: self._on_receipt(message)
        return client

    def _on_connect(self, reason: ReasonCode) -> None:
        self.turned_away = str(reason) in ("Not authorized", "Bad user name or password")
        if reason.is_failure:
            self._report(f"the broker turned this device away ({reason}); messages wait in the outbox")
        else:
            self._client.subscribe(topic_of(Receipt, self._enrolment.device_id))

    def _on_subscribe(self) -> None:
        self._window = Window()
        self._report("connected")

    def _on_unreachable(self) -> None:
        cause = sys.exception()  # paho calls this while it handles the error, and does not pass it on.
        address = f"{self._enrolment.host}:{self._enrolment.port}"
        self._report(f"cannot reach {address} ({cause}); messages wait in the outbox")

    def _on_disconnect(self) -> None:
        if self.connected and not self._stopping.is_set():
            self._report("the connection was lost; messages wait in the outbox")
        self._window = None

    def _on_receipt(self, message: MQTTMessage) -> None:
        try:
            self._receipts.put(Receipt.decode(bytes(message.payload)))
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
                    for letter in window.due(self._outbox.first(MAX_MESSAGES), time.monotonic()):
                        self._client.publish(letter.topic, letter.payload)
            except LatidoError as error:
                self._report(str(error))
                self._stopping.wait(1)

    def _settle_receipts(self) -> None:
        try:
            receipts = [self._receipts.get(timeout=_POLL_S)]
        except queue.Empty:
            return
        receipts += [self._receipts.get() for _ in range(self._receipts.qsize())]
        stored = [name for receipt in receipts for name in receipt.stored]
        refused = {name: reason for receipt in receipts for name, reason in receipt.refused.items()}
        self._outbox.settle(stored, refused)
        if window := self._window:
            window.answered([*stored, *refused], time.monotonic())
        for reason in set(refused.values()):
            self._report(f"the site refused a message, which stays in the outbox: {reason}")

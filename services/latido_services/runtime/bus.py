"""A service's connection to the broker."""

import logging
import secrets
import socket
import ssl
import sys
from collections.abc import Callable, Sequence
from typing import Any, Self

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from latido.errors import LatidoError
from latido.messages import Message
from latido.messages.topics import topic_of
from latido_services.runtime.settings import Settings

_log = logging.getLogger(__name__)

Receiver = Callable[[str, bytes], None]
"""Given a topic and a payload. It runs in the network thread, so it must be quick."""


class Bus:
    """Reconnects by itself. A message can be lost, which costs delay and never data."""

    def __init__(self, settings: Settings, topics: Sequence[str], receive: Receiver) -> None:
        self._settings = settings
        self._topics = topics
        self._receive = receive
        self.connected = False
        self._complained = False
        self._noted: dict[type[Message], Message] = {}
        self._client = client = Client(CallbackAPIVersion.VERSION2, client_id=secrets.token_hex(11))
        client.username_pw_set(settings.mqtt_username, settings.services_password)
        if settings.mqtt_ca_file:
            try:
                client.tls_set_context(ssl.create_default_context(cafile=settings.mqtt_ca_file))
            except OSError as error:
                raise LatidoError(f"cannot use LATIDO_MQTT_CA_FILE: {error}") from None
        client.on_socket_open = _send_at_once
        client.reconnect_delay_set(1, 2)
        client.on_connect = lambda _client, _data, _flags, reason, _properties: self._on_connect(reason)
        client.on_subscribe = lambda _client, _data, _id, reasons, _properties: self._on_subscribe(reasons)
        client.on_connect_fail = lambda *_: self._on_trouble(f"it cannot be reached ({sys.exception()})")
        client.on_disconnect = lambda *_: setattr(self, "connected", False)
        client.on_message = lambda _client, _data, message: self._on_message(message)

    def __enter__(self) -> Self:
        self._client.connect_async(self._settings.mqtt_host, self._settings.mqtt_port, keepalive=20)
        self._client.loop_start()
        return self

    def __exit__(self, *_: object) -> None:
        self._client.disconnect()

    def publish(self, message: Message, device_id: str | None = None, *, retain: bool = False) -> None:
        self._client.publish(topic_of(type(message), device_id), message.encode(), retain=retain)

    def note(self, message: Message) -> None:
        """For news too frequent to publish one by one. Only the latest of its kind is kept."""
        self._noted[type(message)] = message

    def publish_noted(self) -> None:
        while self._noted:
            self.publish(self._noted.popitem()[1])

    def _on_connect(self, reason: ReasonCode) -> None:
        if reason.is_failure:
            self._on_trouble(f"it answers '{reason}'; check LATIDO_MQTT_USERNAME and LATIDO_MQTT_PASSWORD")
        else:
            self._client.subscribe([(topic, 0) for topic in self._topics])

    def _on_subscribe(self, reasons: list[ReasonCode]) -> None:
        if any(reason.is_failure for reason in reasons):
            self._on_trouble(f"it refuses a subscription to {', '.join(self._topics)}")
        else:
            self.connected, self._complained = True, False

    def _on_trouble(self, trouble: str) -> None:
        if not self._complained:
            self._complained = True
            address = f"{self._settings.mqtt_host}:{self._settings.mqtt_port}"
            _log.warning("waiting for the broker at %s: %s", address, trouble)

    def _on_message(self, message: MQTTMessage) -> None:
        try:
            self._receive(message.topic, bytes(message.payload))
        except Exception:  # It would end the network thread, and reconnection with it.
            _log.exception("a message was dropped")


def _send_at_once(_client: Client, _data: object, connection: Any) -> None:
    """Nagle's algorithm would hold a receipt back for up to 40 ms."""
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

"""amqtt in a thread of this process, held to the same rules as Mosquitto."""

import asyncio
import logging
import threading
from typing import Any

from amqtt.adapters import StreamReaderAdapter, StreamWriterAdapter
from amqtt.broker import Broker
from amqtt.contexts import Action, BrokerConfig, ListenerConfig
from amqtt.errors import BrokerError
from amqtt.session import Session
from paho.mqtt.client import topic_matches_sub

from latido.errors import LatidoError
from latido.messages import topics
from latido_services.broker.mosquitto import MAX_PACKET_BYTES
from latido_services.runtime.accounts import password_matches
from latido_services.runtime.settings import Settings


class _BoundedReader(StreamReaderAdapter):
    async def read(self, n: int = -1) -> bytes:
        if n > MAX_PACKET_BYTES:
            raise ConnectionAbortedError("the packet is too large")
        return await super().read(n)


class _Writer(StreamWriterAdapter):
    def abort(self) -> None:
        self._writer.transport.abort()


class _GuardedBroker(Broker):
    """amqtt's plugins cannot limit packets or guard retained messages, so this overrides the broker."""

    def __init__(self, settings: Settings, loop: asyncio.AbstractEventLoop) -> None:
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        listener = ListenerConfig(bind=f"{host}:{settings.mqtt_port}")
        if settings.tls_certificate:
            raise LatidoError("LATIDO_TLS_CERTIFICATE needs Mosquitto; the embedded broker has no TLS")
        super().__init__(
            BrokerConfig(listeners={"default": listener}, plugins={}, session_expiry_interval=1), loop
        )
        self._services = settings.mqtt_username
        self.hashes: dict[str, str] = {}

    def drop_strangers(self) -> None:
        """Ends the connections of accounts that have gone."""
        for session, handler in self._sessions.values():
            if session.username not in self.hashes and handler and isinstance(handler.writer, _Writer):
                handler.writer.abort()

    async def stream_connected(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, listener_name: str
    ) -> None:
        try:
            await self._client_connected(listener_name, _BoundedReader(reader), _Writer(writer))
        finally:
            writer.close()

    async def _authenticate(self, session: Session, _: Any) -> bool:
        hashed = self.hashes.get(session.username or "")
        if not hashed or not password_matches(session.password or "", hashed):
            return False
        # amqtt publishes a will without asking whether its sender may.
        return not session.will_flag or self._allows(session, session.will_topic or "", Action.PUBLISH)

    async def _topic_filtering(self, session: Session, topic: str, action: Action) -> bool:
        return self._allows(session, topic, action)

    async def _publish_retained_messages_for_subscription(
        self, subscription: tuple[str, int], session: Session
    ) -> None:
        # amqtt hands each new client the retained messages of everyone's subscriptions.
        if self._allows(session, subscription[0], Action.SUBSCRIBE):
            await super()._publish_retained_messages_for_subscription(subscription, session)

    def _allows(self, session: Session, topic: str, action: Action) -> bool:
        if session.username not in self.hashes:
            return False
        if session.username == self._services:
            return topic_matches_sub(topics.SERVICES_USE, topic)
        allowed = topics.DEVICE_WRITES if action == Action.PUBLISH else topics.DEVICE_READS
        return topic_matches_sub(allowed.format(device=session.username), topic)


class Embedded:
    def __init__(self, settings: Settings) -> None:
        for noisy in ("amqtt", "transitions"):  # They log each dropped connection as an error.
            logging.getLogger(noisy).setLevel(logging.CRITICAL)
        self._loop = asyncio.new_event_loop()
        asyncio.set_event_loop(self._loop)
        self._broker = _GuardedBroker(settings, self._loop)
        self._thread = threading.Thread(target=self._loop.run_forever, name="amqtt", daemon=True)

    def admit(self, hashes: dict[str, str]) -> None:
        self._broker.hashes = hashes
        if self._thread.ident is None:
            try:
                self._loop.run_until_complete(self._broker.start())
            except BrokerError as error:
                raise LatidoError(f"the embedded broker cannot start: {error.__cause__}") from None
            self._thread.start()
        self._loop.call_soon_threadsafe(self._broker.drop_strangers)

    def check(self) -> None:
        if self._thread.ident is not None and not self._thread.is_alive():
            raise LatidoError("the embedded broker stopped")

    def close(self) -> None:
        """It keeps nothing, and its thread ends with the process."""

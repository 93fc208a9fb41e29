"""Tells each device which model is wanted, hands out the files, and moves the rollout on by their reports."""

import logging
import math
import queue
import time
from contextlib import suppress

from latido.adaptation.seal import sha256
from latido.errors import LatidoError
from latido.messages import ModelReport, ModelsChanged, Piece, PieceWanted, WantedModel
from latido.messages.rollout import PIECE_BYTES
from latido.messages.topics import decode_from_device, sender_of
from latido_services.runtime.blobs import MissingBlob
from latido_services.runtime.bus import Bus
from latido_services.runtime.fleet import Fleet, Plan
from latido_services.runtime.models import Models
from latido_services.runtime.stores import Stores

_log = logging.getLogger(__name__)
_LOOK_EVERY_S = 0.5
_REPUBLISH_EVERY_S = 900
_FILES_IN_MEMORY = 6


class Courier:
    def __init__(self, stores: Stores, bus: Bus, inbox: queue.Queue[tuple[str, bytes]]) -> None:
        self._stores = stores
        self._bus = bus
        self._inbox = inbox
        self._fleet = Fleet(stores.redis)
        self._models = Models(stores.redis, stores.blobs)
        self._published: Plan | None = None
        self._published_at = -math.inf
        self._has_news = True
        self._files: dict[str, bytes] = {}

    def serve(self) -> None:
        until = time.monotonic() + _LOOK_EVERY_S
        with suppress(queue.Empty):
            while (left_s := until - time.monotonic()) > 0:
                self._handle(*self._inbox.get(timeout=left_s))
        if self._has_news:
            self._fleet.change(lambda plan: plan.after(self._fleet.reports()))
            self._bus.publish(ModelsChanged())
            self._has_news = False
        self._publish_plan()

    def _publish_plan(self) -> None:
        """Also after each reconnection and now and then, since a broker may lose what it retained."""
        if not self._bus.connected:
            self._published = None
            return
        plan = self._fleet.plan()
        if plan.serial and (
            plan != self._published or time.monotonic() > self._published_at + _REPUBLISH_EVERY_S
        ):
            for device_id in self._stores.devices.accounts.hashes():
                self._tell(device_id, plan)
            self._published, self._published_at = plan, time.monotonic()

    def _tell(self, device_id: str, plan: Plan) -> None:
        version = plan.wanted_by(device_id)
        offer = self._models.offer(version) if version else None
        wanted = WantedModel(serial=plan.serial, offer=offer, withdrawn=plan.withdrawn_from(device_id))
        self._bus.publish(wanted, device_id, retain=True)

    def _handle(self, topic: str, payload: bytes) -> None:
        try:
            device_id, message = sender_of(topic), decode_from_device(topic, payload)
        except LatidoError:
            return  # Ingest sets it aside, with the reason.
        if not self._stores.devices.accounts.is_open(device_id):
            return
        if isinstance(message, ModelReport):
            # Another replica may have noted the report and died, so a repeated one counts too.
            is_news, plan = self._fleet.note(device_id, message), self._fleet.plan()
            is_awaited = plan.rollout is not None and plan.rollout.stage == "canaries"
            self._has_news |= is_news or is_awaited or message.state == "failed"
            if not plan.is_heard_in(device_id, message):
                self._tell(device_id, plan)
        elif isinstance(message, PieceWanted) and self._models.is_offered(message.sha256):
            self._hand_out(device_id, message)

    def _hand_out(self, device_id: str, wanted: PieceWanted) -> None:
        if (
            self._stores.redis.set(f"piece-request:{device_id}", wanted.request, ex=60, get=True)
            != wanted.request
        ):
            content = self._file(wanted.sha256)[wanted.offset : wanted.offset + PIECE_BYTES]
            self._bus.publish(Piece(sha256=wanted.sha256, offset=wanted.offset, content=content), device_id)

    def _file(self, digest: str) -> bytes:
        """A damaged one is sent as it is: the device's refusal is what stops the rollout."""
        if digest in self._files:
            return self._files[digest]
        try:
            content = self._models.file(digest)
        except MissingBlob as error:
            _log.error("%s", error)
            return b""
        if sha256(content) == digest:
            self._files = dict([*self._files.items(), (digest, content)][-_FILES_IN_MEMORY:])
        return content

"""Who may send, and who has been heard from. It spares Redis two requests for most messages."""

import time

from latido.messages import Status
from latido_services.runtime.devices import Devices

_CHECK_ACCOUNTS_S = 0.25
_NOTE_PRESENCE_S = 12
"""A device's own status does that every 10 s."""


class Roll:
    def __init__(self, devices: Devices) -> None:
        self._devices = devices
        self._enrolled: set[str] = set()
        self._revision = -1
        self._checked_at = 0.0
        self._noted_at: dict[str, float] = {}

    def is_enrolled(self, device_id: str) -> bool:
        accounts = self._devices.accounts
        if (now := time.monotonic()) - self._checked_at > _CHECK_ACCOUNTS_S:
            if (revision := accounts.revision()) != self._revision:
                self._enrolled, self._revision = set(), revision
            self._checked_at = now
        enrolled = self._enrolled  # If another thread replaces it meanwhile, the answer is not kept.
        if device_id not in enrolled and accounts.is_open(device_id):
            enrolled.add(device_id)
        return device_id in enrolled

    def heard_from(self, device_id: str, status: Status | None, *, online: bool) -> None:
        now = time.monotonic()
        if status or not online or now - self._noted_at.get(device_id, -_NOTE_PRESENCE_S) >= _NOTE_PRESENCE_S:
            self._devices.heard_from(device_id, status, online=online)
            self._noted_at[device_id] = now if online else -_NOTE_PRESENCE_S

"""The time of day on a device that may boot with any clock. It never sets the system's."""

import ctypes
import logging
import secrets
import threading
import time
from datetime import UTC, datetime
from pathlib import Path

from latido.errors import LatidoError
from latido.messages.device import ClockState
from latido_edge.outbox import Outbox

_log = logging.getLogger(__name__)
_TOLERANCE_S = 2
_UNSYNCHRONISED = 5
_adjtimex = getattr(ctypes.CDLL(None), "adjtimex", None)


def uptime_s() -> float:
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


def boot_id() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return secrets.token_hex(8)


def is_synchronised() -> bool:
    """Whether the kernel says that NTP keeps the system's clock."""
    return _adjtimex is not None and 0 <= _adjtimex(ctypes.create_string_buffer(512)) < _UNSYNCHRONISED


class Clock:
    """It trusts NTP, then the site, then a person. Whatever it learns also dates what is already recorded."""

    def __init__(self, outbox: Outbox) -> None:
        self.boot = boot_id()
        self._outbox = outbox
        self._lock = threading.Lock()
        self._boot_at_s = time.time() - uptime_s()
        self._saved = True
        self.state: ClockState = "unchecked"
        known_s, state = outbox.known_time(self.boot)
        if state in ("set", "verified"):
            self._boot_at_s, self.state = known_s, state
        elif (
            known_s > self._boot_at_s + _TOLERANCE_S
        ):  # This boot cannot have begun before the last one ended.
            self._boot_at_s, self.state, self._saved = known_s, "estimated", False
        self._heard_from_site = False
        self.check_network()

    def at(self, at_uptime_s: float) -> datetime:
        return datetime.fromtimestamp(round(self._boot_at_s + at_uptime_s), UTC)

    def now(self) -> datetime:
        return self.at(uptime_s())

    def check_network(self) -> None:
        if is_synchronised():
            self._learn(time.time() - uptime_s(), "verified")
        elif not self._saved:
            self._learn(self._boot_at_s, self.state)

    def hear_site(self, site_time: datetime, at_uptime_s: float) -> None:
        """A receipt can only be late, so of all that were heard the one with the latest time is the best."""
        boot_at_s = site_time.timestamp() - at_uptime_s
        if not is_synchronised() and (not self._heard_from_site or boot_at_s > self._boot_at_s):
            self._heard_from_site = True
            self._learn(boot_at_s, "verified")

    def set_by_person(self, moment: datetime) -> None:
        if self.state != "verified":
            self._learn(moment.timestamp() - uptime_s(), "set")

    def _learn(self, boot_at_s: float, state: ClockState) -> None:
        with self._lock:
            error_s = boot_at_s - self._boot_at_s
            if abs(error_s) < _TOLERANCE_S and state == self.state and self._saved:
                return
            if abs(error_s) >= 60:
                _log.info("the clock was off by %.0f s; start times are corrected", -error_s)
            self._boot_at_s, self.state = boot_at_s, state
            try:
                self._outbox.learn_time(self.boot, boot_at_s, state)
                self._saved = True
            except LatidoError:
                self._saved = False

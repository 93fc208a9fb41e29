"""Tells systemd that the agent is alive, so that one which hangs is restarted."""

import os
import socket
import time
from contextlib import suppress

_EVERY_S = 2


class Watchdog:
    """It does nothing outside systemd."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = f"\0{address[1:]}" if address.startswith("@") else address
        self._due = 0.0

    def feed(self) -> None:
        if self._address and time.monotonic() >= self._due:
            self._due = time.monotonic() + _EVERY_S
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
                line.sendto(b"READY=1\nWATCHDOG=1", socket.MSG_DONTWAIT, self._address)

"""Holds what has arrived, in a queue for each device, and decides whose turn it is.

Alerts go first. Devices otherwise take turns, so neither a long backlog nor a flood holds up the others.
Whatever is dropped gets no receipt, so its device sends it again.
"""

import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain

from latido.messages.topics import ALERTS, carries

Letter = tuple[str, bytes]
"""A topic and a payload."""

_LETTER_BYTES = 1000
"""What a message costs beside its payload."""
_TURN_BYTES = 200_000
_DEVICE_BYTES = 8_000_000
_REPEATS_ALLOWED = 10
"""How many repeats of a waiting letter count as one that is dropped."""
_SITE_BYTES = 150_000_000
"""When these are held, only devices with less than a turn's worth waiting get room."""


@dataclass
class _Queue:
    device_id: str
    urgent: deque[tuple[float, Letter]] = field(default_factory=deque)
    ordinary: deque[tuple[float, Letter]] = field(default_factory=deque)
    held: set[Letter] = field(default_factory=set)
    size: int = 0
    dropped: int = 0
    """Bytes over the device's own limit. An agent waits for receipts long before it gets there."""
    busy: bool = False


@dataclass(frozen=True)
class Turn:
    device_id: str
    letters: list[Letter]
    is_flooding: bool


class Mailroom:
    def __init__(self) -> None:
        self._queues: dict[str, _Queue] = {}  # In the order of their turns.
        self._urgent: dict[str, None] = {}
        self._size = 0
        self._changed = threading.Condition()

    def add(self, device_id: str, letter: Letter) -> bool:
        """False if there is no room for it."""
        size = _size(letter)
        with self._changed:
            queue = self._queues.setdefault(device_id, _Queue(device_id))
            if letter in queue.held:  # A slow site makes devices send again, which must not slow it further.
                queue.dropped += size // _REPEATS_ALLOWED
                return True
            if queue.size + size > _DEVICE_BYTES:
                queue.dropped += size
                return False
            if self._size > _SITE_BYTES and queue.size > _TURN_BYTES:
                return False
            if carries(letter[0], ALERTS):
                queue.urgent.append((time.monotonic(), letter))
                self._urgent[device_id] = None
            else:
                queue.ordinary.append((time.monotonic(), letter))
            queue.held.add(letter)
            queue.size += size
            self._size += size
            self._changed.notify()
        return True

    @contextmanager
    def turn(self, wait_s: float) -> Iterator[Turn | None]:
        """Nobody else gets the device's letters until the turn ends."""
        with self._changed:
            queue = self._changed.wait_for(self._next, wait_s)
            turn = self._take(queue) if queue else None
        try:
            yield turn
        finally:
            if turn:
                self._release(turn.device_id)

    def waiting(self) -> tuple[int, float]:
        """How many letters there are, and the age of the oldest in seconds."""
        with self._changed:
            lines = [line for one in self._queues.values() for line in (one.urgent, one.ordinary) if line]
            now = time.monotonic()
            return sum(map(len, lines)), now - min((line[0][0] for line in lines), default=now)

    def _next(self) -> _Queue | None:
        queues = (self._queues[device_id] for device_id in chain(self._urgent, self._queues))
        return next((queue for queue in queues if not queue.busy), None)

    def _take(self, queue: _Queue) -> Turn:
        device_id = queue.device_id
        queue.busy = True
        self._urgent.pop(device_id, None)
        if queue.dropped > _DEVICE_BYTES:
            self._size -= queue.size
            self._queues[device_id] = _Queue(device_id, busy=True)
            return Turn(device_id, [], is_flooding=True)
        line, letters, taken = queue.urgent or queue.ordinary, [], 0
        while line and taken < _TURN_BYTES:
            letters.append(line.popleft()[1])
            taken += _size(letters[-1])
        queue.held.difference_update(letters)
        queue.size -= taken
        self._size -= taken
        return Turn(device_id, letters, is_flooding=False)

    def _release(self, device_id: str) -> None:
        """A device with more alerts than fit in a turn waits for its next ordinary one."""
        with self._changed:
            queue = self._queues.pop(device_id)
            if queue.size:
                queue.busy = False
                self._queues[device_id] = queue
                self._changed.notify()
            else:
                self._urgent.pop(device_id, None)


def _size(letter: Letter) -> int:
    return len(letter[0]) + len(letter[1]) + _LETTER_BYTES

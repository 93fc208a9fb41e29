"""Which messages to send now: few enough for a slow link, and again if no receipt comes."""

from collections.abc import Iterable

from latido_edge.outbox import Letter

MAX_MESSAGES = 128
LEAST_BYTES, MOST_BYTES = 32 * 1024, 1024 * 1024
_PROMPT_S, _SLOW_S = 2.0, 4.0
_LEAST_PATIENCE_S = 4.0
_MOST_PATIENCE_S = 120.0


class Window:
    """Patience grows with the link's delay, so a slow link is not filled with repeats.

    The signal under way grows while receipts are prompt, and shrinks when they are not, since an event
    has to wait behind it.
    """

    def __init__(self) -> None:
        self._sent_at: dict[str, float] = {}
        self._patience_s = _LEAST_PATIENCE_S
        self._is_full = False
        self.max_bytes = LEAST_BYTES

    def due(self, letters: list[Letter], now_s: float) -> list[Letter]:
        """Given the head of the outbox, the letters to publish. They then count as sent."""
        admitted, size = [], 0
        for letter in letters:
            if not letter.urgent and size >= self.max_bytes:
                break
            admitted.append(letter)
            size += 0 if letter.urgent else len(letter.payload)
        self._is_full = size >= self.max_bytes
        sent_at = {one.digest: self._sent_at[one.digest] for one in letters if one.digest in self._sent_at}
        overdue = {name for name, time_s in sent_at.items() if now_s - time_s >= self._patience_s}
        due = [letter for letter in admitted if letter.digest not in sent_at or letter.digest in overdue]
        if any(letter.digest in overdue for letter in due):
            self._patience_s = min(2 * self._patience_s, _MOST_PATIENCE_S)
            self.max_bytes = max(self.max_bytes // 2, LEAST_BYTES)
        self._sent_at = sent_at | {letter.digest: now_s for letter in due}
        return due

    def answered(self, digests: Iterable[str], now_s: float) -> None:
        if delays_s := [now_s - self._sent_at.pop(name) for name in digests if name in self._sent_at]:
            self._patience_s = min(max(3 * max(delays_s), _LEAST_PATIENCE_S), _MOST_PATIENCE_S)
            if max(delays_s) > _SLOW_S:
                self.max_bytes = max(self.max_bytes * 3 // 4, LEAST_BYTES)
            elif max(delays_s) < _PROMPT_S and self._is_full:
                self.max_bytes = min(self.max_bytes + len(delays_s) * LEAST_BYTES // 4, MOST_BYTES)

"""Join each second's evidence into episodes."""

import math
from dataclasses import dataclass

AF_FROM = 0.4
"""The probability from which a second counts for AF: a miss costs more than a false alarm."""
CONFIRMED_S = 30.0
BRIDGED_S = 10
"""An episode goes on across unreadable signal no longer than this."""
_SHORTEST_S = 5.0
_MOST_EVIDENCE = 4.0
_EVEN_LOGIT = math.log(AF_FROM / (1 - AF_FROM))


@dataclass(slots=True)
class EpisodeTracker:
    """The likeliest path between AF and other rhythms when each switch has a cost, found as it goes.

    `lead` is how far the best path now in AF is ahead of the best path out of it. Once that equals the
    cost, no later evidence can undo the switch, so it is settled, and dated to where the lead began to
    grow. This is Viterbi's algorithm for two states, in constant memory.
    """

    switch_cost: float
    starts_clear: bool = False
    """Whether AF at the very start of the signal pays for a switch too."""
    in_af: bool = False
    start_s: float = 0.0
    """When the episode under way began."""
    lead: float = 0.0
    turned_s: float | None = None
    """When the lead last left its limit; None before any evidence."""
    read_to_s: float = 0.0

    def step(self, start_s: float, end_s: float, af_logit: float | None) -> tuple[float, float] | None:
        """Take one second, None if unreadable. Returns an episode's start and end when it is over."""
        if af_logit is None:
            return self.close() if end_s - self.read_to_s > BRIDGED_S else None
        if self.turned_s is None and self.starts_clear:
            self.lead = -self.switch_cost
        if self.turned_s is None or self.lead == -self.switch_cost:
            self.turned_s = start_s
        self.read_to_s = end_s
        self.lead += min(max(af_logit - _EVEN_LOGIT, -_MOST_EVIDENCE), _MOST_EVIDENCE)
        if abs(self.lead) < self.switch_cost:
            return None
        now_af, ended = self.lead > 0, None
        if now_af and not self.in_af:
            self.start_s = self.turned_s
        elif self.in_af and not now_af:
            ended = (self.start_s, self.turned_s)
        self.in_af, self.turned_s = now_af, end_s
        self.lead = self.switch_cost if now_af else -self.switch_cost
        return ended

    def pending(self) -> tuple[float, float] | None:
        """The episode that would be returned if the signal ended now."""
        if self.turned_s is None:
            return None
        if self.in_af:
            return self.start_s, self.read_to_s if self.lead >= 0 else self.turned_s
        if self.lead > 0 and self.read_to_s - self.turned_s >= _SHORTEST_S:
            return self.turned_s, self.read_to_s
        return None

    def close(self) -> tuple[float, float] | None:
        ended = self.pending()
        self.in_af, self.lead, self.turned_s = False, 0.0, None
        return ended

"""What each recording asks of a clinician, who has seen it, and the indices that order the inbox."""

from collections.abc import Iterable
from datetime import datetime
from itertools import product
from typing import Literal, cast, get_args

from redis import Redis
from redis.client import Pipeline

from latido.messages.device import Feeling
from latido_services.runtime.database import Page, Record, newest

Urgency = Literal["urgent", "high", "medium", "low"]
Kind = Literal[
    "ventricular_rhythm",
    "pause",
    "fast_rate",
    "slow_rate",
    "af",
    "symptom",
    "possible_af",
    "lapsed",
    "kiosk_review",
    "frequent_ventricular_beats",
    "flat_line",
    "failed",
    "poor_signal",
    "silent",
    "forecast",
]
State = Literal["open", "acknowledged"]
Outcome = Literal["confirmed", "referred", "flagged", "pending", "dismissed", "clear", "unreadable"]
"""What a recording means for its participant. Of several recordings, the first in this order counts."""

KINDS: tuple[Kind, ...] = get_args(Kind)
URGENCIES: tuple[Urgency, ...] = get_args(Urgency)
URGENCY_OF: dict[Kind, Urgency] = {
    "ventricular_rhythm": "urgent",
    "pause": "urgent",
    "fast_rate": "urgent",
    "slow_rate": "urgent",
    "af": "high",
    "symptom": "high",
    "possible_af": "medium",
    "lapsed": "medium",
    "kiosk_review": "medium",
    "frequent_ventricular_beats": "medium",
    "flat_line": "medium",
    "failed": "medium",
    "poor_signal": "low",
    "silent": "low",
    "forecast": "low",
}
RECEIVING = "inbox-index:receiving"
"""Recordings that are still arriving, each with the time to look whether it has fallen silent."""
_SAME_WITHIN_S = 10
"""A device and the site place one episode's start a little apart."""
_RANK_S = 10**10
"""More than any timestamp, so that urgency comes before time."""


class Concern(Record):
    kind: Kind
    count: int = 1
    latest_s: float | None = None
    """Where in the recording it last began, if that is known."""
    feelings: tuple[Feeling, ...] = ()
    """Of symptoms."""

    def adds_to(self, known: Iterable["Concern"]) -> bool:
        return not any(
            (one.kind == self.kind or (one.kind, self.kind) == ("af", "possible_af"))
            and one.count >= self.count
            and (one.latest_s is None or one.latest_s + _SAME_WITHIN_S >= (self.latest_s or 0))
            and set(one.feelings) >= set(self.feelings)
            for one in known
        )


class Acknowledgement(Record):
    username: str
    name: str
    at: datetime
    note: str | None = None
    concerns: tuple[Concern, ...]
    """What was seen. Empty when the entry puts the recording back in the inbox."""


class Signs(Record):
    """What must be remembered between filings. `concerns` are the danger signs of the blocks read so far."""

    blocks: int = 0
    concerns: tuple[Concern, ...] = ()
    from_device: tuple[Kind, ...] = ()
    """Those that the device reported. They stand whatever the site's analysis finds."""
    analysis: str = ""
    """The model, and the revision of the signal."""
    earlier: tuple[Concern, ...] = ()
    """What analyses before that one found. Only a clinician may dismiss it."""
    heard: int = 0
    heard_at: datetime | None = None
    """How much had come of a recording that is still arriving, and when that was first seen."""


class Item(Record):
    """Every recording has one. Those with concerns are in the inbox."""

    recording_id: str
    recorded_at: datetime
    participant_id: str | None = None
    workshop_id: str | None = None
    simulated: bool = False
    outcome: Outcome
    concerns: tuple[Concern, ...] = ()
    """The most urgent first."""
    raised_at: datetime
    """When it last had something new."""
    revision: int = 0
    """Counts the times it had something new."""
    acknowledgement: Acknowledgement | None = None
    by_signing: Acknowledgement | None = None
    """A sign-off acknowledges what there was at the time, for as long as it stands."""
    signs: Signs = Signs()

    @property
    def unseen(self) -> tuple[Concern, ...]:
        seen = self.acknowledgement.concerns if self.acknowledgement else ()
        return tuple(one for one in self.concerns if one.adds_to(seen))

    @property
    def is_alarming(self) -> bool:
        return self.outcome == "flagged" and URGENCY_OF[self.concerns[0].kind] == "urgent"

    @property
    def state(self) -> State:
        return "open" if self.unseen else "acknowledged"

    @property
    def urgency(self) -> Urgency:
        """Of what has not been seen, if there is any."""
        return URGENCY_OF[(self.unseen or self.concerns)[0].kind] if self.concerns else "low"


class Inbox:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis

    def get(self, recording_id: str) -> Item | None:
        return self.many([recording_id]).get(recording_id)

    def many(self, ids: list[str]) -> dict[str, Item]:
        stored = self._redis.mget([item_key(one) for one in ids]) if ids else []
        return {one.recording_id: one for one in map(Item.model_validate_json, filter(None, stored))}

    def page(
        self,
        offset: int,
        limit: int,
        state: State = "open",
        urgency: Urgency | None = None,
        kind: Kind | None = None,
        workshop_id: str | None = None,
    ) -> Page[Item]:
        """Open items by urgency and then the newest first; acknowledged ones the latest first."""
        index = _index(state, urgency, kind)
        if workshop_id:
            weights = {index: 1, _of_workshop(workshop_id): 0}
            matches = cast(list[str], self._redis.zinter(weights))[::-1]
            ids, total = matches[offset : offset + limit], len(matches)
        else:
            ids, total = newest(self._redis, index, offset, limit), self._redis.zcard(index)
        return Page.of(list(self.many(ids).values()), offset, total)

    def open_counts(self) -> dict[Urgency, int]:
        with self._redis.pipeline() as reads:
            for urgency in URGENCIES:
                reads.zcard(_index("open", urgency, None))
            return dict(zip(URGENCIES, reads.execute(), strict=True))

    def acknowledgements(self, recording_id: str) -> list[Acknowledgement]:
        """The oldest first."""
        stored = self._redis.lrange(f"acknowledgements:{recording_id}", 0, -1)
        return list(map(Acknowledgement.model_validate_json, stored))

    def last_acknowledgement(self, recording_id: str) -> Acknowledgement | None:
        stored = self._redis.lindex(f"acknowledgements:{recording_id}", -1)
        return Acknowledgement.model_validate_json(stored) if stored else None

    def log(self, changes: Pipeline, recording_id: str, acknowledgement: Acknowledgement) -> None:
        changes.rpush(f"acknowledgements:{recording_id}", acknowledgement.model_dump_json())

    def replace(self, changes: Pipeline, old: Item | None, new: Item) -> None:
        """The transaction must have watched the item's key since `old` was read."""
        changes.set(item_key(new.recording_id), new.model_dump_json())
        if old == new:
            return
        if old:
            self.unlist(changes, old)
        if new.state == "acknowledged" and new.acknowledgement:
            score = new.acknowledgement.at.timestamp()
        else:
            score = new.raised_at.timestamp() - URGENCIES.index(new.urgency) * _RANK_S
        for index in _indices(new):
            changes.zadd(index, {new.recording_id: score})

    def unlist(self, changes: Pipeline, item: Item) -> None:
        for index in _indices(item):
            changes.zrem(index, item.recording_id)


def item_key(recording_id: str) -> str:
    return f"inbox:{recording_id}"


def _index(state: State, urgency: Urgency | None, kind: Kind | None) -> str:
    return f"inbox-index:{state}:{urgency or 'all'}:{kind or 'all'}"


def _of_workshop(workshop_id: str) -> str:
    return f"inbox-index:workshop:{workshop_id}"


def _indices(item: Item) -> list[str]:
    if not item.concerns:
        return []
    kinds = [None, *(one.kind for one in item.concerns)]
    indices = [_index(item.state, urgency, kind) for urgency, kind in product((None, item.urgency), kinds)]
    return [*indices, _of_workshop(item.workshop_id)] if item.workshop_id else indices

"""The people screened, and whose each recording is."""

import secrets
from datetime import UTC, datetime
from typing import Literal, cast

from pydantic import Field
from redis import Redis
from redis.client import Pipeline

from latido.errors import LatidoError
from latido_services.runtime.backlog import Backlog
from latido_services.runtime.database import Record
from latido_services.runtime.tombstones import ERASED

MAX_PARTICIPANTS = 5000
"""Of one workshop."""
MAX_RECORDINGS = 5000
"""Of one participant."""
Sex = Literal["female", "male", "other"]


class Participant(Record):
    id: str = Field(default_factory=lambda: secrets.token_hex(8))
    workshop_id: str
    code: str
    """The pseudonym that is typed at a kiosk. It is unique within the workshop."""
    name: str | None = None
    phone: str | None = None
    birth_year: int | None = None
    sex: Sex | None = None
    added_at: datetime = Field(default_factory=lambda: datetime.now(UTC))


class Participants:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._to_inbox = Backlog(redis, "inbox")
        self.to_tally = Backlog(redis, "standings")

    def get(self, participant_id: str) -> Participant | None:
        return self.many([participant_id]).get(participant_id)

    def many(self, ids: list[str]) -> dict[str, Participant]:
        stored = self._redis.mget([f"participant:{one}" for one in ids]) if ids else []
        return {one.id: one for one in map(Participant.model_validate_json, filter(None, stored))}

    def of_recording(self, recording_id: str) -> Participant | None:
        return self.of_recordings([recording_id]).get(recording_id)

    def of_recordings(self, recording_ids: list[str]) -> dict[str, Participant]:
        """By recording, for those that are someone's."""
        keys = [f"participant-of:{one}" for one in recording_ids]
        owners = cast(list[str | None], self._redis.mget(keys) if keys else [])
        found = self.many(list(filter(None, owners)))
        return {
            one: found[owner]
            for one, owner in zip(recording_ids, owners, strict=True)
            if owner and owner in found
        }

    def with_code(self, workshop_id: str, code: str) -> Participant | None:
        participant_id = self._redis.hget(_codes(workshop_id), code)
        return self.get(str(participant_id)) if participant_id else None

    def is_awaited(self, workshop_id: str, code: str) -> bool:
        """Whether someone with this code has been added, and has no recording yet."""
        participant = self.with_code(workshop_id, code)
        return participant is not None and not self.recording_ids(participant.id)

    def new_code(self, workshop_id: str) -> str:
        """No two are alike across the site. The last digit is a Luhn check, so a slip is nobody's code."""
        while True:
            digits = str(100 + self._redis.incr("participant-codes-made"))
            total = sum(sum(divmod(int(d) * (2 - place % 2), 10)) for place, d in enumerate(reversed(digits)))
            if not self.with_code(workshop_id, code := f"{digits}{-total % 10}"):
                return code

    def codes(self, workshop_id: str) -> dict[str, str]:
        """Each code of a workshop, with its participant's id."""
        return cast(dict[str, str], self._redis.hgetall(_codes(workshop_id)))

    def recording_ids(self, participant_id: str) -> list[str]:
        return sorted(map(str, self._redis.smembers(f"participant-recordings:{participant_id}")))

    def add(self, participant: Participant) -> Participant:
        """Returns whoever then has the code, which is someone else if it was taken."""
        codes = _codes(participant.workshop_id)
        holder = participant

        def attempt(changes: Pipeline) -> None:
            nonlocal holder
            holder = self.with_code(participant.workshop_id, participant.code) or participant
            if holder is not participant:
                return
            if not self._redis.exists(f"workshop:{participant.workshop_id}"):
                raise LatidoError("there is no such workshop")
            if self._redis.hlen(codes) >= MAX_PARTICIPANTS:
                raise LatidoError(f"a workshop holds at most {MAX_PARTICIPANTS} participants")
            changes.multi()
            changes.hset(codes, participant.code, participant.id)
            changes.set(f"participant:{participant.id}", participant.model_dump_json())
            self.to_tally.mark(changes, participant.id)

        self._redis.transaction(attempt, codes, f"workshop:{participant.workshop_id}")
        return holder

    def update(self, participant: Participant) -> None:
        """The workshop and the code never change. One who has been erased stays erased."""
        self._redis.set(f"participant:{participant.id}", participant.model_dump_json(), xx=True)

    def link(self, recording_id: str, participant_id: str | None, *, replace: bool = True) -> None:
        """None says that the recording is nobody's, whatever code it came with."""
        key, theirs = f"participant-of:{recording_id}", f"participant-recordings:{participant_id}"

        def attempt(changes: Pipeline) -> None:
            former = self._redis.get(key)
            if self._redis.sismember(ERASED, recording_id) or (former is not None and not replace):
                return
            if participant_id and not self.get(participant_id):
                raise LatidoError("there is no such participant")
            if self._redis.scard(theirs) >= MAX_RECORDINGS:
                raise LatidoError(f"a participant has at most {MAX_RECORDINGS} recordings")
            changes.multi()
            self.unlink(changes, recording_id)
            changes.set(key, participant_id or "")
            if participant_id:
                changes.sadd(theirs, recording_id)
            self._to_inbox.mark(changes, recording_id)

        self._redis.transaction(attempt, key, ERASED, f"participant:{participant_id}")

    def is_settled(self, recording_id: str) -> bool:
        """Whether it has been said whose the recording is, or that it is nobody's."""
        return bool(self._redis.exists(f"participant-of:{recording_id}"))

    def unlink(self, changes: Pipeline, recording_id: str) -> None:
        if former := self._redis.get(f"participant-of:{recording_id}"):
            changes.srem(f"participant-recordings:{former!s}", recording_id)
            self.to_tally.mark(changes, str(former))
        changes.delete(f"participant-of:{recording_id}")

    def remove(self, changes: Pipeline, participant: Participant) -> None:
        changes.hdel(_codes(participant.workshop_id), participant.code)
        self.to_tally.forget(changes, participant.id)
        changes.delete(f"participant:{participant.id}", f"participant-recordings:{participant.id}")


def _codes(workshop_id: str) -> str:
    return f"workshop-codes:{workshop_id}"

"""Where each participant stands, the calls made to them, and each workshop's tallies."""

from collections.abc import Sequence
from datetime import datetime
from typing import Literal, get_args

from redis import Redis
from redis.client import Pipeline

from latido.errors import LatidoError
from latido_services.runtime.backlog import Backlog
from latido_services.runtime.database import Record
from latido_services.runtime.inbox import Inbox, Item, Outcome
from latido_services.runtime.participants import Participant, Participants

MAX_CALLS = 200
Group = Literal["participants", "screened", "flagged", "unreadable", "confirmed", "to_call"]
GROUPS: tuple[Group, ...] = get_args(Group)
Result = Literal[Outcome, "unscreened"]
RESULTS: tuple[Result, ...] = get_args(Result)
_WORRIES = ("confirmed", "referred", "flagged")


class Call(Record):
    at: datetime
    name: str
    """The caller's."""
    reached: bool
    note: str | None = None
    result: Result
    """What there was to tell."""
    recording_ids: tuple[str, ...]
    """The recordings that gave that result."""


class Standing(Record):
    result: Result = "unscreened"
    recording_ids: tuple[str, ...] = ()
    """The recordings that gave the result."""
    recordings: int = 0
    simulated: bool = False
    """Whether any of them is."""
    urgent: bool = False
    """A recording that no clinician has signed shows a rhythm that cannot wait."""
    to_call: bool = False
    last_call: Call | None = None

    @property
    def groups(self) -> set[Group]:
        belongs: dict[Group, bool] = {
            "participants": True,
            "screened": self.recordings > 0,
            "flagged": self.result in ("confirmed", "referred", "flagged", "dismissed"),
            "unreadable": self.result == "unreadable",
            "confirmed": self.result == "confirmed",
            "to_call": self.to_call,
        }
        return {group for group, is_in in belongs.items() if is_in}


class Standings:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._participants = Participants(redis)

    def many(self, participant_ids: list[str]) -> dict[str, Standing]:
        stored = self._redis.mget([_key(one) for one in participant_ids]) if participant_ids else []
        return {
            one: Standing.model_validate_json(text or "{}")
            for one, text in zip(participant_ids, stored, strict=True)
        }

    def get(self, participant_id: str) -> Standing:
        return self.many([participant_id])[participant_id]

    def tallies(self, workshop_ids: list[str]) -> dict[str, dict[Group, int]]:
        with self._redis.pipeline(transaction=False) as reads:
            for workshop_id in workshop_ids:
                for group in GROUPS:
                    reads.zcard(_tally(workshop_id, group))
            counts = iter(reads.execute())
        return {workshop_id: {group: next(counts) for group in GROUPS} for workshop_id in workshop_ids}

    def members(self, workshop_id: str, group: Group, offset: int, limit: int) -> list[str]:
        """Those to call by the weight of their result, and the others the latest to be added first."""
        return list(map(str, self._redis.zrevrange(_tally(workshop_id, group), offset, offset + limit - 1)))

    def calls(self, participant_id: str) -> list[Call]:
        """The oldest first."""
        return list(map(Call.model_validate_json, self._redis.lrange(calls_key(participant_id), 0, -1)))

    def update(self, participant_id: str, call: Call | None = None) -> None:
        """Works the standing out afresh, after logging a call if one is given."""

        def attempt(changes: Pipeline) -> None:
            if not (participant := self._participants.get(participant_id)):
                return
            calls = [*self.calls(participant_id), *filter(None, [call])]
            if len(calls) > MAX_CALLS:
                raise LatidoError(f"at most {MAX_CALLS} calls are kept for a participant")
            items = Inbox(self._redis).many(self._participants.recording_ids(participant_id))
            standing = _standing(list(items.values()), calls)
            changes.multi()
            self.set(changes, participant, standing)
            if call:
                changes.rpush(calls_key(participant_id), call.model_dump_json())

        self._redis.transaction(attempt, _key(participant_id), f"participant:{participant_id}")

    def set(self, changes: Pipeline, participant: Participant, standing: Standing) -> None:
        self._unlist(changes, participant)
        changes.set(_key(participant.id), standing.model_dump_json())
        rank = -1 if standing.urgent else RESULTS.index(standing.result)
        for group in standing.groups:
            score = participant.added_at.timestamp() - (rank * 10**10 if group == "to_call" else 0)
            changes.zadd(_tally(participant.workshop_id, group), {participant.id: score})

    def remove(self, changes: Pipeline, participant: Participant) -> None:
        self._unlist(changes, participant)
        changes.delete(_key(participant.id), calls_key(participant.id))

    def _unlist(self, changes: Pipeline, participant: Participant) -> None:
        for group in GROUPS:
            changes.zrem(_tally(participant.workshop_id, group), participant.id)


def awaits_review(redis: Redis, recording_id: str) -> bool:
    """Whether a clinician has yet to see the recording, or its participant has yet to be called."""
    item = Inbox(redis).get(recording_id)
    if item is None or item.unseen or recording_id in Backlog(redis, "inbox"):
        return True
    return bool(item.participant_id and Standings(redis).get(item.participant_id).to_call)


def _standing(items: Sequence[Item], calls: Sequence[Call]) -> Standing:
    """A call is due for each result that has not been told, and to take back one that was."""
    result: Result = min((item.outcome for item in items), key=RESULTS.index, default="unscreened")
    ids = tuple(item.recording_id for item in items if item.outcome == result)
    told = next((call for call in reversed(calls) if call.reached and call.result != "pending"), None)
    if result in (*_WORRIES, "unreadable"):
        to_call = not (told and told.result == result and set(ids) <= set(told.recording_ids))
        to_call |= bool(told and any(item.is_alarming and item.raised_at > told.at for item in items))
    elif result == "unscreened":  # What they were told came from a recording that is no longer theirs.
        to_call = bool(told and told.result != "unscreened")
    else:
        to_call = result in ("dismissed", "clear") and bool(told and told.result in _WORRIES)
    return Standing(
        result=result,
        recording_ids=ids,
        recordings=len(items),
        simulated=any(item.simulated for item in items),
        urgent=any(item.is_alarming for item in items),
        to_call=to_call,
        last_call=calls[-1] if calls else None,
    )


def _key(participant_id: str) -> str:
    return f"participant-standing:{participant_id}"


def calls_key(participant_id: str) -> str:
    return f"participant-calls:{participant_id}"


def _tally(workshop_id: str, group: Group) -> str:
    return f"workshop-tally:{workshop_id}:{group}"

"""Links a screening to its participant, by the code typed at the device and the device's workshop."""

from contextlib import suppress
from datetime import datetime, timedelta

from redis import Redis

from latido.errors import LatidoError
from latido_services.runtime.participants import Participant, Participants
from latido_services.runtime.recordings import Origin
from latido_services.runtime.workshops import Workshops

_LONGEST_OFFLINE = timedelta(days=60)


def place(redis: Redis, origin: Origin) -> None:
    """A result under the wrong name is worse than one that waits, so any doubt leaves it waiting."""
    participants, code = Participants(redis), origin.participant_code
    if not code or not origin.device_id or participants.is_settled(origin.id):
        return
    earliest, latest = _when(origin)
    workshops = [
        one for one in Workshops(redis).of_device(origin.device_id) if one.was_held_between(earliest, latest)
    ]
    if len(workshops) != 1 or not workshops[0].was_held_between(latest, latest):
        workshops = [one for one in workshops if participants.is_awaited(one.id, code)]
    if len(workshops) == 1:
        with suppress(LatidoError):  # The workshop is full.
            participant = participants.add(Participant(workshop_id=workshops[0].id, code=code))
            participants.link(origin.id, participant.id, replace=False)


def _when(origin: Origin) -> tuple[datetime, datetime]:
    """The earliest and the latest it can have begun. A clock that nobody checked may be weeks behind."""
    arrived = origin.received_at
    if origin.started_at and origin.clock in ("verified", "set"):
        return origin.started_at, origin.started_at
    return max(min(origin.started_at or arrived, arrived), arrived - _LONGEST_OFFLINE), arrived

"""Whose the files of one upload are."""

from redis import Redis

from latido.errors import LatidoError
from latido_services.runtime.participants import Participant, Participants
from latido_services.runtime.workshops import Workshops


class Owners:
    """One participant's, each a new participant's in a workshop, or nobody's."""

    def __init__(
        self, redis: Redis, participant_id: str | None, workshop_id: str | None, code: str | None
    ) -> None:
        self._participants, self._workshop_id = Participants(redis), workshop_id
        self._known: Participant | None = None
        if participant_id and (workshop_id or code):
            raise LatidoError("give either participant_id, or workshop_id with or without a code")
        if code and not workshop_id:
            raise LatidoError("a code needs its workshop_id")
        if workshop_id and not Workshops(redis).get(workshop_id):
            raise LatidoError("there is no such workshop")
        if participant_id:
            self._known = self._participants.get(participant_id)
            if not self._known:
                raise LatidoError("there is no such participant")
        if workshop_id and code:
            self._known = self._participants.with_code(workshop_id, code)
            if not self._known:
                raise LatidoError(
                    f"nobody in this workshop has the code {code}; "
                    "correct it, or leave it empty for a new participant"
                )

    def admit(self, owner: Participant | None) -> bool:
        """Whether a recording that is this person's could have come from this upload."""
        if self._known:
            return owner is not None and owner.id == self._known.id
        return not self._workshop_id or (owner is not None and owner.workshop_id == self._workshop_id)

    def link(self, recording_id: str) -> Participant | None:
        owner = self._known
        if not owner and self._workshop_id:
            code = self._participants.new_code(self._workshop_id)
            owner = self._participants.add(Participant(workshop_id=self._workshop_id, code=code))
        if owner:
            self._participants.link(recording_id, owner.id)
        return owner

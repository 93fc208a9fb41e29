"""Signing a recording off, and taking that back."""

import hashlib
from datetime import UTC, datetime
from typing import Literal

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, Field
from redis.client import Pipeline

from latido.analysis.results import Episode, Findings, Verdict
from latido.analysis.revision import revised_episodes
from latido.analysis.tally import STRIP_S
from latido.beats.corrections import RhythmCorrection
from latido_services.dashboard.access import Clinician, clinicians
from latido_services.dashboard.context import Found, Site
from latido_services.dashboard.correcting import add_entry, amend, rhythm_entry
from latido_services.runtime.corrections import Entry, in_force
from latido_services.runtime.recordings import StoredRecording
from latido_services.runtime.signoffs import MAX_SIGN_OFFS, SignOff, SignOffs
from latido_services.runtime.stores import Stores

router = APIRouter(prefix="/recordings/{recording_id}/sign-off", dependencies=[clinicians])
MAX_COMMENT = 2000


class Conclusion(BaseModel):
    conclusion: Verdict
    refer: bool = Field(default=False, description="The participant should see a doctor in any case.")
    comment: str = Field(default="", max_length=MAX_COMMENT)
    version: str | None = Field(
        default=None, max_length=300, description="The one that was read. It is refused if no longer current."
    )


class Signing(BaseModel):
    state: Literal["unsigned", "signed", "lapsed", "withdrawn"]
    """`lapsed` says that the recording has changed since it was signed."""
    version: str
    """Changes with every correction, analysis, sign-off, device's flag and symptom."""
    standing: SignOff | None
    history: list[SignOff]
    """The oldest first."""


def signing_of(stores: Stores, recording: StoredRecording) -> Signing:
    sign_offs = SignOffs(stores.redis)
    history, standing = sign_offs.history(recording.origin.id), sign_offs.standing(recording)
    ended = "withdrawn" if history and history[-1].withdrawn else "lapsed"
    return Signing.model_validate(
        {
            "state": "signed" if standing else ended if history else "unsigned",
            "version": _version(stores, recording, len(history)),
            "standing": standing,
            "history": history,
        }
    )


def _version(stores: Stores, recording: StoredRecording, sign_offs: int) -> str:
    """Of everything that a signature would vouch for or acknowledge."""
    recording_id, progress = recording.origin.id, recording.progress
    parts = (
        (progress.model_version, progress.blocks, progress.analysed_s, progress.revision),
        (recording.coverage.revision, stores.corrections.count(recording_id), sign_offs),
        (stores.alerts.count(recording_id), stores.alerts.symptoms(recording_id)),
        stores.alerts.dangers(recording_id),
    )
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@router.get("")
def get_sign_off(recording: Found, site: Site) -> Signing:
    return signing_of(site.stores, recording)


@router.post("", status_code=201)
def sign_off(given: Conclusion, recording: Found, site: Site, caller: Clinician) -> SignOff:
    """`no_af` also removes every episode, and `af` marks a strip that has none as AF throughout."""
    stores, recording_id = site.stores, recording.origin.id

    def change(changes: Pipeline, now: StoredRecording, log: list[Entry]) -> SignOff:
        signing = signing_of(stores, now)
        if now.status != "complete":
            raise HTTPException(409, "a recording can be signed once it is closed and analysed")
        found = stores.recordings.findings(recording_id, as_found=True)
        later = stores.recordings.get(recording_id) or now  # An analysis may have ended since `now`.
        versions = {signing.version, _version(stores, later, len(signing.history))}
        if versions != {signing.version if given.version is None else given.version}:
            raise HTTPException(409, "the recording has changed since you read it; look again, then sign")
        if len(signing.history) >= MAX_SIGN_OFFS:
            raise HTTPException(409, f"a recording can be signed at most {MAX_SIGN_OFFS} times")
        if found and found.verdict != "unreadable":
            episodes = revised_episodes(found, list(in_force(log).values()))
            if implied := _implied(found, episodes, given.conclusion):
                add_entry(stores, changes, recording_id, log, rhythm_entry(implied, episodes, caller, now))
        signed = SignOff(
            conclusion=given.conclusion,
            refer=given.refer,
            comment=given.comment.strip(),
            username=caller.username,
            name=caller.name,
            signed_at=datetime.now(UTC),
            corrections=len(log),
            blocks=now.progress.blocks,
            detector_version=now.progress.model_version,
            revision=now.progress.revision,
        )
        SignOffs(stores.redis).add(changes, recording_id, signed)
        return signed

    return amend(site, recording_id, change)


@router.delete("", status_code=204)
def withdraw(recording: Found, site: Site, caller: Clinician) -> None:
    """The recording is preliminary again. The history keeps both entries."""
    sign_offs = SignOffs(site.stores.redis)

    def change(changes: Pipeline, now: StoredRecording, _: list[Entry]) -> None:
        if (standing := sign_offs.standing(now)) is None:
            raise HTTPException(409, "the recording is not signed")
        who = {"username": caller.username, "name": caller.name, "signed_at": datetime.now(UTC)}
        sign_offs.add(changes, now.origin.id, standing.model_copy(update=who | {"withdrawn": True}))

    amend(site, recording.origin.id, change)


def _implied(found: Findings, episodes: list[Episode], verdict: Verdict) -> RhythmCorrection | None:
    """The correction without which the report's figures would contradict its conclusion."""
    if verdict == "no_af" and episodes:
        return RhythmCorrection(clear=(0, found.duration_s))
    if verdict == "af" and not episodes:
        if found.duration_s > STRIP_S:
            raise HTTPException(409, "mark the AF on the trace before you sign, so that the report shows it")
        return RhythmCorrection(mark=(0, found.duration_s))
    return None

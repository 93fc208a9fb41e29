"""Correcting beats and episodes, and undoing that."""

from collections.abc import Callable
from typing import TypeVar

from fastapi import APIRouter, HTTPException
from redis.client import Pipeline

from latido.analysis import Findings
from latido.analysis.revision import revised_episodes
from latido.beats import Beats
from latido.beats.corrections import REACH_S, Correction, RhythmCorrection, beat_at
from latido_services.dashboard.access import SignedIn, clinicians
from latido_services.dashboard.context import DEFAULT_LIMIT, Context, Found, Limit, Offset, Site
from latido_services.dashboard.correcting import add_entry, amend, authorship, rhythm_entry
from latido_services.dashboard.trace import blocks_around, corrected_beats
from latido_services.runtime.corrections import (
    Change,
    Entry,
    StoredCorrection,
    StoredRhythmCorrection,
    Undoing,
    in_force,
)
from latido_services.runtime.database import Page
from latido_services.runtime.recordings import StoredRecording

router = APIRouter(prefix="/recordings/{recording_id}/corrections", dependencies=[clinicians])
_CLOSEST_BEATS_S = 0.15

_Entry = TypeVar("_Entry", StoredCorrection, StoredRhythmCorrection, Undoing)


@router.get("")
def list_corrections(
    recording: Found, site: Site, offset: Offset = 0, limit: Limit = DEFAULT_LIMIT
) -> Page[Entry]:
    """The newest first, so that an entry's number is `total` less its position."""
    log = site.stores.corrections.of_recording(recording.origin.id)[::-1]
    return Page.of(log[offset : offset + limit], offset, len(log))


@router.post("", status_code=201)
def correct_beat(correction: Correction, recording: Found, site: Site, caller: SignedIn) -> StoredCorrection:
    """Gives the beat nearest `time_s` another label, or adds one that was `missed`."""
    blocks = blocks_around(site.stores, recording, correction.time_s, correction.time_s + 1)

    def entry(standing: dict[int, Change]) -> StoredCorrection:
        earlier = list(standing.values())
        shown = corrected_beats(blocks, earlier)
        # A beat that was taken out can be given a label again.
        for beats in (shown, Beats.join([block.beats for block in blocks])):
            if (position := beat_at(beats, correction.time_s)) is not None:
                time_s, missed = float(beats.time_s[position]), False
                was = str(shown.label[position]) if beats is shown else "X"
                break
        else:
            _check_room(correction, shown, _findings(site, recording))
            time_s, missed, was = correction.time_s, True, "X"
        made = authorship(caller, recording)
        return StoredCorrection(
            time_s=round(time_s, 4), label=correction.label, missed=missed, was=was, **made
        )

    return _add(site, recording, entry)


@router.post("/episodes", status_code=201)
def correct_episode(
    correction: RhythmCorrection, recording: Found, site: Site, caller: SignedIn
) -> StoredRhythmCorrection:
    """`mark` adds an episode, `clear` removes the AF in a span, and both together move an episode's edges."""
    findings, mark = _findings(site, recording), correction.mark
    if mark and mark[1] > findings.duration_s:
        raise HTTPException(422, f"an episode must end within the {findings.duration_s:g} s analysed")

    def entry(standing: dict[int, Change]) -> StoredRhythmCorrection:
        earlier = list(standing.values())
        episodes = revised_episodes(findings, earlier)
        if episodes == revised_episodes(findings, [*earlier, correction]):
            raise HTTPException(409, "that would change no episode")
        return rhythm_entry(correction, episodes, caller, recording)

    return _add(site, recording, entry)


@router.post("/undo", status_code=201)
def undo_last(recording: Found, site: Site, caller: SignedIn) -> Undoing:
    """Takes back the caller's own latest correction that is still in force."""

    def entry(standing: dict[int, Change]) -> Undoing:
        if not (own := [number for number, one in standing.items() if one.author == caller.username]):
            raise HTTPException(409, "you have no correction to undo")
        return Undoing(undoes=own[-1], **authorship(caller, recording))

    return _add(site, recording, entry)


@router.post("/{number}/undo", status_code=201)
def undo(number: int, recording: Found, site: Site, caller: SignedIn) -> Undoing:
    """Takes back any one correction."""

    def entry(standing: dict[int, Change]) -> Undoing:
        if number not in standing:
            raise HTTPException(409, "no correction with that number is in force")
        return Undoing(undoes=number, **authorship(caller, recording))

    return _add(site, recording, entry)


def _add(site: Context, recording: StoredRecording, make: Callable[[dict[int, Change]], _Entry]) -> _Entry:
    def change(changes: Pipeline, _: StoredRecording, log: list[Entry]) -> _Entry:
        add_entry(site.stores, changes, recording.origin.id, log, entry := make(in_force(log)))
        return entry

    return amend(site, recording.origin.id, change)


def _findings(site: Context, recording: StoredRecording) -> Findings:
    findings = site.stores.recordings.findings(recording.origin.id, as_found=True)
    if findings is None or findings.verdict == "unreadable":
        raise HTTPException(409, "no readable signal has been analysed; give your reading in the sign-off")
    return findings


def _check_room(correction: Correction, beats: Beats, findings: Findings) -> None:
    time_s = correction.time_s
    if not correction.missed or correction.label == "X":
        raise HTTPException(422, f"there is no beat within {1000 * REACH_S:g} ms of {time_s:g} s")
    if time_s >= findings.duration_s or any(s.start_s <= time_s < s.end_s for s in findings.unreadable):
        raise HTTPException(422, "a beat can only be added where the signal is analysed and readable")
    if len(beats.between(time_s - _CLOSEST_BEATS_S, time_s + _CLOSEST_BEATS_S)):
        raise HTTPException(422, f"there is already a beat within {1000 * _CLOSEST_BEATS_S:g} ms")

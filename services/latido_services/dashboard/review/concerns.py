"""Decides what a recording asks of a clinician, and what it means for its participant."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta

from latido.analysis import Block, Findings
from latido.errors import LatidoError
from latido_services.runtime.inbox import KINDS, URGENCY_OF, Concern, Item, Kind, Outcome, Signs
from latido_services.runtime.recordings import Progress, StoredRecording, block_key, stream_id
from latido_services.runtime.signoffs import SignOff, SignOffs
from latido_services.runtime.stores import Stores

_DANGERS: tuple[Kind, ...] = ("ventricular_rhythm", "pause", "fast_rate", "slow_rate", "flat_line")
_AGAIN_AFTER_S = 3600
"""A danger sign that goes on is raised once an hour, not for every block."""
_BLOCKS_A_TURN = 30
_NOT_ABOUT_THE_HEART: tuple[Kind, ...] = ("failed", "poor_signal", "silent", "forecast")
_OF_THE_RHYTHM = {*_DANGERS, "af", "possible_af", "frequent_ventricular_beats"} - {"flat_line"}
_SCREENING_SILENT_AFTER = timedelta(hours=1)
_SILENT_AFTER = timedelta(hours=24)


def assess(
    stores: Stores, recording: StoredRecording, signed: SignOff | None, old: Item | None
) -> tuple[Signs, tuple[Concern, ...], Outcome]:
    """The one decision behind the inbox, the workshop's lists and the participant's sheet."""
    known, progress = old.signs if old else Signs(), recording.progress
    analysis, earlier = f"{progress.model_version} {progress.revision}", known.earlier
    if old and known.blocks and known.analysis != analysis:
        earlier = tuple(one for one in old.concerns if one.kind in _OF_THE_RHYTHM)
    heard = recording.coverage.received + recording.coverage.extent
    heard_at = known.heard_at if known.heard_at and known.heard == heard else datetime.now(UTC)
    signs = read_signs(stores, recording, known).model_copy(
        update={"analysis": analysis, "earlier": earlier}
        | ({"heard": heard, "heard_at": heard_at} if recording.status == "receiving" else {})
    )
    concerns = _concerns(stores, recording, signs, signed)
    return signs, concerns, _outcome(recording, concerns, signed)


def read_signs(stores: Stores, recording: StoredRecording, known: Signs) -> Signs:
    """Finds where the danger signs lie, so that a second one reopens what was acknowledged."""
    progress, found = recording.progress, {one.kind: one for one in known.concerns}

    def note(kind: Kind, at_s: float) -> None:
        last = found.get(kind)
        if last is None or at_s >= (last.latest_s or 0) + _AGAIN_AFTER_S:
            found[kind] = Concern(kind=kind, count=last.count + 1 if last else 1, latest_s=at_s)

    first, stop = min(known.blocks, progress.blocks), progress.blocks
    if set(_DANGERS) & set(progress.review):
        stop = min(stop, first + _BLOCKS_A_TURN)
        for index in range(first, stop):
            with suppress(LatidoError, OSError):  # The sign is then listed without its place.
                block = Block.from_bytes(stores.blobs.get(block_key(recording.origin.id, "blocks", index)))
                for kind in _DANGERS:
                    if kind in block.review:
                        note(kind, block.start_s)
    flagged = stores.alerts.dangers(recording.origin.id)
    for danger in flagged:
        note(danger.sign, max(danger.at_s - 10, 0))
    live = _live_dangers(stores, recording)
    for kind in live:
        note(kind, max(recording.length_s - 30, 0))
    from_device: set[Kind] = {*known.from_device, *live, *(one.sign for one in flagged)}
    return Signs(blocks=stop, concerns=tuple(found.values()), from_device=tuple(sorted(from_device)))


def _concerns(
    stores: Stores, recording: StoredRecording, signs: Signs, signed: SignOff | None
) -> tuple[Concern, ...]:
    """The most urgent first. A correction can add to them, but takes none away."""
    origin, progress = recording.origin, recording.progress
    as_found = stores.recordings.findings(origin.id, as_found=True) if recording.revision else None
    reasons: set[str] = {*progress.review, *signs.from_device, *(as_found.review if as_found else ())}
    if origin.mode == "screening" and progress.verdict == "unreadable":
        reasons.discard("flat_line")  # Someone sat at the kiosk, and was told to try again.
    found = {kind: Concern(kind=kind) for kind in KINDS if kind in reasons - {"af", "possible_af"}}
    found |= {one.kind: one for one in signs.concerns if one.kind in found}
    if af := _af(stores, recording, as_found):
        found[af.kind] = af
    found = {one.kind: one for one in signs.earlier} | found
    if "af" in found:
        found.pop("possible_af", None)
    if symptoms := stores.alerts.symptoms(origin.id):
        feelings = sorted({feeling for one in symptoms for feeling in one.feelings})
        found["symptom"] = Concern(
            kind="symptom", count=len(symptoms), latest_s=symptoms[-1].at_s, feelings=tuple(feelings)
        )
    if origin.outcome == "review" and found.keys() <= {*_NOT_ABOUT_THE_HEART, "flat_line"}:
        found["kiosk_review"] = Concern(kind="kiosk_review")
    if not signed and (history := SignOffs(stores.redis).history(origin.id)):
        found["lapsed"] = Concern(kind="lapsed", count=sum(not one.withdrawn for one in history))
    patience = _SCREENING_SILENT_AFTER if origin.mode == "screening" else _SILENT_AFTER
    if signs.heard_at and datetime.now(UTC) - signs.heard_at > patience:
        found["silent"] = Concern(kind="silent", latest_s=recording.length_s)
    if progress.error:
        found["failed"] = Concern(kind="failed")
    if (
        progress.blocks
        and (stored := stores.forecasts.get(origin.id))
        and (alerts_s := stored.forecast.alerts_s)
    ):
        found["forecast"] = Concern(kind="forecast", count=len(alerts_s), latest_s=alerts_s[-1])
    return tuple(found[kind] for kind in KINDS if kind in found)


def _outcome(recording: StoredRecording, concerns: tuple[Concern, ...], signed: SignOff | None) -> Outcome:
    kinds = {one.kind for one in concerns} - set(_NOT_ABOUT_THE_HEART)
    unreadable = recording.progress.verdict != "no_af" or recording.status == "failed"
    if unreadable:
        kinds.discard("flat_line")  # That is a loose electrode, and the remedy is another recording.
    elif "poor_signal" in recording.progress.review:
        kinds.add("poor_signal")  # Too little was read for "no AF detected" to go unchecked.
    if signed:
        if signed.conclusion == "af":
            return "confirmed"
        if signed.refer:
            return "referred"
        if signed.conclusion == "unreadable":
            return "unreadable"
        return "dismissed" if kinds else "clear"
    if kinds:
        return "flagged"
    if recording.status in ("receiving", "analysing"):
        return "pending"
    return "unreadable" if unreadable else "clear"


def _af(stores: Stores, recording: StoredRecording, as_found: Findings | None) -> Concern | None:
    """The device's flags and the site's verdict are one concern, so the later does not repeat the earlier."""
    origin, progress = recording.origin, recording.progress
    alerts = [one for one in stores.alerts.of_recording(origin.id) if not one.is_withdrawn]
    results: list[Progress | Findings] = [progress, as_found] if as_found else [progress]
    certain = any(one.verdict == "af" for one in results) or any(one.confirmed for one in alerts)
    possible = any("possible_af" in one.review for one in results) or origin.outcome == "possible_af"
    if not (certain or alerts or possible):
        return None
    spans = [(one.start_s, one.end_s) for one in alerts]
    for findings in filter(None, (as_found, stores.recordings.findings(origin.id))):
        # An episode that the device missed counts too, and so does one that a clinician added.
        spans += [
            (episode.start_s, episode.end_s)
            for episode in findings.episodes
            if (episode.confirmed or not alerts)
            and not any(a <= episode.end_s and episode.start_s <= (b or episode.end_s) for a, b in spans)
        ]
    starts_s = [start_s for start_s, _ in spans]
    kind: Kind = "af" if certain else "possible_af"
    return Concern(kind=kind, count=len(starts_s) or 1, latest_s=max(starts_s, default=None))


def _live_dangers(stores: Stores, recording: StoredRecording) -> list[Kind]:
    """The device sees them minutes before the stored signal is analysed."""
    device_id = recording.origin.device_id
    device = stores.devices.get(device_id) if device_id and recording.status == "receiving" else None
    if (
        not device
        or not device.reading
        or stream_id(device.id, device.reading.recording_id) != recording.origin.id
    ):
        return []
    return [kind for kind in _DANGERS if kind in device.reading.review and URGENCY_OF[kind] == "urgent"]

"""The participant's result: one page, in plain words."""

from typing import Literal

import numpy as np
from reportlab.lib.units import mm
from reportlab.platypus import Flowable, KeepInFrame

from latido_services.dashboard.language import duration
from latido_services.dashboard.reports.drawings import Strip
from latido_services.dashboard.reports.excerpts import ROW_S, Excerpt, first_readable_s
from latido_services.dashboard.reports.reading import Reading
from latido_services.dashboard.reports.sheets import HEIGHT_MM, WIDTH_MM, Voice, boxed, build, heading, text
from latido_services.dashboard.review.concerns import assess
from latido_services.runtime.inbox import URGENCY_OF, Inbox
from latido_services.runtime.stores import Stores

Outcome = Literal["af", "possible_af", "refer", "urgent", "review", "no_af", "unreadable", "pending"]
_SAID: dict[str, Outcome] = {
    "confirmed": "af",
    "referred": "refer",
    "pending": "pending",
    "dismissed": "no_af",
    "clear": "no_af",
    "unreadable": "unreadable",
}


def outcome(stores: Stores, reading: Reading) -> Outcome:
    """The result that the workshop's list shows, in the sheet's terms."""
    recording_id = reading.recording.origin.id
    recording = stores.recordings.get(recording_id) or reading.recording  # Reading it may have revised it.
    item = Inbox(stores.redis).get(recording_id)
    _, concerns, result = assess(stores, recording, reading.signing.standing, item)
    if result != "flagged":
        return _SAID[result]
    if URGENCY_OF[concerns[0].kind] == "urgent":
        return "urgent"
    return "possible_af" if reading.findings.verdict == "af" else "review"


def plain_result(stores: Stores, reading: Reading, voice: Voice) -> bytes:
    say, result, signed = voice.language.say, outcome(stores, reading), reading.signing.standing
    origin, person = reading.recording.origin, reading.participant
    findings, start_s = reading.findings, first_readable_s(reading)
    strip = Strip.of(stores, reading, Excerpt("opening", start_s, start_s + ROW_S))
    who = [person.name if person else None, reading.code or reading.name]
    when = voice.moment(origin.started_at or origin.received_at, with_zone=False)
    readable = say("plain.readable", length=duration(findings.readable_s))

    def story() -> list[Flowable]:
        verdict = [
            text(say(f"plain.{result}"), 17, bold=True, spaceAfter=6),
            text(say(f"plain.{result}_means"), 12),
            *[text(f"{say('plain.possible_af')}.", 12)] * (result == "urgent" and findings.verdict == "af"),
            text(
                say("plain.signed", name=signed.name) if signed else say("plain.unsigned"), 10, spaceBefore=6
            ),
        ]
        page: list[Flowable] = [
            text(say("plain.title"), 20, bold=True, spaceAfter=4),
            *[text(say("plain.simulated"), 12, bold=True)] * origin.simulated,
            text(" · ".join(filter(None, [*who, when])), 12),
            boxed(verdict, strong=result in ("af", "possible_af", "refer", "urgent")),
        ]
        for title, words in (
            ("to_do", f"{result}_do"),
            ("emergency", "emergency_signs"),
            ("what", "what_af_is"),
        ):
            page += [heading(say(f"plain.{title}"), 13), text(say(f"plain.{words}"), 12)]
        if result != "unreadable" and np.isfinite(strip.samples).any():
            page += [heading(say("plain.yours"), 13), *strip.rows(reading, voice.language, annotated=False)]
        page.append(text(f"{readable} {say('plain.for_doctor', id=origin.id)}", 9, muted=True, spaceBefore=6))
        return [KeepInFrame(WIDTH_MM * mm, HEIGHT_MM * mm, page, mode="shrink")]

    return build(say("plain.title"), story, reading, voice)

"""The report for clinicians, as a PDF."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

from reportlab.platypus import Flowable, KeepTogether

from latido.analysis.outline import pauses, trend, verdict_at
from latido.analysis.results import Ectopy
from latido_services.dashboard.language import clock, duration
from latido_services.dashboard.outline import outline_of
from latido_services.dashboard.reports.drawings import Strip, course_chart
from latido_services.dashboard.reports.excerpts import excerpts
from latido_services.dashboard.reports.reading import Reading
from latido_services.dashboard.reports.sheets import Voice, boxed, build, heading, table, text
from latido_services.runtime.stores import Stores

_MOST_EPISODES, _MOST_PAUSES, _MOST_SYMPTOMS = 30, 10, 50
_CHARTED_FROM_S, _HOUR_S, _DAY_S = 120, 3600, 86_400


def clinical_report(stores: Stores, reading: Reading, voice: Voice) -> bytes:
    strips = [Strip.of(stores, reading, excerpt) for excerpt in excerpts(reading)]
    report = _Report(reading, voice)
    return build(voice.language.say("report.title"), lambda: report.story(strips), reading, voice)


class _Report:
    def __init__(self, reading: Reading, voice: Voice) -> None:
        self._reading, self._findings, self._voice = reading, reading.findings, voice
        self._say, self._number = voice.language.say, voice.language.number

    def story(self, strips: list[Strip]) -> list[Flowable]:
        simulated = f" · {self._say('script.simulated')}" * self._reading.recording.origin.simulated
        return [
            text(self._say("report.title") + simulated, 16, bold=True, spaceAfter=6),
            self._facts(list(self._about())),
            *self._conclusion(),
            *self._figures(),
            *self._lists(),
            *self._strips(strips),
        ]

    def _facts(self, facts: list[tuple[str, str]]) -> Flowable:
        """In two columns."""
        cells = [[text(self._say(name), 8.5, muted=True), text(value, 8.5)] for name, value in facts]
        half = (len(cells) + 1) // 2
        columns = zip(cells[:half], [*cells[half:], [text(""), text("")]], strict=False)
        return table([left + right for left, right in columns], [36, 56.5, 36, 56.5])

    def _about(self) -> Iterator[tuple[str, str]]:
        reading, say = self._reading, self._say
        origin, person = reading.recording.origin, reading.participant
        known = [reading.code]
        if person:
            born = say("report.born", year=person.birth_year) if person.birth_year else None
            known = [person.name, person.code, say(f"report.{person.sex}") if person.sex else None, born]
        yield "report.participant", ", ".join(filter(None, known)) or "–"
        unverified = f" ({say('reading.time_unverified')})" * (origin.clock in ("estimated", "unchecked"))
        when = self._voice.moment(origin.started_at or origin.received_at) + unverified
        yield "report.started" if origin.started_at else "column.received", when
        signal = f"{say('recording.lead', lead=origin.lead)}, {self._number(origin.fs, 0, 'Hz')}"
        replay = f" ({say('source.replayed')})" * origin.replayed
        yield "report.signal", (signal if origin.fs else say("recording.beats_only")) + replay
        yield "column.recording", "\n".join(filter(None, [reading.name, origin.id]))
        yield "column.model", self._findings.model_version
        yield "report.made", self._voice.moment(reading.made_at)

    def _conclusion(self) -> Iterator[Flowable]:
        reading, findings, say = self._reading, self._findings, self._say
        signed = reading.signing.standing
        verdict = say(f"verdict.{findings.verdict}")
        flags = [say(f"review.{reason}") for reason in findings.review if reason != "af"]
        flags += [say("verdict.flagged")] * (reading.device_alerts > 0 and findings.verdict != "af")
        lines = [
            text(say(f"signoff.{signed.conclusion}") if signed else verdict, 14, bold=True, spaceAfter=3)
        ]
        if signed:
            lines += [text(say("signoff.referred"), bold=True)] * signed.refer
            lines += [text(signed.comment, spaceAfter=4)] * bool(signed.comment)
            who = say("report.reader", name=signed.name, when=self._voice.moment(signed.signed_at))
            lines.append(text(who + f" {say('report.replaces')}" * (reading.status == "amended")))
        else:
            lines.append(text(say(f"report.{reading.signing.state}"), bold=True))
        if reading.recording.status != "complete":
            lines.append(text(say("report.unfinished", length=duration(findings.duration_s)), bold=True))
        if omitted_s := sum(span.end_s - span.start_s for span in reading.recording.omitted):
            lines.append(text(say("reading.omitted", length=duration(omitted_s)), 8.5))
        source = "report.corrected" if reading.corrections else "report.automatic"
        found = say(source, result=" · ".join([verdict, *flags]), count=reading.corrections)
        is_af = (signed.conclusion if signed else findings.verdict) == "af"
        yield boxed([*lines, text(found, 8.5, muted=True, spaceBefore=3)], strong=is_af)

    def _figures(self) -> Iterator[Flowable]:
        findings, summary, say, number = self._findings, self._findings.summary, self._say, self._number
        percent = self._voice.language.percent
        share = percent(findings.readable_s / findings.duration_s if findings.duration_s else 0)
        facts = [
            ("column.length", duration(self._reading.recording.length_s)),
            ("report.analysable", f"{duration(findings.readable_s)} ({share})"),
        ]
        if findings.verdict != "unreadable":
            rates = (summary.min_heart_rate_bpm, summary.mean_heart_rate_bpm, summary.max_heart_rate_bpm)
            lengths_s = [one.end_s - one.start_s for one in findings.episodes]
            confirmed = sum(one.confirmed for one in findings.episodes)
            episodes = say("report.episode_count", count=len(lengths_s), confirmed=confirmed)
            longest = say("report.longest", length=duration(max(lengths_s, default=0)))
            pause = say("beats.longest", length=number(summary.longest_pause_s, 1, "s"))
            facts += [
                ("column.burden", say("report.of_analysable", share=percent(findings.af_burden))),
                ("recording.episodes", f"{episodes}\n{longest}" if lengths_s else "0"),
                ("beats.rates", " / ".join(map(number, rates)) + f" {say('unit.bpm')}"),
                ("beats.count", number(summary.beat_count)),
                ("beats.supraventricular", self._ectopy(summary.supraventricular)),
                ("beats.ventricular", self._ectopy(summary.ventricular)),
                ("report.pauses", number(summary.pause_count) + f" · {pause}" * bool(summary.pause_count)),
            ]
        if hrv := summary.hrv:
            spread = f"SDNN {number(hrv.sdnn_ms, 0, 'ms')} · RMSSD {number(hrv.rmssd_ms, 0, 'ms')}"
            facts.append(("beats.hrv", spread))
        yield heading(say("report.figures"))
        yield self._facts(facts)
        if findings.duration_s > _CHARTED_FROM_S and findings.verdict != "unreadable":
            yield heading(say("report.course"))
            yield course_chart(
                outline_of(self._reading.beats, findings).trend, findings, self._voice.language
            )

    def _ectopy(self, ectopy: Ectopy) -> str:
        if not self._reading.has_labels:
            return self._say("report.unlabelled")
        if not ectopy.count:
            return "0"
        grouped = self._say("beats.grouped", couplets=ectopy.couplets, runs=ectopy.runs)
        longest = f" · {self._say('beats.longest', length=ectopy.longest_run)}" * bool(ectopy.runs)
        share = self._voice.language.percent(ectopy.burden)
        return f"{self._number(ectopy.count)} ({share})\n{grouped}{longest}"

    def _lists(self) -> Iterator[Flowable]:
        reading, findings, say = self._reading, self._findings, self._say
        longest = sorted(findings.episodes, key=lambda one: one.start_s - one.end_s)[:_MOST_EPISODES]
        episodes = [
            (
                one.start_s,
                duration(one.end_s - one.start_s),
                say("alert.confirmed" if one.confirmed else "alert.brief"),
            )
            for one in longest
        ]
        yield from self._list("recording.episodes", ["length", "result"], episodes, len(findings.episodes))
        spans = sorted(pauses(reading.beats, findings).tolist(), key=lambda span: span[0] - span[1])
        paused = [(start_s, self._number(end_s - start_s, 2, "s")) for start_s, end_s in spans[:_MOST_PAUSES]]
        yield from self._list("report.pauses", ["length"], paused, len(spans))
        felt = [
            (
                one.at_s,
                ", ".join(say(f"viewer.{feeling}") for feeling in one.feelings or ["symptom"]),
                say(f"verdict.{verdict_at(findings, one.at_s) or 'pending'}"),
            )
            for one in reading.symptoms[:_MOST_SYMPTOMS]
        ]
        yield from self._list("reading.symptoms", ["felt", "rhythm_then"], felt, len(reading.symptoms))
        if findings.duration_s > 2 * _HOUR_S and findings.verdict != "unreadable":
            yield from self._periods(_HOUR_S if findings.duration_s <= 2 * _DAY_S else _DAY_S)

    def _list(
        self, title: str, columns: list[str], rows: Sequence[tuple[float, *tuple[str, ...]]], total: int
    ) -> Iterator[Flowable]:
        if rows:
            part = f" ({self._say('report.listed', count=len(rows), total=total)})" * (total > len(rows))
            head = [text(self._say(f"column.{name}"), 8, muted=True) for name in ["position", *columns]]
            body = [[self._when(at_s), *(text(one, 8.5) for one in rest)] for at_s, *rest in sorted(rows)]
            yield heading(self._say(title) + part)
            yield table([head, *body], [65, *[120 / len(columns)] * len(columns)], headed=True)

    def _periods(self, step_s: int) -> Iterator[Flowable]:
        course, number = trend(self._reading.beats, self._findings, step_s), self._number
        names = ("column.position", "recording.readable", "script.af", "unit.bpm")
        head = [*map(self._say, names), "S", "V", self._say("beats.pauses")]
        rows: list[list[object]] = [[text(name, 8, muted=True) for name in head]]
        for at, readable_s in enumerate(course.readable_s):
            rates = " / ".join(number(one[at]) for one in (course.min_bpm, course.mean_bpm, course.max_bpm))
            ectopy = [course.supraventricular[at], course.ventricular[at]]
            counts = [
                *(number(one if self._reading.has_labels else None) for one in ectopy),
                course.pauses[at],
            ]
            found = [duration(course.af_s[at]), rates, *counts] if readable_s else ["–"] * 5
            rows.append([self._when(at * step_s), duration(readable_s), *found])
        yield heading(self._say("report.by_hour" if step_s == _HOUR_S else "report.by_day"))
        yield table(rows, [52, 27, 27, 30, 17, 17, 15], headed=True)

    def _strips(self, strips: list[Strip]) -> Iterator[Flowable]:
        say, origin = self._say, self._reading.recording.origin
        opening: list[Flowable] = [heading(say("report.strips"))]
        if not strips:
            yield KeepTogether([*opening, text(say("report.no_strips"), muted=True)])
        for strip in strips:
            kind, value = strip.excerpt.kind, strip.excerpt.value
            name = f"excerpt.{kind}" if kind in self._voice.language.words["excerpt"] else f"viewer.{kind}"
            gain = self._number(strip.gain, int(strip.gain % 1 > 0), "mm/mV")
            parts = [
                say(name, value=self._number(value, int(kind == "pause"))),
                self._when(strip.excerpt.start_s),
                f"25 mm/s, {gain if origin.in_millivolts else say('report.uncalibrated')}",
            ]
            caption = text(" · ".join(parts), 8.5, spaceBefore=7, spaceAfter=1)
            rows = strip.rows(self._reading, self._voice.language)
            yield KeepTogether([*opening, caption, *rows[:2]])
            yield from rows[2:]
            opening = []
        if strips:
            yield text(f"{say('recording.labels')} {say('report.paper')}", 7.5, muted=True, spaceBefore=5)

    def _when(self, at_s: float) -> str:
        if (started_at := self._reading.recording.origin.started_at) is None:
            return clock(at_s)
        return f"{clock(at_s)} ({self._voice.moment(started_at + timedelta(seconds=at_s), with_zone=False)})"

"""A recording's result as a FHIR R4 Bundle."""

import math
import uuid
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import numpy as np

from latido.analysis.outline import verdict_at
from latido.analysis.phrases import VERDICTS, review_text
from latido.analysis.results import DISCLAIMER, Verdict
from latido_services.dashboard.reports.excerpts import Excerpt, excerpts
from latido_services.dashboard.reports.reading import Reading
from latido_services.runtime.stores import Stores
from latido_services.runtime.waveforms import Waveform

Json = dict[str, Any]

_LOINC, _SNOMED, _UCUM = "http://loinc.org", "http://snomed.info/sct", "http://unitsofmeasure.org"
_MDC, _HL7 = "urn:iso:std:iso:11073:10101", "http://terminology.hl7.org/CodeSystem"
_OWN = "urn:latido:observation"
_ANY_LEAD = "131328"
_LEADS = {"I": "131329", "II": "131330", "MLII": "131330"}
_UNKNOWN = {
    "extension": [
        {"url": "http://hl7.org/fhir/StructureDefinition/data-absent-reason", "valueCode": "unknown"}
    ]
}


def bundle(stores: Stores, reading: Reading) -> Json:
    """A resource keeps its id from one export to the next, so a receiver can update what it has."""
    export = _Export(stores, reading)
    observations = list(export.observations())
    resources = [export.report(observations), *export.parties(), *observations]
    return {
        "resourceType": "Bundle",
        **export.marks(),
        "type": "collection",
        "timestamp": reading.made_at.isoformat(timespec="seconds"),
        "entry": [{"fullUrl": f"urn:uuid:{one['id']}", "resource": one} for one in resources],
    }


class _Export:
    def __init__(self, stores: Stores, reading: Reading) -> None:
        self._stores, self._reading = stores, reading
        self._origin, self._findings = reading.recording.origin, reading.findings
        self._signed = reading.signing.standing
        self._verdict = self._signed.conclusion if self._signed else reading.findings.verdict
        person = reading.participant
        self._patient_id = _id("patient", person.id if person else self._origin.id)
        self._device_id = _id("model", reading.findings.model_version)
        self._reader_id = _id("reader", self._origin.id, self._signed.username) if self._signed else None

    def marks(self) -> Json:
        test_data = {"system": f"{_HL7}/v3-ActReason", "code": "HTEST", "display": "test health data"}
        return {"meta": {"security": [test_data]}} if self._origin.simulated else {}

    def report(self, observations: list[Json]) -> Json:
        reading, signed = self._reading, self._signed
        flags = review_text([reason for reason in self._findings.review if reason != "af"])
        sentences = [
            "SIMULATED SIGNAL." * self._origin.simulated,
            f"{VERDICTS[self._verdict]}.",
            "The recording is not yet analysed to its end." * (reading.recording.status != "complete"),
            f"Flagged for review: {flags}." * bool(flags),
            "The participant should see a doctor." * bool(signed and signed.refer),
            signed.comment if signed else "",
            DISCLAIMER,
        ]
        return self._resource(
            "DiagnosticReport",
            _id(self._origin.id, "report"),
            identifier=[{"system": "urn:latido:recording", "value": self._origin.id}],
            status=reading.status,
            category=[_concept(f"{_HL7}/v2-0074", "EC")],
            code=_concept(_LOINC, "11524-6", "Single-lead ECG"),
            subject=_reference(self._patient_id),
            **self._effective(0, self._findings.duration_s),
            issued=(signed.signed_at if signed else reading.made_at).isoformat(timespec="seconds"),
            resultsInterpreter=self._reader_id and [_reference(self._reader_id)],
            result=[_reference(one["id"]) for one in observations],
            conclusion=_printable(" ".join(filter(None, sentences))),
            conclusionCode=[_rhythm(self._verdict)],
        )

    def parties(self) -> Iterator[Json]:
        person, code = self._reading.participant, self._reading.code
        identifiers = {"participant": person and person.id, "code": code}
        yield self._resource(
            "Patient",
            self._patient_id,
            identifier=[{"system": f"urn:latido:{k}", "value": v} for k, v in identifiers.items() if v],
            name=person and person.name and [{"text": _printable(person.name)}],
            gender=person and person.sex,
            birthDate=person and person.birth_year and str(person.birth_year),
        )
        yield self._resource(
            "Device",
            self._device_id,
            deviceName=[{"name": "Latido", "type": "model-name"}],
            version=[{"value": self._findings.model_version}],
        )
        if self._signed and self._reader_id:
            yield self._resource(
                "Practitioner", self._reader_id, name=[{"text": _printable(self._signed.name)}]
            )

    def observations(self) -> Iterator[Json]:
        findings, summary = self._findings, self._findings.summary
        impression = _concept(_LOINC, "8601-7", "ECG impression")
        yield self._observation("rhythm", code=impression, valueCodeableConcept=_rhythm(self._verdict))
        yield self._observation("recorded-time", valueQuantity=_amount(self._reading.recording.length_s, "s"))
        yield self._observation("analysable-time", valueQuantity=_amount(findings.readable_s, "s"))
        if findings.af_burden is not None and findings.heart_rate_bpm is not None:
            yield self._observation(
                "heart-rate",
                category=[_concept(f"{_HL7}/observation-category", "vital-signs")],
                code=_concept(_LOINC, "8867-4", "Heart rate"),
                valueQuantity=_amount(findings.heart_rate_bpm, "/min"),
                component=_parts(
                    "/min", least=summary.min_heart_rate_bpm, greatest=summary.max_heart_rate_bpm
                ),
            )
            yield self._observation("af-burden", valueQuantity=_amount(100 * findings.af_burden, "%"))
            longest = _parts("s", longest=summary.longest_pause_s)
            yield self._observation("pauses", valueInteger=summary.pause_count, component=longest)
            for kind in ("supraventricular", "ventricular") if self._reading.has_labels else ():
                ectopy = getattr(summary, kind)
                parts = _parts("%", burden=100 * ectopy.burden) + _parts(
                    "1", couplets=ectopy.couplets, runs=ectopy.runs
                )
                yield self._observation(f"{kind}-beats", valueInteger=ectopy.count, component=parts)
        for episode in findings.episodes:
            found = (
                _rhythm("af") if episode.confirmed else _concept(_OWN, "brief-af", "Possible AF, under 30 s")
            )
            yield self._span("af-episode", episode.start_s, episode.end_s, valueCodeableConcept=found)
        for symptom in self._reading.symptoms:
            felt = ", ".join(symptom.feelings).replace("_", " ") or "button pressed"
            then = verdict_at(findings, symptom.at_s)
            note = then and [{"text": f"At that moment: {VERDICTS[then]}"}]
            yield self._span("symptom", symptom.at_s, symptom.at_s, valueString=felt, note=note)
        yield from map(
            self._strip, {(one.start_s, one.end_s): one for one in excerpts(self._reading)}.values()
        )

    def _strip(self, excerpt: Excerpt) -> Json:
        """The samples as stored, unfiltered."""
        origin, fs = self._origin, self._origin.fs or 1
        waveform = Waveform(self._stores.blobs, origin.id, self._reading.recording.coverage)
        samples = waveform.read(round(excerpt.start_s * fs), round(excerpt.end_s * fs))
        lead = _LEADS.get((origin.lead or "").upper(), _ANY_LEAD)
        return self._span(
            "ecg",
            excerpt.start_s,
            excerpt.end_s,
            code=_concept(_MDC, lead, _printable(f"ECG, lead {origin.lead}")),
            valueSampledData={
                "origin": _amount(0, "mV" if origin.in_millivolts else "[arb'U]"),
                "period": round(1000 / fs, 6),
                "dimensions": 1,
                "data": " ".join("E" if math.isnan(one) else _decimal(one) for one in samples.tolist()),
            },
        )

    def _span(self, name: str, start_s: float, end_s: float, **fields: object) -> Json:
        offsets = _parts("s", start=start_s, end=end_s)
        return self._observation(name, (start_s, end_s), component=offsets, **fields)

    def _observation(self, name: str, span: tuple[float, float] | None = None, **fields: object) -> Json:
        usual = {
            "status": self._reading.status,
            "category": [_concept(f"{_HL7}/observation-category", "procedure")],
            "code": _concept(_OWN, name, name.replace("-", " ")),
            "subject": _reference(self._patient_id),
            **self._effective(*(span or (0, self._findings.duration_s))),
            "performer": self._reader_id and [_reference(self._reader_id)],
            "device": _reference(self._device_id),
        }
        return self._resource("Observation", _id(self._origin.id, name, str(span)), **usual | fields)

    def _effective(self, start_s: float, end_s: float) -> Json:
        if (started_at := self._origin.started_at) is None:
            return {"effectivePeriod": _UNKNOWN}
        start, end = (started_at + timedelta(seconds=at_s) for at_s in (start_s, end_s))
        return {"effectivePeriod": {"start": start.isoformat(), "end": end.isoformat()}}

    def _resource(self, kind: str, resource_id: str, **fields: object) -> Json:
        """FHIR allows no null, empty list or empty string."""
        given = {name: value for name, value in fields.items() if value not in (None, [], "")}
        return {"resourceType": kind, "id": resource_id, **self.marks(), **given}


def _id(*names: str) -> str:
    return str(uuid.uuid5(uuid.NAMESPACE_URL, ":".join(["urn:latido", *names])))


def _reference(resource_id: str) -> Json:
    return {"reference": f"urn:uuid:{resource_id}"}


def _concept(system: str, code: str, text: str | None = None) -> Json:
    return {"coding": [{"system": system, "code": code}]} | ({"text": text} if text else {})


def _rhythm(verdict: Verdict) -> Json:
    system, code = (_SNOMED, "164889003") if verdict == "af" else (_OWN, verdict.replace("_", "-"))
    return _concept(system, code, VERDICTS[verdict])


def _amount(value: float, unit: str) -> Json:
    return {"value": round(value, 3), "unit": unit, "system": _UCUM, "code": unit}


def _parts(unit: str, **values: float | None) -> list[Json]:
    return [
        {"code": _concept(_OWN, name, name), "valueQuantity": _amount(value, unit)}
        for name, value in values.items()
        if value is not None
    ]


def _decimal(value: float) -> str:
    """Six figures, and never an exponent."""
    return np.format_float_positional(value, precision=6, unique=False, fractional=False, trim="-")


def _printable(text: str) -> str:
    return "".join(one if one == "\n" or one.isprintable() else " " for one in text)

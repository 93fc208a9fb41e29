"""The front end and the electrodes, from a few seconds of a person's ECG."""

from collections.abc import Iterator

import numpy as np

from latido.analysis import analyze
from latido.arrays import FloatArray
from latido.recording import Recording
from latido.signal.filters import bridge_gaps, display_filter
from latido_edge.adc.records import FAULT, MINUS_OFF, PLUS_OFF, RATE_HZ, VOLTS_A_STEP
from latido_edge.adc.retiming import Records, Retimer, rail_of
from latido_edge.adc.settings import AdcSettings
from latido_edge.check.finding import Finding

_MOST_CLIPPED = 0.02
_FLAT_V = 0.002
_NOTABLE_HUM_MV, _STRONG_HUM_MV = 0.02, 0.3
_USUAL_HEIGHT_MV = (0.15, 6.0)


def check_signal(records: Records, settings: AdcSettings) -> Iterator[Finding]:
    good = records[records["flags"] & FAULT == 0]
    if len(good) < RATE_HZ:
        yield Finding("signal", "warning", "not checked, since the ADC cannot be read")
        return
    volts = good["result"] * VOLTS_A_STEP
    off = [
        name
        for name, flag in [("LO+", PLUS_OFF), ("LO-", MINUS_OFF)]
        if np.mean(good["flags"] & flag > 0) > 0.1
    ]
    clipped = float(np.abs(rail_of(volts, settings)).mean())
    if off:
        yield Finding(
            "signal",
            "FAULT",
            f"an electrode is off ({' and '.join(off)}): "
            "put all three on a person, with the device on its battery, and check again",
        )
    elif clipped > 0.9:
        yield Finding(
            "signal",
            "FAULT",
            f"the input is stuck at {np.median(volts):.2f} V: "
            f"check the AD8232's power, its OUTPUT wire to A{settings.channel}, and the electrodes",
        )
    elif volts.std() < _FLAT_V:
        yield Finding(
            "signal",
            "FAULT",
            f"the input is flat at {np.median(volts):.2f} V: "
            f"check the AD8232's OUTPUT wire to A{settings.channel}",
        )
    else:
        if clipped > _MOST_CLIPPED:
            yield Finding(
                "signal",
                "warning",
                f"{clipped:.0%} of the signal is clipped: "
                "keep still, or move the electrodes towards the shoulders",
            )
        yield from _check_hum(_millivolts(records, settings.model_copy(update={"mains_hz": 0})), settings)
        yield from _check_beats(_millivolts(records, settings), settings)


def _millivolts(records: Records, settings: AdcSettings) -> FloatArray:
    return np.concatenate([piece.samples for piece in Retimer(settings).push(records)])


def _check_hum(samples: FloatArray, settings: AdcSettings) -> Iterator[Finding]:
    seconds = bridge_gaps(samples)[: len(samples) // RATE_HZ * RATE_HZ].reshape(-1, RATE_HZ)
    window = np.hanning(RATE_HZ)
    amplitude = np.median(np.abs(np.fft.rfft(seconds * window)), axis=0) * 2 / window.sum()
    hz = 50 if amplitude[50] >= amplitude[60] else 60
    if amplitude[hz] >= _NOTABLE_HUM_MV and hz != settings.mains_hz:
        yield Finding("signal", "warning", f"the mains hum here is at {hz} Hz: set LATIDO_ADC_MAINS_HZ={hz}")
    if amplitude[hz] >= _STRONG_HUM_MV:
        yield Finding(
            "signal",
            "warning",
            f"strong hum, {amplitude[hz]:.1f} mV: "
            "make sure that no cable joins the device to the mains, and check the third electrode",
        )


def _check_beats(samples: FloatArray, settings: AdcSettings) -> Iterator[Finding]:
    findings = analyze(Recording.from_array(samples, RATE_HZ)).findings
    if findings.verdict == "unreadable" or "poor_signal" in findings.review:
        yield Finding(
            "signal", "FAULT", "no clear heartbeat: use fresh electrodes on clean skin, and keep still"
        )
        return
    height_mv = float(np.nanpercentile(np.abs(display_filter(samples, RATE_HZ)), 99.5))
    yield Finding("signal", "ok", f"beats of {height_mv:.1f} mV, at {findings.heart_rate_bpm:.0f} a minute")
    if not _USUAL_HEIGHT_MV[0] <= height_mv <= _USUAL_HEIGHT_MV[1]:
        yield Finding(
            "signal",
            "warning",
            f"that height is unlikely: is the front end's gain really {settings.gain:g} (LATIDO_ADC_GAIN)?",
        )

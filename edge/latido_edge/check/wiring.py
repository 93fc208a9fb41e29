"""The converter, its bus and its pins."""

from collections.abc import Iterator
from contextlib import closing, suppress

import numpy as np

from latido.errors import LatidoError
from latido_edge.adc.records import FAULT, POLLED, RATE_HZ, Wiring
from latido_edge.adc.retiming import Records, true_rate_hz
from latido_edge.adc.settings import AdcSettings
from latido_edge.adc.source import check_bus, sampled
from latido_edge.check.finding import Finding
from latido_edge.check.signal import check_signal

LISTEN_S = 12
_CLOCK_TOLERANCE = 0.12
_MOST_LOST = 0.02


def check_adc(settings: AdcSettings) -> Iterator[Finding]:
    wiring = settings.wiring
    try:
        check_bus(wiring)
        problems = _reach(wiring)
    except LatidoError as error:
        yield Finding("wiring", "FAULT", str(error))
        yield Finding("signal", "warning", "not checked, since the ADC cannot be read")
        return
    yield Finding("wiring", "ok", f"the ADS1115 answers at {wiring.address:#x} on bus {wiring.bus}")
    for problem in problems:
        yield Finding("wiring", "FAULT", f"{problem}; is this user in the group gpio, and the pin free?")
    records = _listen(wiring)
    yield from _check_timing(records, wiring)
    yield from check_signal(records, settings)


def _reach(wiring: Wiring) -> list[str]:
    """Raises if the chip does not answer, and returns what is wrong with the pins."""
    from smbus2 import SMBus

    from latido_edge.adc.chip import Ads1115
    from latido_edge.adc.pins import Pins

    with SMBus(wiring.bus) as bus:

        def answers(address: int) -> bool:
            for _ in range(3):
                with suppress(OSError):
                    Ads1115(bus, address, wiring.channel).result()
                    return True
            return False

        if not answers(wiring.address):
            if other := next(filter(answers, range(0x48, 0x4C)), None):
                raise LatidoError(
                    f"nothing answers at {wiring.address:#x}, but something does at {other:#x}: "
                    f"check the ADDR pin, or set LATIDO_ADC_ADDRESS={other:#x}"
                )
            raise LatidoError(
                f"no ADS1115 answers on bus {wiring.bus}: check its VDD, GND, SDA and SCL wires"
            )
    with Pins(wiring) as pins:
        return pins.problems


def _listen(wiring: Wiring) -> Records:
    heard: list[Records] = []
    with closing(sampled(wiring)) as batches:
        while not heard or heard[-1]["time_ns"][-1] - heard[0]["time_ns"][0] < LISTEN_S * 1e9:
            heard.append(next(batches))
    return np.concatenate(heard)


def _check_timing(records: Records, wiring: Wiring) -> Iterator[Finding]:
    faults, rate_hz = int(np.sum(records["flags"] & FAULT)), true_rate_hz(records)
    if faults:
        yield Finding(
            "wiring", "FAULT", f"the bus failed {faults} times in {LISTEN_S} s: a wire is loose or too long"
        )
    if rate_hz is None:
        yield Finding("wiring", "FAULT", "next to no conversions arrive: is this chip an ADS1115?")
        return
    if not (records["flags"] & POLLED).any():
        pulses = f"the ready pin pulses at {rate_hz:.1f} Hz"
        if abs(rate_hz / RATE_HZ - 1) <= _CLOCK_TOLERANCE:
            yield Finding("wiring", "ok", f"{pulses}, which is resampled to {RATE_HZ}")
        else:
            yield Finding("wiring", "FAULT", f"{pulses}, too far from {RATE_HZ}: is this chip an ADS1015?")
    elif wiring.ready_pin is None:
        yield Finding("wiring", "ok", f"polled at {rate_hz:.1f} Hz, as there is no ready pin")
    else:
        yield Finding(
            "wiring",
            "warning",
            f"GPIO {wiring.ready_pin} does not pulse, so the ADC is polled: check the ALRT wire",
        )
    lasted_s = (records["time_ns"][-1] - records["time_ns"][0]) / 1e9
    if not faults and (lost := 1 - len(records) / (rate_hz * lasted_s)) > _MOST_LOST:
        yield Finding(
            "wiring", "warning", f"{lost:.0%} of the conversions were missed: the computer is too busy"
        )

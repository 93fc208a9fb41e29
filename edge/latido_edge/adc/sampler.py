"""Reads each conversion in time, and writes it to its standard output without ever waiting for the reader.

The chip keeps only its latest result, so this cannot share an interpreter with the model.
"""

import errno
import json
import os
import signal
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress

from smbus2 import SMBus

from latido_edge.adc.chip import Ads1115
from latido_edge.adc.pins import Pins
from latido_edge.adc.records import FAULT, POLLED, RATE_HZ, RECORD, Record, Wiring

_PERIOD_NS = 10**9 // RATE_HZ
_FRESH_NS = _PERIOD_NS * 85 // 100
"""Any later, a fast chip may already hold the next result."""
_SINGLE_SHOT_NS, _SLOWEST_SINGLE_SHOT_NS = 2_100_000, 2_500_000
_SETTLING_CONVERSIONS = 2
_SILENCE_S = 0.1
_FIRST_RETRY_S, _LAST_RETRY_S = 0.004, 0.1
_BATCH_NS = 40_000_000
_ATOMIC_BYTES = 4096 // RECORD.size * RECORD.size
_HELD_BYTES = 3600 * RATE_HZ * RECORD.size


def conversions(wiring: Wiring, pins: Pins) -> Iterator[Record]:
    """Endless. While the chip does not answer there is a `FAULT` record at least ten times a second."""
    polled, retry_s = not pins.has_ready, _FIRST_RETRY_S
    while True:
        try:
            with SMBus(wiring.bus) as bus:
                chip = Ads1115(bus, wiring.address, wiring.channel)
                for time_ns, result in _polled(chip) if polled else _paced(chip, pins):
                    yield time_ns, result, pins.leads_off() | POLLED * polled
                    retry_s = _FIRST_RETRY_S
                polled = True
        except OSError:
            yield time.monotonic_ns(), 0, FAULT
            time.sleep(retry_s)
            retry_s = min(2 * retry_s, _LAST_RETRY_S)


def _paced(chip: Ads1115, pins: Pins) -> Iterator[tuple[int, int]]:
    """By the ready pin. It ends if the chip runs and the pin is silent."""
    chip.run_continuously()
    pins.last_pulse_ns(0)
    for _ in range(_SETTLING_CONVERSIONS):
        pins.last_pulse_ns(_SILENCE_S)
    while (pulse_ns := pins.last_pulse_ns(_SILENCE_S)) is not None:
        result = chip.result()
        if time.monotonic_ns() - pulse_ns < _FRESH_NS:
            yield pulse_ns - _PERIOD_NS // 2, result
    if not chip.is_running():
        raise OSError(errno.EIO, "the chip was reset")


def _polled(chip: Ads1115) -> Iterator[tuple[int, int]]:
    """Polling a running chip repeats and skips results, so each conversion is asked for, by our own clock."""
    due_ns, settling = time.monotonic_ns(), _SETTLING_CONVERSIONS
    while True:
        chip.convert_once()
        started_ns = time.monotonic_ns()
        due_ns = max(due_ns + _PERIOD_NS, started_ns + _SLOWEST_SINGLE_SHOT_NS)
        time.sleep((due_ns - started_ns) / 1e9)
        result = chip.result()
        if (settling := settling - 1) < 0:
            yield started_ns + _SINGLE_SHOT_NS // 2, result


def deliver(records: Iterable[Record], pipe: int) -> None:
    """Holds up to an hour for a reader that is busy. It ends when the reader has gone."""
    os.set_blocking(pipe, False)
    held, due_ns = bytearray(), 0
    for record in records:
        held += RECORD.pack(*record)
        if record[0] >= due_ns:
            due_ns = record[0] + _BATCH_NS
            try:
                del held[: os.write(pipe, held[:_ATOMIC_BYTES])]
            except BlockingIOError:
                del held[:-_HELD_BYTES]
            except BrokenPipeError:
                return


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The agent ends it, once it has what it needs.
    with suppress(OSError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(10))
    wiring = Wiring(*json.loads(sys.argv[1]))
    with Pins(wiring) as pins:
        for problem in pins.problems:
            print(problem, file=sys.stderr)
        deliver(conversions(wiring, pins), sys.stdout.fileno())


if __name__ == "__main__":
    main()

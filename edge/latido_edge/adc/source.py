"""The converter as a source of samples."""

import json
import logging
import os
import select
import subprocess
import sys
import time
from collections.abc import Generator
from contextlib import closing
from importlib.util import find_spec

import numpy as np

from latido.errors import LatidoError
from latido_edge.adc.records import FAULT, POLLED, RATE_HZ, Wiring
from latido_edge.adc.retiming import RECORDS, Records, Retimer, true_rate_hz
from latido_edge.adc.settings import AdcSettings
from latido_edge.sources import Piece, Source

_log = logging.getLogger(__name__)
_STARTING_S, _SILENCE_S = 15, 2
_LOG_EVERY_S = 60


def adc(settings: AdcSettings, *, waits_for_bus: bool = False) -> Source:
    """It never ends. While the chip does not answer, its samples are missing."""
    if waits_for_bus:
        _check_packages()
    else:
        check_bus(settings.wiring)
    return Source(RATE_HZ, settings.lead, _pieces(settings))


def _check_packages() -> None:
    if absent := [name for name in ("smbus2", "gpiod") if not find_spec(name)]:
        raise LatidoError(f"reading the ADC needs {' and '.join(absent)}: install latido[pi]")


def check_bus(wiring: Wiring) -> None:
    """Raises a `LatidoError` for what no wire can mend."""
    _check_packages()
    from smbus2 import SMBus

    try:
        SMBus(wiring.bus).close()
    except PermissionError:
        raise LatidoError(f"this user may not open /dev/i2c-{wiring.bus}: add it to the group i2c") from None
    except OSError as error:
        raise LatidoError(
            f"cannot open /dev/i2c-{wiring.bus} ({error.strerror}): on a Raspberry Pi, run "
            "`sudo raspi-config nonint do_i2c 0` and restart; "
            "with no ADC, give --replay, --simulate or --drain"
        ) from None


def sampled(wiring: Wiring) -> Generator[Records, None, None]:
    """What the sampler writes. One that dies or hangs is replaced."""
    command = [sys.executable, "-m", "latido_edge.adc.sampler", json.dumps(wiring)]
    while True:
        sampler = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE)
        assert sampler.stdout
        with sampler.stdout as pipe:
            try:
                patience_s = _STARTING_S
                # It writes whole records, each write all at once.
                while select.select([pipe], [], [], patience_s)[0] and (
                    content := os.read(pipe.fileno(), 5000 * RECORDS.itemsize)
                ):
                    patience_s = _SILENCE_S
                    yield np.frombuffer(content, RECORDS)
            finally:
                sampler.kill()
                sampler.wait()
        _log.warning("the sampler stopped; starting it again")
        yield np.array([(time.monotonic_ns(), 0, FAULT)], RECORDS)
        time.sleep(0.5)


def _pieces(settings: AdcSettings) -> Generator[Piece, None, None]:
    retimer, early, contact, log_at = Retimer(settings), np.empty(0, RECORDS), "good", 0.0
    with closing(sampled(settings.wiring)) as batches:
        for records in batches:
            if len(early) < 10 * RATE_HZ:
                early = np.concatenate([early, records[records["flags"] & FAULT == 0]])
                if len(early) >= 10 * RATE_HZ:
                    pace = "polled" if early["flags"][-1] & POLLED else "paced by its ready pin"
                    _log.info("the ADC is %s, at %.1f Hz", pace, true_rate_hz(early) or 0)
            for piece in retimer.push(records):
                if piece.contact != contact and time.monotonic() >= log_at:
                    contact, log_at = piece.contact, time.monotonic() + _LOG_EVERY_S
                    _log.info("contact: %s", contact)
                yield piece

"""What the sampler is told, and what it answers."""

import struct
from typing import NamedTuple

RECORD = struct.Struct("<qhH")
"""The middle of a conversion in nanoseconds of the monotonic clock, its result, and these flags."""
FAULT, POLLED, PLUS_OFF, MINUS_OFF = 1, 2, 4, 8
RATE_HZ = 250
VOLTS_A_STEP = 4.096 / 32_768

Record = tuple[int, int, int]


class Wiring(NamedTuple):
    """Pins are GPIO numbers, and None where nothing is connected."""

    bus: int
    address: int
    channel: int
    gpio_chip: str | None
    ready_pin: int | None
    lo_plus_pin: int | None
    lo_minus_pin: int | None

"""A register-level model of an ADS1115 behind an AD8232, in place of smbus2's bus and gpiod's lines."""

import errno
import math
import random
from contextlib import nullcontext
from types import SimpleNamespace

import gpiod
import smbus2
from gpiod.line import Edge, Value

from latido_edge.adc import pins

RATES = (8, 16, 32, 64, 128, 250, 475, 860)
RANGES_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256, 0.256, 0.256)
POWER_ON = {0: 0, 1: 0x8583, 2: 0x8000, 3: 0x7FFF}
READY, LO_PLUS = 5, 6
TRANSFER_S = 0.00045
"""Five bytes at 100 kHz."""


class VirtualTime:
    """Like the time module. A process that wakes up is sometimes kept waiting."""

    def __init__(self, late_share=0.0):
        self.now_s, self._late_share, self._chance = 0.0, late_share, random.Random(0)

    def monotonic_ns(self):
        return round(self.now_s * 1e9)

    def sleep(self, seconds):
        is_late = seconds != TRANSFER_S and self._chance.random() < self._late_share
        self.now_s += seconds + self._chance.uniform(0, 0.009 if is_late else 0.00005)


def during(spans, time_s):
    return any(start <= time_s < stop for start, stop in spans)


class Board:
    """`millivolts` gives the skin's signal at a time. Each fault is a list of spans in seconds."""

    def __init__(self, millivolts, time, *, clock=1.0, gain=1100, address=0x48, **faults):
        self._millivolts, self._time, self._clock, self._gain = millivolts, time, clock, gain
        self._address, self._faults, self._began_ns = address, faults, time.monotonic_ns()
        self.registers, self._since_s, self._seen, self._pulses = dict(POWER_ON), math.inf, 0, []
        self._resets = sorted(start for start, _ in faults.get("power_cut", ()))

    def plug_in(self, patch=setattr):
        patch(smbus2, "SMBus", lambda _: _Bus(self))
        patch(gpiod, "request_lines", lambda _, config, consumer: nullcontext(_Lines(self, config)))
        patch(pins, "_header_chip", lambda: "model")
        return self

    @property
    def now_s(self):
        return (self._time.monotonic_ns() - self._began_ns) / 1e9

    def is_faulty(self, fault, time_s=None):
        return during(self._faults.get(fault, ()), self.now_s if time_s is None else time_s)

    def transfer(self, address, register, value=None):
        self._time.sleep(TRANSFER_S)
        self._catch_up()
        if address != self._address or self.is_faulty("bus_down") or self.is_faulty("power_cut"):
            raise OSError(errno.EREMOTEIO, "Remote I/O error")
        if value is None:
            is_idle = self._since_s == math.inf
            return self.registers[1] & 0x7FFF | is_idle << 15 if register == 1 else self.registers[register]
        self.registers[register] = value
        if register == 1:
            self._since_s, self._seen = self.now_s if value & 0x8000 or not value & 0x100 else math.inf, 0
        return None

    def wait_for_pulse(self, patience_s):
        deadline_s = self.now_s + patience_s
        while self._catch_up() or (not self._pulses and self.now_s < deadline_s):
            next_s = self._since_s + (self._seen + 1) * self._period_s
            self._time.sleep(max(min(next_s, deadline_s) - self.now_s, 1e-6))
        return bool(self._pulses)

    def take_pulses(self):
        taken, self._pulses = self._pulses[-16:], []
        return [SimpleNamespace(timestamp_ns=self._began_ns + round(at_s * 1e9)) for at_s in taken]

    @property
    def _period_s(self):
        return 1 / (RATES[self.registers[1] >> 5 & 7] * self._clock)

    def _catch_up(self):
        if self._resets and self.now_s >= self._resets[0]:
            self.registers, self._since_s, self._resets = dict(POWER_ON), math.inf, self._resets[1:]
        config = self.registers[1]
        while (done_s := self._since_s + (self._seen + 1) * self._period_s) <= self.now_s:
            self._seen += 1
            self.registers[0] = self._convert(config, done_s - self._period_s / 2) & 0xFFFF
            is_ready_pin = config & 3 != 3 and self.registers[3] & 0x8000 and not self.registers[2] & 0x8000
            if is_ready_pin and not self.is_faulty("ready_loose", done_s):
                self._pulses.append(done_s)
            if config & 0x100:
                self._since_s = math.inf

    def _convert(self, config, time_s):
        if config >> 12 & 7 != 0b100:
            return 0
        volts = min(max(1.65 + self._millivolts(time_s) * self._gain / 1000, 0.01), 3.29)
        if self.is_faulty("lead_off", time_s) or self.is_faulty("saturated", time_s):
            volts = 3.29
        if not config & 0x100 and self._seen <= 2:  # Still settling.
            volts = 0.3
        return min(round(volts / RANGES_V[config >> 9 & 7] * 32_768), 32_767)


class _Bus(nullcontext):
    def __init__(self, board):
        super().__init__(self)
        self._board = board

    def close(self):
        """There is nothing to release."""

    def read_i2c_block_data(self, address, register, length):
        return list(self._board.transfer(address, register).to_bytes(length, "big"))

    def write_i2c_block_data(self, address, register, data):
        self._board.transfer(address, register, int.from_bytes(data, "big"))


class _Lines:
    def __init__(self, board, config):
        ((requested, settings),) = config.items()
        self._board = board
        self._hears_pulses = READY in requested and settings.edge_detection == Edge.FALLING

    def wait_edge_events(self, timeout):
        return self._board.wait_for_pulse(timeout) and self._hears_pulses

    def read_edge_events(self):
        return self._board.take_pulses()

    def get_values(self, lines):
        is_off = self._board.is_faulty("lead_off")
        return [Value.ACTIVE if line == LO_PLUS and is_off else Value.INACTIVE for line in lines]

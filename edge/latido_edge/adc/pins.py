"""The ADS1115's ready pin and the AD8232's lead-off pins."""

import errno
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

import gpiod
from gpiod.line import Bias, Direction, Edge, Value

from latido_edge.adc.records import MINUS_OFF, PLUS_OFF, Wiring


class Pins:
    """Recording goes on without pins that cannot be had, and `problems` says why."""

    def __init__(self, wiring: Wiring) -> None:
        self.problems: list[str] = []
        self._chip = wiring.gpio_chip
        self._held = ExitStack()
        leads = {wiring.lo_plus_pin: PLUS_OFF, wiring.lo_minus_pin: MINUS_OFF}
        self._lead_flags = {pin: flag for pin, flag in leads.items() if pin is not None}
        # The ready pin only pulls down, and for microseconds. The kernel catches and times its edges.
        pulses = gpiod.LineSettings(direction=Direction.INPUT, edge_detection=Edge.FALLING, bias=Bias.PULL_UP)
        levels = gpiod.LineSettings(direction=Direction.INPUT, bias=Bias.PULL_DOWN)
        self._ready = self._request([] if wiring.ready_pin is None else [wiring.ready_pin], pulses)
        self._leads = self._request(list(self._lead_flags), levels)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._held.close()

    @property
    def has_ready(self) -> bool:
        return self._ready is not None

    def last_pulse_ns(self, patience_s: float) -> int | None:
        """Waits for a pulse if there has been none since the last call."""
        latest = None
        while self._ready and self._ready.wait_edge_events(patience_s if latest is None else 0):
            latest = self._ready.read_edge_events()[-1].timestamp_ns
        return latest

    def leads_off(self) -> int:
        if self._leads is None:
            return 0
        values = self._leads.get_values(list(self._lead_flags))
        return sum(
            flag
            for flag, value in zip(self._lead_flags.values(), values, strict=True)
            if value == Value.ACTIVE
        )

    def _request(self, pins: list[int], settings: gpiod.LineSettings) -> gpiod.LineRequest | None:
        if not pins:
            return None
        try:
            chip = self._chip or _header_chip()
            return self._held.enter_context(
                gpiod.request_lines(chip, {tuple(pins): settings}, consumer="latido")
            )
        except (OSError, ValueError) as error:
            self.problems.append(f"cannot use GPIO {' and '.join(map(str, pins))}: {error}")
            return None


def _header_chip() -> str:
    """Its number differs between models and kernels, and its label does not."""
    for path in sorted(Path("/dev").glob("gpiochip*")):
        with suppress(OSError), gpiod.Chip(str(path)) as chip:
            if chip.get_info().label.startswith("pinctrl-"):
                return str(path)
    raise OSError(errno.ENODEV, "this user can open no Raspberry Pi GPIO chip")

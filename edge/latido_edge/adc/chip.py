"""The ADS1115's registers."""

from smbus2 import SMBus

_CONVERSION, _CONFIG, _LOW_THRESHOLD, _HIGH_THRESHOLD = range(4)
_START = 1 << 15
_TO_GROUND = 0b100
_RANGE_4096_MV = 0b001 << 9
_SINGLE_SHOT = 1 << 8
_250_SPS, _475_SPS = 0b101 << 5, 0b110 << 5
_ALERT_OFF = 0b11


class Ads1115:
    """Every method raises `OSError` when the bus fails."""

    def __init__(self, bus: SMBus, address: int, channel: int) -> None:
        self._bus = bus
        self._address = address
        self._input = (_TO_GROUND | channel) << 12 | _RANGE_4096_MV

    def run_continuously(self) -> None:
        """At a nominal 250 a second. These thresholds make the alert pin pulse after each conversion."""
        self._write(_HIGH_THRESHOLD, 0x8000)
        self._write(_LOW_THRESHOLD, 0x0000)
        self._write(_CONFIG, self._input | _250_SPS)

    def is_running(self) -> bool:
        """False once a dip in its supply has reset it."""
        return self._read(_CONFIG) & 0x7FFF == self._input | _250_SPS

    def convert_once(self) -> None:
        """It takes 2.1 ms, give or take a tenth."""
        self._write(_CONFIG, _START | self._input | _SINGLE_SHOT | _475_SPS | _ALERT_OFF)

    def result(self) -> int:
        return self._read(_CONVERSION)

    # SMBus's word transfers put the low byte first and this chip the high one, so these move bytes.
    def _read(self, register: int) -> int:
        return int.from_bytes(self._bus.read_i2c_block_data(self._address, register, 2), "big", signed=True)

    def _write(self, register: int, value: int) -> None:
        self._bus.write_i2c_block_data(self._address, register, list(value.to_bytes(2, "big")))

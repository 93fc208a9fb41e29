"""One line of the check's report."""

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    part: Literal["wiring", "signal", "clock", "disk", "connection"]
    level: Literal["ok", "warning", "FAULT"]
    """A warning does not keep the device from working."""
    text: str

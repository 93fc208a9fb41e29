"""What the formats that ecgdatakit parses have in common."""

import threading
import warnings
from pathlib import Path
from typing import Any

from ecgdatakit import UnsupportedFormatError

from latido.errors import LatidoError
from latido.formats._channels import Channel, assemble
from latido.recording import Recording

_WARNING_FILTERS = threading.Lock()


def parse(parser: Any, path: Path, kind: str) -> Any:
    """The library's record. Its warnings can quote the header, so none is shown."""
    with _WARNING_FILTERS, warnings.catch_warnings(action="ignore"):
        try:
            return parser.parse(path)
        except UnsupportedFormatError:
            raise LatidoError(
                f"this {kind} holds no ECG waveform in a form that Latido reads; export it as EDF or CSV"
            ) from None


def leads_of(record: Any, kind: str) -> Recording:
    """The rhythm leads alone, without the averaged beats and the patient's details."""
    channels = []
    for lead in record.leads:
        samples, unit = lead.samples, lead.units
        if lead.is_raw and lead.resolution:
            samples, unit = samples * lead.resolution + lead.offset, lead.resolution_unit
        channels.append(Channel.of(lead.label, unit, _exact_rate(record, lead), samples))
    return assemble(channels, kind)


def _exact_rate(record: Any, lead: Any) -> float:
    """The library rounds rates to whole hertz, but keeps what they were made from."""
    details = record.raw_metadata
    stated = [group["sampling_frequency"] for group in details.get("multiplex_groups", [])]
    stated.append(details.get("rhythm_time", {}).get("sampling_rate_exact", 0))
    exact = next((rate for rate in stated if round(rate) == lead.sampling_rate), lead.sampling_rate)
    return round(float(exact), 6)

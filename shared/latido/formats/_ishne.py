"""ISHNE Holter files. The samples are read from disk on demand, which no library offers."""

import struct
from pathlib import Path

import numpy as np

from latido.arrays import FloatArray
from latido.errors import LatidoError
from latido.formats._channels import Channel, assemble
from latido.formats._guards import ASK_FOR_FS
from latido.recording import Recording

_HEADER_BYTES = 522
_MAX_LEADS = 12
_LEAD_FAULT = -32_768
_NAMES = dict(
    enumerate(
        (
            "X",
            "Y",
            "Z",
            "I",
            "II",
            "III",
            "aVR",
            "aVL",
            "aVF",
            *(f"V{n}" for n in range(1, 7)),
            "ES",
            "AS",
            "AI",
        ),
        start=2,
    )
)


def read(path: Path, fs: float | None) -> Recording:
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
    stated_samples, _, offset = struct.unpack_from("<3i", header, 14)
    n_leads, *fields = struct.unpack_from("<37h", header, 156)
    codes, nanovolts = fields[:_MAX_LEADS], fields[-_MAX_LEADS:]
    rate = max(struct.unpack_from("<h", header, 272)[0], 0) or fs
    if not 1 <= n_leads <= _MAX_LEADS or offset < _HEADER_BYTES:
        raise LatidoError("the ISHNE file's header is damaged; export it again")
    if rate is None:
        raise LatidoError(f"the ISHNE file states no sampling rate; {ASK_FOR_FS}")
    # Recorders overstate the length, so only a file that stops within a sample is known to be cut.
    n_samples, left_over = divmod(max(path.stat().st_size - offset, 0), 2 * n_leads)
    if left_over and stated_samples > n_samples:
        raise LatidoError(
            f"the ISHNE file is cut short: it holds {n_samples} samples a lead and its header promises "
            f"{stated_samples}; copy it again"
        )

    def channel(lead: int) -> Channel:
        def samples(start: int, stop: int) -> FloatArray:
            frames = np.fromfile(path, "<i2", (stop - start) * n_leads, offset=offset + 2 * n_leads * start)
            stored = frames.reshape(stop - start, n_leads)[:, lead]
            return np.where(stored == _LEAD_FAULT, np.nan, stored * float(max(nanovolts[lead], 1)))

        name = _NAMES.get(codes[lead], f"ECG{lead + 1}")
        return Channel(name, "nV" if nanovolts[lead] > 0 else "", float(rate), n_samples, samples)

    return assemble([channel(lead) for lead in range(n_leads)], "ISHNE file")

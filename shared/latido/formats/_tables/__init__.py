"""Tables of samples."""

from pathlib import Path

import numpy as np

from latido.errors import LatidoError
from latido.formats._guards import ASK_FOR_FS
from latido.recording import Recording


def read(path: Path, fs: float | None) -> Recording:
    if fs is None:
        raise LatidoError(f"the table states no sampling rate; {ASK_FOR_FS}")
    rows = np.loadtxt(path, delimiter=",", ndmin=2).T
    return Recording.from_array(rows, fs, [f"channel {n}" for n in range(len(rows))], in_millivolts=False)

"""Reads ECG files. `read_file` is the way in; `export` writes results."""

from importlib import import_module
from os import PathLike
from pathlib import Path

from latido.beats.series import Beats
from latido.formats._guards import reading
from latido.formats._recognise import recognise
from latido.recording import Recording, check_fs

__all__ = ["read_file"]


def read_file(path: str | PathLike[str], fs: float | None = None) -> Recording | Beats:
    """Read a signal or a list of beats, recognising the format by the file's content.

    `fs` is the sampling rate in Hz for a file that does not state its own. Whatever is wrong with the
    file raises `LatidoError`. Long recordings are read on demand, so their files must stay in place.
    """
    if fs is not None:
        check_fs(fs)
    with reading("file"):
        source, found = recognise(Path(path))
    # Only the reader that is needed is imported: some of their libraries are slow to load.
    reader = import_module(f"{__name__}.{found.module}")
    with reading(found.kind):
        result: Recording | Beats = reader.read(source, fs)
    return result

"""Parsed columns, kept on disk once they outgrow memory."""

import tempfile
import threading
import weakref

import numpy as np

from latido.arrays import FloatArray

_IN_MEMORY_BYTES = 1 << 20
_VALUE_BYTES = 8


class Spool:
    """A growing column of numbers."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()
        self.size = 0

    def append(self, values: FloatArray) -> None:
        self._file.write(values.astype(np.float64).tobytes())
        self.size += len(values)

    def read(self, start: int, stop: int) -> FloatArray:
        with self._lock:
            self._file.seek(start * _VALUE_BYTES)
            return np.frombuffer(self._file.read((stop - start) * _VALUE_BYTES), np.float64)

"""A course thinned to one point every 30 s, which is what a site keeps and draws."""

import numpy as np

from latido.arrays import FloatArray
from latido.forecast.markov import STATES
from latido.forecast.results import Course

POINT_S = 30
COLUMNS = ("risk", *STATES, "in_af")
_STEPS, _UNDEFINED = 250, 255


def pack_points(course: Course, start_s: int) -> bytes:
    """A byte a column for each multiple of 30 s in a course that begins at `start_s`. Pieces concatenate."""
    rows = np.column_stack([course.risk, course.stationary, course.in_af])[
        (-start_s - 1) % POINT_S :: POINT_S
    ]
    return bytes(np.nan_to_num(np.round(rows * _STEPS), nan=_UNDEFINED).astype(np.uint8).tobytes())


def unpack_points(content: bytes) -> FloatArray:
    """A row of `COLUMNS` for each point, to the nearest 0.004, and NaN where undefined."""
    rows = np.frombuffer(content, np.uint8).reshape(-1, len(COLUMNS))
    return np.where(rows == _UNDEFINED, np.nan, rows / _STEPS)

"""A quick way through blocks that hold nothing but short decimals, which is most of a day-long table."""

import numpy as np

from latido.arrays import FloatArray, IntArray

_MAX_EXACT_CHARS = 15
_POWERS_OF_TEN = 10.0 ** np.arange(_MAX_EXACT_CHARS + 1)


def parse_plain(text: str, separator: str, width: int) -> FloatArray | None:
    """A row of values for each line, or None if anything in the block needs a closer look.

    Whole numbers parse three times faster than decimals, so the marks are removed and divided back in.
    """
    content = text.encode()
    if not text.endswith("\n") or content.translate(None, b"0123456789.,-\n" + separator.encode()):
        return None
    line_ends = np.flatnonzero(np.frombuffer(content, "u1") == ord("\n"))
    content = content.translate(bytes.maketrans(b",\n" + separator.encode(), b".  "))
    codes = np.frombuffer(content, "u1")
    ends = np.flatnonzero(codes == ord(" "))
    if len(ends) != width * len(line_ends) or (ends[width - 1 :: width] != line_ends).any():
        return None
    signs, marks = np.flatnonzero(codes == ord("-")), np.flatnonzero(codes == ord("."))
    if (codes[ends - 1] < ord("0")).any() or (codes[signs - 1] != ord(" ")).any():
        return None
    if np.diff(ends, prepend=-1).max() > _MAX_EXACT_CHARS + 1:
        return None
    # Where every cell has a mark, as is usual, there is no need to search for each mark's cell.
    paired = len(marks) == len(ends) and (marks < ends).all() and (marks[1:] > ends[:-1]).all()
    cell = slice(None) if paired else np.searchsorted(ends, marks)
    places = np.zeros(len(ends), dtype=np.intp)
    places[cell] = ends[cell] - marks - 1
    if np.count_nonzero(places) != len(marks) or _may_group_thousands(places.reshape(-1, width)):
        return None
    whole = np.fromstring(content.translate(None, b"."), np.int64, sep=" ")
    return np.asarray(whole / _POWERS_OF_TEN[places]).reshape(-1, width)


def _may_group_thousands(places: IntArray) -> bool:
    return any(column.min() == 0 and column.max() == 3 and not (column % 3).any() for column in places.T)

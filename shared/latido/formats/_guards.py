"""The limits on input, and the guard that turns a parser's failure into a message."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from latido.errors import LatidoError
from latido.recording import MAX_DURATION_S

MEGABYTE = 1_000_000
MAX_CHANNELS = 512
MAX_BEATS = 20_000_000
MAX_DOCUMENT_BYTES = 64 * MEGABYTE
"""For the formats that are parsed whole and hold minutes, not days."""

ASK_FOR_FS = "give it with --fs, such as --fs 250"


def check_size(path: Path, limit: int, kind: str) -> None:
    if (size := path.stat().st_size) > limit:
        raise LatidoError(
            f"the {kind} is {size / MEGABYTE:,.0f} MB; the limit for this format is {limit // MEGABYTE:,} MB"
        )


@contextmanager
def reading(kind: str) -> Iterator[None]:
    """Let only LatidoError out. A parser's own message can quote a patient's name, so it is dropped."""
    try:
        yield
    except LatidoError:
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.strerror:
            raise LatidoError(f"cannot read the {kind}: {error.strerror.lower()}") from None
        raise LatidoError(f"the {kind} is damaged or incomplete; export or copy it again") from None


def check_duration(duration_s: float) -> None:
    if duration_s > MAX_DURATION_S:
        raise LatidoError(
            f"the recording lasts {duration_s / 86_400:,.1f} days; the limit is {MAX_DURATION_S // 86_400}"
        )

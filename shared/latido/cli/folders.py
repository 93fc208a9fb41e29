"""The recordings in a folder, one file for each."""

from collections import defaultdict
from pathlib import Path

from latido.errors import LatidoError

_NOT_RECORDINGS = {"annotators", "license", "readme", "records", "sha256sums"}
_MOST_FILES = 100_000


def recordings_in(folder: Path) -> list[str]:
    """Folders inside it are not searched. A WFDB record's labelled beats are preferred to its signal."""
    try:
        files = sorted(path for path in folder.iterdir() if path.is_file() and not path.name.startswith("."))
    except OSError as error:
        raise LatidoError(f"cannot list the folder {folder}: {error.strerror}") from error
    if len(files) > _MOST_FILES:
        raise LatidoError(f"{folder} holds {len(files):,} files; the limit is {_MOST_FILES:,}")
    by_stem: dict[str, dict[str, Path]] = defaultdict(dict)
    for path in files:
        if path.stem.lower() not in _NOT_RECORDINGS:
            by_stem[path.stem][path.suffix.lower()] = path
    if not by_stem:
        raise LatidoError(f"there are no recordings in {folder}")
    return [str(path) for namesakes in by_stem.values() for path in _choose(namesakes)]


def _choose(by_suffix: dict[str, Path]) -> list[Path]:
    if ".hea" not in by_suffix:
        return list(by_suffix.values())
    has_signal = ".dat" in by_suffix or ".mat" in by_suffix
    order = (".atr", ".ari", ".hea") if has_signal else (".atr", ".ari", ".qrs", ".hea")
    return [next(by_suffix[suffix] for suffix in order if suffix in by_suffix)]

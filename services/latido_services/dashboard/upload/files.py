"""Lays uploaded files side by side, as they were on the sender's disk."""

import shutil
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

from starlette.datastructures import UploadFile

from latido.errors import LatidoError

_MAX_NAME_BYTES = 240
_ANNOTATION_SUFFIXES = (".atr", ".qrs", ".ari")
_HEADER_BYTES = 1_000_000


def save_files(files: Sequence[UploadFile], folder: Path) -> list[str]:
    """Returns their names. They keep them, because a WFDB header finds its signal files by name."""
    names: list[str] = []
    for file in files:
        if not file.filename and not file.size:  # What a browser sends when nothing was chosen.
            continue
        name = PureWindowsPath(file.filename or "").name
        if name in ("", ".", "..") or "\0" in name or len(name.encode(errors="replace")) > _MAX_NAME_BYTES:
            raise LatidoError(f"a file's name is empty, unusable or longer than {_MAX_NAME_BYTES} bytes")
        if (folder / name).exists():
            raise LatidoError("two files have the same name; send them separately")
        with (folder / name).open("wb") as copy:
            shutil.copyfileobj(file.file, copy)
        names.append(name)
    if not names:
        raise LatidoError("there is no file; send multipart/form-data with a field named files")
    return names


def leading_files(names: Sequence[str], folder: Path) -> list[str]:
    """The files that are recordings, without those that only accompany another."""
    sent = {name.lower() for name in names}
    companions = set()
    for header in (name for name in names if name.lower().endswith(".hea")):
        parts = _files_named_in(folder / header) & sent - {header.lower()}
        companions |= parts
        annotations = {Path(header.lower()).stem + suffix for suffix in _ANNOTATION_SUFFIXES}
        if not parts and annotations & sent:  # It is there to give them their sampling rate.
            companions.add(header.lower())
    return [name for name in names if name.lower() not in companions] or list(names)


def _files_named_in(header: Path) -> set[str]:
    """Signal files, and the headers of segments."""
    with header.open("rb") as file:
        lines = file.read(_HEADER_BYTES).decode(errors="replace").replace("\0", "").lower().splitlines()
    first_words = {words[0] for line in lines if (words := line.split())}
    return first_words | {f"{word}.hea" for word in first_words}

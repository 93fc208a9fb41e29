"""Zip and gzip files that hold one recording, and workbooks, which are zip files too."""

import gzip
import shutil
import tempfile
import weakref
import zipfile
from pathlib import Path, PurePosixPath

from latido.beats.series import Beats
from latido.errors import LatidoError
from latido.formats import read_file
from latido.formats._guards import MEGABYTE, reading
from latido.recording import Recording

_MAX_UNPACKED_BYTES = 4_000 * MEGABYTE
_MAX_WORKBOOK_BYTES = 400 * MEGABYTE
_MAX_MEMBERS = 2_000
_MAX_RATIO = 100
_ANY_RATIO_BYTES = 16 * MEGABYTE
_WORKBOOK = "xl/workbook.xml"
_PREFIX = "latido-archive-"


def read(path: Path, fs: float | None) -> Recording | Beats:
    if path.parent.name.startswith(_PREFIX) and not _is_workbook(path):
        raise LatidoError("the archive holds another archive; unpack it first")
    folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
    try:
        with path.open("rb") as file:
            is_zip = file.read(2) == b"PK"
        result = _read_zip(path, folder, fs) if is_zip else _read_gzip(path, folder, fs)
    except BaseException:
        shutil.rmtree(folder)
        raise
    # A long recording goes on reading from the unpacked files.
    weakref.finalize(result.fetch if isinstance(result, Recording) else result, shutil.rmtree, folder, True)
    return result


def unpack_all(path: Path, folder: Path, most_files: int) -> None:
    """A zip archive of many recordings, into one new folder."""
    with reading("archive"), zipfile.ZipFile(path) as archive:
        _check(archive, path, most_files, _MAX_UNPACKED_BYTES)
        folder.mkdir()
        _unpack(archive, folder)


def _check(archive: zipfile.ZipFile, path: Path, most_files: int, limit: int) -> None:
    members = archive.infolist()
    if len(members) > most_files:
        raise LatidoError(f"the archive holds {len(members):,} files; the limit is {most_files:,}")
    # zipfile never yields more than a member's stated size, so the stated sizes can be trusted.
    if sum(member.file_size for member in members) > _room(path, limit):
        raise _too_large(limit)
    if any(member.flag_bits & 1 for member in members):
        raise LatidoError("the archive has a password; unpack it first")


def _is_workbook(path: Path) -> bool:
    return zipfile.is_zipfile(path) and zipfile.Path(path, _WORKBOOK).exists()


def _room(path: Path, limit: int) -> int:
    return min(max(_MAX_RATIO * path.stat().st_size, _ANY_RATIO_BYTES), limit)


def _too_large(limit: int) -> LatidoError:
    return LatidoError(
        f"the file expands beyond the limit of {limit // MEGABYTE:,} MB or {_MAX_RATIO} times its size; "
        "unpack it, or save it as CSV"
    )


def _read_gzip(path: Path, folder: Path, fs: float | None) -> Recording | Beats:
    target = folder / "recording"
    room = _room(path, _MAX_UNPACKED_BYTES)
    with gzip.open(path) as source, target.open("wb") as copy:
        while piece := source.read(MEGABYTE):
            if copy.tell() + len(piece) > room:
                raise _too_large(_MAX_UNPACKED_BYTES)
            copy.write(piece)
    return read_file(target, fs)


def _read_zip(path: Path, folder: Path, fs: float | None) -> Recording | Beats:
    with zipfile.ZipFile(path) as archive:
        names = set(archive.namelist())
        is_workbook = _WORKBOOK in names
        limit = _MAX_WORKBOOK_BYTES if is_workbook else _MAX_UNPACKED_BYTES
        if any("electrocardiograms/" in name for name in names) and len(names) > 2:
            raise LatidoError("this is a whole Apple Health export; unpack it and name its ECG files")
        _check(archive, path, _MAX_MEMBERS, limit)
        if is_workbook:
            from latido.formats import _workbook

            return _workbook.read(path, folder, fs)
        if names & {"[Content_Types].xml", "mimetype", "Index/Document.iwa"}:
            raise LatidoError("this kind of office document is not read; save the table as .xlsx or CSV")
        _unpack(archive, folder)
    return read_file(_only_recording(folder), fs)


def _unpack(archive: zipfile.ZipFile, folder: Path) -> None:
    """Folders are dropped, so no member can land outside."""
    for member in archive.infolist():
        name = PurePosixPath(member.filename.replace("\\", "/")).name
        if member.is_dir() or not name or name.startswith("."):
            continue
        if (folder / name).exists():
            raise LatidoError("the archive holds several recordings; unpack it and name them")
        with archive.open(member) as source, (folder / name).open("wb") as copy:
            shutil.copyfileobj(source, copy)


def _only_recording(folder: Path) -> Path:
    files = sorted(folder.iterdir())
    headers = [file for file in files if file.suffix.lower() == ".hea"]
    if len(headers) > 1:  # The segments of one record are listed by its own header.
        listed = {word for header in headers for word in _later_words(header)}
        headers = [header for header in headers if header.stem not in listed]
    if len(files) == 2 and len(headers) == 1:  # A header with its signal, or with its beats.
        files.remove(headers[0])
    elif headers:
        files = headers
    if len(files) != 1:
        raise LatidoError(f"the archive holds {len(files)} files, not one recording; unpack it and name them")
    return files[0]


def _later_words(header: Path) -> list[str]:
    with header.open(encoding="latin-1") as file:
        lines = [line for line in file.read(MEGABYTE).splitlines() if line.strip() and line[0] != "#"]
    return [line.split()[0] for line in lines[1:]]

"""Brings a set's folder up to date, doing again nothing that an earlier run finished."""

import re
import shutil
import threading
import zipfile
import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

from latido.datasets._catalogue import Dataset
from latido.datasets._download import Downloader, has_checksum
from latido.errors import LatidoError

PHYSIONET = "https://physionet.org/files"

_CONNECTIONS = 4
_MAX_UNPACKED_BYTES = 1_000_000_000
_CHECKSUM_LIST = "SHA256SUMS.txt"
_CHECKSUM_LINE = re.compile(r"^([0-9a-f]{64}) [ *]?(?:\./)?(\S+)\s*$", re.MULTILINE)


def fetch(
    dataset: Dataset,
    to: Path,
    *,
    mirror: str = PHYSIONET,
    retries: int = 8,
    progress: Callable[[int, int, int], None] = lambda done, total, n_bytes: None,
) -> Path:
    """Download a set into the folder of its name under `to`, and return that folder.

    Every file is checked against its SHA-256. Files that are already right are kept and partial ones are
    resumed. `progress` is given the records done, the records in all, and the bytes received so far.
    """
    if urlsplit(mirror).scheme not in ("http", "https") or not re.fullmatch(r"[!-~]+", mirror):
        raise LatidoError(f"--mirror must be an http or https address, such as {PHYSIONET}")
    folder = to / dataset.name
    try:
        _Fetch(dataset, folder, f"{mirror.rstrip('/')}/{dataset.project}", retries, progress).run()
    except OSError as error:
        raise LatidoError(f"cannot write in {folder}: {error.strerror}") from None
    return folder


class _Fetch:
    def __init__(
        self,
        dataset: Dataset,
        folder: Path,
        url: str,
        retries: int,
        progress: Callable[[int, int, int], None],
    ) -> None:
        self._dataset = dataset
        self._folder = folder
        self._work = folder.parent / ".downloads" / dataset.name
        self._downloader = Downloader(url, retries, self._advance)
        self._progress = progress
        self._lock = threading.Lock()
        self._done = self._total = self._n_bytes = 0

    def run(self) -> None:
        self._work.mkdir(parents=True, exist_ok=True)
        records: dict[str, dict[str, str]] = {}
        for name, sha256 in self._checksums():
            records.setdefault(PurePosixPath(name).stem, {})[name] = sha256
        self._total = len(records)
        self._folder.mkdir(exist_ok=True)
        with ThreadPoolExecutor(_CONNECTIONS) as pool:
            try:
                for task in as_completed([pool.submit(self._record, files) for files in records.values()]):
                    task.result()
                    self._advance(0, records=1)
            finally:
                self._downloader.stop.set()
                pool.shutdown(cancel_futures=True)
        dataset = self._dataset
        credit = f"{dataset.contents}.\n{dataset.credit}.\n{dataset.page}\n{dataset.licence}\n"
        (self._folder / "CREDIT.txt").write_text(credit, encoding="utf-8")

    def _advance(self, n_bytes: int, records: int = 0) -> None:
        with self._lock:
            self._n_bytes += n_bytes
            self._done += records
            self._progress(self._done, self._total, self._n_bytes)

    def _checksums(self) -> list[tuple[str, str]]:
        if self._dataset.checksums:
            return list(self._dataset.checksums)
        listing = self._work / _CHECKSUM_LIST
        if not listing.is_file():  # A published version never changes, so its list is fetched once.
            self._downloader.get(_CHECKSUM_LIST, listing, self._work / f"{_CHECKSUM_LIST}.part", None)
        lines = _CHECKSUM_LINE.findall(listing.read_text(encoding="latin-1"))
        needed = [(name, sha256) for sha256, name in lines if re.fullmatch(self._dataset.files, name)]
        if not needed:
            listing.unlink()
            raise LatidoError(
                f"the server's {_CHECKSUM_LIST} lists none of the files of {self._dataset.name}; "
                "check --mirror, and whether the network asks you to sign in"
            )
        return needed

    def _record(self, files: dict[str, str]) -> None:
        """The header goes in last, so that a record is never found with files missing."""
        header = next((name for name in files if name.endswith(".hea")), None)
        staged = None
        if header and not has_checksum(self._folder / PurePosixPath(header).name, files[header]):
            staged = self._get(header, files[header], self._work)
            if not re.search(self._dataset.header_note, staged.read_text(encoding="latin-1")):
                return
        for name, sha256 in files.items():
            if name.endswith(".zip"):
                self._unpack(self._get(name, sha256, self._work))
            elif name != header:
                self._get(name, sha256, self._folder)
        if staged:
            staged.replace(self._folder / staged.name)

    def _get(self, name: str, sha256: str, folder: Path) -> Path:
        target = folder / PurePosixPath(name).name
        if not has_checksum(target, sha256):
            self._downloader.get(name, target, self._work / f"{target.name}.part", sha256)
        return target

    def _unpack(self, path: Path) -> None:
        """Only the expected members are taken, and by their last name alone, so none can land elsewhere."""
        with zipfile.ZipFile(path) as archive:
            members = [m for m in archive.infolist() if re.fullmatch(self._dataset.files, m.filename)]
            if not members or sum(member.file_size for member in members) > _MAX_UNPACKED_BYTES:
                raise LatidoError(f"{path.name} does not hold what {self._dataset.name} should")
            for member in sorted(members, key=lambda member: member.filename.endswith(".hea")):
                target = self._folder / PurePosixPath(member.filename).name
                if self._downloader.stop.is_set():
                    return
                if not target.is_file() or zlib.crc32(target.read_bytes()) != member.CRC:
                    with archive.open(member) as source, (self._work / "member.part").open("wb") as copy:
                        shutil.copyfileobj(source, copy)
                    (self._work / "member.part").replace(target)

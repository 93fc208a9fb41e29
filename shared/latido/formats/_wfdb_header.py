"""WFDB headers. Importing the wfdb package takes longer than a whole analysis, so it is not used."""

import re
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from latido.errors import LatidoError
from latido.formats._guards import MEGABYTE, check_size
from latido.formats._text import decode

_NUMBER = r"[-+]?(?:\d+[.,]?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_RECORD = re.compile(
    rf"[^\s/]+(?:/(?P<segments>\d+))?\s+(?P<signals>\d+)"
    rf"(?:\s+(?P<fs>{_NUMBER})(?:/\S+)?(?:\s+(?P<frames>\d+)(?:\s.*)?)?)?"
)
_SIGNAL = re.compile(
    rf"(?P<file>\S+)\s+(?P<format>\d+)(?:x(?P<per_frame>[1-9]\d*))?(?::(?P<skew>\d+))?(?:\+(?P<offset>\d+))?"
    rf"(?:\s+(?P<gain>{_NUMBER})(?:\((?P<baseline>-?\d+)\))?(?:/(?P<unit>\S*))?"
    r"(?:\s+\d+(?:\s+(?P<zero>-?\d+)(?:\s+(?P<first>-?\d+)(?:\s+-?\d+(?:\s+\d+)?)?)?)?)?"
    r"(?:\s+(?P<name>.*))?)?"
)
_SEGMENT = re.compile(r"(\S+)\s+(\d+)")
_UNCALIBRATED_GAIN = 200.0
_MAX_HEADERS_SEARCHED = 200


@dataclass(frozen=True)
class Signal:
    file: str
    format: int
    per_frame: int
    skew: int
    byte_offset: int
    gain: float
    baseline: int
    first_value: int
    unit: str
    name: str


@dataclass(frozen=True)
class Header:
    fs: float | None
    n_frames: int | None
    signals: tuple[Signal, ...]
    segments: tuple[tuple[str, int], ...]
    """The name and the frames of each, where the record is made of other records."""
    simulated: bool
    """Whether one of its comments is that word alone."""


def looks_like_header(text: str) -> bool:
    lines = _lines(text)
    record = _RECORD.fullmatch(lines[0]) if lines else None
    if not record:
        return False
    if len(lines) == 1:
        return record["signals"] == "0" and bool(record["fs"])
    line = (_SEGMENT if record["segments"] else _SIGNAL).fullmatch(lines[1])
    return bool(line and (record["segments"] or re.search(r"\.[A-Za-z]|^~$", line["file"])))


def read_header(path: Path) -> Header:
    check_size(path, 4 * MEGABYTE, "WFDB header")
    lines = _lines(text := decode(path.read_bytes()))
    record = _RECORD.fullmatch(lines[0]) if lines else None
    if not record:
        raise LatidoError("the WFDB header is damaged: its first line does not describe a record")
    part, pattern = ("segment", _SEGMENT) if record["segments"] else ("signal", _SIGNAL)
    count = int(record["segments"] or record["signals"])
    found = [match for line in lines[1 : count + 1] if (match := pattern.fullmatch(line))]
    if len(found) < count:
        raise LatidoError(f"the WFDB header is damaged: it describes {len(found)} of its {count} {part}s")
    return Header(
        fs=_number(record["fs"]) or None,
        n_frames=int(record["frames"] or 0) or None,
        signals=tuple(map(_signal, found)) if part == "signal" else (),
        segments=tuple((match[1], int(match[2])) for match in found) if part == "segment" else (),
        simulated=any(line.strip("# \t").lower() == "simulated" for line in text.splitlines()),
    )


def sibling(path: Path, name: str) -> Path | None:
    """The file of that name, in any letter case, in the same folder. A header cannot point elsewhere."""
    if "/" in name or "\\" in name:
        raise LatidoError("the WFDB header names a file in another folder; keep a record's files together")
    if (exact := path.parent / name).is_file():
        return exact
    return next((p for p in path.parent.iterdir() if p.name.lower() == name.lower() and p.is_file()), None)


def header_of_signal_file(path: Path, *, search: bool) -> Path | None:
    """The header that lists this file: the one named like it or, with `search`, one named like its start."""
    candidates = [path.with_suffix(".hea"), path.with_suffix(".HEA")]
    if search:
        stem = path.stem.lower()
        headers = (p for p in path.parent.iterdir() if p.suffix.lower() == ".hea")
        candidates += islice((p for p in headers if stem.startswith(p.stem.lower())), _MAX_HEADERS_SEARCHED)
    for candidate in candidates:
        if candidate != path and candidate.is_file():
            with candidate.open("rb") as file:
                listed = {line.split()[0].lower() for line in _lines(decode(file.read(MEGABYTE)))}
            if path.name.lower() in listed:
                return candidate
    return None


def _lines(text: str) -> list[str]:
    return [line for line in map(str.strip, text.splitlines()) if line and line[0] not in "#\x1a"]


def _number(text: str | None) -> float:
    return float(text.replace(",", ".")) if text else 0.0


def _signal(line: re.Match[str]) -> Signal:
    gain = _number(line["gain"])
    zero = int(line["zero"] or 0)
    return Signal(
        file=line["file"],
        format=int(line["format"]),
        per_frame=int(line["per_frame"] or 1),
        skew=int(line["skew"] or 0),
        byte_offset=int(line["offset"] or 0),
        gain=gain or _UNCALIBRATED_GAIN,
        baseline=int(line["baseline"] or zero),
        first_value=int(line["first"] or zero),
        unit=(line["unit"] or "mV") if gain else "",
        name=line["name"] or "",
    )

"""A labelled registry as a zip archive of WFDB records and CSV tables, which `latido compare` reads."""

import csv
import io
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from latido.analysis.results import DISCLAIMER
from latido.formats.export import wfdb_record
from latido.recording import Recording

_RHYTHM_NOTES = {"sinus": "(N", "af": "(AFIB", "flutter": "(AFL", "other": "(OTHER"}
_ABOUT = """\
Latido registry, format 1

labels.csv      One row for each strip, with its settled label. Rows of one patient must stay together
                when the set is split.
readings.csv    Every label that stands, of settled and unsettled strips and of heartprints.
RECORDS         The WFDB records: one lead as it was stored, less its median, with the rhythm in its .atr.

Patients, recordings, strips and readers have pseudonyms. An ECG is still personal data.
{left_out} settled strips were left out because their signal is no longer stored.

    latido compare registry.zip

{disclaimer}
"""

Row = Mapping[str, object]


class Entry(NamedTuple):
    name: str
    patient: str
    rhythm: str
    signal: Recording | None
    """None if it is no longer stored."""
    details: Row
    """More columns of labels.csv."""


class _Outlet(io.RawIOBase):
    """Collects what a zip archive writes, so that it can be passed on before the archive ends."""

    def __init__(self) -> None:
        self.pieces: list[bytes] = []

    def write(self, content: object) -> int:
        assert isinstance(content, bytes)
        self.pieces.append(content)
        return len(content)

    def drain(self) -> bytes:
        content, self.pieces = b"".join(self.pieces), []
        return content


def registry_archive(entries: Iterable[Entry], readings: Sequence[Row]) -> Iterator[bytes]:
    """The archive, a strip at a time. Every value must be a pseudonym, a number or a fixed word."""
    outlet, left_out = _Outlet(), 0
    rows: list[Row] = []
    with zipfile.ZipFile(outlet, "w") as archive:

        def put(name: str, content: bytes | str) -> None:
            archive.writestr(zipfile.ZipInfo(f"registry/{name}"), content, zipfile.ZIP_DEFLATED, 3)

        for name, patient, rhythm, signal, details in entries:
            if signal is None:
                left_out += 1
                continue
            for file, content in wfdb_record(name, signal, _RHYTHM_NOTES.get(rhythm)).items():
                put(file, content)
            row = {"file": f"{name}.hea", "label": rhythm, "patient": patient, "strip": name}
            rows.append({**row, "simulated": int(signal.simulated), **details})
            yield outlet.drain()
        put("labels.csv", _table(rows, ["file", "label", "patient"]))
        put("readings.csv", _table(readings, ["strip", "reader"]))
        put("RECORDS", "".join(f"{row['strip']}\n" for row in rows))
        put("README.txt", _ABOUT.format(left_out=left_out, disclaimer=DISCLAIMER))
    yield outlet.drain()


def _table(rows: Sequence[Row], first_columns: list[str]) -> str:
    columns = dict.fromkeys([*first_columns, *(column for row in rows for column in row)])
    writer = csv.DictWriter(text := io.StringIO(), columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()

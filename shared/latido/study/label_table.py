"""Read the table that says which files are AF, and whose they are."""

import csv
import io
import unicodedata
from pathlib import Path

from latido.errors import LatidoError
from latido.formats._text import decode
from latido.text import plain

MAX_BYTES = 32 * 2**20
_AF = {
    "a",
    "af",
    "afib",
    "fa",
    "1",
    "true",
    "yes",
    "si",
    "atrial fibrillation",
    "fibrilacion auricular",
}
_NOT_AF = {
    "n",
    "o",
    "~",
    "0",
    "false",
    "no",
    "no_af",
    "normal",
    "sinus",
    "sinusal",
    "flutter",
    "aleteo",
    "other",
    "otro",
    "unreadable",
    "ilegible",
    "noisy",
    "ruido",
}
_HEADINGS = (
    {"file", "record", "archivo", "registro"},
    {"label", "rhythm", "etiqueta", "ritmo"},
    {"patient", "participant", "paciente", "participante"},
)


def read_label_table(path: Path) -> list[tuple[str, bool, str]]:
    """Each file's name, whether it is AF, and its patient, who is the file itself if there is no such column.

    With no headings, the columns are file, label and, if there is a third, patient.
    """
    rows = _rows(path)
    columns: list[int | None] = [0, 1, 2 if rows and len(rows[0][1]) == 3 else None]
    for position, (_, cells) in enumerate(rows[:20]):
        found = [
            next((i for i, cell in enumerate(cells) if plain(cell) in names), None) for names in _HEADINGS
        ]
        if None not in found[:2]:
            columns, rows = found, rows[position + 1 :]
            break
    entries: dict[str, tuple[str, bool, str]] = {}
    for line, cells in rows:
        name, label, patient = ("" if i is None or i >= len(cells) else cells[i] for i in columns)
        where = f"{path.name}, line {line}"
        if plain(label) not in _AF | _NOT_AF:
            raise LatidoError(
                f"{where}: the label {label[:40]!r} is not known; write af, normal, other or noisy"
            )
        if not name or (columns[2] is not None and not patient):
            raise LatidoError(f"{where}: the {'patient' if name else 'file'} is missing")
        if name in entries:
            raise LatidoError(f"{where}: {name} is listed twice")
        person = unicodedata.normalize("NFC", patient).casefold()  # Peña and Pena are two people.
        entries[name] = name, plain(label) in _AF, person or name
    return list(entries.values())


def _rows(path: Path) -> list[tuple[int, list[str]]]:
    """The lines that are not empty, with their numbers."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise LatidoError(f"{path.name} is over the limit of {MAX_BYTES // 2**20} MB")
        text = decode(path.read_bytes())
        reader = csv.reader(
            io.StringIO(text, newline=None), delimiter=max(",;\t|", key=text.count), skipinitialspace=True
        )
        return [(reader.line_num, [cell.strip() for cell in row]) for row in reader if "".join(row).strip()]
    except (OSError, csv.Error) as error:
        raise LatidoError(f"cannot read {path} as a table of labels: {error}") from error

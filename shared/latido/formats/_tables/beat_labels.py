"""The labels in a list of beats."""

import numpy as np

from latido.arrays import IntArray, StrArray
from latido.errors import LatidoError
from latido.formats._tables.headings import Role, words
from latido.formats._tables.layout import Column, Kind
from latido.formats._tables.table import Table
from latido.formats._wfdb_codes import CODES
from latido.formats.wfdb_annotations import BEAT_LABELS

_WORDS = {
    "N": ("", "normal", "sinus", "sinusal"),
    "S": ("s", "pac", "apc", "apb", "sve", "sveb", "svpb", "esv", "atrial", "auricular", "supraventricular"),
    "V": ("v", "pvc", "vpc", "vpb", "ve", "veb", "ves", "ev", "ventricular"),
    "Q": ("q", "u", "unknown", "desconocido", "fusion", "paced", "marcapasos", "artifact", "artefacto"),
}
_LABEL_OF_WORD = {word: label for label, spellings in _WORDS.items() for word in spellings}


def label_column(table: Table) -> Column | None:
    """A column that is headed as labels or that mostly holds them."""
    for column in table.columns:
        if column.kind is Kind.TEXT:
            cells = [cell for cell in table.opening[column][:200].tolist() if cell]
            if column.role is Role.LABEL or sum(bool(_label(cell)) for cell in cells) > len(cells) / 2:
                return column
    return next((c for c in table.columns if c.role is Role.LABEL and c.kind is not Kind.EMPTY), None)


def to_labels(cells: StrArray, line: IntArray) -> StrArray:
    """N, S, V or Q for each cell, and nothing for a WFDB symbol that is not a beat."""
    if cells.dtype.kind != "U":
        raise LatidoError("the beat labels are numbers, whose meaning varies; write them as N, S, V or Q")
    distinct, index = np.unique(cells, return_inverse=True)
    labels = [_label(cell) for cell in distinct.tolist()]
    if None in labels:
        first = np.isin(index, [at for at, label in enumerate(labels) if label is None]).argmax()
        raise LatidoError(f"line {line[first]} has an unknown beat label; use N, S, V, Q or a WFDB symbol")
    return np.array(labels, dtype="U1")[index]


def _label(cell: str) -> str | None:
    if cell in BEAT_LABELS:
        return BEAT_LABELS[cell]
    if cell in CODES and cell not in ("s", "u"):
        return ""
    return _LABEL_OF_WORD.get(words(cell)) if words(cell) or not cell else None

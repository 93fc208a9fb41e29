"""Finds the ECG that a row of the table means."""

import unicodedata
from collections.abc import Iterable
from pathlib import PureWindowsPath

from latido.errors import LatidoError
from latido.surgery.table import Row

_COMPANIONS = (".dat", ".mat", ".qrs", ".atr", ".ari")


class EcgNames:
    """Names match whatever their case, folder or suffix. Without a name, the patient's code is tried."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = {_key(name): name for name in names}
        self._by_stem: dict[str, list[str]] = {}
        for key, name in self._names.items():
            if (path := PureWindowsPath(key)).suffix not in _COMPANIONS:
                self._by_stem.setdefault(path.stem, []).append(name)

    def find(self, row: Row) -> str | None:
        wanted = PureWindowsPath(_key(row.file or row.member.code))
        if wanted.suffix in _COMPANIONS and f"{wanted.stem}.hea" in self._names:
            return self._names[f"{wanted.stem}.hea"]
        if wanted.name in self._names:
            return self._names[wanted.name]
        if len(found := self._by_stem.get(wanted.name, [])) > 1:
            raise LatidoError("several files have that name; give its suffix in the table")
        return found[0] if found else None


def _key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())

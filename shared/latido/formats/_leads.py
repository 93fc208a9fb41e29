"""What a channel's name and unit mean."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

_LIMB_AND_CHEST = ("I", "II", "III", "aVR", "aVL", "aVF", *(f"V{n}" for n in range(1, 10)))
_STANDARD = (
    {name.lower(): name for name in (*_LIMB_AND_CHEST, "V3R", "V4R", "V5R", "MLI", "MLII", "MLIII", "MCL1")}
    | {"di": "I", "dii": "II", "diii": "III"}  # as written in Spanish, French and Italian
)
_PREFIX = re.compile(r"^(?:(?:mdc|ecg|ekg|lead|derivaci[oó]n|d[ée]rivation|ableitung)[\s_.:-]*)+")
_ECG = re.compile(r"e[ck]g|electrocard|lead|deriva|ableitung|^(?:ml|mcl|cm|cc|cs|v|d)\d?$", re.IGNORECASE)
_MILLIVOLTS = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "μv": 1e-3, "nv": 1e-6}
_SPELLED = re.compile(r"(mil+i|mi[ck]ro|nano)?volt(?:s|ios?)?")


def standard_name(name: str) -> str:
    """The usual spelling of a standard lead, such as aVR for "ECG AVR". Other names are kept."""
    name = " ".join(name.split())
    return _STANDARD.get(_PREFIX.sub("", name.lower()), name)


def is_standard(name: str) -> bool:
    return standard_name(name).lower() in _STANDARD


def is_ecg(name: str) -> bool:
    """Whether the name alone says that the channel is an ECG lead."""
    return is_standard(name) or bool(_ECG.search(name))


def distinct_names(names: Sequence[str]) -> tuple[str, ...]:
    """Standard spellings, with a name for the nameless and a number after each repeat."""
    seen: Counter[str] = Counter()
    distinct = []
    for index, written in enumerate(names):
        name = standard_name(written) or ("ECG" if len(names) == 1 else f"channel {index}")
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return tuple(distinct)


def millivolts_per(unit: str) -> float | None:
    """Millivolts in one `unit`, or None if it is not a voltage."""
    unit = unicodedata.normalize("NFKC", unit).strip().lower()
    if spelled := _SPELLED.fullmatch(unit):
        return {"": 1e3, "mil": 1.0, "nan": 1e-6}.get((spelled[1] or "")[:3], 1e-3)
    return _MILLIVOLTS.get(unit)

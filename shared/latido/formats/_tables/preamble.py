"""What the lines above a table say about it. Nothing else in them is kept: they name the patient."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from latido.formats._leads import is_ecg, is_standard, millivolts_per, standard_name
from latido.formats._tables.headings import Role, name_and_unit, role_of, seconds_per, words
from latido.recording import MAX_FS_HZ, MIN_FS_HZ

_NUMBER = r"(?<![\w.,])(\d+(?:[.,]\d+)?)"
_RATE_KEY = re.compile(
    r"sampl\w* ?(rate|freq)|\b(fs|sfreq|srate|sps)\b|muestreo|echantillonnage|abtast|messrate|campionamento|"
    r"amostragem|samples per sec|muestras por seg"
)
_OTHER_FREQUENCY = re.compile(r"filt|pass|pas[ao]\b|notch|mains|\bred\b|\bline\b|band|cut|corte|[hl]pf")
_HERTZ = re.compile(rf"{_NUMBER}\s*(k?)(?:hz|her[tc]z?\w*|гц|герц|赫兹?|ヘルツ|헤르츠)", re.IGNORECASE)
_PERIOD_KEY = re.compile(r"sampl\w* (interval|period)|(intervalo|periodo) de muestreo")
_SPLIT_DECIMAL = re.compile(r"""(?<![\d.,])(\d{3})"?[,;\t] ?"?(\d+\s*[^\W\d])""")
_APPLE_WATCH_HZ = (500, 520)


class Preamble(NamedTuple):
    fs: float | None
    unit: str
    lead: str
    about_rr: bool


def read_preamble(lines: Sequence[str]) -> Preamble:
    unit = next(filter(None, map(stated_unit, lines)), "")
    lead = next(filter(None, map(_stated_lead, lines)), "")
    about_rr = any(re.search(r"\b(rr|r r|rri|ibi|hrv|vfc)\b", words(line)) for line in lines)
    return Preamble(_rate(lines, bool(unit)), unit, lead, about_rr)


def stated_unit(line: str) -> str:
    """The voltage in a line such as "Unit,µV", whatever the language."""
    cells = _cells(line)
    units = [unit for cell in cells if millivolts_per(unit := name_and_unit(f"({cell})")[1])]
    keyed = any(re.fullmatch(r"(unit|unidad|einheit)\w{0,2}", words(cell)) for cell in cells)
    is_setting = keyed or (len(cells) == 2 and role_of(cells[0]) is Role.UNKNOWN)
    return units[0] if is_setting and len(units) == 1 else ""


def _stated_lead(line: str) -> str:
    cells = _cells(line)
    leads = [standard_name(cell) for cell in cells if is_standard(cell)]
    return leads[0] if len(leads) == 1 and any(is_ecg(c) and not is_standard(c) for c in cells) else ""


def _cells(line: str) -> list[str]:
    return [cell for part in re.split(r"[,;\t|:=]", line) if (cell := part.strip("#%\"' "))]


def _rate(lines: Sequence[str], has_unit: bool) -> float | None:
    # A spreadsheet splits Apple's unquoted "513,625 hertz" into two cells.
    lines = [_SPLIT_DECIMAL.sub(r"\1.\2", line) for line in lines]
    phrases = [phrase for line in lines for phrase in re.split(r"[,;|\t]\s*(?=\"?[^\W\d]{2})", line)]
    # PhysioNet's text export puts the period under the heading "sample interval".
    phrases += [f"{a} {b}" for a, b in pairwise(lines) if words(a).startswith("sample interval") and "'" in b]
    for phrase in phrases:
        if _PERIOD_KEY.search(words(phrase)):
            period = re.search(rf"{_NUMBER}\s*([^\W\d]+)", phrase)
            if period and (size := seconds_per(period[2])) and (count := float(period[1].replace(",", "."))):
                return float(f"{1 / (count * size):.6g}")
        elif _RATE_KEY.search(words(phrase)) and (rate := _hertz(phrase) or _only_number(phrase)):
            return rate
    # In a language not known here, a rate is still the only frequency that is not a filter's.
    plain = [phrase for phrase in phrases if not re.search(r"[^\W\d][,;\t]\d+$", phrase)]
    rates = {_hertz(phrase) for phrase in plain if not _OTHER_FREQUENCY.search(words(phrase))}
    likely = [rate for rate in rates if rate and rate >= (100 if has_unit else 120)]
    if not likely and has_unit:
        worded = (re.search(r"(?<![\d.])(\d{3}(?:[.,]\d+)?)\s*[^\W\d]+\W*$", phrase) for phrase in phrases)
        values = (_frequency(found[1]) for found in worded if found)
        likely = [value for value in values if _APPLE_WATCH_HZ[0] <= value <= _APPLE_WATCH_HZ[1]]
    return likely[0] if len(likely) == 1 else None


def _frequency(digits: str) -> float:
    value = float(digits.replace(",", "."))
    grouped = re.fullmatch(r"\d\d?[.,]\d{3}", digits) and value < MIN_FS_HZ and value * 1000 <= MAX_FS_HZ
    return value * 1000 if grouped else value


def _hertz(phrase: str) -> float | None:
    found = _HERTZ.search(re.sub(r"(?<=\D)[,_]", " ", phrase))
    if not found:
        return None
    return float(found[1].replace(",", ".")) * 1000 if found[2] else _frequency(found[1])


def _only_number(phrase: str) -> float | None:
    numbers = re.findall(_NUMBER, re.sub(r"(?<=\D)[,_]", " ", phrase))
    return _frequency(numbers[0]) if len(numbers) == 1 else None

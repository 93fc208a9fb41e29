"""What a column's heading says, in English, Spanish and their neighbours."""

import re
import unicodedata
from enum import Enum, auto

from latido.formats._leads import is_ecg, is_standard, millivolts_per
from latido.text import plain


class Role(Enum):
    TIME = auto()
    COUNTER = auto()
    RR = auto()
    LABEL = auto()
    GAP = auto()
    P_TIME = auto()
    PR = auto()
    HEART_RATE = auto()
    ECG = auto()
    SIGNAL = auto()
    """A voltage or a converter's output, which may or may not be an ECG."""
    OTHER_SIGNAL = auto()
    UNKNOWN = auto()


_SECONDS = {
    "s|secs?|seconds?|segs?|segundos?|sek|sekunden|secondes": 1.0,
    "ms|msecs?|mseg|millis|mill?isec(?:ond)?s?|milisegundos?": 1e-3,
    "[uμ]s|[uμ]sec|micros|microseconds?|microsegundos?": 1e-6,
    "ns|nanos|nanoseconds?": 1e-9,
    "mins?|minutes?|minutos?": 60.0,
    "h|hours?|horas": 3600.0,
}
_ROLES = {
    Role.GAP: r"^gap after$",
    Role.P_TIME: r"^p$",
    Role.PR: r"^pr$",
    Role.COUNTER: r"^(sample interval|samples?( (no|nr|n|num|number|index|idx|id|count))?|muestras?|"
    r"index|idx|indice|n|no|nr|num|numero|n(o|umero)? de muestra|row|fila|seq|nseq|counter|contador|id|"
    r"unnamed 0|(beat|latido) (no|number|index))$",
    Role.LABEL: r"\b(labels?|types?|tipo|etiquetas?|symbol|simbolo|class|clase|annotations?|anotacion)\b",
    Role.RR: r"\b(rr|r r|rri|rrs|ibi|nn|nni|rr(ms|intervals?)|inter ?beat|"
    r"intervals?|intervalos?|intervalle)\b",
    Role.TIME: r"time|tiempo|\b(temps|tempo|zeit|zeitstempel|hora|fecha|date|datum|"
    r"elapsed|epoch|ts|r peaks?)\b|^t\b",
    Role.HEART_RATE: r"\b(hr|bpm|lpm|fc|heart ?rate|frecuencia cardiaca|pulso|pulse)\b",
    Role.OTHER_SIGNAL: r"\b(ppg|pleth|resp\w*|spo2|abp|art|bp|eeg|emg|eog|eda|"
    r"gsr|acc\w*|gyro\w*|temp\w*|marker)\b",
    Role.SIGNAL: r"\b(values?|valor(es)?|signal|senal|volta[gj]e|tension|amplitude?|adc|raw|data|datos|"
    r"(ch|channel|canal|a) ?\d+)\b",
}
_PERSONAL = re.compile(
    r"\b(name|nombre|nome?|apellidos?|patient|paciente|subject|sujeto|user|birth|dob|nacimiento)\b"
)
_BRACKETED = re.compile(r"\s*[(\[]([^)\]]*)[)\]]")


def words(text: str) -> str:
    """Lower-case words with no accents or punctuation."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=RR)(?=[A-Z][a-z])", " ", text)
    return " ".join(re.findall(r"[^\W_]+", plain(text)))


def seconds_per(unit: str) -> float | None:
    return next((size for names, size in _SECONDS.items() if re.fullmatch(names, unit.lower())), None)


def is_unit(text: str) -> bool:
    return bool(seconds_per(text) or millivolts_per(text))


def is_personal(text: str) -> bool:
    return bool(_PERSONAL.search(words(text)))


def name_and_unit(heading: str) -> tuple[str, str]:
    """Such as "Lead II" and "mV" for "Lead II (mV)", or "ecg" and "uv" for "ecg_uv"."""
    # U+FFFD and its neighbours are what a wrong code page makes of the micro sign.
    heading = re.sub("(?:\ufffd|Âµ|Î¼|æ)(?=[Vvs]\\b)", "u", heading)
    heading = unicodedata.normalize("NFKC", heading).strip("#% ")
    for bracket in _BRACKETED.finditer(heading):
        if is_unit(unit := bracket[1].replace(" ", "")):
            return heading.replace(bracket[0], "").strip(), unit
    last = re.search(r"(?:^|(?:\s(?:in|en))?[\s_/,-]+|(?<=[a-z]{2})(?=[A-Z]))([^\W\d_]+?)$", heading)
    # A lone V is also the name of a chest lead.
    if last and is_unit(last[1]) and heading.upper() not in ("V", "LEAD V", "ECG V"):
        return heading[: last.start()], last[1]
    return heading, ""


def role_of(heading: str) -> Role:
    name, unit = name_and_unit(heading)
    if is_standard(name):
        return Role.ECG
    said = words(name)
    role = next((role for role, pattern in _ROLES.items() if re.search(pattern, said)), Role.UNKNOWN)
    if role in (Role.UNKNOWN, Role.SIGNAL) and seconds_per(unit):
        return Role.TIME
    if role in (Role.UNKNOWN, Role.SIGNAL) and is_ecg(name):
        return Role.ECG
    if role in (Role.UNKNOWN, Role.COUNTER) and millivolts_per(unit):
        return Role.SIGNAL
    return Role.COUNTER if heading.strip() == "#" else role

"""What a column's heading means."""

import re

from latido.surgery.outcomes import is_outcome_heading
from latido.surgery.variables import VARIABLES, Cell, as_text, fold

_ROLES = {
    "code": r"((n|no|num|numero|id|cod|codigo) )?(patient|paciente|subject|sujeto|case|caso)"
    r"( (id|code|no|number))?|id|code|codigo|identificador",
    "ecg": r"((e[ck]g|electrocardiograma?) )?(file( ?name)?|record(ing)?)|e[ck]g|electrocardiograma?"
    r"|(nombre )?(archivo|fichero|registro)( ecg)?",
    "lead": r"lead|derivacion",
    "fs": r"fs|sampling (rate|frequency)|frecuencia muestreo",
} | {name: variable.headings for name, variable in VARIABLES.items()}
_UNITS = {"kg", "m2", "cm", "mm", "m", "hz", "lb", "lbs", "in", "en", "inches"}
_MONTHS = {"months": 1, "meses": 1, "years": 12, "anos": 12, "days": 1 / 30.44, "dias": 1 / 30.44}
_MONTHS |= {"weeks": 7 / 30.44, "semanas": 7 / 30.44}
_FACTORS = {"af_months": _MONTHS, "weight_kg": {"lb": 0.4536, "lbs": 0.4536}, "height_cm": {"inches": 2.54}}


def role_of(heading: Cell) -> str | None:
    """code, ecg, lead, fs, outcome, or one of `VARIABLES`."""
    if heading in VARIABLES:
        return str(heading)
    if is_outcome_heading(plain := without_unit(heading)):
        return "outcome"
    if plain in ("af", "fa") and not set(fold(heading).split()) & _MONTHS.keys():
        return None
    words = [word for word in plain.split() if word not in _UNITS and word not in _MONTHS]
    bare = " ".join(word for word in words if word != "la" or not {"auricula", "fa", "ai"} & set(words))
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, bare)), None)


def without_unit(heading: Cell) -> str:
    """Folded, and without little words or what is in brackets."""
    words = fold(re.sub(r"[(\[].*", "", as_text(heading)[:200])).split()
    return " ".join(word for word in words if word not in ("de", "del", "of", "the", "los"))


def unit_factor(role: str, heading: str) -> float:
    """What turns the heading's unit into the variable's."""
    factors = _FACTORS.get(role, {})
    return next((factors[word] for word in fold(heading).split() if word in factors), 1)

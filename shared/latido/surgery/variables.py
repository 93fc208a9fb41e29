"""The clinical values that Latido knows, and how people write them in Spanish and English."""

import math
import re
from dataclasses import dataclass

from latido.errors import LatidoError
from latido.text import plain

MAX_EXTRAS, MAX_NAME_CHARACTERS = 20, 60
Cell = str | float


@dataclass(frozen=True)
class Variable:
    headings: str
    """A pattern for the folded heading, without its unit."""
    limits: tuple[float, float] | None = None
    """None for yes or no."""
    small_unit: float = 1
    """What brings a value far below the limits into the usual unit, such as metres to centimetres."""


_ATRIUM = r"(la|ai|left atri(al|um)|auricula izq(uierda|da)?|auricular( izquierdo)?)"
_SIZE = r"(diameter|diametro|diam|size|tamano)"
VARIABLES = {
    "age": Variable(r"age|edad", (1, 120)),
    "female": Variable(r"sex|sexo|gender|genero|female|woman|mujer"),
    "weight_kg": Variable(r"(body )?weight|peso", (10, 350)),
    "height_cm": Variable(r"height|talla|altura|estatura", (80, 250), 100),
    "bmi": Variable(r"bmi|imc|body mass index|indice masa corporal", (10, 90)),
    "euroscore": Variable(r"(logistic )?euro ?score( (i|ii|1|2))?( logistico)?", (0, 100)),
    "la_diameter_mm": Variable(rf"({_SIZE} )?{_ATRIUM}( {_SIZE})?|dai", (15, 150), 10),
    "lvef": Variable(r"lvef|ef|fevi|fe|(lv )?ejection fraction|fraccion eyeccion", (5, 95), 100),
    "af_months": Variable(r"af( duration)?|duration af|(duracion|tiempo)( evolucion)?( en)? fa|fa", (0, 900)),
    "other_cardiac_disease": Variable(
        r"other (cardiac|heart) diseases?|otras? (cardiopatias?|(enfermedad(es)?|patologias?) cardiacas?)"
    ),
    "hypertension": Variable(r"hypertension|hipertension( arterial)?|hta|htn"),
    "diabetes": Variable(r"diabetes( mellitus)?|dm"),
}
_MISSING = {
    "na",
    "n a",
    "nan",
    "nd",
    "n d",
    "null",
    "ns",
    "ns nc",
    "s d",
    "sd",
    "unknown",
    "missing",
    "pending",
}
_MISSING |= {"desconocido", "desconocida", "pendiente", "sin dato", "sin datos", "no consta", "not available"}
_YES = {"1", "yes", "y", "si", "s", "true", "verdadero", "x"}
_NO = {"0", "no", "n", "false", "falso"}
_FEMALE, _MALE = (
    {"f", "female", "woman", "mujer", "femenino"},
    {"male", "man", "h", "hombre", "v", "varon", "masculino"},
)
_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d{1,2})?) ?(%|kg|kg/m2|cm|mm|m|anos|years)?")
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_LARGEST = 1e9


def fold(text: Cell) -> str:
    """Lower case, without accents or punctuation."""
    return " ".join(re.findall(r"[^\W_]+", _plain(text)))


def as_text(cell: Cell) -> str:
    return " ".join(cell.split()) if isinstance(cell, str) else f"{cell:.15g}"


def is_missing(cell: Cell) -> bool:
    return fold(cell) in _MISSING or not _plain(cell).strip(" -–—_?./*")


def yes_or_no(cell: Cell) -> bool | None:
    word = re.sub(r"^([01])[.,]0+$", r"\1", _plain(cell))
    return True if word in _YES else False if word in _NO else None


def parse_value(name: str, cell: Cell, factor: float = 1) -> float | None:
    """None if it is missing. A name that is not among `VARIABLES` takes any number, or yes or no."""
    if isinstance(cell, float) and not math.isfinite(cell):
        raise LatidoError("this is not a number")
    if is_missing(cell):
        return None
    known, answer = VARIABLES.get(name), yes_or_no(cell)
    if name == "female" and fold(cell) in _FEMALE | _MALE:
        return float(fold(cell) in _FEMALE)
    if known and not known.limits:
        if answer is None:
            raise LatidoError(
                f"{quoted(cell)} is not {'female or male' if name == 'female' else 'yes or no'}"
            )
        return float(answer)
    if not known and answer is not None:
        return float(answer)
    value = _number(cell, may_be_grouped=not known) * factor
    low, high = known.limits if known and known.limits else (-_LARGEST, _LARGEST)
    if known and 0 < value < low:
        value *= known.small_unit
    if not low <= value <= high:
        raise LatidoError(f"{quoted(cell)} is outside {low:g} to {high:g}; leave a missing value empty")
    return round(value, 6)


def quoted(cell: Cell) -> str:
    return repr(as_text(cell)[:40])


def _plain(cell: Cell) -> str:
    return plain(as_text(cell)).replace("−", "-")


def _number(cell: Cell, may_be_grouped: bool) -> float:
    if not isinstance(cell, str):
        return cell
    if not (match := _NUMBER.fullmatch(_plain(cell)[:60])):
        raise LatidoError(f"{quoted(cell)} is not a number")
    if may_be_grouped and _GROUPED.fullmatch(match[1]):
        raise LatidoError(
            f"{quoted(cell)} may be thousands or decimals; drop the mark, or add a zero after the decimals"
        )
    return float(match[1].replace(",", "."))

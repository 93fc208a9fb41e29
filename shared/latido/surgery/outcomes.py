"""How a table says what became of a patient."""

import re

from latido.errors import LatidoError
from latido.surgery.cohort import Outcome
from latido.surgery.variables import Cell, fold, is_missing, quoted, yes_or_no

_STOPPED = r"terminat(es|ed|ion)|stop(s|ped)|termin(a|o|acion)"
_SUCCESS = rf"sr|nsr|rs|sinus( rhythm)?|(ritmo )?sinusal|success(ful)?|exito(so)?|{_STOPPED}"
_AF = r"af|afib|fa|acxfa|atrial fibrillation|fibrilacion( auricular)?"
_RELAPSE = r"(af )?recurrence|(recurrencia|recidiva)( fa)?|fail(ure|ed)|fracaso"
_FAILURE = (
    rf"{_AF}|{_RELAPSE}|(atrial )?flutter( auricular)?|aleteo( auricular)?|continu(es|ed|a|o)|persist(s|e)"
)
_WHEN = (
    r"(at |on |al |a |after |tras )?"
    r"(discharge|alta|follow up|seguimiento|final|post ?op(erative|eratorio)?|surgery|cirugia|\d+( ?\w+)?)"
)
_NEUTRAL = rf"(outcome|result|resultado|desenlace)( {_WHEN})?|(rhythm|ritmo)( {_WHEN})?|{_WHEN} rhythm"


def is_outcome_heading(heading: str) -> bool:
    return bool(re.fullmatch(_NEUTRAL, heading)) or _meaning_of_yes(heading) is not None


def speaks_of_termination(cell: Cell) -> bool:
    return bool(re.fullmatch(_STOPPED, fold(cell)))


def parse_outcome(cell: Cell, heading: str) -> Outcome | None:
    """`heading` is folded. It decides what yes and 1 mean, which is never guessed."""
    if is_missing(cell):
        return None
    if re.fullmatch(_SUCCESS, fold(cell)):
        return "success"
    if re.fullmatch(_FAILURE, fold(cell)):
        return "failure"
    answer, meaning = yes_or_no(cell), _meaning_of_yes(heading)
    if answer is None:
        raise LatidoError(f"{quoted(cell)} is not an outcome; write SR or AF (RS or FA), or leave it empty")
    if meaning is None:
        raise LatidoError(
            f"{quoted(cell)} could mean either outcome; head the column 'sinus rhythm' or 'recurrence' "
            "('ritmo sinusal' or 'recurrencia'), or write SR or AF"
        )
    return "success" if answer == (meaning == "success") else "failure"


def _meaning_of_yes(heading: str) -> Outcome | None:
    if re.fullmatch(rf"({_SUCCESS})( {_WHEN})?", heading):
        return "success"
    if re.fullmatch(rf"({_RELAPSE})( {_WHEN})?|({_AF}) {_WHEN}", heading):
        return "failure"
    return None

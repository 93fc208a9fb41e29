"""A cohort as CSV, which `read_table` reads back."""

import csv
import io
from collections.abc import Sequence

from latido.atrial.results import INDICES, Spread
from latido.surgery.cohort import Member, Procedure
from latido.surgery.variables import VARIABLES
from latido.surgery.wording import Words

_FORMULA_STARTS = ("=", "+", "-", "@")


def empty_table(words: Words) -> bytes:
    return _csv([[words.variable(name) for name in ("code", "ecg", "outcome", *VARIABLES)]], words)


def members_table(members: Sequence[Member], procedure: Procedure, words: Words) -> bytes:
    """With the mean, SD, median and first quartile of each index."""
    extras = sorted({name for member in members for name in member.clinical} - VARIABLES.keys())
    clinical, spreads = (
        [*VARIABLES, *extras],
        [(name, one) for name in INDICES for one in Spread.model_fields],
    )
    headings = [_as_text(words.variable(name)) for name in ("code", "outcome", *clinical, "lead")]
    rows = [[*headings, *(f"{name}_{one}" for name, one in spreads), "warnings", "simulated"]]
    outcomes = {None: "", "success": "SR", "failure": "AF"}
    if procedure is Procedure.SPONTANEOUS_TERMINATION:
        outcomes |= {"success": "terminated", "failure": "continued"}
    for member in members:
        found = member.indices
        numbers = [
            getattr(found.summary[name], one) if found and found.summary else None for name, one in spreads
        ]
        rows.append(
            [
                _as_text(member.code),
                outcomes[member.outcome],
                *(words.exact(member.clinical.get(name)) for name in clinical),
                _as_text(found.lead) if found else "",
                *map(words.exact, numbers),
                " ".join(found.warnings) if found else "",
                "simulated" if found and found.simulated else "",
            ]
        )
    return _csv(rows, words)


def _as_text(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def _csv(rows: list[list[str]], words: Words) -> bytes:
    csv.writer(out := io.StringIO(), delimiter=";" if words.marked(".") == "," else ",").writerows(rows)
    return out.getvalue().encode("utf-8-sig")

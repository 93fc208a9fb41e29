"""Translates a refusal on its way out.

The library and the routes word theirs in English, as the command line shows them. `text/refusals.CODE.toml`
is keyed by those sentences, with `{}` where one holds a value.
"""

import re
import tomllib
from functools import cache
from importlib.resources import files

from latido_services.dashboard.language import Language

_MOST_CHARACTERS = 1000
"""Of a line that is translated, since it may quote what somebody sent."""


def translate(refusal: str, spoken: Language) -> str:
    """Line by line, and the values inside each too. What the catalogue lacks stays in English."""
    if spoken.code == "en":
        return refusal
    return "\n".join(_line(line, spoken) for line in refusal.split("\n"))


def _line(text: str, spoken: Language) -> str:
    if re.fullmatch(r"-?\d[\d,]*(\.\d+)?", text):
        return text.replace(",", "\N{NARROW NO-BREAK SPACE}").replace(".", spoken.say("unit.decimal_mark"))
    for pattern, wording in _patterns(spoken.code) if len(text) <= _MOST_CHARACTERS else ():
        if found := pattern.fullmatch(text):
            return wording.format(*(_line(value, spoken) for value in found.groups()))
    return text


def catalogue(code: str) -> dict[str, dict[str, str]]:
    return tomllib.loads((files(__package__) / "text" / f"refusals.{code}.toml").read_text(encoding="utf-8"))


@cache
def _patterns(code: str) -> list[tuple[re.Pattern[str], str]]:
    """Those that begin with words come first, and then the longest."""
    wordings = {english: own for section in catalogue(code).values() for english, own in section.items()}
    ordered = sorted(wordings, key=lambda english: (english.startswith("{}"), -len(english)))
    return [(_pattern(english), wordings[english]) for english in ordered]


def _pattern(english: str) -> re.Pattern[str]:
    """A sentence's subject is one word or a quotation, or "{} is not {}" would fit sentences of all kinds."""
    subject = r"""('.*'|".*"|\S+)""" if english.startswith("{} ") else ""
    parts = (english.removeprefix("{}") if subject else english).split("{}")
    return re.compile(subject + "(.+?)".join(map(re.escape, parts)))

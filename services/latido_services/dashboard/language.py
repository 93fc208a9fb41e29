"""The pages' words and numbers, in English and Spanish."""

import re
import tomllib
from functools import cache
from importlib.resources import files
from typing import Annotated, Any

from fastapi import Depends, Request

LANGUAGES = {"en": "English", "es": "Español"}
COOKIE = "latido_language"


class Language:
    def __init__(self, code: str) -> None:
        self.code = code
        self.words = _catalogue(code)

    @classmethod
    def of(cls, request: Request) -> "Language":
        """The one chosen on the page, or else the browser's."""
        accepted = re.findall(r"(?:^|,)\s*([a-z]+)", request.headers.get("accept-language", "").lower())
        wishes = [request.query_params.get("language"), request.cookies.get(COOKIE), *accepted]
        return cls(next((code for code in wishes if code in LANGUAGES), "en"))

    def say(self, key: str, **values: object) -> str:
        section, name = key.split(".")
        return str(self.words[section][name]).format(**values)

    def number(self, value: float | None, decimals: int = 0, unit: str = "") -> str:
        if value is None:
            return "–"
        digits = f"{value:,.{decimals}f}".replace(",", "\N{NARROW NO-BREAK SPACE}")
        digits = digits.replace(".", self.say("unit.decimal_mark"))
        return f"{digits}\N{NO-BREAK SPACE}{unit}" if unit else digits

    def percent(self, share: float | None) -> str:
        """A little is never rounded to none."""
        if share is not None and 0 < share < 0.001:
            return f"< {self.percent(0.001)}"
        return self.number(None if share is None else 100 * share, 1, "%")


Spoken = Annotated[Language, Depends(Language.of)]


def clock(time_s: float) -> str:
    """A position in a recording, such as 19:04 or 26:19:04."""
    minutes, seconds = divmod(int(time_s), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{seconds:02}" if hours else f"{minutes}:{seconds:02}"


def duration(length_s: float) -> str:
    minutes, seconds = divmod(int(length_s) or int(length_s > 0), 60)
    hours, minutes = divmod(minutes, 60)
    parts = {"h": hours, "min": minutes, "s": 0 if hours else seconds}
    return " ".join(f"{count} {unit}" for unit, count in parts.items() if count) or "0 s"


@cache
def _catalogue(code: str) -> dict[str, Any]:
    """Each part of the dashboard has a file, and any of them may add to a section."""
    sections: dict[str, Any] = {}
    for file in (files(__package__) / "text" / code).iterdir():
        for section, words in tomllib.loads(file.read_text(encoding="utf-8")).items():
            if twice := sections.setdefault(section, {}).keys() & words.keys():
                raise ValueError(f"{code}/{file.name} repeats {sorted(twice)} of [{section}]")
            sections[section] |= words
    return sections

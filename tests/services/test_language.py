import re
from typing import get_args

import pytest
from jinja2 import Environment, PackageLoader, nodes

from latido.analysis.results import DISCLAIMER, ReviewReason, UnreadableReason
from latido_services.dashboard.language import Language, clock, duration
from latido_services.runtime.recordings import RecordingStatus

ENGLISH, SPANISH = Language("en"), Language("es")


def placeholders(language):
    return {
        (section, name): sorted(re.findall(r"{\w+}", text))
        for section, words in language.words.items()
        for name, text in words.items()
    }


def test_both_languages_say_the_same_things():
    assert placeholders(ENGLISH) == placeholders(SPANISH)
    assert ENGLISH.say("site.disclaimer") == DISCLAIMER
    assert "normal" not in str([ENGLISH.words, SPANISH.words]).lower()


@pytest.mark.parametrize(
    ("section", "values"),
    [("review", ReviewReason), ("unreadable", UnreadableReason), ("status", RecordingStatus)],
)
def test_every_reason_has_words(section, values):
    assert set(ENGLISH.words[section]) == set(get_args(values))


def test_numbers_never_round_something_to_nothing():
    assert SPANISH.percent(0.1234).split() == ["12,3", "%"]
    assert ENGLISH.percent(0.0001).split() == ["<", "0.1", "%"]
    assert (ENGLISH.percent(None), duration(0.2), duration(29.9)) == ("–", "1 s", "29 s")
    assert (clock(1144.9), clock(94_744), duration(94_744)) == ("19:04", "26:19:04", "26 h 19 min")


def test_the_browsers_language_is_used_until_another_is_chosen(visitor):
    spanish = {"Accept-Language": "qu,es-PE;q=0.9,en;q=0.5"}
    assert "Iniciar sesión" in visitor.get("/sign-in", headers=spanish).text
    visitor.get("/sign-in?language=en")
    assert "Iniciar sesión" not in visitor.get("/sign-in", headers=spanish).text


def test_no_template_takes_jinjas_own_caller_for_the_user():
    """Inside a macro or a call block, `caller` is Jinja's, and the page fails only once its list has rows."""
    pages = Environment(loader=PackageLoader("latido_services.dashboard"))
    wrong = {
        (name, use.lineno)
        for name in pages.list_templates()
        for block in pages.parse(pages.loader.get_source(pages, name)[0]).find_all(
            (nodes.Macro, nodes.CallBlock)
        )
        for use in block.find_all(nodes.Getattr)
        if getattr(use.node, "name", None) == "caller"
    }
    assert wrong == set()

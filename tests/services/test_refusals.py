import ast
import math
import re
from pathlib import Path

import pytest
from pydantic_core._pydantic_core import list_all_errors

from latido.errors import LatidoError
from latido.formats import read_file
from latido.surgery import Procedure, read_table
from latido_services.dashboard.language import Language
from latido_services.dashboard.refusals import catalogue, translate

ROOT, SPANISH = Path(__file__).parents[2], Language("es")
SECTIONS = catalogue("es")
WORDINGS = {english: own for section in SECTIONS.values() for english, own in section.items()}
MET_ON_PAGES = re.compile(
    r"dashboard/(?!service|language)|formats/(?!export)|runtime/(cohorts|fleet|models|runs|participants|patients|standings)"
    r"|latido/(adaptation/inspection|models/bundle)"
    r"|latido/(analysis/leads|heartprint/settings|surgery/(files|outcomes|sheets|table|variables))"
)
NO_RATE = "la tabla no indica la frecuencia de muestreo; escríbala en el campo de muestreo, por ejemplo 250"
REFUSING = {"LatidoError": 0, "Conflict": 0, "ValueError": 0, "HTTPException": 1}
"""With the place of each one's message."""


def sentence(node):
    if isinstance(node, ast.JoinedStr):
        return "".join(sentence(part) or "{}" for part in node.values)
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


@pytest.fixture(scope="module")
def source():
    files = [*ROOT.glob("shared/latido/**/*.py"), *ROOT.glob("services/latido_services/**/*.py")]
    return {str(file.relative_to(ROOT)): list(ast.walk(ast.parse(file.read_text()))) for file in files}


def test_every_refusal_that_a_page_can_show_has_its_spanish(source):
    raised = {
        sentence(node.args[REFUSING[node.func.id]])
        for file, nodes in source.items()
        if MET_ON_PAGES.search(file)
        for node in nodes
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) in REFUSING
    }
    assert len(raised) > 200
    assert raised - {None} - WORDINGS.keys() == set()


def test_nothing_is_translated_that_is_no_longer_said(source):
    nodes = [node for nodes in source.values() for node in nodes]
    said = {text.strip("\n") for text in map(sentence, nodes) if text}
    said |= {getattr(node.target, "id", None) for node in nodes if isinstance(node, ast.AnnAssign)}
    assert WORDINGS.keys() - SECTIONS["pydantic"].keys() - said == set()
    templates = [re.sub(r"{\w+}", ".*", one["message_template_python"]) for one in list_all_errors()]
    templates = [one for one in templates if re.match(r"(Field|Input|String) ", one)]
    assert [key for key in SECTIONS["pydantic"] if not any(re.fullmatch(one, key) for one in templates)] == []


def test_each_sentence_is_found_by_its_own_key_and_keeps_its_values():
    for english, spanish in WORDINGS.items():
        values = [f"<{place}>" for place in range(english.count("{}"))]
        assert spanish.count("{}") == len(values), english
        assert translate(english.format(*values), SPANISH) == spanish.format(*values)


@pytest.mark.parametrize(
    ("read", "content", "spanish"),
    [
        (read_file, "0.1\n-0.2\n" * 500, NO_RATE),
        (
            read_file,
            "".join(f"{0.8 + 0.1 * math.sin(step / 9):.4f}\n" for step in range(1000)),
            f"{NO_RATE}. Si son intervalos RR, añada una primera línea que diga RR",
        ),
        (
            lambda path: read_table(path, Procedure.OTHER),
            "paciente;edad\nA;x\nB;60\nb;61\n",
            "no se leyó la tabla:\nfila 2: en 'edad', 'x' no es un número\n"
            "fila 4: tiene el mismo paciente que la fila 3",
        ),
    ],
    ids=["samples", "intervals", "cohort"],
)
def test_a_refusal_made_of_several_sentences_is_translated_whole(tmp_path, read, content, spanish):
    (file := tmp_path / "a.csv").write_text(content)
    with pytest.raises(LatidoError) as refused:
        read(file)
    assert translate(str(refused.value), SPANISH) == spanish


def test_numbers_take_spanish_marks_and_the_unknown_stays_as_it_is():
    said = translate("the recording lasts 1,234.5 days; the limit is 62", SPANISH)
    assert said == "el registro dura 1\N{NARROW NO-BREAK SPACE}234,5 días; el límite es 62"
    for unknown in ("something {else}", "one of these is not enrolled"):
        assert translate(unknown, SPANISH) == unknown


def test_the_api_and_the_pages_refuse_in_the_callers_language(site):
    spanish = {"Accept-Language": "es"}
    workshop = site.api.post("/workshops", json={"name": "x", "first_day": "2026-03-01"}).json()["id"]
    address, unborn = f"/workshops/{workshop}/participants", {"birth_year": 3000}
    assert [site.api.post(address, json=unborn, headers=one).json()["detail"] for one in ({}, spanish)] == [
        "birth_year: it is in the future",
        "año de nacimiento: está en el futuro",
    ]
    assert "demasiado grande" in site.api.post(address, content=bytes(70_000), headers=spanish).text
    page = site.client("volunteer").get(f"{site.url}/inbox", headers=spanish)
    assert "el rol «Voluntariado» no puede hacer esto" in page.text

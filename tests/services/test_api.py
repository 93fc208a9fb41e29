import re
from pathlib import Path

import pytest

from latido_services.runtime.settings import Settings

DOCS = Path(__file__).parents[2] / "docs"


def test_lists_are_paged_without_gaps_or_repeats(site):
    enrolled = [site.enrol().device_id for _ in range(3)]
    seen, offset = [], 0
    while offset is not None:
        page = site.get("/devices", offset=offset, limit=2)
        seen += [device["id"] for device in page["items"]]
        offset = page["next_offset"]
    assert seen[:3] == enrolled[::-1]
    assert len(set(seen)) == len(seen) == page["total"]


@pytest.mark.parametrize("query", [{"limit": 0}, {"limit": 201}, {"offset": -1}, {"offset": "x"}])
def test_a_bad_page_names_the_parameter(site, query):
    answer = site.api.get("/recordings", params=query)
    assert (answer.status_code, answer.json()["detail"].split(":")[0]) == (422, *query)


@pytest.mark.parametrize("body", [b'{"name": " "}', b'{"name": 3}', b'{"name": "\\ud800"}', b"{}", b"[", b""])
def test_a_device_needs_a_name(site, body):
    assert (
        site.api.post("/devices", content=body, headers={"Content-Type": "application/json"}).status_code
        == 422
    )


def test_a_devices_name_reaches_neither_its_file_nor_a_header_nor_the_log(site):
    answer = site.api.post("/devices", json={"name": "Zacatecas/#+\r\nSet-Cookie: a=b"})
    assert "Zacatecas" not in answer.text + str(answer.headers) + site.log
    assert site.get("/devices")["items"][0]["name"] == "Zacatecas/#+ Set-Cookie: a=b"


def test_an_oversized_request_is_refused(visitor):
    assert visitor.post("/api/v1/auth/sign-in", json={"username": "x" * 70_000}).status_code == 413


def test_the_docs_name_every_setting_and_only_routes_that_exist(visitor):
    docs = "\n".join(page.read_text() for page in DOCS.glob("*.md"))
    paths = visitor.get("/openapi.json").json()["paths"]
    routes = {shape(f"{method.upper()} {path}") for path in paths for method in paths[path]}
    named = set(map(shape, re.findall(r"`((?:GET|POST|PUT|PATCH|DELETE) /api/v1/[^\s`?]+)", docs)))
    assert named
    assert named - routes == set()
    assert {f"LATIDO_{name.upper()}" for name in Settings.model_fields} - set(
        re.findall(r"LATIDO_\w+", docs)
    ) == set()


def shape(route):
    return re.sub(r"{\w+}|\b(ID|VERSION|NAME)\b", "{}", route)

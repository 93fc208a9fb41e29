"""These share a site of their own, since calling every route changes it."""

import csv
import html
import io
import re
import socket
import zipfile
from types import SimpleNamespace
from urllib.parse import urlsplit

import httpx
import openpyxl
import pypdfium2
import pytest
from fastapi.routing import iter_route_contexts
from tests.security.furnish import HOSTILE, furnish
from tests.system.harness import DEADLINE_S, Site

from latido_services.dashboard.app import create_app

OPEN = r"GET /(healthz|readyz|openapi.json|sign-in|about)|POST /auth/sign-in"
EVERYONE = r"GET /(|account|events|metrics)|POST /auth/(sign-out|password)"
MAY = {
    "reader": r"GET /labelling|\w+ /labelling/queues.*",
    "volunteer": r"GET /(devices|upload|transfer)|POST /(recordings|transfers)|\w+ /(workshops|screenings).*"
    r"|\w+ /participants/{participant_id}(/recordings|/calls)?|GET /recordings/{recording_id}/result.pdf",
}
ADMINS_ALONE = (
    r"\w+ /(users|tokens|audit|status|webhook).*|(POST|DELETE) /devices.*|DELETE /recordings/{recording_id}"
    r"|POST /(models|runs|reanalysis).*|GET /models/{version}/bundle|DELETE /surgery/cohorts/{cohort_id}"
)
"""Who may do what, stated apart from the code. A new route is for clinicians until it is named here."""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("site"), LATIDO_MAX_UPLOAD_MB="50") as running:
        running.ids = furnish(running)
        yield running


@pytest.fixture(scope="module")
def routes(site):
    app = create_app(SimpleNamespace(settings=site.settings, stores=site.stores))
    found = [(method, one.path) for one in iter_route_contexts(app.routes) for method in one.methods or ()]
    assert len(found) > 100
    return [(method, path) for method, path in found if method != "HEAD"]


def may(role, method, path):
    route = f"{method} {path.removeprefix('/api/v1')}"
    if re.fullmatch(OPEN, route) or role == "admin":
        return True
    if role is None:
        return False
    if role == "clinician":
        return not re.fullmatch(ADMINS_ALONE, route)
    return bool(re.fullmatch(EVERYONE, route) or re.fullmatch(MAY[role], route))


def filled(path, ids):
    return re.sub(r"{(\w+)}", lambda name: ids.get(name[1], "1"), path)


def test_hostile_text_stays_text_in_every_page_and_download(site, routes):
    waiting = {filled(path, site.ids) for method, path in routes if method == "GET"} - {"/api/v1/events"}
    seen, shown_in = set(), set()
    while waiting:
        seen.add(path := waiting.pop())
        answer = site.api.get(site.url + path)
        assert answer.status_code < 500, (path, answer.text)
        kind = answer.headers.get("content-type", "")
        disposition = answer.headers.get("content-disposition", "inline")
        assert re.fullmatch(r'(inline|attachment)(; filename="[\w.-]+")?', disposition), path
        if "html" in kind:
            assert "<x-evil" not in answer.text, path
            assert "script-src 'self';" in answer.headers["content-security-policy"]
            text = html.unescape(answer.text)
            links = re.findall(r'href="(/(?!static)[^"]*)"', answer.text)
            waiting |= {urlsplit(html.unescape(link)).path for link in links} - seen
        else:
            text = readable(kind, answer.content)
        if HOSTILE in text:
            shown_in.add(path.rpartition("/")[2] if "." in path else path.split("/")[1])
    pages = {"devices", "recordings", "workshops", "participants", "labelling", "users", "surgery"}
    assert shown_in >= pages | {"report.pdf", "heartprints.csv", "patients.csv", "export.zip"}


def readable(kind, content):
    """A download's text. No cell of it may be a formula, and no member may leave its folder."""
    if "pdf" in kind:
        return "".join(page.get_textpage().get_text_range() for page in pypdfium2.PdfDocument(content))
    if "csv" in kind:
        cells = [cell for row in csv.reader(io.StringIO(content.decode("utf-8-sig"))) for cell in row]
        assert not [cell for cell in cells if cell.lstrip().startswith(("=", "@"))]
        return "\n".join(cells)
    if "spreadsheet" in kind or "xlsx" in kind:
        cells = [
            cell for sheet in openpyxl.load_workbook(io.BytesIO(content)) for row in sheet for cell in row
        ]
        assert not [cell for cell in cells if cell.data_type == "f"]
        return "\n".join(str(cell.value) for cell in cells)
    if "zip" in kind:
        archive = zipfile.ZipFile(io.BytesIO(content))
        assert all(re.fullmatch(r"\w[\w.-]*(/\w[\w.-]*)*", name) for name in archive.namelist())
        return "".join(readable(name.rpartition(".")[2], archive.read(name)) for name in archive.namelist())
    return content.decode(errors="replace").replace('\\"', '"').replace("\\u00f1", "ñ")


@pytest.mark.parametrize(
    ("path", "role", "megabytes", "status"),
    [
        *((path, None, 40, 401) for path in ("recordings", "transfers", "models")),
        ("surgery/patients/import", None, 40, 401),
        ("recordings", "reader", 40, 403),
        ("models", "clinician", 40, 403),
        *((path, "admin", 51, 413) for path in ("recordings", "transfers", "models")),
        ("labelling/labels/import", None, 9, 413),
        ("auth/sign-in", None, 1, 413),
    ],
)
def test_an_upload_is_refused_before_it_is_sent(site, path, role, megabytes, status):
    credentials = f"Authorization: {site.client(role).headers['Authorization']}\r\n" if role else ""
    with socket.create_connection(("127.0.0.1", site.port), DEADLINE_S) as connection:
        head = f"POST /api/v1/{path} HTTP/1.1\r\nHost: x\r\n{credentials}"
        connection.sendall(f"{head}Content-Length: {megabytes}000000\r\n\r\n".encode())
        assert int(connection.recv(100).split()[1]) == status


@pytest.mark.parametrize("role", [None, "reader", "volunteer", "clinician", "admin"])
def test_every_route_admits_its_roles_and_no_others(site, routes, role):
    client = site.client(role) if role else httpx.Client(trust_env=False, timeout=DEADLINE_S)
    wrong = []
    for method, path in routes:
        # A refusal must not tell what exists, so it is tried with and without real ids.
        for ids in [{}] if may(role, method, path) else [{}, site.ids]:
            with client.stream(method, site.url + filled(path, ids)) as answer:
                to_sign_in = answer.headers.get("location", "").startswith("/sign-in")
            refused = answer.status_code in (401, 403) or to_sign_in
            if refused == may(role, method, path) or answer.status_code >= 500:
                wrong.append((method, path, answer.status_code))
    assert wrong == []


def test_a_cookie_alone_changes_nothing(site, routes):
    secret, _ = site.stores.sign_ins.start(site.user("admin"), 600)
    with httpx.Client(cookies={"latido_sign_in": secret}, trust_env=False, timeout=DEADLINE_S) as browser:
        for method, path in routes:
            if method != "GET" and not may(None, method, path):
                assert "CSRF" in browser.request(method, site.url + filled(path, site.ids)).text, path

import re

import httpx
import pytest
from tests.system.harness import latido

SIGN_IN = "/api/v1/auth/sign-in"


@pytest.fixture
def password(site):
    return site.stores.users.generate_admin_password(replace=True)


def sign_in(client, password, username="admin"):
    return client.post(SIGN_IN, json={"username": username, "password": password})


def test_every_api_route_but_sign_in_needs_credentials(visitor):
    paths = visitor.get("/openapi.json").json()["paths"]
    assert {path for path in paths if not path.startswith("/api/v1/")} == {"/healthz", "/readyz"}
    for path in set(paths) - {"/healthz", "/readyz", SIGN_IN}:
        for method in paths[path]:
            for headers in ({}, {"Authorization": "Bearer wrong"}, {"Cookie": "latido_sign_in=wrong"}):
                assert visitor.request(method, path, headers=headers).status_code == 401, path
    assert visitor.get("/healthz").is_success
    assert visitor.get("/readyz").json()["services"] == dict.fromkeys(
        ["ingest", "features", "forecast", "heartprint", "surgery", "retraining", "dashboard"], True
    )


@pytest.mark.parametrize(
    "path", ["/", "/alerts", "/recordings", "/recordings/x", "/devices", "/upload", "/set-aside", "/account"]
)
def test_pages_send_a_stranger_to_sign_in(site, visitor, path):
    assert visitor.get(path).headers["location"].startswith("/sign-in?")
    page = site.api.get(site.url + path)
    assert page.status_code == (404 if path.endswith("x") else 200)
    assert page.headers["content-security-policy"].startswith("default-src 'none'; script-src 'self';")
    assert page.headers["cache-control"] == "no-store"


@pytest.mark.parametrize("target", ["//example.invalid", "https://example.invalid", "javascript:alert(1)"])
def test_sign_in_never_leads_off_the_site(visitor, target):
    assert 'data-then="/"' in visitor.get("/sign-in", params={"next": target}).text


def test_a_cookie_changes_nothing_without_its_csrf_token(visitor, password):
    answer = sign_in(visitor, password)
    assert {"HttpOnly", "SameSite=lax", "Max-Age=7200"} <= set(answer.headers["set-cookie"].split("; "))
    assert visitor.get("/api/v1/devices").is_success
    for token, status in [("", 403), ("wrong", 403), (answer.json()["csrf_token"], 201)]:
        enrolled = visitor.post("/api/v1/devices", json={"name": "x"}, headers={"X-CSRF-Token": token})
        assert enrolled.status_code == status


def test_a_form_on_another_site_cannot_sign_in(visitor, password):
    body = f'{{"username": "admin", "password": "{password}"}}'
    for headers in ({"Content-Type": "text/plain"}, {}):
        assert visitor.post(SIGN_IN, content=body, headers=headers).is_client_error


def test_sign_ins_expire_and_no_secret_is_stored(site, visitor, password):
    redis = site.stores.redis
    sign_in(visitor, password)
    assert redis.hget("user:admin", "password").startswith("$argon2id$")
    stored = b"".join(site.files("*.aof")).decode()
    assert "user:admin" in stored
    assert not any(
        secret in stored for secret in (password, *visitor.cookies.values(), site.enrol().password)
    )
    for key in redis.keys("sign-in:*"):
        assert 0 < redis.ttl(key) <= 7200
        redis.expire(key, 0)
    assert visitor.get("/api/v1/devices").status_code == 401


def test_signing_out_ends_the_sign_in_on_the_server(visitor, password):
    csrf = {"X-CSRF-Token": sign_in(visitor, password).json()["csrf_token"]}
    copied = {"Cookie": f"latido_sign_in={visitor.cookies['latido_sign_in']}"}
    assert visitor.post("/api/v1/auth/sign-out", headers=csrf).status_code == 204
    assert visitor.get("/api/v1/devices", headers=copied).status_code == 401


def test_changing_the_password_needs_the_old_one_and_ends_other_sign_ins(site, visitor, password):
    with httpx.Client(base_url=site.url, trust_env=False, timeout=visitor.timeout) as other:
        sign_in(other, password)
        csrf = {"X-CSRF-Token": sign_in(visitor, password).json()["csrf_token"]}
        for old, new, status in [
            ("wrong", "ñ" * 12, 401),
            (password, "short", 422),
            (password, "ñ" * 12, 200),
        ]:
            answer = visitor.post(
                "/api/v1/auth/password", json={"password": old, "new_password": new}, headers=csrf
            )
            assert answer.status_code == status
            assert new not in answer.text
        assert (visitor.get("/api/v1/devices").status_code, other.get("/api/v1/devices").status_code) == (
            200,
            401,
        )
        assert sign_in(other, "ñ" * 12).is_success


def test_guessing_is_stopped(visitor, password):
    assert [sign_in(visitor, password, "nobody").status_code for _ in range(10)] == [401] * 10
    assert sign_in(visitor, password).status_code == 429


def test_a_lost_password_is_replaced_from_the_command_line(site, visitor, password):
    printed = latido("reset-password", "--data-dir", site.data_dir).stdout
    assert sign_in(visitor, password).status_code == 401
    assert sign_in(visitor, re.fullmatch(r"Password: (\S+)\n", printed)[1]).is_success

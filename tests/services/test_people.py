import httpx
import pytest
from playwright.sync_api import expect
from prometheus_client.parser import text_string_to_metric_families
from tests.system.harness import Peer, eventually, header

from latido.messages import Chunk, pack_samples
from latido_services.runtime.health import SERVICES

SIGN_IN = "/api/v1/auth/sign-in"


def add_user(site, username, role="clinician"):
    answer = site.api.post("/users", json={"username": username, "name": "Dra. Ejemplo", "role": role})
    return answer.raise_for_status().json()


def sign_in(client, user):
    return client.post(SIGN_IN, json={"username": user["username"], "password": user["password"]})


def test_a_change_of_role_or_a_revocation_holds_at_once(site, visitor):
    user = add_user(site, " Turno.Uno ")
    path = "/users/turno.uno"
    assert sign_in(visitor, user).is_success
    assert visitor.get("/api/v1/recordings").status_code == 200
    site.api.patch(path, json={"role": "reader"}).raise_for_status()
    assert visitor.get("/api/v1/recordings").status_code == 403
    site.api.delete(f"{path}/sign-ins").raise_for_status()
    assert visitor.get("/api/v1/recordings").status_code == 401
    assert sign_in(visitor, user).is_success
    site.api.patch(path, json={"disabled": True}).raise_for_status()
    assert (visitor.get("/account").status_code, sign_in(visitor, user).status_code) == (303, 401)
    site.api.patch(path, json={"disabled": False}).raise_for_status()
    assert visitor.get("/account").status_code == 303
    renewed = site.api.post(f"{path}/password").json()
    assert (sign_in(visitor, user).status_code, sign_in(visitor, renewed).status_code) == (401, 200)


@pytest.mark.parametrize(("username", "status"), [("admin", 409), ("a:b", 422), ("../x", 422), ("", 422)])
def test_a_user_name_is_plain_and_unique(site, username, status):
    answer = site.api.post("/users", json={"username": username, "name": "x", "role": "reader"})
    assert answer.status_code == status


def test_a_site_cannot_lose_its_last_administrator(site):
    deputy = site.client("admin")
    for username in ("admin", deputy.username):
        for change in ({"disabled": True}, {"role": "clinician"}):
            assert deputy.patch(f"/users/{username}", json=change).status_code == 409


def test_a_token_has_its_role_until_it_is_revoked_expires_or_outranks_its_user(site, visitor):
    deputy = site.client("admin")

    def issue(**more):
        return (
            deputy.post("/tokens", json={"name": "x", "role": "clinician"} | more).raise_for_status().json()
        )

    def statuses(token):
        headers = {"Authorization": f"Bearer {token['token']}"}
        return [visitor.get(f"/api/v1/{path}", headers=headers).status_code for path in ("alerts", "users")]

    revoked, kept, brief = issue(), issue(), issue(days=1e-9)
    assert kept["token"] not in site.api.get("/tokens").text + str(site.stores.redis.hgetall("tokens"))
    site.api.delete(f"/tokens/{revoked['id']}").raise_for_status()
    assert [statuses(token) for token in (kept, revoked, brief)] == [[200, 403], [401, 401], [401, 401]]
    site.api.patch(f"/users/{deputy.username}", json={"role": "volunteer"}).raise_for_status()
    assert statuses(kept) == [401, 401]


def test_signing_in_rightly_buys_no_more_guesses(site, visitor):
    user = add_user(site, "insider", "volunteer")
    site.stores.redis.set("attempts:127.0.0.1", 9, ex=300)
    guess = {"username": "admin", "password": "wrong"}
    assert [sign_in(visitor, one).status_code for one in (user, guess, guess)] == [200, 401, 429]


def test_guesses_at_one_user_are_limited_from_whatever_address(site, visitor):
    user = add_user(site, "hunted")
    site.stores.redis.set("attempts:user:hunted", 50, ex=300)
    assert sign_in(visitor, user).status_code == 429


def test_the_audit_log_says_who_saw_changed_and_was_refused_what(site, visitor):
    device, recording = site.enrol(), header()
    with Peer.of(device) as peer:
        peer.send(Chunk(recording=recording, first_sample=0, samples=pack_samples([0.0] * 250)))
    recording_id = f"{device.device_id}-{recording.id}"
    clinician, reader, admin = map(site.client, ("clinician", "reader", "admin"))
    for client in (clinician, clinician, reader):
        client.get(f"/recordings/{recording_id}")
    clinician.get("/recordings/Apellido")
    admin.delete(f"/devices/{device.device_id}")
    visitor.post(SIGN_IN, json={"username": reader.username, "password": "wrong"})

    def entries(subject):
        items = site.get("/audit", subject=subject)["items"]
        return [(one["username"], one["method"], one["route"], one["status"]) for one in items]

    route = "/api/v1/recordings/{recording_id}"
    refused = (reader.username, "GET", route, 403)
    assert entries(recording_id) == [refused, (clinician.username, "GET", route, 200)]
    assert entries(device.device_id) == [(admin.username, "DELETE", "/api/v1/devices/{device_id}", 204)]
    assert entries(reader.username) == [(reader.username, "POST", SIGN_IN, 401), refused]
    assert "Apellido" not in site.api.get("/audit").text
    whole, second = (
        site.get("/audit", subject=recording_id),
        site.get("/audit", subject=recording_id, offset=1),
    )
    assert second["items"] == whole["items"][1:]


def test_metrics_give_each_services_lag(site):
    def metrics():
        families = text_string_to_metric_families(site.client("reader").get(f"{site.url}/metrics").text)
        return {(one.name, one.labels.get("service")): one.value for f in families for one in f.samples}

    redis = site.stores.redis
    assert httpx.get(f"{site.url}/metrics", trust_env=False).status_code == 401
    assert all(metrics()["latido_service_replicas", service] == 1 for service in SERVICES)
    site.child("heartprint").suspend()
    try:
        redis.zadd("backlog:heartprint", {"stuck": 1})
        redis.zadd("backlog:heartprint:since", {"stuck": redis.time()[0] - 500})
        assert 500 <= metrics()["latido_service_lag_seconds", "heartprint"] < 700
    finally:
        site.child("heartprint").resume()
    eventually(lambda: metrics()["latido_service_lag_seconds", "heartprint"] < 500)


def test_the_status_page_warns_before_redis_is_full(site):
    redis, page = site.stores.redis, f"{site.url}/status"
    assert "Redis is nearly full" not in site.api.get(page).text
    try:
        redis.setrange("ballast", 50 << 20, "x")  # So that what is left under the limit is ample.
        redis.config_set("maxmemory", limit := int(1.15 * redis.info()["used_memory"]))
        assert "Redis is nearly full" in site.api.get(page).text
        assert site.get("/status")["redis_limit_bytes"] == limit
    finally:
        redis.config_set("maxmemory", 0)
        redis.delete("ballast")


def test_an_administrator_adds_a_user_who_then_signs_in(site, open_page):
    site.sign_in(page := open_page(), "admin")
    page.goto(f"{site.url}/status")
    expect(page.get_by_role("row", name="ingest")).to_contain_text("Working")
    page.goto(f"{site.url}/users")
    form = page.locator("#add-user")
    form.get_by_label("Full name").fill("<b>Guardia</b>")
    form.get_by_label("User name").fill("a.guardia")
    form.get_by_label("Role").select_option("Clinician")
    form.get_by_role("button").click()
    expect(page.locator("#secret-text")).not_to_be_empty()
    password = page.locator("#secret-text").inner_text()
    page.get_by_role("button", name="Done").click()
    with page.expect_response("**/users/a.guardia"):
        page.get_by_label("Role: <b>Guardia</b>").select_option("Volunteer")
    page.get_by_role("link", name="a.guardia").click()
    expect(page.get_by_role("row", name="Changed")).to_have_count(2)

    page = open_page()
    page.goto(f"{site.url}/sign-in")
    page.locator("[name=username]").fill("a.guardia")
    page.locator("[name=password]").fill(password)
    page.keyboard.press("Enter")
    page.wait_for_url("**/workshops")

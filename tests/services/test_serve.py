import subprocess

import httpx
from tests.system.certificates import self_signed
from tests.system.harness import DEADLINE_S, ENVIRONMENT, LATIDO, eventually, free_ports, latido


def test_a_dashboard_on_its_own_prints_a_first_password_and_enrols_devices_for_a_tls_proxy(site, tmp_path):
    (port,), certificate = free_ports(1), self_signed(tmp_path / "with-key.pem")
    variables = site.settings.as_variables() | {
        "LATIDO_REDIS_URL": site.settings.redis_url.get_secret_value().removesuffix("0") + "1",
        "LATIDO_MQTT_PORT": str(site.mqtt_port),
        "LATIDO_PORT": str(port),
        "LATIDO_DEVICE_MQTT_HOST": "clinic.invalid",
        "LATIDO_DEVICE_MQTT_PORT": "8883",
        "LATIDO_DEVICE_CA_FILE": str(tmp_path / "with-key.pem"),
    }
    command, transport = [*LATIDO, "serve", "dashboard"], httpx.HTTPTransport(retries=9)
    with (
        subprocess.Popen(
            command, env=ENVIRONMENT | variables, stdout=subprocess.PIPE, text=True
        ) as dashboard,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=DEADLINE_S, transport=transport) as client,
    ):
        try:
            credentials = {"username": "admin", "password": dashboard.stdout.readline().split()[-1]}
            client.headers["X-CSRF-Token"] = client.post("/api/v1/auth/sign-in", json=credentials).json()[
                "csrf_token"
            ]
            eventually(lambda: client.get("/readyz").json()["services"]["dashboard"])
            assert client.get("/readyz").status_code == 503
            assert (
                "Not connected: ingest, features, forecast, heartprint, surgery, retraining."
                in client.get("/").text
            )

            enrolment = client.post("/api/v1/devices", json={"name": "x"}).json()
            assert (enrolment["host"], enrolment["port"]) == ("clinic.invalid", 8883)
            assert enrolment["ca_certificates"] == certificate.strip()
        finally:
            dashboard.terminate()
    assert dashboard.returncode == 0


def test_a_folder_serves_one_site_at_a_time(site):
    port, mqtt_port = free_ports(2)
    second = latido("up", "--data-dir", site.data_dir, "--port", port, "--mqtt-port", mqtt_port)
    assert (second.returncode, "another `latido up` is using" in second.stderr) == (1, True)
    assert site.is_ready()

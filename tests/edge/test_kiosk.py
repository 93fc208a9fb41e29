"""The kiosk in a real browser at 480 by 320, with no site to reach."""

import re
import threading
import tomllib
from contextlib import contextmanager
from importlib.resources import files
from typing import get_args

import httpx
import numpy as np
import pytest
from playwright.sync_api import expect
from tests.edge.rig import ENROLMENT, drain, feed, only, station
from tests.system.harness import eventually, free_ports

from latido.analysis.results import DISCLAIMER, ReviewReason, UnreadableReason
from latido.messages import Close, Symptom
from latido.messages.device import Contact
from latido.simulation import simulate
from latido_edge import clock
from latido_edge.agent import Options, run_agent
from latido_edge.kiosk import serve
from latido_edge.preferences import Preferences
from latido_edge.sources import Piece, Source
from latido_edge.uplink import Uplink

SINUS = simulate("sinus", 40).samples.round(3)
PAROXYSM = simulate("paroxysmal-af", 75).samples.round(3)
COLOURS = """() => {
  const canvas = document.querySelector("canvas");
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const counts = { red: 0, green: 0, white: 0 };
  for (let at = 0; at < data.length; at += 4) {
    const [red, green] = [data[at] > 200, data[at + 1] > 200];
    if (red || green) counts[red && green ? "white" : red ? "red" : "green"]++;
  }
  return Object.keys(counts).filter((colour) => counts[colour] > 100).join();
}"""
MISFITS = """() => [...document.querySelectorAll("header, #tally, main > *, main button, .advice")]
  .filter((node) => node.offsetParent && (
    node.scrollHeight > node.clientHeight + 1 || node.scrollWidth > node.clientWidth + 1
    || (node.matches("button") && Math.min(node.offsetWidth, node.offsetHeight) < 40)))
  .map((node) => node.id || node.textContent)"""


@pytest.fixture
def kiosk(tmp_path, page, monkeypatch):
    @contextmanager
    def opened(*, knows_the_time=True):
        monkeypatch.setattr(clock, "is_synchronised", lambda: knows_the_time)
        (port,) = free_ports(1)
        with station(tmp_path, simulated=True) as device, device.classifier:
            uplink = Uplink(ENROLMENT, device.outbox, device.clock, device.classifier)
            with serve(device, uplink, port, tmp_path / "stick"):
                page.set_viewport_size({"width": 480, "height": 320})
                page.goto(f"http://127.0.0.1:{port}")
                yield device

    return opened


def press(page, *names):
    for name in names:
        page.get_by_role(
            "button", name=re.compile(f"^{re.escape(name)}$" if len(name) < 3 else f"^{name}")
        ).click()


def shows(page, *texts):
    for text in texts:
        expect(page.locator("body")).to_contain_text(text, use_inner_text=True)
    assert page.evaluate(MISFITS) == []


def draws(page, colour):
    eventually(lambda: page.evaluate(COLOURS) == colour)


def test_a_workshop_screens_two_people_in_spanish(kiosk, page):
    def record(samples, contact="good"):
        press(page, "Empezar")
        shows(page, "No se mueva ni hable", "30 s")
        feed(device, samples[:2500], contact=contact)
        shows(page, "20 s")
        if contact == "good":
            draws(page, "white")
        feed(device, samples[2500:], contact=contact)

    def enter(code):
        page.keyboard.type(f"{code}\n")
        shows(page, "Solo con batería")

    with kiosk() as device:
        shows(page, DISCLAIMER, "SIMULATED", "Offline")
        press(page, "Español", "Tamizaje")
        expect(page.get_by_role("button", name="Seguir")).to_be_disabled()
        press(page, "A", "-", "9", "Borrar", "1", "Seguir")
        shows(page, "A-1", "Solo con batería")
        feed(device, np.full(250, np.nan), contact="lead_off")
        shows(page, "Hay un electrodo suelto")
        expect(page.get_by_role("button", name="Empezar")).to_be_disabled()
        feed(device, SINUS[:1500])
        shows(page, "Buena señal")
        record(SINUS[1500:])
        shows(page, "No se detectó FA", "Solo vale para estos 30 segundos", "lpm")

        press(page, "Siguiente persona")
        shows(page, "Borrar")
        enter("b2 <ñ>")
        record(np.full(7500, np.nan), "lead_off")
        shows(page, "No se pudo leer", "Hay un electrodo suelto", "No dice nada sobre la FA")
        feed(device, SINUS[:250])
        press(page, "Repetir")
        record(PAROXYSM[250 * 40 :])
        page.reload()
        shows(page, "B2", "Posible FA", "Debe ver a un médico", "por enviar")
        press(page, "Repetir")
        record(SINUS[1500:])
        shows(
            page,
            "Posible FA",
            "Vale el resultado anterior. Esta vez: No se detectó FA",
            "Debe ver a un médico",
        )
        expect(page.locator("#tally dd")).to_have_text(["2", "1", "1", "0"])
        closes = only(Close, drain(device.outbox))
        assert [(one.recording.participant_code, one.outcome) for one in closes] == [
            ("A-1", "no_af"),
            ("B2", "unreadable"),
            ("B2", "possible_af"),
            ("B2", "no_af"),
        ]

        press(page, "Terminar", "Ajustes", "Nuevo taller")
        page.locator("dialog .primary").click()
        expect(page.locator("#tally dd")).to_have_text(["0"] * 4)


def test_monitoring_is_green_then_red_takes_symptoms_and_never_freezes_on_green(kiosk, page, tmp_path):
    with kiosk(knows_the_time=False) as device:
        shows(page, "Are the date and time right?")
        year = device.clock.now().year
        page.get_by_label("Year +").click()
        press(page, "Yes", "Monitoring", "Next", "Start")
        assert (device.clock.state, device.clock.now().year) == ("set", year + 1)
        shows(page, "Starting…")
        feed(device, PAROXYSM[: 250 * 12])
        shows(page, "No AF detected", f"{device.task.tick.heart_rate_bpm:.0f} bpm")
        feed(device, PAROXYSM[250 * 12 : 250 * 20])
        draws(page, "green")
        feed(device, PAROXYSM[250 * 20 : 250 * 60])
        shows(page, "Possible AF")
        feed(device, PAROXYSM[250 * 60 : 250 * 70])
        draws(page, "red")
        shows(page, "Offline · 66 s to send")

        press(page, "I feel something", "Dizziness")
        shows(page, "This button calls nobody")
        press(page, "Close", "Settings")
        page.get_by_label("Classifier").select_option("rr-forest")
        page.get_by_label("Save data").check()
        press(page, "Copy to USB")
        shows(page, "No USB stick found", "events only")
        (tmp_path / "stick").mkdir()
        press(page, "Copy to USB")
        shows(page, "Files: 1")
        press(page, "Back")
        eventually(
            lambda: (
                Preferences.load(tmp_path)
                == Preferences(model="rr-forest", events_only=True, monitoring=True)
            )
        )
        assert device.classifier.version.startswith("rr-forest")
        feed(device, np.full(250, np.nan), contact="lead_off")
        shows(page, "An electrode is off", "– bpm")

        press(page, "Stop")
        page.locator("dialog .primary").click()
        shows(page, "Hours or days")
        assert [(one.at_s, one.feeling) for one in only(Symptom, drain(device.outbox))] == [
            (70, None),
            (70, "dizziness"),
        ]
        assert not Preferences.load(tmp_path).monitoring
    expect(page.get_by_role("alert")).to_contain_text("not responding")
    expect(page.locator("main")).to_be_hidden()


def test_monitoring_carries_on_after_a_restart_and_the_kiosk_answers_only_its_own_page(tmp_path):
    Preferences(monitoring=True, participant_code="M-4", model="rr-forest").save(tmp_path)
    (port, no_broker), stopping, seen = free_ports(2), threading.Event(), {}

    def pieces():
        yield Piece(SINUS[:250])
        with httpx.Client(base_url=f"http://127.0.0.1:{port}/api", trust_env=False, timeout=60) as client:
            seen["refusals"] = [
                client.get("/state", headers={"Host": "elsewhere.example"}).status_code,
                client.post("/stop", headers={"Origin": "http://elsewhere.example"}).status_code,
                client.post("/settings", json={"model": str(tmp_path)}).status_code,
                client.post("/prepare", json={"mode": "screening", "code": "Ana Pérez"}).status_code,
                client.post("/prepare", json={"mode": "screening", "code": "A"}).status_code,
                client.post("/clock", json={"now": "0001-01-01T00:00:00Z"}).status_code,
                client.post("/symptom", content=b" " * 9999).status_code,
            ]
            seen.update(client.get("/state").json())
        stopping.set()

    enrolment, options = ENROLMENT.model_copy(update={"port": no_broker}), Options(speed=0, kiosk_port=port)
    run_agent(enrolment, tmp_path, Source(250, "II", pieces()), options, stopping)
    assert [seen[key] for key in ("phase", "code", "model", "elapsed_s")] == [
        "monitoring",
        "M-4",
        "rr-forest",
        1,
    ]
    assert seen["refusals"] == [403, 403, 409, 422, 409, 409, 413]


def test_both_languages_have_words_for_everything():
    english, spanish = (
        tomllib.loads((files("latido_edge.kiosk") / f"text/{code}.toml").read_text("utf-8"))
        for code in ("en", "es")
    )

    def shape(words):
        return {
            (part, name): re.findall(r"{\w+}", text) for part in words for name, text in words[part].items()
        }

    assert shape(english) == shape(spanish)
    assert set(english["reason"]) == set(get_args(ReviewReason))
    assert set(english["signal"]) == {*get_args(UnreadableReason), *get_args(Contact), "settling"}
    assert "normal" not in str([english, spanish]).lower()

import errno
import getpass
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from tests.edge.rig import DEVICE, ENROLMENT, noise
from tests.system import certificates
from tests.system.harness import ENVIRONMENT, eventually, free_ports, require

from latido.cli import main
from latido.errors import LatidoError
from latido.messages import Enrolment
from latido_edge import clock
from latido_edge.agent import Options, run_agent
from latido_edge.classifier import Classifier
from latido_edge.clock import Clock
from latido_edge.outbox import Outbox, database
from latido_edge.preferences import Preferences
from latido_edge.sources import Piece, Source
from latido_edge.uplink import Uplink


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "cannot open /dev/i2c-999"),
        (["--mains", "55"], "--mains: Input should be 0, 50 or 60"),
        (["--drain", "--gain", "100"], "are for the ADC"),
        (["--drain", "--kiosk"], "--kiosk goes with neither"),
        (["--drain", "--participant", "Ana Pérez"], "letters, digits and hyphens"),
        (["--drain", "--simulate", "sinus"], "only one of"),
        (["--simulate", "sinus", "--speed", "nan"], "--speed must be 0 or more"),
        (["--simulate", "sinus", "--lead", "II"], "go with --replay"),
    ],
)
def test_a_wrong_option_is_named(tmp_path, capsys, monkeypatch, arguments, cause):
    monkeypatch.setenv("LATIDO_ADC_BUS", "999")
    with pytest.raises(SystemExit, match="1"):
        main(["edge", "run", "--enrolment", "device.json", "--state-dir", str(tmp_path), *arguments])
    assert cause in capsys.readouterr().err


def test_the_agent_loads_nothing_that_a_device_lacks_room_for():
    script = """
import sys, latido_edge.cli, latido_edge.agent, latido_edge.kiosk.routes
from latido.af import load_detector
from latido.analysis import Monitor
from latido.simulation import simulate
Monitor(250, load_detector()).push(simulate("sinus", 12).samples)
print(*{"pandas", "matplotlib", "sklearn", "torch", "redis"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script], env=ENVIRONMENT, text=True) == "\n"


def test_systemd_hears_from_an_agent_that_is_recording(tmp_path, monkeypatch):
    stopping = threading.Event()

    def pieces():
        yield Piece(noise(250))
        stopping.set()

    monkeypatch.chdir(tmp_path)  # A socket's path must be short.
    monkeypatch.setenv("NOTIFY_SOCKET", "notify")
    enrolment = ENROLMENT.model_copy(update={"port": free_ports(1)[0]})
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("notify")
        run_agent(enrolment, tmp_path, Source(250, "II", pieces()), Options(speed=0), stopping)
        assert systemd.recv(99, socket.MSG_DONTWAIT).split() == [b"READY=1", b"WATCHDOG=1"]


def test_damaged_settings_are_passed_over_and_newer_ones_refused(tmp_path):
    (tmp_path / "settings.json").write_bytes(b"\xff{")
    assert Preferences.load(tmp_path) == Preferences()
    (tmp_path / "settings.json").write_text('{"v": 2}')
    with pytest.raises(LatidoError, match="newer Latido"):
        Preferences.load(tmp_path)


@pytest.mark.parametrize("valid_in", [timedelta(), timedelta(days=900)], ids=["on time", "clock behind"])
def test_a_device_with_trust_anchors_talks_only_to_that_server(tmp_path, caplog, monkeypatch, valid_in):
    (port,), server = free_ports(1), tmp_path / "server.pem"
    issuer = SimpleNamespace(now=lambda zone: datetime.now(zone) + valid_in)
    monkeypatch.setattr(
        certificates, "datetime", SimpleNamespace(datetime=issuer, UTC=UTC, timedelta=timedelta)
    )
    trusted, stranger = map(certificates.self_signed, [server, tmp_path / "stranger.pem"])
    lines = [f"listener {port} localhost", f"certfile {server}", f"keyfile {server}", "allow_anonymous true"]
    (tmp_path / "conf").write_text("\n".join([*lines, f"user {getpass.getuser()}", ""]))
    monkeypatch.setattr(clock, "is_synchronised", lambda: False)
    caplog.set_level("INFO")

    @contextmanager
    def uplink(anchors):
        enrolment = Enrolment(
            device_id=DEVICE, host="localhost", port=port, password="x", ca_certificates=anchors
        )
        with (
            Outbox(tmp_path, DEVICE) as outbox,
            Uplink(enrolment, outbox, Clock(outbox), Classifier(tmp_path, enrolment, None)) as link,
        ):
            yield link

    with subprocess.Popen([require("mosquitto"), "-c", tmp_path / "conf"]) as broker:
        try:
            with uplink(trusted) as link:
                eventually(lambda: link.connected)
            assert ("not yet valid" in caplog.text) == bool(valid_in)
            with uplink(stranger) as link:
                eventually(lambda: "self-signed certificate" in caplog.text)
                assert not link.connected
        finally:
            broker.terminate()


def test_a_read_only_card_does_not_stop_monitoring(tmp_path, monkeypatch, caplog):
    def refuse(*_):
        raise OSError(errno.EROFS, "Read-only file system")

    stopping = threading.Event()

    def pieces():
        yield Piece(noise(250))
        stopping.set()

    monkeypatch.setattr(database.fcntl, "flock", refuse)
    caplog.set_level("INFO")
    enrolment = ENROLMENT.model_copy(update={"port": free_ports(1)[0]})
    run_agent(enrolment, tmp_path, Source(250, "II", pieces()), Options(speed=0), stopping)
    assert "recording in memory" in caplog.text and "messages stay in the outbox" in caplog.text
    assert not (tmp_path / "outbox.sqlite").exists()

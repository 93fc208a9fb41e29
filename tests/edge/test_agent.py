import getpass
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tests.system.certificates import self_signed
from tests.system.harness import ENVIRONMENT, eventually, free_ports, require

from latido.af import load_detector
from latido.cli import main
from latido.messages import Chunk, Close, Enrolment, Event
from latido.messages.topics import decode_from_device
from latido.simulation import simulate
from latido_edge.outbox import Outbox
from latido_edge.recorder import Recorder
from latido_edge.sources import Source
from latido_edge.uplink import Uplink

DEVICE = "0123456789ab"
SAMPLES = simulate("paroxysmal-af", 70).samples.round(3)
SAMPLES[300:400] = np.nan


def recorded(folder, pieces):
    with Outbox(folder, DEVICE) as outbox:
        recorder = Recorder(Source(250, "II", iter(pieces)), load_detector(), outbox)
        for piece in pieces:
            recorder.push(piece)
        recorder.close()
        return [decode_from_device(letter.topic, letter.payload) for letter in outbox.first(999)]


@settings(max_examples=4)
@given(cuts=st.lists(st.integers(1, len(SAMPLES) - 1), unique=True, max_size=30).map(sorted))
def test_pieces_of_any_size_give_every_sample_once_and_one_episode(tmp_path_factory, cuts):
    messages = recorded(tmp_path_factory.mktemp("state"), np.split(SAMPLES, cuts))
    chunks = [one for one in messages if isinstance(one, Chunk)]
    assert np.array_equal(np.concatenate([chunk.values for chunk in chunks]), SAMPLES, equal_nan=True)
    assert [one.first_sample for one in chunks] == np.cumsum(
        [0] + [len(c.values) for c in chunks[:-1]]
    ).tolist()
    assert [one.n_samples for one in messages if isinstance(one, Close)] == [len(SAMPLES)]
    events = [one for one in messages if isinstance(one, Event)]
    assert [event.kind for event in events] == ["start", "confirmed", "end"]
    assert [event.start_s for event in events] == [pytest.approx(23, abs=10)] * 3


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "no ADC driver"),
        (["--drain", "--simulate", "sinus"], "only one of"),
        (["--simulate", "sinus", "--speed", "nan"], "--speed must be 0 or more"),
        (["--simulate", "sinus", "--lead", "II"], "go with --replay"),
    ],
)
def test_a_wrong_option_is_named(tmp_path, capsys, arguments, cause):
    with pytest.raises(SystemExit, match="1"):
        main(["edge", "run", "--enrolment", "device.json", "--state-dir", str(tmp_path), *arguments])
    assert cause in capsys.readouterr().err


def test_the_agent_loads_nothing_that_a_device_lacks_room_for():
    script = """
import sys, latido_edge.cli, latido_edge.agent
from latido.af import load_detector
from latido.analysis import Monitor
from latido.simulation import simulate
Monitor(250, load_detector()).push(simulate("sinus", 12).samples)
print(*{"pandas", "matplotlib", "sklearn", "torch", "redis"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script], env=ENVIRONMENT, text=True) == "\n"


def test_a_device_with_trust_anchors_talks_only_to_that_server(tmp_path, caplog):
    (port,), server = free_ports(1), tmp_path / "server.pem"
    trusted, stranger = self_signed(server), self_signed(tmp_path / "stranger.pem")
    lines = [f"listener {port} localhost", f"certfile {server}", f"keyfile {server}", "allow_anonymous true"]
    (tmp_path / "conf").write_text("\n".join([*lines, f"user {getpass.getuser()}", ""]))
    caplog.set_level("INFO")

    def uplink(anchors, outbox):
        return Uplink(
            Enrolment(device_id=DEVICE, host="localhost", port=port, password="x", ca_certificates=anchors),
            outbox,
        )

    with (
        subprocess.Popen([require("mosquitto"), "-c", tmp_path / "conf"]) as broker,
        Outbox(tmp_path, DEVICE) as outbox,
    ):
        try:
            with uplink(trusted, outbox) as link:
                eventually(lambda: link.connected)
            with uplink(stranger, outbox) as link:
                eventually(lambda: "certificate verify failed" in caplog.text)
                assert not link.connected
        finally:
            broker.terminate()

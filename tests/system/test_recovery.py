import socket

import numpy as np
import pytest
from tests.system.harness import DEADLINE_S, Site, eventually, free_ports, latido, running

from latido.analysis import analyze
from latido.forecast import forecast
from latido.heartprint import heartprint
from latido.recording import Recording
from latido.simulation import simulate


def test_nothing_is_lost_when_each_part_and_then_the_whole_site_is_killed(tmp_path):
    """A real agent on the embedded pair. test_faults.py does this and more to Mosquitto and Redis."""
    with Site(tmp_path, "embedded") as site:
        device = site.enrol()
        agent = site.start_agent(device, "--simulate", "paroxysmal-af", "--speed", 12)
        (recording,) = eventually(lambda: site.recordings_of(device))

        def received():
            return site.stores.recordings.get(recording["id"]).coverage.received

        victims = [site.child(name) for name in ("ingest", "features", "forecast", "heartprint", "broker")]
        victims.append(next(child for child in site.children if "-server" in child.name()))
        before = received()
        for victim in victims:
            victim.kill()
        eventually(lambda: not running(victims) and site.stores.problem() is None)
        eventually(lambda: received() > before + 250 * 60)
        assert site.log.count("restarting it") == 6

        children = site.children
        site.process.kill()
        site.process.wait()
        eventually(lambda: not running(children))
        site.pair = "mosquitto+redis"  # As when they are installed later.
        site.start()
        assert site.password == "(unchanged)"
        agent.terminate()
        assert agent.wait(DEADLINE_S) == 0
        assert site.start_agent(device, "--drain").wait(DEADLINE_S) == 0

        stored = site.completed(recording["id"])
        expected = simulate("paroxysmal-af", stored["duration_s"]).samples.round(3)
        assert np.array_equal(site.samples(stored["id"]), expected)
        analysis, path = analyze(Recording.from_array(expected, 250)), f"/recordings/{stored['id']}"
        assert stored["findings"] == analysis.findings.model_dump(mode="json")
        eventually(lambda: site.get(f"{path}/forecast")["status"] == "complete")
        unbroken = forecast(analysis)[0]
        risk = {"risk": pytest.approx(unbroken.risk, abs=1e-4)}
        assert site.get(f"{path}/forecast")["forecast"] == unbroken.model_dump() | risk
        eventually(lambda: site.get("/heartprints")["items"][0]["status"] == "complete")
        assert site.get(f"{path}/heartprint") == heartprint(analysis.beats).model_dump(mode="json")
        assert site.get("/set-aside")["count"] == 0

        site.stores.redis.set("schema", 2)
        children = site.children
        assert site.interrupt() == 0
        assert not running(children)
        assert "Traceback" not in site.log

    ports = ["--embedded", "--port", site.port, "--mqtt-port", site.mqtt_port]
    refused = latido("up", "--data-dir", site.data_dir, *ports)
    assert (refused.returncode, "from a newer Latido" in refused.stderr) == (1, True)


def test_a_busy_port_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = latido("up", "--data-dir", tmp_path, "--port", *free_ports(1), "--mqtt-port", port)
    assert result.returncode == 1
    assert f"127.0.0.1:{port} (Address already in use); change --mqtt-port" in result.stderr

"""Breaks a site in every way in turn while 20 devices stream and a clinician labels, then audits it."""

import os
import random
import shutil
import signal as signals
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache

import httpx
import numpy as np
import psutil
import pytest
from tests.system.fleet import FS, SCENARIOS, Fleet, LightDevice, signal
from tests.system.harness import Site, command_of, eventually, running
from tests.system.link import BadLink

from latido.analysis import analyze
from latido.forecast import forecast
from latido.heartprint import heartprint
from latido.recording import Recording
from latido_services.runtime.health import SERVICES

DEVICES = 20


def kill(site, *names):
    victims = [child for child in site.children if any(command_of(child).endswith(name) for name in names)]
    assert len(victims) >= len(names)
    for victim in victims:
        with suppress(psutil.NoSuchProcess):
            victim.kill()
    eventually(lambda: not running(victims))


def kill_store(site):
    (store,) = [child for child in site.children if "-server" in child.name()]
    store.kill()


def wipe_broker(site):
    shutil.rmtree(site.data_dir / "broker", ignore_errors=True)
    kill(site, "serve broker")


def kill_site(site):
    children = site.children
    os.killpg(site.process.pid, signals.SIGKILL)
    site.process.wait()
    eventually(lambda: not running(children))
    site.start()


def fill_disk(site, hold_s):
    filler = site.data_dir / "filler"
    with suppress(OSError), filler.open("wb", buffering=0) as file:
        while True:
            file.write(bytes(1 << 20))
    assert shutil.disk_usage(site.data_dir).free < 1 << 20
    time.sleep(hold_s)
    filler.unlink()


def cut_network(link, hold_s):
    link.cut = True
    time.sleep(hold_s)
    link.mend()


@contextmanager
def small_disk(folder):
    """Yields whether there is one. Mounting needs root."""
    folder.mkdir()
    mounted = subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=600m", "latido", folder], capture_output=True
    )
    try:
        yield mounted.returncode == 0
    finally:
        subprocess.run(["umount", "--lazy", folder], capture_output=True)


def run(folder, pair, *, seed, duration_s, speed, hold_s, rounds, one_by_one):
    """Returns the names of the faults that were caused. Raises if anything is lost, doubled or different."""
    chance, site = random.Random(seed), Site(folder, pair)
    with small_disk(site.data_dir) as can_fill, site, BadLink(site.mqtt_port, seed) as link:
        groups = [[name] for name in SERVICES] if one_by_one else [SERVICES]
        faults = {
            f"kill {', '.join(g)}": lambda g=g: kill(site, *(f"serve {one}" for one in g)) for g in groups
        }
        faults |= {
            "kill the broker and wipe its state": lambda: wipe_broker(site),
            "kill Redis": lambda: kill_store(site),
            "kill the whole site": lambda: kill_site(site),
            "cut the network": lambda: cut_network(link, hold_s),
        }
        if can_fill:
            faults["fill the disk"] = lambda: fill_disk(site, hold_s)
        order = [name for _ in range(rounds) for name in chance.sample(list(faults), len(faults))]
        devices = light_devices(site, chance, duration_s, speed)
        link.mangling = True
        with Fleet(devices, link.port, resend_s=1) as fleet, labelling(site, devices) as labels:
            for number, name in enumerate(order):
                # However slow the machine, each fault meets devices that have more to send.
                heard = sum(len(device.receipt_delays_s) for device in devices)
                fleet.hold_at_s = duration_s / speed * (number + 1) / (len(order) + 1)
                eventually(lambda heard=heard: sum(len(one.receipt_delays_s) for one in devices) > heard)
                time.sleep(chance.uniform(0, hold_s / 2))
                faults[name]()
                eventually(lambda: has_recovered(site))
            fleet.hold_at_s = None
            link.mangling = False
            eventually(lambda: fleet.is_done)
        assert link.mangled > 10 * DEVICES
        audit(site, devices)
        for device in devices:
            stored = site.get(f"/recordings/{device.recording_id}/labels", limit=200)["items"]
            assert sorted(one["subject"]["start_s"] for one in stored) == labels[device.recording_id]
    return order


def has_recovered(site):
    names = " ".join(command_of(child) for child in site.children)
    return all(f"serve {name}" in names for name in ("broker", *SERVICES)) and site.is_ready()


def light_devices(site, chance, duration_s, speed, count=DEVICES):
    with ThreadPoolExecutor(20) as threads:
        enrolments = list(threads.map(site.enrol, [f"light {number}" for number in range(count)]))
    return [
        LightDevice(
            enrolment,
            SCENARIOS[number % len(SCENARIOS)],
            duration_s,
            sorted(chance.sample(range(0, duration_s - 40, 45), 2)),
            speed=speed,
            delay_s=chance.uniform(0, 10 / speed),
        )
        for number, enrolment in enumerate(enrolments)
    ]


@contextmanager
def labelling(site, devices):
    """Enters a label after another, each again until the site says it has it. Yields where they start."""
    entered, stopping = {device.recording_id: [] for device in devices}, threading.Event()

    def enter(recording_id, start_s):
        label = {"recording_id": recording_id, "start_s": start_s, "duration_s": 10, "rhythm": "af"}
        with suppress(httpx.TransportError):
            return site.api.post("/labelling/labels/import", json={"labels": [label]}).is_success

    def label_all():
        for start_s in range(100):
            for recording_id, starts in entered.items():
                eventually(lambda recording_id=recording_id, start_s=start_s: enter(recording_id, start_s))
                starts.append(start_s)
                if stopping.wait(0.2):
                    return

    with ThreadPoolExecutor(1) as thread:
        work = thread.submit(label_all)
        try:
            yield entered
        finally:
            stopping.set()
        work.result()
    assert any(entered.values())


@cache
def _undisturbed(scenario, duration_s):
    return analyze(Recording.from_array(signal(scenario, duration_s), FS))


def audit(site, devices):
    """Every sample and event is there once, and the results are those of the library on the whole signal."""
    for device in devices:
        stored, path = site.completed(device.recording_id), f"/recordings/{device.recording_id}"
        analysis = _undisturbed(device.scenario, device.duration_s)
        assert device.refusals == []
        assert np.array_equal(
            site.samples(stored["id"]), signal(device.scenario, device.duration_s), equal_nan=True
        )
        assert [(one["start_s"], one["end_s"], one["confirmed"]) for one in stored["alerts"]] == [
            (onset_s, onset_s + 40, True) for onset_s in device.onsets_s
        ]
        eventually(lambda device=device: is_in_inbox_for_af(site, device.recording_id))
        assert stored["findings"] == analysis.findings.model_dump(mode="json")
        eventually(lambda path=path: site.get(f"{path}/forecast")["status"] == "complete")
        unbroken = forecast(analysis)[0]
        risk = {"risk": pytest.approx(unbroken.risk, abs=1e-4)}
        assert site.get(f"{path}/forecast")["forecast"] == unbroken.model_dump() | risk
        eventually(lambda path=path: site.api.get(f"{path}/heartprint").is_success)
        assert site.get(f"{path}/heartprint") == heartprint(analysis.beats).model_dump(mode="json")
    assert site.get("/recordings")["total"] == len(devices)
    assert site.get("/alerts")["total"] == sum(len(device.onsets_s) for device in devices)
    assert site.get("/set-aside")["count"] == 0


def is_in_inbox_for_af(site, recording_id):
    return recording_id in [item["recording"]["id"] for item in site.get("/inbox", kind="af")["items"]]

import os
import random
import signal
import time

import pytest
from tests.system import faults
from tests.system.fleet import Fleet
from tests.system.harness import DEADLINE_S, Site, eventually

from latido_services.runtime.health import SERVICES


def test_nothing_is_lost_doubled_or_changed_by_any_fault(tmp_path):
    caused = faults.run(
        tmp_path, "mosquitto+redis", seed=1, duration_s=300, speed=10, hold_s=2, rounds=1, one_by_one=False
    )
    if "fill the disk" not in caused:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "all but the full disk passed; that needs root"
        )


def test_two_replicas_share_the_work_and_survive_each_other(tmp_path):
    with Site(tmp_path, "mosquitto+redis") as site:
        second = {service: site.start_replica(service) for service in SERVICES}
        health = site.stores.health
        eventually(lambda: all(len(health.replicas(service)) == 2 for service in SERVICES))
        devices = faults.light_devices(site, random.Random(2), duration_s=900, speed=60, count=6)
        with Fleet(devices, site.mqtt_port, resend_s=1) as fleet:
            # One stalls past its lease, and then carries on. Others die at work.
            fleet.hold_at_s = 10
            lease = freeze_at_work(site, "ingest", second["ingest"])
            eventually(lambda: all(one.counts.get("turns") for one in health.replicas("features")))
            eventually(lambda: len(health.replicas("ingest")) == 1 and lease not in leases(site, "ingest"))
            fleet.hold_at_s = None
            time.sleep(1)
            for service in ("features", "forecast", "surgery"):
                second[service].kill()
            time.sleep(2)
            second["ingest"].send_signal(signal.SIGCONT)
            eventually(lambda: fleet.is_done)
            eventually(lambda: sum("messages" in one.counts for one in health.replicas("ingest")) == 2)
        faults.audit(site, devices)
        eventually(lambda: not any(service["waiting"] for service in site.get("/status")["services"]))


def leases(site, service):
    redis = site.stores.redis
    return {(key, token) for key in redis.keys(f"lease:{service}:*") if (token := redis.get(key))}


def freeze_at_work(site, service, process):
    """Stops the process at a moment when it holds a lease, and returns that lease."""
    deadline = time.monotonic() + DEADLINE_S
    while time.monotonic() < deadline:
        if held := leases(site, service):
            process.send_signal(signal.SIGSTOP)
            for _ in range(50):  # One that the other replica holds is soon given back.
                time.sleep(0.01)
                if not (held := held & leases(site, service)):
                    break
            else:
                return held.pop()
            process.send_signal(signal.SIGCONT)
        time.sleep(0.002)
    raise AssertionError(f"{service} was never caught at work")

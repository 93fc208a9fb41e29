import os
import random
import signal
import time

import pytest
from tests.system import faults
from tests.system.fleet import Fleet
from tests.system.harness import Site, eventually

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
            fleet.hold_at_s = 10
            for service, work in [("ingest", "messages"), ("features", "turns")]:
                eventually(lambda s=service, w=work: all(one.counts.get(w) for one in health.replicas(s)))
            fleet.hold_at_s = None
            # One dies holding a lease. Another stalls past its lease, and then carries on.
            freeze_at_work(site, "ingest", second["ingest"])
            for service in ("features", "forecast", "surgery"):
                second[service].kill()
            eventually(lambda: len(health.replicas("ingest")) == 1)
            time.sleep(3)
            second["ingest"].send_signal(signal.SIGCONT)
            eventually(lambda: fleet.is_done)
            eventually(lambda: len(health.replicas("ingest")) == 2)
        faults.audit(site, devices)
        eventually(lambda: not any(service["waiting"] for service in site.get("/status")["services"]))


def freeze_at_work(site, service, process):
    """Stops the process at a moment when it holds a lease."""
    redis = site.stores.redis

    def leases():
        return {(key, redis.get(key)) for key in redis.keys(f"lease:{service}:*")}

    for _ in range(5000):
        if held := leases():
            process.send_signal(signal.SIGSTOP)
            time.sleep(0.2)
            if any(token for _, token in held & leases()):
                return
            process.send_signal(signal.SIGCONT)
        time.sleep(0.002)
    raise AssertionError(f"{service} was never caught at work")

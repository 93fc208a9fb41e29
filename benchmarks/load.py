"""A site under load, on Mosquitto and Redis, from light simulated devices on loopback.

    python -m benchmarks.load                    # 500 devices for 10 minutes, and a day's backlog meanwhile
    python -m benchmarks.load --devices 2000 --minutes 5 --no-backlog
    python -m benchmarks.load --devices 0        # the backlog alone, and what a device-day takes to store

The peer is the broker alone: the time that the same alert takes from a device to a bare subscriber.
"""

import argparse
import random
import resource
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from tests.system.fleet import SCENARIOS, Fleet, LightDevice
from tests.system.harness import Peer, Site, eventually

from latido.messages import Event
from latido.messages.topics import sender_of
from latido_services.runtime.waveforms import PAGE_SAMPLES

DAY_S = 86_400
BACKLOG_AT_S = 120


def live_devices(site: Site, count: int, duration_s: int) -> list[LightDevice]:
    """They start over two minutes, since real ones do not finish blocks together. Each flags AF once."""
    chance = random.Random(0)
    with ThreadPoolExecutor(30) as threads:
        enrolments = list(threads.map(site.enrol, [f"light {number}" for number in range(count)]))
    return [
        LightDevice(
            enrolment,
            SCENARIOS[number % len(SCENARIOS)],
            duration_s + 240,
            [round(chance.uniform(0, duration_s - 5 - (delay_s := chance.uniform(0, 120))), 2)],
            delay_s=delay_s,
        )
        for number, enrolment in enumerate(enrolments)
    ]


def watch_dashboard(site: Site, seen: dict[str, dict[str, float]], stopping: threading.Event) -> None:
    """As open pages do: at each server-sent event, fetch the list again."""
    changed = threading.Event()

    def listen() -> None:
        while not stopping.is_set():
            with site.api.stream("GET", "/events") as stream:
                for line in stream.iter_lines():
                    if stopping.is_set():
                        return
                    if line.startswith("data:"):
                        changed.set()

    threading.Thread(target=listen, daemon=True).start()
    while not stopping.is_set():
        if changed.wait(0.5):
            changed.clear()
            for name, query in [("inbox", {"kind": "possible_af"}), ("alerts", {})]:
                for item in site.get(f"/{name}", **query)["items"]:
                    seen[name].setdefault(item.get("recording", item)["device_id"], time.monotonic())


def cpu_s(site: Site) -> Counter[str]:
    spent: Counter[str] = Counter({"the generator": time.process_time()})
    for child in site.children:
        name = child.cmdline()[-1] if "serve" in child.cmdline() else child.name()
        spent[name] += sum(child.cpu_times()[:2])
    return spent


def spread(delays_s: list[float]) -> str:
    median, p99, worst = np.percentile(delays_s, [50, 99, 100], method="higher")
    within = np.mean(np.array(delays_s) <= 1)
    return (
        f"median {median:.2f} s, 99% {p99:.2f} s, worst {worst:.2f} s; {within:.1%} of {len(delays_s)} in 1 s"
    )


def backlog_of(site: Site) -> LightDevice:
    onsets_s = range(0, DAY_S - 60, 3600)
    return LightDevice(site.enrol(), "paroxysmal-af", DAY_S, onsets_s, speed=0, chunk=PAGE_SAMPLES)


def drain(site: Site, device: LightDevice) -> tuple[float, float]:
    with Fleet([device], site.mqtt_port) as fleet:
        while not fleet.is_done:
            time.sleep(0.1)
        return fleet.began, time.monotonic()


def device_day(site: Site) -> None:
    def redis_mb() -> float:
        redis = site.stores.redis
        return sum(redis.memory_usage(key, samples=0) or 0 for key in redis.scan_iter()) / 1e6

    device, before = backlog_of(site), redis_mb()
    began, ended = drain(site, device)
    eventually(lambda: site.api.get(f"/recordings/{device.recording_id}/heartprint").is_success)
    eventually(lambda: not any(service["waiting"] for service in site.get("/status")["services"]))
    print(
        f"A day's backlog: stored in {ended - began:.0f} s, analysed after {time.monotonic() - began:.0f} s"
    )
    blobs = [file.stat() for file in (site.data_dir / "blobs/recordings").rglob("*") if file.is_file()]
    held, taken = sum(blob.st_size for blob in blobs) / 1e6, sum(blob.st_blocks for blob in blobs) * 512 / 1e6
    print(f"Redis grew by {redis_mb() - before:.2f} MB")
    print(f"{len(blobs)} blobs hold {held:.0f} MB, in {taken:.0f} MB of disk")


def live(site: Site, count: int, duration_s: int, with_backlog: bool) -> None:
    devices, late = live_devices(site, count, duration_s), backlog_of(site)
    seen: dict[str, dict[str, float]] = {"broker alone": {}, "alerts": {}, "inbox": {}}
    stopping = threading.Event()
    with (
        Peer(site.mqtt_port, site.settings.mqtt_username, site.settings.services_password) as peer,
        ThreadPoolExecutor(2) as threads,
        Fleet(devices, site.mqtt_port) as fleet,
    ):
        peer.client.on_message = lambda _c, _d, m: seen["broker alone"].setdefault(
            sender_of(m.topic), time.monotonic()
        )
        peer.subscribe(Event.TOPIC.format(device="+"))
        watching, draining = threads.submit(watch_dashboard, site, seen, stopping), None
        try:
            for minute in range(1, duration_s // 60 + 1):
                before, lags = cpu_s(site), Counter[str]()
                if with_backlog and not draining and time.monotonic() >= fleet.began + BACKLOG_AT_S:
                    draining = threads.submit(drain, site, late)
                while time.monotonic() < fleet.began + 60 * minute:
                    time.sleep(2)
                    lags |= Counter({one["name"]: one["lag_s"] for one in site.get("/status")["services"]})
                if watching.done():
                    watching.result()
                cpu = cpu_s(site) - before
                print(f"Minute {minute}. Worst lag, s:", {name: round(lag, 1) for name, lag in lags.items()})
                print(
                    "  Cores:", {name: round(spent / 60, 2) for name, spent in cpu.most_common(7)}, flush=True
                )
        finally:
            stopping.set()
        watching.result()
    print(
        "Memory, MB:",
        {
            one["name"]: round(one["replicas"][0]["peak_memory_mb"])
            for one in site.get("/status")["services"]
            if one["replicas"]
        },
    )
    print("Receipts:", spread([delay for device in devices for delay in device.receipt_delays_s]))
    report_alerts(devices, seen, draining.result() if draining else None)


def report_alerts(
    devices: list[LightDevice], seen: dict[str, dict[str, float]], drained: tuple[float, float] | None
) -> None:
    def delays(where: str, since: float = 0, until: float = np.inf) -> list[float]:
        return [
            seen[where].get(device.enrolment.device_id, np.inf) - at
            for device in devices
            for at in device.flagged_at.values()
            # A recording whose signal has AF may be in the inbox already.
            if since <= at <= until and (where != "inbox" or device.scenario != "paroxysmal-af")
        ]

    for where in seen:
        print(f"From onset to the {where}:", spread(delays(where)))
    if drained:
        print(f"A day's backlog was stored in {drained[1] - drained[0]:.0f} s")
        print(
            "  Others' alerts in the minute from its start:",
            spread(delays("alerts", drained[0], drained[0] + 60)),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--devices", type=int, default=500)
    parser.add_argument("--minutes", type=int, default=10, choices=range(3, 51), metavar="3..50")
    parser.add_argument("--no-backlog", action="store_true")
    arguments = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    with tempfile.TemporaryDirectory() as folder, Site(Path(folder), "mosquitto+redis") as site:
        if arguments.devices:
            live(site, arguments.devices, arguments.minutes * 60, not arguments.no_backlog)
        else:
            device_day(site)


if __name__ == "__main__":
    main()

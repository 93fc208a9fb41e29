"""How long the viewer takes to jump anywhere in a 7-day recording, in a real browser.

    python benchmarks/viewer.py --data data [--days 7] [--jumps 100]

It starts a site of its own. The recording is the first half-hour of mitdb's record 202, analysed once, and
then stored again and again, signal and blocks alike. A jump runs from a press on the overview to the frame
after the paper is drawn; no place is visited twice. The exit status is 1 if the slowest takes 200 ms.
"""

import argparse
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.system.harness import Site, eventually, require

from latido.af import load_detector
from latido.analysis import BLOCK_S, Tally, analyze_block, block_samples
from latido.formats import read_file
from latido_services.runtime.coverage import Coverage
from latido_services.runtime.recordings import Origin, block_key
from latido_services.runtime.waveforms import Waveform

ID = "week"
REPEATED_BLOCKS = 15
LIMIT_MS = 200
TIME_A_JUMP = """() => {
    window.jump = new Promise((done) => document.addEventListener("pointerdown", ({ timeStamp }) => {
        const painted = () => requestAnimationFrame(() => done(performance.now() - timeStamp));
        document.addEventListener("shown", painted, { once: true });
    }, { once: true, capture: true }));
}"""


def store_week(site: Site, record: Path, days: float) -> None:
    source, detector, stores = read_file(record), load_detector(), site.stores
    fs, period_s = source.fs, REPEATED_BLOCKS * BLOCK_S
    samples = source.read(0, 0, round(period_s * fs))
    blocks = [
        analyze_block(samples[slice(*block_samples(index, fs))], fs, index, detector)
        for index in range(REPEATED_BLOCKS)
    ]
    repeats, tally = round(days * 86_400 / period_s), Tally()
    waveform = Waveform(stores.blobs, ID, Coverage(total=repeats * len(samples)))
    for repeat in range(repeats):
        waveform.add(repeat * len(samples), samples)
        waveform.save()
        by_s = repeat * period_s
        for index, one in enumerate(blocks, start=repeat * REPEATED_BLOCKS):
            block = replace(
                one, start_s=one.start_s + by_s, end_s=one.end_s + by_s, beats=one.beats.shifted(by_s)
            )
            stores.blobs.put(block_key(ID, "blocks", index), block.to_bytes())
            tally.add(block)
    now, findings = datetime.now(UTC), tally.findings(detector.version)
    origin = Origin(id=ID, received_at=now, started_at=now, fs=fs, lead=source.leads[0], replayed=True)
    with stores.redis.pipeline() as changes:
        stores.recordings.set_coverage(changes, origin, waveform.coverage)
        stores.recordings.set_analysis(
            changes, ID, findings, tally.model_dump_json(), repeats * REPEATED_BLOCKS, finished=True
        )
        changes.execute()
    print(f"{findings.summary.beat_count:,} beats and {len(findings.episodes):,} episodes in {days:g} days")


def time_jumps(site: Site, count: int) -> list[float]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=require("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        site.sign_in(page, "clinician")
        started = time.perf_counter()
        page.goto(f"{site.url}/recordings/{ID}", timeout=0)
        page.locator("#shown:not(:empty)").wait_for(timeout=0)
        print(f"opening the page: {time.perf_counter() - started:.2f} s")
        page.locator("#landmarks a").first.wait_for(timeout=0)
        box, dashboard, took_ms = page.locator("#overview").bounding_box(), site.child("dashboard"), []
        cpu_s = sum(dashboard.cpu_times()[:2])
        for x in np.random.default_rng(0).permutation(np.linspace(80, box["width"] - 10, count)):
            page.evaluate(TIME_A_JUMP)
            page.mouse.click(box["x"] + x, box["y"] + 20)
            took_ms.append(page.evaluate("() => window.jump"))
            page.wait_for_timeout(300)  # So that the tachogram follows, as it does for a reader.
        cpu_ms = 1000 * (sum(dashboard.cpu_times()[:2]) - cpu_s) / count
        print(f"the server's CPU for a jump and its tachogram: {cpu_ms:.0f} ms")
    return took_ms


def time_the_rest(site: Site) -> None:
    def timed(name: str, work: Callable[[], object]) -> None:
        started, cpu_s = time.perf_counter(), site_cpu_s(site)
        work()
        print(f"{name}: {time.perf_counter() - started:.2f} s ({site_cpu_s(site) - cpu_s:.2f} s of CPU)")

    path, recordings = f"/recordings/{ID}", site.stores.recordings
    for part in ("outline", "find?kind=V", "report.pdf", "fhir"):
        timed(part, lambda part=part: site.api.get(f"{path}/{part}").raise_for_status())
    beat = {"time_s": site.get(f"{path}/trace", start_s=3600)["beats"][0]["time_s"], "label": "V"}
    timed("a correction", lambda: site.api.post(f"{path}/corrections", json=beat).raise_for_status())
    timed("until the findings follow it", lambda: eventually(lambda: recordings.get(ID).revision))


def site_cpu_s(site: Site) -> float:
    return sum(sum(child.cpu_times()[:2]) for child in site.children)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("data"))
    parser.add_argument("--days", type=float, default=7)
    parser.add_argument("--jumps", type=int, default=100)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Site(Path(folder)) as site:
        store_week(site, options.data / "mitdb" / "202.hea", options.days)
        recordings = site.stores.recordings
        while any(
            ID in one for one in (recordings.to_forecast, recordings.to_heartprint, recordings.to_surgery)
        ):
            time.sleep(1)
        took_ms = time_jumps(site, options.jumps)
        usual, high = statistics.median(took_ms), np.percentile(took_ms, 95)
        print(f"a jump: median {usual:.0f} ms, 95th percentile {high:.0f} ms, slowest {max(took_ms):.0f} ms")
        time_the_rest(site)
    return int(max(took_ms) >= LIMIT_MS)


if __name__ == "__main__":
    sys.exit(main())

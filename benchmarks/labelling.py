"""How long labelling takes on a site with 50,000 recordings, for a campaign of the largest size.

    python -m benchmarks.labelling

The recordings are copies of 20 simulated strips, and the labels are made up. It starts a site of its own.
"""

import secrets
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import httpx
import numpy as np
from tests.services.labelling import Run, recordings
from tests.system.harness import Site

from latido_services.dashboard.labelling.entering import Submission, label_for
from latido_services.runtime.campaigns import MOST_STRIPS, Campaigns
from latido_services.runtime.labels import Labels

RECORDINGS = 50_000


def multiply(site: Site, originals: list[str]) -> list[str]:
    """Returns the copies that also have their signal and analysis."""
    redis, blobs = site.stores.redis, site.stores.blobs
    stored = [redis.hgetall(f"recording:{one}") for one in originals]
    ids = [secrets.token_hex(10) for _ in range(RECORDINGS)]
    with redis.pipeline() as changes:
        for number, copy in enumerate(ids):
            original, fields = originals[number % len(originals)], stored[number % len(originals)]
            changes.hset(
                f"recording:{copy}", mapping=fields | {"origin": fields["origin"].replace(original, copy)}
            )
            changes.zadd("recordings", {copy: number})
            for part in ("signal/0", "blocks/0") if number < MOST_STRIPS else ():
                blobs.put(f"recordings/{copy}/{part}", blobs.get(f"recordings/{original}/{part}"))
            if number % 1000 == 999:
                changes.execute()
    return ids[:MOST_STRIPS]


def read_everything(site: Site, run: Run) -> None:
    rng, labels = np.random.default_rng(0), []
    for task in Campaigns(site.stores.redis).tasks(run.id):
        sent = Submission(
            key="1", answer={"rhythm": str(rng.choice(["sinus", "af", "other"], p=[0.8, 0.1, 0.1]))}
        )
        labels.append(label_for(site.stores, run.id, task, task.reader, task.source, sent))
    Labels(site.stores.redis).add(labels)


def main() -> None:
    rhythms = ["af", "sinus", "sinus", "bigeminy"] * 5
    with (
        tempfile.TemporaryDirectory() as folder,
        Site(Path(folder)) as site,
        recordings(site, rhythms, 30) as some,
    ):
        whole, readers = multiply(site, list(some)), [site.client("reader") for _ in range(4)]
        names, dashboard = [one.username for one in readers], site.child("dashboard")

        def report(name: str, request: Callable[[], httpx.Response], repeats: int = 9) -> httpx.Response:
            spent, cpu_s = [], sum(dashboard.cpu_times()[:2])
            for _ in range(repeats):
                start = time.perf_counter()
                answer = request().raise_for_status()
                spent.append(time.perf_counter() - start)
            cpu_ms = 1000 * (sum(dashboard.cpu_times()[:2]) - cpu_s) / repeats
            size = answer.num_bytes_downloaded / 1000
            print(
                f"{name:<38}{1000 * statistics.median(spent):8.0f} ms{cpu_ms:8.0f} ms of CPU{size:10.1f} kB"
            )
            return answer

        design = {"name": "x", "readers": names, "strips": MOST_STRIPS, "again": True}
        report("deal at random", lambda: site.api.post("/labelling/campaigns", json=design), 1)
        for order in ("uncertain", "hard_clusters"):
            ordered = design | {"order": order, "recording_ids": whole}
            report(
                f"deal, {order} first",
                lambda json=ordered: site.api.post("/labelling/campaigns", json=json),
                1,
            )
        run = Run(site, whole, names, strips=MOST_STRIPS)
        tasks = run.waiting(readers[0])
        report("a reader's page", lambda: readers[0].get(site.url + run.queue))
        report("a strip", lambda: readers[0].get(f"{run.queue}/{tasks.pop()}/strip"))
        report("a label", lambda: run.say(readers[0], tasks.pop(), "sinus"))
        read_everything(site, run)
        report("the list of campaigns", lambda: site.api.get(f"{site.url}/labelling"))
        disputed = report("the adjudicator's list", lambda: site.api.get(f"{run.path}/cases?only=disputed"))
        report("a case", lambda: site.api.get(f"{run.path}/cases/{disputed.json()['items'][0]['id']}"))
        report("the campaign's page", lambda: site.api.get(site.url + run.path))
        report("the registry", lambda: site.api.get("/labelling/registry.zip"), 1)


if __name__ == "__main__":
    main()

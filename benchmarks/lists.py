"""How long the dashboard's lists take with 50,000 recordings, and a new alert to reach the inbox.

    python benchmarks/lists.py [--recordings 50000]

It starts a site of its own and fills it with copies of simulated results: 100 recordings a workshop, a
participant each, a third of them in the inbox. Times are wall-clock, over HTTP, with the site otherwise
idle. The exit status is 1 if a list's slowest answer takes 200 ms, or the slowest alert 1 s.
"""

import argparse
import secrets
import statistics
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.services.screening import Kiosk, strip
from tests.system.harness import Site

from latido.analysis import analyze
from latido.recording import Recording
from latido_services.runtime.coverage import Coverage
from latido_services.runtime.inbox import Concern, Inbox, Item
from latido_services.runtime.participants import Participant
from latido_services.runtime.recordings import Origin, Progress
from latido_services.runtime.standings import Standing, Standings
from latido_services.runtime.workshops import Workshop, Workshops

A_WORKSHOP = 100
REPEATS = 20
LIST_LIMIT_MS, ALERT_LIMIT_MS = 200, 1000


def fill(site: Site, count: int) -> Participant:
    """Writes finished recordings straight to Redis, so no service has work. Returns a participant."""
    redis, now = site.stores.redis, datetime.now(UTC)
    inbox, standings = Inbox(redis), Standings(redis)
    found = [analyze(Recording.from_array(strip(one), 250)).findings for one in ("af", "sinus", "sinus")]
    redis.config_set("appendfsync", "no")
    for first in range(0, count, A_WORKSHOP):
        at = now - timedelta(days=first // A_WORKSHOP)
        workshop = Workshop(
            id=secrets.token_hex(8), name=f"Workshop {first}", first_day=at.date(), last_day=at.date()
        )
        Workshops(redis).save(workshop)
        people = [
            Participant(workshop_id=workshop.id, code=str(number), name=f"Simulated {number}", phone="000")
            for number in range(first, min(first + A_WORKSHOP, count))
        ]
        with redis.pipeline() as changes:
            for number, person in enumerate(people):
                findings, recording_id = found[number % 3], secrets.token_hex(10)
                progress = Progress.model_validate(dict(findings) | {"finished": True, "analysed_s": 30})
                fields = {
                    "origin": Origin(id=recording_id, received_at=at, fs=250, lead="I", simulated=True),
                    "coverage": Coverage(ranges=((0, 7500),), total=7500),
                    "progress": progress,
                    "findings": findings,
                }
                changes.hset(
                    f"recording:{recording_id}", mapping={k: v.model_dump_json() for k, v in fields.items()}
                )
                changes.zadd("recordings", {recording_id: at.timestamp()})
                changes.set(f"participant:{person.id}", person.model_dump_json())
                changes.hset(f"workshop-codes:{workshop.id}", person.code, person.id)
                changes.set(f"participant-of:{recording_id}", person.id)
                changes.sadd(f"participant-recordings:{person.id}", recording_id)
                is_af = findings.verdict == "af"
                item = Item(
                    recording_id=recording_id,
                    recorded_at=at,
                    raised_at=at,
                    participant_id=person.id,
                    workshop_id=workshop.id,
                    outcome="flagged" if is_af else "clear",
                    concerns=(Concern(kind="af"),) * is_af,
                )
                inbox.replace(changes, None, item)
                standings.set(changes, person, Standing(result=item.outcome, recordings=1, to_call=is_af))
            changes.execute()
    redis.config_set("appendfsync", "always")
    return people[0]


def list_ms(site: Site, path: str) -> list[float]:
    """The first answer, which also compiles the page's template, is left out."""
    spent = []
    for _ in range(REPEATS + 1):
        began = time.perf_counter()
        site.api.get(site.url + path).raise_for_status()
        spent.append(1000 * (time.perf_counter() - began))
    return spent[1:]


def alert_ms(site: Site) -> list[float]:
    """From the device's publishing until a page that follows the event stream has the alert."""
    spent = []
    with Kiosk(site) as kiosk:
        for _ in range(REPEATS):
            recording, recording_id = kiosk.begin()
            with site.api.stream("GET", "/events") as events:
                changes = (line for line in events.iter_lines() if line.startswith("data"))
                next(changes)
                began = time.perf_counter()
                kiosk.flag(recording)
                next(line for line in changes if recording_id in site.api.get(f"{site.url}/inbox").text)
                spent.append(1000 * (time.perf_counter() - began))
    return spent


def cpu_s(site: Site) -> float:
    return sum(sum(child.cpu_times()[:2]) for child in site.children)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--recordings", type=int, default=50_000)
    count = parser.parse_args().recordings
    with tempfile.TemporaryDirectory() as folder, Site(Path(folder)) as site:
        person = fill(site, count)
        paths = {
            "overview": "/",
            "inbox": "/inbox",
            "inbox, last page": f"/inbox?offset={max(count // 3 - 50, 0)}",
            "inbox, filtered": f"/inbox?kind=af&urgency=high&workshop_id={person.workshop_id}",
            "recordings": "/recordings",
            "recordings, last page": f"/recordings?offset={max(count - 50, 0)}",
            "workshops": "/workshops",
            "a workshop": f"/workshops/{person.workshop_id}",
            "a participant": f"/participants/{person.id}",
            "API: 200 of the inbox": "/api/v1/inbox?limit=200",
            "API: 200 recordings": "/api/v1/recordings?limit=200",
        }
        print(f"{count} recordings; of {REPEATS} tries, in ms: median, slowest, the site's CPU time for one")
        trials = {name: (partial(list_ms, site, path), LIST_LIMIT_MS) for name, path in paths.items()}
        trials["alert to inbox"] = partial(alert_ms, site), ALERT_LIMIT_MS
        too_slow = False
        for name, (trial, limit_ms) in trials.items():
            before_s = cpu_s(site)
            spent = trial()
            cpu_ms = 1000 * (cpu_s(site) - before_s) / REPEATS
            too_slow |= max(spent) >= limit_ms
            print(f"{name:24}{statistics.median(spent):6.0f}{max(spent):6.0f}{cpu_ms:6.0f}", flush=True)
    return int(too_slow)


if __name__ == "__main__":
    sys.exit(main())

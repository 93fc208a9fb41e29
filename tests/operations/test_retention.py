from datetime import UTC, datetime, timedelta

import pytest

from latido_services.runtime.aftermath import give_up_holes, watch_for_holes
from latido_services.runtime.audit import Audit, Entry
from latido_services.runtime.coverage import Coverage
from latido_services.runtime.database import Lease
from latido_services.runtime.inbox import Acknowledgement, Concern, Inbox, Item
from latido_services.runtime.labels import Label, Labels, Subject
from latido_services.runtime.participants import Participant, Participants
from latido_services.runtime.recordings import Origin, Progress
from latido_services.runtime.retention import apply_retention
from latido_services.runtime.standings import Standings

NOW = datetime.now(UTC)
WHOLE = Coverage(ranges=((0, 7500),), total=7500)


def ago(days):
    return NOW - timedelta(days=days)


@pytest.fixture
def stores(bare_site):
    return bare_site()


def add(stores, name, *, age=100, flagged=True, seen=99, coverage=WHOLE):
    """A recording that has been analysed and filed, `age` days old and acknowledged `seen` days ago."""
    concerns = (Concern(kind="af"),) * flagged
    acknowledgement = seen and Acknowledgement(username="ana", name="Ana", at=ago(seen), concerns=concerns)
    item = Item(
        recording_id=name,
        recorded_at=ago(age),
        raised_at=ago(age),
        outcome="clear",
        concerns=concerns,
        acknowledgement=acknowledgement,
    )
    stores.blobs.put(f"recordings/{name}/signal/0", b"signal")
    with stores.redis.pipeline() as changes:
        stores.recordings.set_coverage(changes, Origin(id=name, received_at=ago(age), fs=250), coverage)
        changes.hset(f"recording:{name}", "progress", Progress(finished=True).model_dump_json())
        Inbox(stores.redis).replace(changes, None, item)
        stores.recordings.to_inbox.forget(changes, name)
        changes.execute()


def left(stores):
    names = set(stores.redis.zrange("recordings", 0, -1))
    assert {key.split("/")[1] for key in stores.blobs.keys_under()} == names
    return names


def test_only_what_is_old_finished_and_reviewed_is_erased_and_the_audit_log_says_so(stores):
    add(stores, "due")
    add(stores, "young", age=10, seen=9)
    add(stores, "latelyseen", seen=5)
    add(stores, "long", age=31, seen=31, coverage=Coverage(ranges=((0, 10**8),), total=10**8))
    add(stores, "unseen", seen=None)
    add(stores, "unflagged", flagged=False, seen=None)
    add(stores, "open", coverage=Coverage(ranges=((0, 7500),)))
    add(stores, "labelled")
    strip = Subject(recording_id="labelled", duration_s=10)
    label = Label(id="1", subject=strip, answer={"rhythm": "af"}, author="ana", made_at=NOW, source="direct")
    Labels(stores.redis).add([label])
    everything = left(stores)

    assert not apply_retention(stores, None)
    with Lease(stores.redis, "retention"):
        assert not apply_retention(stores, 30)
    assert left(stores) == everything

    fates = apply_retention(stores, 30)
    assert fates == {
        "erased": 1,
        "recent": 2,
        "awaiting review": 1,
        "never reviewed": 1,
        "unfinished": 1,
        "in use": 1,
    }
    assert left(stores) == everything - {"due"}
    apply_retention(stores, 30, unflagged=True)
    assert left(stores) == everything - {"due", "unflagged"}
    assert [entry.ids for entry in Audit(stores.redis).page(0, 9).items] == [("unflagged",), ("due",)]


def test_a_participant_goes_with_all_their_recordings_or_keeps_them_all(stores):
    participants = Participants(stores.redis)
    stores.redis.set("workshop:w", "{}")
    for person, ages in {"gone": (100, 90), "back": (100, 3)}.items():
        participants.add(Participant(id=person, workshop_id="w", code=person.upper(), added_at=ago(100)))
        for age in ages:
            add(stores, f"{person}{age}", age=age, seen=age)
            participants.link(f"{person}{age}", person)
            stores.redis.zrem("backlog:inbox", f"{person}{age}")
        Standings(stores.redis).update(person)
    assert apply_retention(stores, 30) == {"erased": 2, "with others": 1, "recent": 1}
    assert left(stores) == {"back100", "back3"}
    assert list(participants.many(["gone", "back"])) == ["back"]


def test_the_audit_log_loses_only_the_months_that_ended_long_enough_ago(stores):
    audit, now = Audit(stores.redis), datetime(2027, 3, 2, tzinfo=UTC)
    for name, day in {"old": "2026-12-31", "kept": "2027-01-01"}.items():
        audit.add(Entry.of_retention(datetime.fromisoformat(f"{day}T12:00Z"), name))
    for _ in range(2):
        audit.trim(30, now)
    assert [entry.ids for entry in audit.page(0, 9).items] == [("audit-2026-12",), ("kept",)]
    assert stores.redis.keys("audit:2026*") == []


def test_a_hole_is_given_up_only_after_a_restore_and_only_once_it_has_stood(stores):
    def look():
        give_up_holes(stores, patience_s=0)
        return stores.recordings.get("r").coverage

    holed = Coverage(ranges=((100, 200), (500, 600)), withheld=((200, 300),))
    add(stores, "r", coverage=holed)
    assert look() == look() == holed
    watch_for_holes(stores.redis)
    assert look() == holed
    mended = look()
    assert (mended.still_lost, mended.still_withheld) == (((0, 100), (300, 500)), ((200, 300),))
    assert (mended.contiguous, mended.total) == (600, None)

from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from tests.edge.rig import DEVICE, drain, noise, only, writer

from latido.messages import Close, Dating
from latido_edge import clock
from latido_edge import writer as writing
from latido_edge.clock import Clock
from latido_edge.outbox import Outbox

NOON = datetime(2027, 3, 1, 12, tzinfo=UTC)
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
HOUR = timedelta(hours=1)


@pytest.fixture
def pi(monkeypatch):
    """A computer that took itself to have booted at `booted`."""
    pi = SimpleNamespace(boot="first", booted=EPOCH, uptime_s=60, ntp=False)
    monkeypatch.setattr(clock, "time", SimpleNamespace(time=lambda: pi.booted.timestamp() + pi.uptime_s))
    monkeypatch.setattr(clock, "boot_id", lambda: pi.boot)
    monkeypatch.setattr(clock, "is_synchronised", lambda: pi.ntp)
    for module in (clock, writing):
        monkeypatch.setattr(module, "uptime_s", lambda: pi.uptime_s)
    return pi


def record(folder, pi, mode="monitoring"):
    with Outbox(folder, DEVICE) as outbox:
        recording = writer(outbox, mode=mode)
        recording.add(noise(250 * 60))
        recording.close()
    pi.uptime_s += 60
    return recording.header


def times(outbox):
    """What the site makes of each recording's start."""
    messages = drain(outbox)
    said = {one.recording.id: one.recording for one in only(Close, messages)}
    said |= {one.recording.id: one for one in sorted(only(Dating, messages), key=lambda one: one.revision)}
    return [(one.started_at, one.clock) for one in said.values()]


@pytest.mark.parametrize("booted", [EPOCH, NOON + 9000 * HOUR])
@pytest.mark.parametrize("teacher", ["site", "ntp", "person"])
def test_learning_the_time_dates_what_an_earlier_run_of_this_boot_recorded(tmp_path, pi, booted, teacher):
    pi.booted = booted
    assert record(tmp_path, pi).clock == "unchecked"
    pi.uptime_s = 7260
    with Outbox(tmp_path, DEVICE) as outbox:
        device = Clock(outbox)
        if teacher == "site":
            device.hear_site(NOON - timedelta(seconds=40), pi.uptime_s)  # It was long on its way.
            device.hear_site(NOON, pi.uptime_s)
            device.hear_site(NOON - timedelta(seconds=20), pi.uptime_s)
        elif teacher == "ntp":
            pi.ntp, pi.booted = True, NOON - timedelta(seconds=7260)
            device.check_network()
            device.hear_site(EPOCH, pi.uptime_s)
        else:
            device.set_by_person(NOON + HOUR)
            device.set_by_person(NOON)
        state = "set" if teacher == "person" else "verified"
        assert times(outbox) == [(NOON - 2 * HOUR, state)]
    pi.ntp = False
    later = record(tmp_path, pi)
    assert (later.started_at, later.clock) == (NOON, state)


def test_a_boot_that_never_learns_the_time_comes_after_the_last_and_is_marked_as_a_guess(tmp_path, pi):
    pi.ntp, pi.booted = True, NOON
    first = record(tmp_path, pi)
    pi.boot, pi.ntp, pi.booted, pi.uptime_s = "second", False, EPOCH, 30
    second = record(tmp_path, pi)
    assert (second.started_at - first.started_at, second.clock) == (timedelta(seconds=90), "estimated")


@pytest.mark.parametrize("booted", [EPOCH, NOON + 9000 * HOUR])
def test_an_impossible_time_from_an_earlier_boot_is_moved_to_the_latest_possible(tmp_path, pi, booted):
    pi.booted = booted
    record(tmp_path, pi, "screening")
    pi.boot, pi.ntp, pi.booted = "second", True, NOON
    with Outbox(tmp_path, DEVICE) as outbox:
        assert Clock(outbox).state == "verified"
        assert times(outbox) == [(NOON - timedelta(seconds=60), "estimated")]

"""The rules of a rollout."""

import pytest

from latido.messages import ModelReport
from latido_services.runtime.fleet import Conflict, Plan

OLD = Plan().approving("old", [], "admin")
STARTED = OLD.approving("new", ["a", "b"], "admin")


def said(plan, **states):
    return {
        device_id: ModelReport(
            running="new" if state in ("running", "on_trial") else "old",
            serial=plan.serial,
            wanted="new",
            state=state,
        )
        for device_id, state in states.items()
    }


def wanted(plan):
    return [plan.wanted_by(device_id) for device_id in "abcd"]


def test_the_fleet_follows_only_when_every_canary_has_run_the_model():
    assert (STARTED.active, wanted(STARTED)) == ("old", ["new", "new", "old", "old"])
    assert STARTED.after(said(STARTED, a="running", b="on_trial")) == STARTED
    assert STARTED.after(said(OLD, a="running", b="running")) == STARTED
    done = STARTED.after(said(STARTED, a="running", b="running"))
    assert (done.active, wanted(done)) == ("new", ["new"] * 4)


def test_a_canarys_failure_stops_the_rollout_and_calls_the_others_back():
    stopped = STARTED.after(said(STARTED, a="running", b="failed"))
    assert (stopped.active, wanted(stopped), list(stopped.rollout.failures)) == ("old", ["old"] * 4, ["b"])
    with pytest.raises(Conflict):
        stopped.going_on("new")


def test_a_failure_in_the_fleet_holds_back_the_rest_until_someone_decides():
    fleet = STARTED.going_on("new")
    halted = fleet.after(said(fleet, a="running", b="on_trial", c="failed", d="downloading"))
    assert wanted(halted) == ["new", "new", "old", "old"]
    assert wanted(halted.rolling_back("new")) == ["old"] * 4
    resumed = halted.going_on("new")
    assert resumed.serial > halted.serial and wanted(resumed) == ["new"] * 4
    assert resumed.after(said(resumed, c="failed")) == resumed
    assert resumed.after(said(resumed, d="failed")).rollout.stage == "halted"


def test_rolling_back_takes_one_step_however_often_it_is_clicked():
    back = STARTED.going_on("new").rolling_back("new")
    assert back.active == "old" and back.rolling_back("old").active is None
    with pytest.raises(Conflict):
        back.rolling_back("new")
    assert wanted(STARTED.rolling_back("new")) == ["old"] * 4


def test_devices_are_told_of_every_model_that_they_must_leave():
    fleet = STARTED.going_on("new")
    stopped = STARTED.after(said(STARTED, a="running", b="failed"))
    halted = fleet.after(said(fleet, a="running", b="failed"))
    assert [fleet.withdrawn_from("a"), halted.withdrawn_from("a")] == [(), ()]
    for plan in (stopped, halted, fleet.rolling_back("new"), stopped.approving("newer", [], "admin")):
        assert plan.withdrawn_from("b") == ("new",)
    assert stopped.approving("new", ["b"], "admin").withdrawn_from("b") == ()
    old_again = fleet.approving("old", [], "admin").rolling_back("old").rolling_back("new")
    assert old_again.approving("newer", [], "admin").withdrawn_from("a") == ("new",)


def test_one_rollout_runs_at_a_time():
    with pytest.raises(Conflict, match="finish or roll back"):
        STARTED.approving("newer", ["a"], "admin")

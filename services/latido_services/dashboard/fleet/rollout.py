"""Approving a model, moving its rollout on, rolling it back, and analysing old recordings with it."""

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, Field

from latido_services.dashboard.access import Admin, admins, clinicians
from latido_services.dashboard.context import Found, Site
from latido_services.dashboard.fleet.views import Catalogue, Listed, Named, RolloutView, changing
from latido_services.runtime.database import newest
from latido_services.runtime.fleet import Conflict, Plan
from latido_services.runtime.reanalysis import Reanalysis
from latido_services.runtime.recordings import StoredRecording
from latido_services.runtime.signoffs import SignOffs

router = APIRouter(dependencies=[clinicians])


class Approval(BaseModel):
    canaries: list[str] = Field(default_factory=list, max_length=100)
    """The ids of the devices that go first. At least one, unless the site has none."""


class Queued(BaseModel):
    recordings: int


@router.get("/rollout")
def get_rollout(catalogue: Listed) -> RolloutView:
    return catalogue.rollout()


@router.post("/models/{version}/approve")
def approve_model(
    caller: Admin, model: Named, approval: Approval, catalogue: Listed, site: Site
) -> RolloutView:
    enrolled = site.stores.devices.accounts.hashes()
    if not enrolled.keys() >= set(approval.canaries):
        raise HTTPException(422, "canaries: one of these devices is not enrolled")
    if enrolled and not approval.canaries:
        raise HTTPException(422, "canaries: choose at least one device to go first")

    def approving(plan: Plan) -> Plan:
        if not model.can_be_approved or plan.active != catalogue.plan.active:
            raise Conflict("only a model that has passed the gate against the active one can be approved")
        plan = plan.approving(model.version, approval.canaries, caller.username)
        catalogue.store.sign(model.version)
        return plan

    with changing(site):
        catalogue.fleet.change(approving)
    return Catalogue(site).rollout()


@router.post("/models/{version}/proceed", dependencies=[admins])
def proceed_with_model(model: Named, catalogue: Listed, site: Site) -> RolloutView:
    """To the whole fleet, without waiting for the canaries, or after a failure halted it there."""
    with changing(site):
        catalogue.fleet.change(lambda plan: plan.going_on(model.version))
    return Catalogue(site).rollout()


@router.post("/models/{version}/rollback", dependencies=[admins])
def roll_model_back(model: Named, catalogue: Listed, site: Site) -> RolloutView:
    """Every device and the features service go back to the model before it."""
    with changing(site):
        catalogue.fleet.change(lambda plan: plan.rolling_back(model.version))
    return Catalogue(site).rollout()


@router.post("/recordings/{recording_id}/reanalysis", status_code=202)
def reanalyse_recording(recording: Found, catalogue: Listed, site: Site) -> Queued:
    """With the active model. Its sign-off, if it has one, then needs renewing."""
    is_old = _is_old(recording, catalogue)
    if is_old:
        Reanalysis(site.stores).request([recording.origin.id])
    return Queued(recordings=is_old)


@router.post("/reanalysis", status_code=202, dependencies=[admins])
def reanalyse_all(catalogue: Listed, site: Site) -> Queued:
    """Every recording that another model analysed, except those that are signed off."""
    stores = site.stores
    old = [
        recording_id
        for recording_id in newest(stores.redis, "recordings", 0, 0)
        if (recording := stores.recordings.get(recording_id))
        and _is_old(recording, catalogue)
        and not SignOffs(stores.redis).standing(recording)
    ]
    with changing(site):
        Reanalysis(stores).request(old)
    return Queued(recordings=len(old))


def _is_old(recording: StoredRecording, catalogue: Catalogue) -> bool:
    return recording.progress.finished and recording.progress.model_version != catalogue.active_version

"""Starting a campaign, opening its main round, and closing it."""

from datetime import UTC, datetime

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, ConfigDict, Field

from latido_services.dashboard.access import Clinician, clinicians
from latido_services.dashboard.api.names import Name
from latido_services.dashboard.context import DEFAULT_LIMIT, Limit, Offset, Site
from latido_services.dashboard.labelling.drawing import deal_round
from latido_services.dashboard.labelling.lookup import Managed
from latido_services.dashboard.retries import NewId
from latido_services.runtime.campaigns import MOST_STRIPS, Campaign, Campaigns, Design, Round, Task, Workload
from latido_services.runtime.database import Page
from latido_services.runtime.stores import Stores

router = APIRouter(prefix="/labelling/campaigns", dependencies=[clinicians])
READING_ROLES = ("reader", "clinician", "admin")
_MOST_CAMPAIGNS = 1000
_NONE_LEFT = {
    "strip": "No strips are left to draw. They must be analysed, unsettled and in no open campaign.",
    "heartprint": "No heartprints are left to draw. "
    "Each needs a finished recording with at least 50 ventricular beats.",
}


class NewCampaign(Design):
    model_config = ConfigDict(extra="forbid")

    name: Name = Field(description="Readers see it.")
    recording_ids: list[str] | None = Field(None, max_length=MOST_STRIPS, description="By default, all.")


class Going(BaseModel):
    readers: tuple[str, ...] | None = Field(None, min_length=1, max_length=30, description="By default, all.")


class CampaignSummary(Campaign):
    workloads: dict[str, dict[str, Workload]]
    """By round, then by reader."""


def summary(stores: Stores, campaign: Campaign) -> CampaignSummary:
    return CampaignSummary(**dict(campaign), workloads=Campaigns(stores.redis).workloads(campaign.id))


@router.get("")
def list_campaigns(site: Site, offset: Offset = 0, limit: Limit = DEFAULT_LIMIT) -> Page[CampaignSummary]:
    """The open ones first, then the newest."""
    every = Campaigns(site.stores.redis).all()
    return Page.of([summary(site.stores, one) for one in every[offset : offset + limit]], offset, len(every))


@router.post("", status_code=201)
def start_campaign(new: NewCampaign, new_id: NewId, site: Site, caller: Clinician) -> CampaignSummary:
    """Deals the calibration round or, if there is none, the main one."""
    stores, campaigns, chosen = (
        site.stores,
        Campaigns(site.stores.redis),
        sorted(set(new.recording_ids or [])),
    )
    if started := campaigns.get(new_id):
        return summary(stores, started)
    _check(stores, new)
    if len(campaigns.all()) >= _MOST_CAMPAIGNS:
        raise HTTPException(409, f"a site can have at most {_MOST_CAMPAIGNS:,} campaigns")
    first: Round = "calibration" if new.calibration_strips else "labelling"
    campaign = Campaign(
        **new.model_dump(exclude={"recording_ids"}),
        id=new_id,
        stage=first,
        of_chosen_recordings=new.recording_ids is not None,
        created_by=caller.username,
        created_at=datetime.now(UTC),
    )
    campaigns.advance(None, campaign, _deal(stores, campaign, first, chosen), chosen)
    return summary(stores, campaign)


@router.get("/{campaign_id}")
def get_campaign(campaign: Managed, site: Site) -> CampaignSummary:
    return summary(site.stores, campaign)


@router.post("/{campaign_id}/begin")
def begin_labelling(campaign: Managed, site: Site, going: Going | None = None) -> CampaignSummary:
    """Ends the calibration, and deals the main round to those of its readers who go on."""
    campaigns, readers = Campaigns(site.stores.redis), (going and going.readers) or campaign.readers
    over = HTTPException(409, "the calibration round is already over")
    if campaign.stage != "calibration":
        raise over
    if strangers := set(readers) - set(campaign.readers):
        raise HTTPException(422, f"{min(strangers)[:80]!r} did not take part in the calibration")
    _check_readers(site.stores, readers)
    begun = campaign.model_copy(update={"stage": "labelling", "readers": readers})
    tasks = _deal(site.stores, begun, "labelling", campaigns.recording_ids(campaign.id))
    if not campaigns.advance("calibration", begun, tasks):
        raise over
    return summary(site.stores, begun)


@router.post("/{campaign_id}/close")
def close_campaign(campaign: Managed, site: Site) -> CampaignSummary:
    """Strips that were partly read go to the adjudicator, and unread ones can be drawn again."""
    closed = campaign.model_copy(update={"stage": "closed"})
    if not Campaigns(site.stores.redis).advance(campaign.stage, closed):
        raise HTTPException(409, "the campaign has just changed; look at it again")
    return summary(site.stores, closed)


def _deal(stores: Stores, campaign: Campaign, name: Round, chosen: list[str]) -> list[Task]:
    if tasks := deal_round(stores, campaign, name, chosen):
        return tasks
    raise HTTPException(409, _NONE_LEFT[campaign.kind])


def _check(stores: Stores, new: NewCampaign) -> None:
    _check_readers(stores, new.readers)
    specialist = stores.users.get(new.specialist) if new.specialist else None
    qualified = specialist and not specialist.disabled and specialist.role in ("clinician", "admin")
    faults = {
        "the specialist must be a clinician": new.specialist is not None and not qualified,
        "a calibration round needs a specialist": new.calibration_strips and not specialist,
        "the specialist cannot also be one of the readers": new.specialist in new.readers,
        f"an overlap of {new.overlap_readers} readers needs that many": 1
        < len(new.readers)
        < new.overlap_readers,
        "heartprints can only come in random order": new.kind == "heartprint" and new.order != "random",
        "give a workshop or recordings, not both": new.workshop_id and new.recording_ids is not None,
    }
    if fault := next((fault for fault, applies in faults.items() if applies), None):
        raise HTTPException(422, fault)
    if unknown := next((one for one in new.recording_ids or [] if not stores.recordings.get(one)), None):
        raise HTTPException(404, f"there is no recording {unknown[:80]!r}")


def _check_readers(stores: Stores, readers: tuple[str, ...]) -> None:
    for username in readers:
        if not (user := stores.users.get(username)) or user.disabled or user.role not in READING_ROLES:
            raise HTTPException(422, f"{username[:80]!r} is not an active reader or clinician")
        if readers.count(username) > 1:
            raise HTTPException(422, f"{username!r} is named twice")

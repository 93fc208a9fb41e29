"""All that a blind reader can reach. Nothing here may answer with a task, a subject or a label."""

from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from pydantic import BaseModel

from latido_services.dashboard.access import Reader, readers
from latido_services.dashboard.context import DEFAULT_LIMIT, Limit, Offset, Site
from latido_services.dashboard.labelling.entering import Submission, label_for
from latido_services.dashboard.labelling.exhibit import BlindStrip, blind_heartprint, blind_strip
from latido_services.dashboard.labelling.lookup import Joined
from latido_services.dashboard.language import Language
from latido_services.runtime.campaigns import Campaign, Campaigns, Stage, Task
from latido_services.runtime.database import Page
from latido_services.runtime.labels import Kind

router = APIRouter(prefix="/labelling/queues", dependencies=[readers])


class QueueSummary(BaseModel):
    campaign_id: str
    name: str
    kind: Kind
    stage: Stage
    dealt: int
    """In the open round, repeats included."""
    waiting: int


class Queue(QueueSummary):
    task_ids: list[str]
    """Those that wait, in order."""


def _own(task_id: str, campaign: Joined, site: Site, caller: Reader) -> Task:
    task = Campaigns(site.stores.redis).task(campaign.id, task_id)
    if task and task.reader == caller.username:
        return task
    raise HTTPException(404, "you have no such task")


Own = Annotated[Task, Depends(_own)]


@router.get("")
def list_queues(
    site: Site, caller: Reader, offset: Offset = 0, limit: Limit = DEFAULT_LIMIT
) -> Page[QueueSummary]:
    """The caller's own, in the campaigns that are open."""
    campaigns, reader = Campaigns(site.stores.redis), caller.username
    joined = [
        one for one in campaigns.all() if one.stage != "closed" and campaigns.was_dealt_to(one.id, reader)
    ]
    items = [_summary(campaigns, one, reader) for one in joined[offset : offset + limit]]
    return Page.of(items, offset, len(joined))


@router.get("/{campaign_id}")
def get_queue(campaign: Joined, site: Site, caller: Reader) -> Queue:
    campaigns = Campaigns(site.stores.redis)
    task_ids = campaigns.waiting(campaign, caller.username)
    return Queue(**dict(_summary(campaigns, campaign, caller.username)), task_ids=task_ids)


@router.get("/{campaign_id}/{task_id}/strip")
def get_strip(task: Own, site: Site) -> BlindStrip:
    return blind_strip(site.stores, task.subject)


@router.get("/{campaign_id}/{task_id}/heartprint", response_class=Response)
def get_heartprint(request: Request, task: Own, site: Site) -> Response:
    """A PNG picture."""
    return blind_heartprint(site.stores, task.subject, Language.of(request))


@router.post("/{campaign_id}/{task_id}/labels", status_code=204)
def label_task(sent: Submission, campaign: Joined, task: Own, site: Site) -> None:
    """It is taken even after its round has ended, since the reader may have been offline."""
    label = label_for(site.stores, campaign.id, task, task.reader, task.source, sent)
    Campaigns(site.stores.redis).answer(campaign.id, task, label)


def _summary(campaigns: Campaigns, campaign: Campaign, reader: str) -> QueueSummary:
    workload = campaigns.workload(campaign.id, campaign.stage, reader)
    return QueueSummary(
        campaign_id=campaign.id,
        name=campaign.name,
        kind=campaign.kind,
        stage=campaign.stage,
        **dict(workload),
    )

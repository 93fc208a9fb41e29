"""A campaign's agreement and its cases, and ruling on them."""

from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Request, Response

from latido.agreement import Agreement
from latido_services.dashboard.access import Clinician, clinicians
from latido_services.dashboard.context import DEFAULT_LIMIT, Limit, Offset, Site
from latido_services.dashboard.labelling.entering import Submission, label_for
from latido_services.dashboard.labelling.exhibit import BlindStrip, blind_heartprint, blind_strip
from latido_services.dashboard.labelling.lookup import Unblinded
from latido_services.dashboard.labelling.results import QUESTIONS, Case, Results, Shown, page_of
from latido_services.dashboard.language import Language
from latido_services.runtime.campaigns import Campaigns, Round, Task
from latido_services.runtime.database import Page
from latido_services.runtime.labels import Labels

router = APIRouter(prefix="/labelling/campaigns/{campaign_id}", dependencies=[clinicians])


def _named(case_id: str, campaign: Unblinded, site: Site) -> Task:
    if task := Campaigns(site.stores.redis).task(campaign.id, case_id):
        return task
    raise HTTPException(404, "there is no such case")


Named = Annotated[Task, Depends(_named)]
"""A case goes by the id of one of its tasks."""


@router.get("/agreement")
def get_agreement(campaign: Unblinded, site: Site, round: Round = "labelling") -> dict[str, Agreement]:
    """For each question. `af` is AF against any other rhythm, without the unreadable and the unsure."""
    results = Results(site.stores, campaign)
    return {question: results.agreement(round, question) for question in QUESTIONS[campaign.kind]}


@router.get("/cases")
def list_cases(
    campaign: Unblinded,
    site: Site,
    only: Shown | None = None,
    offset: Offset = 0,
    limit: Limit = DEFAULT_LIMIT,
) -> Page[Case]:
    """`disputed` is the adjudicator's queue."""
    return page_of(Results(site.stores, campaign).select(only), offset, limit)


@router.get("/cases/{case_id}")
def get_case(campaign: Unblinded, task: Named, site: Site) -> Case:
    for drawn in Results(site.stores, campaign, task.subject).drawn:
        return drawn.case()
    raise HTTPException(404, "there is no such case")


@router.get("/cases/{case_id}/strip")
def get_case_strip(task: Named, site: Site) -> BlindStrip:
    return blind_strip(site.stores, task.subject)


@router.get("/cases/{case_id}/heartprint", response_class=Response)
def get_case_heartprint(request: Request, task: Named, site: Site) -> Response:
    """A PNG picture."""
    return blind_heartprint(site.stores, task.subject, Language.of(request))


@router.post("/cases/{case_id}/labels", status_code=204)
def adjudicate(sent: Submission, campaign: Unblinded, task: Named, site: Site, caller: Clinician) -> None:
    """Settles the case, whatever its state. The readers' labels stay as they are."""
    if sent.answer and "unsure" in sent.answer.finding:
        raise HTTPException(422, "a ruling cannot be unsure; call it unreadable if it cannot be judged")
    Labels(site.stores.redis).add(
        [label_for(site.stores, campaign.id, task, caller.username, "adjudication", sent)]
    )

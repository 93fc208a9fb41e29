"""The labelling pages."""

from collections import Counter
from typing import Annotated, get_args

from fastapi import APIRouter, Query, Request, Response

from latido_services.dashboard.access import Caller, Clinician, Reader
from latido_services.dashboard.context import DEFAULT_LIMIT, Offset, Site
from latido_services.dashboard.labelling.campaigns import READING_ROLES, list_campaigns, summary
from latido_services.dashboard.labelling.lookup import Joined, Managed, Unblinded
from latido_services.dashboard.labelling.reading import get_queue, list_queues
from latido_services.dashboard.labelling.results import QUESTIONS, Results, Shown, page_of
from latido_services.dashboard.rendering import render
from latido_services.runtime.answers import Conduction, Confidence, Ectopy, PWaves, Quality
from latido_services.runtime.campaigns import Campaign, Campaigns, Round
from latido_services.runtime.labels import Kind, Labels
from latido_services.runtime.workshops import Workshops

router = APIRouter(prefix="/labelling")
_MOST_LISTED = 200
_KEYS: dict[Kind, dict[str, dict[str, str]]] = {
    "strip": {
        key: {"rhythm": rhythm}
        for key, rhythm in zip(
            "123450", ("sinus", "af", "flutter", "other", "unreadable", "unsure"), strict=True
        )
    },
    "heartprint": {
        "1": {"coupling": "fixed", "repetitive": "yes"},
        "2": {"coupling": "fixed", "repetitive": "no"},
        "3": {"coupling": "variable", "repetitive": "yes"},
        "4": {"coupling": "variable", "repetitive": "no"},
        "5": {"coupling": "unreadable", "repetitive": "unreadable"},
        "0": {"coupling": "unsure", "repetitive": "unsure"},
    },
}
_FORMS: dict[Kind, dict[str, tuple[str, ...]]] = {
    "strip": {
        "quality": get_args(Quality),
        "p_waves": get_args(PWaves),
        "ectopy": get_args(Ectopy),
        "conduction": get_args(Conduction),
        "confidence": get_args(Confidence),
    },
    "heartprint": {"confidence": get_args(Confidence)},
}


@router.get("")
def home(request: Request, caller: Reader, site: Site, offset: Offset = 0) -> Response:
    queues = [one for one in list_queues(site, caller, 0, _MOST_LISTED).items if one.dealt]
    if caller.role == "reader":
        return render(request, "labelling/queues.html", caller, queues=queues)
    return render(
        request,
        "labelling/campaigns.html",
        caller,
        queues=queues,
        page=list_campaigns(site, offset, DEFAULT_LIMIT),
        offset=offset,
        limit=DEFAULT_LIMIT,
        users=[one for one in site.stores.users.all() if one.role in READING_ROLES and not one.disabled],
        workshops=Workshops(site.stores.redis).page(0, _MOST_LISTED).items,
        settled=Labels(site.stores.redis).settled_count(),
    )


@router.get("/queues/{campaign_id}")
def read(request: Request, campaign: Joined, caller: Reader, site: Site) -> Response:
    queue = get_queue(campaign, site, caller)
    work = {"url": f"/api/v1/labelling/queues/{campaign.id}", "ids": queue.task_ids, "total": queue.dealt}
    return _desk(request, caller, campaign, work, adjudicating=False)


@router.get("/campaigns/{campaign_id}/adjudicate")
def adjudicate(
    request: Request,
    campaign: Unblinded,
    caller: Clinician,
    site: Site,
    case: Annotated[str | None, Query(pattern="^[0-9a-f]{16}$")] = None,
) -> Response:
    """The disputed cases, or else the one named."""
    ids = [case] if case else [one.id for one in Results(site.stores, campaign).select("disputed")]
    work = {
        "url": f"/api/v1/labelling/campaigns/{campaign.id}/cases",
        "ids": ids,
        "total": len(ids),
        "names": _names(site),
    }
    return _desk(request, caller, campaign, work, adjudicating=True)


@router.get("/campaigns/{campaign_id}")
def overview(
    request: Request,
    campaign: Managed,
    caller: Clinician,
    site: Site,
    round: Round | None = None,
    question: str = "",
    only: Shown | None = None,
    offset: Offset = 0,
) -> Response:
    stores, questions, shown = site.stores, QUESTIONS[campaign.kind], summary(site.stores, campaign)
    if round is None or round not in shown.workloads:
        round = "labelling" if "labelling" in shown.workloads else "calibration"
    values = {"campaign": shown, "names": _names(site), "round": round}
    if Campaigns(stores.redis).is_reading(campaign, caller.username):
        return render(request, "labelling/campaign.html", caller, 200, agreement=None, **values)
    results, question = Results(stores, campaign), question if question in questions else questions[0]
    listed = results.select(only) if only else [one for one in results.drawn if one.round == round]
    return render(
        request,
        "labelling/campaign.html",
        caller,
        200,
        agreement=results.agreement(round, question),
        questions=questions,
        question=question,
        counts=Counter(one.state for one in results.drawn),
        undetected=len(results.undetected_af),
        only=only,
        page=page_of(listed, offset, DEFAULT_LIMIT),
        offset=offset,
        limit=DEFAULT_LIMIT,
        **values,
    )


def _names(site: Site) -> dict[str, str]:
    return {user.username: user.name for user in sorted(site.stores.users.all(), key=lambda user: user.name)}


def _desk(
    request: Request, caller: Caller, campaign: Campaign, work: object, *, adjudicating: bool
) -> Response:
    """The template is given no more of the campaign than a blind reader may see."""
    keys = {key: answer for key, answer in _KEYS[campaign.kind].items() if key != "0" or not adjudicating}
    return render(
        request,
        "labelling/desk.html",
        caller,
        campaign=campaign.model_dump(include={"id", "name", "kind", "stage"}),
        work=work,
        adjudicating=adjudicating,
        keys=keys,
        form=_FORMS[campaign.kind],
    )

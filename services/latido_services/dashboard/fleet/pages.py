"""The models' pages. Their buttons post to the API."""

from fastapi import APIRouter, Request, Response

from latido.adaptation.choices import METHOD_NAMES
from latido_services.dashboard.access import Clinician
from latido_services.dashboard.context import DEFAULT_LIMIT, Offset, Site
from latido_services.dashboard.fleet.drawing import drift_charts, strip_paths
from latido_services.dashboard.fleet.drift import Grouping, drift_rows, list_drift
from latido_services.dashboard.fleet.models import list_disagreements
from latido_services.dashboard.fleet.views import Listed, Named
from latido_services.dashboard.rendering import render
from latido_services.runtime.labels import Labels
from latido_services.runtime.reanalysis import Reanalysis
from latido_services.runtime.runs import Runs

router = APIRouter(prefix="/models")
_ROWS, _STRIPS = 20, 6


@router.get("")
def models(
    request: Request, caller: Clinician, catalogue: Listed, site: Site, offset: Offset = 0
) -> Response:
    return render(
        request,
        "fleet/models.html",
        caller,
        page=catalogue.page(offset, _ROWS),
        offset=offset,
        limit=_ROWS,
        fleet=catalogue.rollout(),
        reanalysing=Reanalysis(site.stores).wanted.waiting()[0],
    )


@router.get("/runs")
def runs(request: Request, caller: Clinician, catalogue: Listed, site: Site, offset: Offset = 0) -> Response:
    store, settled = Runs(site.stores.redis), Labels(site.stores.redis).settled_count()
    page = store.page(offset, _ROWS)
    return render(
        request,
        "fleet/runs.html",
        caller,
        page=page,
        models={run.version: catalogue.get(run.version) for run in page.items if run.version},
        offset=offset,
        limit=_ROWS,
        methods=METHOD_NAMES,
        settled=settled,
        until_due=store.labels_until_due(settled, site.settings.retrain_after_labels),
    )


@router.get("/drift")
def drift(
    request: Request, caller: Clinician, site: Site, by: Grouping = "site", offset: Offset = 0
) -> Response:
    return render(
        request,
        "fleet/drift.html",
        caller,
        by=by,
        page=list_drift(site, by, offset, DEFAULT_LIMIT),
        offset=offset,
        limit=DEFAULT_LIMIT,
        charts=drift_charts(drift_rows(site.stores, by)) if by == "site" else None,
    )


@router.get("/{version}")
def model(request: Request, caller: Clinician, model: Named, catalogue: Listed, site: Site) -> Response:
    return render(
        request,
        "fleet/model.html",
        caller,
        model=model,
        fleet=catalogue.rollout(),
        disagreements=list_disagreements(model, site, 0, 1).total,
        is_being_checked=any(run.version == model.version for run in Runs(site.stores.redis).open()),
    )


@router.get("/{version}/disagreements")
def disagreements(
    request: Request, caller: Clinician, model: Named, site: Site, offset: Offset = 0
) -> Response:
    page = list_disagreements(model, site, offset, _STRIPS)
    strips = [(strip, strip_paths(site.stores, strip)) for strip in page.items]
    return render(
        request,
        "fleet/disagreements.html",
        caller,
        model=model,
        page=page,
        strips=strips,
        offset=offset,
        limit=_STRIPS,
    )

"""A recording's page."""

from collections.abc import Sequence

from fastapi import APIRouter, Request, Response

from latido.analysis.outline import verdict_at
from latido.analysis.results import Episode, UnreadableSpan
from latido.heartprint import ColourMap, Exclusion, Settings
from latido_services.dashboard import views
from latido_services.dashboard.access import Clinician
from latido_services.dashboard.context import Found, Site
from latido_services.dashboard.fleet.views import Catalogue
from latido_services.dashboard.forecast import forecast_chart, forecast_view
from latido_services.dashboard.heartprint import heartprint_summary
from latido_services.dashboard.rendering import render
from latido_services.dashboard.reports.signing import MAX_COMMENT, signing_of
from latido_services.dashboard.review.entries import entries
from latido_services.dashboard.review.filing import filed
from latido_services.runtime.alerts import Alert
from latido_services.runtime.corrections import in_force
from latido_services.runtime.revisions import is_unrevised
from latido_services.runtime.workshops import Workshops

router = APIRouter()
_IN_FACTS = {"id", "status", "verdict", "analysed_s", "started_at", "in_millivolts", "simulated"}


@router.get("/recordings/{recording_id}")
def recording(request: Request, caller: Clinician, site: Site, found: Found) -> Response:
    stores = site.stores
    detail, signing = views.recording_detail(found, stores), signing_of(stores, found)
    findings, symptoms = detail.findings, stores.alerts.symptoms(detail.id)
    corrections = in_force(stores.corrections.of_recording(detail.id))
    updating = found.progress.blocks > 0 and is_unrevised(stores, found)
    facts = detail.model_dump(mode="json", include=_IN_FACTS) | {
        "length_s": found.length_s,
        "signed": signing.state == "signed",
        "version": signing.version,
        "updating": updating,
        "episodes": _pairs(findings.episodes if findings else []),
        "unreadable": _pairs(findings.unreadable if findings else []),
        "alerts": _pairs(detail.alerts),
        "symptoms": [(one.at_s, one.at_s) for one in symptoms],
    }
    return render(
        request,
        "recording.html",
        caller,
        recording=detail,
        stored=found,
        entry=next(iter(entries(stores, filed(stores, detail.id))), None),
        workshops=Workshops(stores.redis).recent(),
        facts=facts,
        as_found=stores.recordings.findings(detail.id, as_found=True) if found.revision else findings,
        older_model=detail.model_version not in (None, Catalogue(site).active_version),
        symptoms=symptoms,
        verdict_at=verdict_at,
        corrections=corrections,
        names={name: stores.users.name(name) for name in {one.author for one in corrections.values()}},
        signing=signing,
        max_comment=MAX_COMMENT,
        forecast=forecast_view(stores, found),
        chart=forecast_chart(stores, detail.id),
        heartprint=heartprint_summary(stores, found),
        defaults=dict(Settings()),
        exclusions=Exclusion,
        colour_maps=ColourMap,
    )


def _pairs(spans: Sequence[Episode | UnreadableSpan | Alert]) -> list[tuple[float, float | None]]:
    return [(span.start_s, span.end_s) for span in spans]

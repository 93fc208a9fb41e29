"""The pages. Their forms post to the API."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import get_args

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import RedirectResponse

from latido.errors import LatidoError
from latido_services.dashboard import views
from latido_services.dashboard.access import Caller, Clinician, SignedIn, Staff
from latido_services.dashboard.context import DEFAULT_LIMIT, Offset, Site
from latido_services.dashboard.navigation import HOMES
from latido_services.dashboard.rendering import render
from latido_services.dashboard.trace import preview_path
from latido_services.runtime.devices import Device
from latido_services.runtime.inbox import Inbox, Outcome
from latido_services.runtime.participants import Participants
from latido_services.runtime.stores import Stores
from latido_services.runtime.workshops import Workshops

router = APIRouter()
_CARDS = 12
_LATEST = 5


@dataclass
class _Card:
    device: Device
    recording: views.RecordingSummary | None = None
    preview: str = ""


@router.get("/sign-in")
def sign_in(request: Request, next: str = "/") -> Response:
    return render(request, "sign_in.html", None, then=next if re.fullmatch(r"(/[\w-]+)+", next) else "/")


@router.get("/")
def overview(request: Request, caller: SignedIn, site: Site, offset: Offset = 0) -> Response:
    if caller.role in HOMES:
        return RedirectResponse(f"{HOMES[caller.role]}?{request.url.query}".rstrip("?"), 303)
    stores = site.stores
    devices = stores.devices.page(offset, _CARDS)
    return render(
        request,
        "overview.html",
        caller,
        devices=devices,
        offset=offset,
        limit=_CARDS,
        cards=[_card(stores, device) for device in devices.items if not device.revoked],
        alerts=views.alerts_page(stores, 0, _LATEST),
        recordings=views.recordings_page(stores, 0, _LATEST),
        counts=Inbox(stores.redis).open_counts(),
        absent=[service for service, connected in stores.health.connected().items() if not connected],
        rejected=stores.rejects.count(),
    )


@router.get("/alerts")
def alerts(request: Request, caller: Clinician, site: Site, offset: Offset = 0) -> Response:
    return _listing(
        request, "alerts.html", caller, views.alerts_page(site.stores, offset, DEFAULT_LIMIT), offset
    )


@router.get("/recordings")
def recordings(request: Request, caller: Clinician, site: Site, offset: Offset = 0) -> Response:
    page = views.recordings_page(site.stores, offset, DEFAULT_LIMIT)
    return _listing(request, "recordings.html", caller, page, offset)


@router.get("/devices")
def devices(request: Request, caller: Staff, site: Site, offset: Offset = 0) -> Response:
    return _listing(request, "devices.html", caller, site.stores.devices.page(offset, DEFAULT_LIMIT), offset)


@router.get("/set-aside")
def set_aside(request: Request, caller: Clinician, site: Site, offset: Offset = 0) -> Response:
    return _listing(
        request, "set_aside.html", caller, site.stores.rejects.page(offset, DEFAULT_LIMIT), offset
    )


@router.get("/upload")
def upload(
    request: Request, caller: Staff, site: Site, workshop_id: str = "", participant_id: str = ""
) -> Response:
    participant = Participants(site.stores.redis).get(participant_id)
    if participant_id and not participant:
        raise HTTPException(404, "there is no such participant")
    return render(
        request,
        "upload.html",
        caller,
        max_mb=site.settings.max_upload_mb,
        participant=participant,
        workshop_id=workshop_id,
        workshops=Workshops(site.stores.redis).recent(workshop_id),
        outcomes=get_args(Outcome),
    )


@router.get("/account")
def account(request: Request, caller: SignedIn) -> Response:
    return render(request, "account.html", caller)


def _listing(request: Request, template: str, caller: Caller, page: object, offset: int) -> Response:
    return render(request, template, caller, page=page, offset=offset, limit=DEFAULT_LIMIT)


def _card(stores: Stores, device: Device) -> _Card:
    card = _Card(device)
    if device.recording_id and (latest := stores.recordings.get(device.recording_id)):
        card.recording = views.RecordingSummary.of(latest, stores)
        with suppress(LatidoError):  # The recording's own page reports a damaged file.
            card.preview = preview_path(stores, latest)
    return card

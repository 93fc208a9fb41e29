"""Setting the webhook up."""

import base64
import ipaddress
import secrets
from contextlib import suppress

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import BaseModel, HttpUrl, field_validator

from latido_services.dashboard.access import Admin, admins
from latido_services.dashboard.context import Site
from latido_services.dashboard.rendering import render
from latido_services.dashboard.review.letters import send, trial_letter
from latido_services.runtime.inbox import URGENCIES, Urgency
from latido_services.runtime.webhook import Target, Webhook, WebhookStatus

api = APIRouter(prefix="/webhook", dependencies=[admins])
pages = APIRouter()


class WebhookFields(BaseModel):
    url: HttpUrl
    least_urgency: Urgency = "medium"
    new_secret: bool = False

    @field_validator("url")
    @classmethod
    def _is_safe(cls, url: HttpUrl) -> HttpUrl:
        if url.username or url.password:
            raise ValueError("it must not hold a user name or a password")
        if url.scheme != "https" and not _is_this_machine(url.host or ""):
            raise ValueError("it must start with https://, unless the receiver runs on the same machine")
        return url


class WebhookView(BaseModel):
    url: str | None = None
    least_urgency: Urgency = "medium"
    status: WebhookStatus
    secret: str | None = None
    """Given only in the answer that made it."""


class Trial(BaseModel):
    failure: str | None


@api.get("")
def get_webhook(site: Site) -> WebhookView:
    webhook = Webhook(site.stores.redis)
    if target := webhook.target():
        return WebhookView(url=target.url, least_urgency=target.least_urgency, status=webhook.status())
    return WebhookView(status=webhook.status())


@api.put("")
def set_webhook(fields: WebhookFields, site: Site) -> WebhookView:
    webhook = Webhook(site.stores.redis)
    kept = None if fields.new_secret else webhook.target()
    secret = kept.secret if kept else f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}"
    webhook.set_target(Target(url=str(fields.url), secret=secret, least_urgency=fields.least_urgency))
    return get_webhook(site).model_copy(update={"secret": None if kept else secret})


@api.delete("", status_code=204)
def remove_webhook(site: Site) -> None:
    Webhook(site.stores.redis).remove_target()


@api.post("/test")
def try_webhook(site: Site) -> Trial:
    """Sends one message of type `test` now, with no retry."""
    if not (target := Webhook(site.stores.redis).target()):
        raise HTTPException(409, "no webhook is set")
    return Trial(failure=send(target, trial_letter()))


@pages.get("/webhook")
def webhook_page(request: Request, caller: Admin, site: Site) -> Response:
    return render(request, "review/webhook.html", caller, webhook=get_webhook(site), urgencies=URGENCIES)


def _is_this_machine(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    return host == "localhost"

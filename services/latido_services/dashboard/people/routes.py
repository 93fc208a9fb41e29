"""The pages of users and of the audit log, and their API."""

from datetime import UTC, datetime
from typing import Annotated, get_args

from fastapi import APIRouter, Query, Request, Response

from latido_services.dashboard.access import Admin, admins
from latido_services.dashboard.context import DEFAULT_LIMIT, Limit, Offset, Site
from latido_services.dashboard.people import tokens, users
from latido_services.dashboard.rendering import render
from latido_services.runtime.audit import Audit, Entry
from latido_services.runtime.database import Page
from latido_services.runtime.users import Role

api = APIRouter()
api.include_router(users.router)
api.include_router(tokens.router)
pages = APIRouter()

_Subject = Annotated[str, Query(max_length=100, description="A user name, or the id of anything.")]


@api.get("/audit", dependencies=[admins])
def list_audit(
    site: Site, subject: _Subject = "", offset: Offset = 0, limit: Limit = DEFAULT_LIMIT
) -> Page[Entry]:
    return Audit(site.stores.redis).page(offset, limit, subject.strip())


@pages.get("/audit")
def audit_page(
    request: Request, caller: Admin, site: Site, subject: _Subject = "", offset: Offset = 0
) -> Response:
    page = list_audit(site, subject, offset)
    return render(
        request, "people/audit.html", caller, page=page, subject=subject, offset=offset, limit=DEFAULT_LIMIT
    )


@pages.get("/users")
def users_page(request: Request, caller: Admin, site: Site, offset: Offset = 0) -> Response:
    return render(
        request,
        "people/users.html",
        caller,
        page=users.list_users(site, offset),
        tokens=site.stores.tokens.all(),
        roles=get_args(Role)[::-1],
        now=datetime.now(UTC),
        offset=offset,
        limit=DEFAULT_LIMIT,
    )

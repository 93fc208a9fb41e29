"""Who is asking, and whether their role may."""

import hmac
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from latido_services.dashboard.context import Context, Site
from latido_services.runtime.users import ADMIN, Role

COOKIE = "latido_sign_in"
_bearer = HTTPBearer(
    auto_error=False,
    description="An API token, or LATIDO_ADMIN_TOKEN. Browsers use a sign-in cookie instead.",
)


@dataclass(frozen=True)
class Caller:
    username: str
    name: str
    role: Role
    csrf_token: str = ""
    """Empty for a token."""


def _identify(
    request: Request, site: Site, token: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> Caller:
    caller = _bearer_of(token.credentials, site) if token else _browser_of(request, site)
    if caller is None:
        raise HTTPException(401, "sign in, or send a valid bearer token", {"WWW-Authenticate": "Bearer"})
    request.state.caller = caller
    return caller


def _bearer_of(secret: str, site: Context) -> Caller | None:
    expected = site.settings.admin_token
    if expected and _same(secret, expected.get_secret_value()):
        return Caller(ADMIN, site.stores.users.name(ADMIN), "admin")
    token = site.stores.tokens.find(secret)
    user = site.stores.users.get(token.username) if token else None
    # A token never outranks its user, whose role may have changed since.
    if token and user and not user.disabled and user.role in ("admin", token.role):
        return Caller(user.username, user.name, token.role)
    return None


def _browser_of(request: Request, site: Context) -> Caller | None:
    sign_in = site.stores.sign_ins.find(request.cookies.get(COOKIE, ""))
    user = site.stores.users.get(sign_in.username) if sign_in else None
    if not sign_in or not user or user.disabled:
        return None
    if request.method != "GET" and not _same(request.headers.get("X-CSRF-Token", ""), sign_in.csrf_token):
        raise HTTPException(403, "the X-CSRF-Token header is missing or wrong")
    return Caller(user.username, user.name, user.role, sign_in.csrf_token)


def _same(given: str, expected: str) -> bool:
    return hmac.compare_digest(given.encode(), expected.encode())


@dataclass(frozen=True)
class Only:
    """Admits administrators and these roles. Every private route has one."""

    roles: tuple[Role, ...] = ()

    async def __call__(self, caller: Annotated[Caller, Depends(_identify)]) -> Caller:
        if caller.role != "admin" and caller.role not in self.roles:
            raise HTTPException(403, f"the {caller.role} role may not do this")
        return caller


signed_in = Depends(_identify)
anyone = Depends(Only(("clinician", "reader", "volunteer")))
staff = Depends(Only(("clinician", "volunteer")))
readers = Depends(Only(("clinician", "reader")))
clinicians = Depends(Only(("clinician",)))
admins = Depends(Only())

SignedIn = Annotated[Caller, anyone]
Staff = Annotated[Caller, staff]
Reader = Annotated[Caller, readers]
Clinician = Annotated[Caller, clinicians]
Admin = Annotated[Caller, admins]

"""Who is asking: an administrator's token, or a browser that has signed in."""

import hmac
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from latido_services.dashboard.context import Site
from latido_services.runtime.users import ADMIN

COOKIE = "latido_sign_in"
_bearer = HTTPBearer(
    auto_error=False, description="LATIDO_ADMIN_TOKEN. Browsers use a sign-in cookie instead."
)


@dataclass(frozen=True)
class Caller:
    username: str
    csrf_token: str = ""


def _identify(
    request: Request, site: Site, token: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> Caller:
    if token:
        expected = site.settings.admin_token
        if expected and _same(token.credentials, expected.get_secret_value()):
            return Caller(ADMIN)
    elif sign_in := site.stores.users.find_sign_in(request.cookies.get(COOKIE, "")):
        if request.method != "GET" and not _same(request.headers.get("X-CSRF-Token", ""), sign_in.csrf_token):
            raise HTTPException(403, "the X-CSRF-Token header is missing or wrong")
        return Caller(sign_in.username, sign_in.csrf_token)
    raise HTTPException(401, "sign in, or send a valid bearer token", {"WWW-Authenticate": "Bearer"})


def _same(given: str, expected: str) -> bool:
    return hmac.compare_digest(given.encode(), expected.encode())


signed_in = Depends(_identify)
SignedIn = Annotated[Caller, signed_in]

"""Signing in and out, and changing a password."""

import math
import threading

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import BaseModel, Field

from latido_services.dashboard.access import COOKIE, Caller, SignedIn
from latido_services.dashboard.context import Context, Site

router = APIRouter()
_ATTEMPTS_AN_ADDRESS = 10
_ATTEMPTS_A_USER = 50
_ATTEMPTS_WINDOW_S = 300
_hashing = threading.Semaphore(2)
"""Each hash takes 64 MB."""


class Credentials(BaseModel):
    username: str = Field(max_length=100)
    password: str = Field(max_length=1000)


class PasswordChange(BaseModel):
    password: str = Field(max_length=1000)
    new_password: str = Field(min_length=12, max_length=1000)


class Welcome(BaseModel):
    csrf_token: str
    """To send as X-CSRF-Token, beside the cookie, with every request but GET."""


@router.post("/sign-in")
def sign_in(credentials: Credentials, request: Request, response: Response, site: Site) -> Welcome:
    # A form on another site cannot send this content type.
    if not request.headers.get("content-type", "").startswith("application/json"):
        raise HTTPException(415, "send application/json")
    username = credentials.username.strip().lower()
    _verify(username, credentials.password, request, site)
    if user := site.stores.users.get(username):
        request.state.caller = Caller(username, user.name, user.role)
    return _welcome(username, request, response, site)


@router.post("/sign-out", status_code=204)
def sign_out(_caller: SignedIn, request: Request, response: Response, site: Site) -> None:
    site.stores.sign_ins.end(request.cookies.get(COOKIE, ""))
    response.delete_cookie(COOKIE)


@router.post("/password")
def change_password(
    change: PasswordChange, caller: SignedIn, request: Request, response: Response, site: Site
) -> Welcome:
    """Ends the user's other sign-ins."""
    _verify(caller.username, change.password, request, site)
    site.stores.users.set_password(caller.username, change.new_password)
    return _welcome(caller.username, request, response, site)


def _verify(username: str, password: str, request: Request, site: Context) -> None:
    users = site.stores.users
    limits = {request.client.host if request.client else "": _ATTEMPTS_AN_ADDRESS}
    if users.get(username):  # Any other name may be a password in the wrong field, so it is not kept.
        request.state.audit_username = username
        limits[f"user:{username}"] = _ATTEMPTS_A_USER
    if any(users.count_attempt(who, _ATTEMPTS_WINDOW_S) > limit for who, limit in limits.items()):
        wait = {"Retry-After": str(_ATTEMPTS_WINDOW_S)}
        raise HTTPException(429, "Too many attempts. Wait five minutes and try again.", wait)
    with _hashing:
        if not users.password_matches(username, password):
            raise HTTPException(401, "The user or the password is wrong.")
    for who in limits:
        users.refund_attempt(who, _ATTEMPTS_WINDOW_S)


def _welcome(username: str, request: Request, response: Response, site: Context) -> Welcome:
    lifetime_s = math.ceil(site.settings.sign_in_hours * 3600)
    secret, started = site.stores.sign_ins.start(username, lifetime_s)
    secure = request.url.scheme == "https"
    response.set_cookie(COOKIE, secret, max_age=lifetime_s, httponly=True, samesite="lax", secure=secure)
    return Welcome(csrf_token=started.csrf_token)

"""Bearer tokens for programs."""

from fastapi import APIRouter, HTTPException, Request
from pydantic import BaseModel, Field

from latido_services.dashboard.access import Admin, admins
from latido_services.dashboard.api.names import Name
from latido_services.dashboard.context import DEFAULT_LIMIT, Limit, Offset, Site
from latido_services.runtime.credentials import Token
from latido_services.runtime.database import Page
from latido_services.runtime.users import Role

router = APIRouter(prefix="/tokens", dependencies=[admins])
_MAX_TOKENS = 1000


class NewToken(BaseModel):
    name: Name
    role: Role
    days: float = Field(default=90, gt=0, le=730)


class IssuedToken(Token):
    token: str
    """It is not kept, so it cannot be shown again."""


@router.get("")
def list_tokens(site: Site, offset: Offset = 0, limit: Limit = DEFAULT_LIMIT) -> Page[Token]:
    tokens = site.stores.tokens.all()
    return Page.of(tokens[offset : offset + limit], offset, len(tokens))


@router.post("", status_code=201)
def issue_token(new: NewToken, caller: Admin, request: Request, site: Site) -> IssuedToken:
    """It acts in the caller's name, with the role given."""
    if len(site.stores.tokens.all()) >= _MAX_TOKENS:
        raise HTTPException(409, f"a site has at most {_MAX_TOKENS} tokens; revoke some")
    secret, token = site.stores.tokens.issue(new.name, caller.username, new.role, new.days)
    request.state.audit_ids = [token.id]
    return IssuedToken(**dict(token), token=secret)


@router.delete("/{token_id}", status_code=204)
def revoke_token(token_id: str, site: Site) -> None:
    if not site.stores.tokens.revoke(token_id):
        raise HTTPException(404, "there is no such token")

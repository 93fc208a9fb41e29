"""Adding users, changing their roles, and shutting them out."""

from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Request
from pydantic import BaseModel, BeforeValidator, Field

from latido_services.dashboard.access import Admin, admins
from latido_services.dashboard.api.names import Name
from latido_services.dashboard.context import DEFAULT_LIMIT, Limit, Offset, Site
from latido_services.runtime.database import Page
from latido_services.runtime.users import ADMIN, Role, User

router = APIRouter(prefix="/users", dependencies=[admins])
_MAX_USERS = 5000

_Username = Annotated[
    str,
    Field(pattern=r"^[a-z0-9][a-z0-9._@-]*$", max_length=60),
    BeforeValidator(lambda text: text.strip().lower() if isinstance(text, str) else text),
]


class NewUser(BaseModel):
    username: _Username
    name: Name
    role: Role


class UserChange(BaseModel):
    name: Name | None = None
    role: Role | None = None
    disabled: bool | None = None


class UserWithPassword(User):
    password: str
    """It is not kept, so it cannot be shown again."""


def _user(username: str, site: Site) -> User:
    if user := site.stores.users.get(username):
        return user
    raise HTTPException(404, "there is no such user")


_Found = Annotated[User, Depends(_user)]


@router.get("")
def list_users(site: Site, offset: Offset = 0, limit: Limit = DEFAULT_LIMIT) -> Page[User]:
    """By user name."""
    users = site.stores.users.all()
    return Page.of(users[offset : offset + limit], offset, len(users))


@router.post("", status_code=201)
def add_user(new: NewUser, request: Request, site: Site) -> UserWithPassword:
    users, user = site.stores.users, User(**dict(new))
    if len(users.all()) >= _MAX_USERS:
        raise HTTPException(409, f"a site has at most {_MAX_USERS} users")
    if not users.create(user):
        raise HTTPException(409, f"The user name {user.username} is taken.")
    request.state.audit_ids = [user.username]
    return UserWithPassword(**dict(user), password=users.generate_password(user.username))


@router.patch("/{username}")
def change_user(change: UserChange, user: _Found, caller: Admin, site: Site) -> User:
    """A disabled user's sign-ins end and their tokens stop. What they did keeps their name."""
    changed = user.model_copy(update=change.model_dump(exclude_none=True))
    if user.username in (ADMIN, caller.username) and (changed.disabled or changed.role != "admin"):
        raise HTTPException(409, f"{user.username} must stay an administrator who can sign in.")
    site.stores.users.update(changed)
    if changed.disabled:
        site.stores.users.end_sign_ins(user.username)
    return changed


@router.post("/{username}/password")
def replace_password(user: _Found, site: Site) -> UserWithPassword:
    """Ends the user's sign-ins."""
    return UserWithPassword(**dict(user), password=site.stores.users.generate_password(user.username))


@router.delete("/{username}/sign-ins", status_code=204)
def end_sign_ins(user: _Found, site: Site) -> None:
    site.stores.users.end_sign_ins(user.username)

"""Which pages each role is offered, and where it starts."""

from typing import Literal

from latido_services.runtime.users import Role

HOMES: dict[Role, str] = {"reader": "/labelling", "volunteer": "/workshops"}
"""The other roles start at the overview."""

_Place = Literal["main", "menu"]
_PAGES: dict[_Place, dict[str, tuple[Role, ...]]] = {
    "main": {
        "overview": ("clinician",),
        "inbox": ("clinician",),
        "workshops": ("clinician", "volunteer"),
        "recordings": ("clinician",),
        "upload": ("clinician", "volunteer"),
        "labelling": ("clinician", "reader"),
        "surgery": ("clinician",),
        "devices": ("clinician", "volunteer"),
        "models": ("clinician",),
    },
    "menu": {
        "users": (),
        "audit": (),
        "status": (),
        "webhook": (),
        "account": ("clinician", "reader", "volunteer"),
        "about": ("clinician", "reader", "volunteer"),
    },
}


def links(role: Role, place: _Place) -> list[tuple[str, str]]:
    """Each page's name and path. An administrator is offered them all."""
    names = [name for name, roles in _PAGES[place].items() if role == "admin" or role in roles]
    return [(name, "/" if name == "overview" else f"/{name}") for name in names]

"""Writes each signed-in request to the audit log, before its answer leaves."""

import logging
import re
from datetime import UTC, datetime

from redis import RedisError
from starlette.concurrency import run_in_threadpool
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from latido_services.runtime.audit import Audit, Entry
from latido_services.runtime.participants import Participants
from latido_services.runtime.stores import Stores

_log = logging.getLogger(__name__)
_SHOW_NOBODY = {"/api/v1/events", "/metrics", "/status", "/api/v1/status"}
_ID = re.compile(r"[\w.@-]{1,100}")


class Auditing:
    """A route may add to `request.state.audit_ids`, and set `audit_username` where nobody is signed in."""

    def __init__(self, app: ASGIApp, stores: Stores) -> None:
        self._app = app
        self._audit = Audit(stores.redis)
        self._participants = Participants(stores.redis)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def audited_send(message: Message) -> None:
            if message["type"] == "http.response.start" and scope["path"] not in _SHOW_NOBODY:
                state = scope.get("state", {})
                if "caller" in state or "audit_username" in state:
                    await run_in_threadpool(self._record, scope, message["status"])
            await send(message)

        await self._app(scope, receive, audited_send)

    def _record(self, scope: Scope, status: int) -> None:
        state, named = scope["state"], {name: str(value) for name, value in scope["path_params"].items()}
        caller = state.get("caller")
        placeholders = {value: f"{{{name}}}" for name, value in named.items()}
        # What was not found may be anything that somebody typed, such as a name.
        ids = [] if status in (404, 422) else [*named.values(), *state.get("audit_ids", ())]
        try:
            if ids and (participant := self._participants.of_recording(named.get("recording_id", ""))):
                ids.append(participant.id)
            entry = Entry(
                at=datetime.now(UTC),
                username=caller.username if caller else state["audit_username"],
                role=caller.role if caller else None,
                method=scope["method"],
                route="/".join(placeholders.get(part, part) for part in scope["path"].split("/"))[:200],
                ids=tuple(dict.fromkeys(filter(_ID.fullmatch, ids))),
                status=status,
                address=scope["client"][0] if scope.get("client") else "",
            )
            self._audit.add(entry)
        except RedisError as error:
            _log.error("a request is missing from the audit log: %s", error)

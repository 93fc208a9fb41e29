"""Lets a request that creates something be sent again, when its answer was lost."""

import hashlib
import secrets
from typing import Annotated

from fastapi import Depends, Header, Request

_Key = Annotated[str | None, Header(min_length=16, max_length=200)]


async def _new_id(request: Request, idempotency_key: _Key = None) -> str:
    if idempotency_key is None:
        return secrets.token_hex(8)
    asked = repr((idempotency_key, request.url.path, await request.body()))
    return hashlib.sha256(asked.encode()).hexdigest()[:16]


NewId = Annotated[str, Depends(_new_id)]
"""The same for the same `Idempotency-Key`, path and body. If something has it, that is the answer."""

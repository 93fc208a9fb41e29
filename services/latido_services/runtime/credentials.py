"""Browsers' sign-ins and programs' tokens. Only the hashes of their secrets are kept."""

import hashlib
import secrets
from datetime import UTC, datetime, timedelta

from redis import Redis

from latido_services.runtime.database import Record
from latido_services.runtime.users import Role, Users


class SignIn(Record):
    username: str
    csrf_token: str
    password_stamp: str
    """Ties the sign-in to the password it was made with."""


class Token(Record):
    id: str
    name: str
    username: str
    """In whose name it acts."""
    role: Role
    created_at: datetime
    expires_at: datetime


class SignIns:
    def __init__(self, redis: Redis, users: Users) -> None:
        self._redis = redis
        self._users = users

    def start(self, username: str, lifetime_s: int) -> tuple[str, SignIn]:
        """Returns the secret that identifies the new sign-in."""
        secret = secrets.token_urlsafe(32)
        sign_in = SignIn(
            username=username,
            csrf_token=secrets.token_urlsafe(24),
            password_stamp=self._users.stamp(username),
        )
        self._redis.set(f"sign-in:{_sha256(secret)}", sign_in.model_dump_json(), ex=lifetime_s)
        return secret, sign_in

    def find(self, secret: str) -> SignIn | None:
        if not (stored := self._redis.get(f"sign-in:{_sha256(secret)}")):
            return None
        sign_in = SignIn.model_validate_json(stored)
        return sign_in if sign_in.password_stamp == self._users.stamp(sign_in.username) else None

    def end(self, secret: str) -> None:
        self._redis.delete(f"sign-in:{_sha256(secret)}")


class Tokens:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis

    def issue(self, name: str, username: str, role: Role, days: float) -> tuple[str, Token]:
        """Returns the bearer token itself, and its description."""
        secret, now = f"latido_{secrets.token_urlsafe(32)}", datetime.now(UTC)
        token = Token(
            id=_sha256(secret),
            name=name,
            username=username,
            role=role,
            created_at=now,
            expires_at=now + timedelta(days=days),
        )
        self._redis.hset("tokens", token.id, token.model_dump_json())
        return secret, token

    def find(self, secret: str) -> Token | None:
        stored = self._redis.hget("tokens", _sha256(secret))
        token = Token.model_validate_json(stored) if stored else None
        return token if token and token.expires_at > datetime.now(UTC) else None

    def all(self) -> list[Token]:
        """The newest first."""
        tokens = map(Token.model_validate_json, self._redis.hvals("tokens"))
        return sorted(tokens, key=lambda token: token.created_at, reverse=True)

    def revoke(self, token_id: str) -> bool:
        return bool(self._redis.hdel("tokens", token_id))


def _sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()

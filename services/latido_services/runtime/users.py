"""People who sign in to the dashboard, and their sign-ins."""

import hashlib
import secrets
from functools import cache

from pwdlib import PasswordHash
from redis import Redis

from latido_services.runtime.database import Record

ADMIN = "admin"
_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"
"""None that look alike, since the password may be read off a screen."""
_argon2 = PasswordHash.recommended()


class SignIn(Record):
    username: str
    csrf_token: str
    password_stamp: str
    """Ties the sign-in to the password it was made with."""


class Users:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis

    def generate_admin_password(self, *, replace: bool) -> str | None:
        """Returns None if there is one already and it is not to be replaced."""
        if not replace and self._hash(ADMIN):
            return None
        password = "-".join("".join(secrets.choice(_LETTERS) for _ in range(5)) for _ in range(4))
        if replace:
            self.set_password(ADMIN, password)
            return password
        return password if self._redis.hsetnx(f"user:{ADMIN}", "password", _argon2.hash(password)) else None

    def set_password(self, username: str, password: str) -> None:
        """This ends all of the user's sign-ins."""
        self._redis.hset(f"user:{username}", "password", _argon2.hash(password))

    def password_matches(self, username: str, password: str) -> bool:
        hashed = self._hash(username)
        return _argon2.verify(password, hashed or _decoy_hash()) and bool(hashed)

    def count_attempt(self, address: str, window_s: int) -> int:
        """How many passwords an address has tried since its window began, this one included."""
        with self._redis.pipeline() as changes:
            changes.set(f"attempts:{address}", 0, ex=window_s, nx=True)
            changes.incr(f"attempts:{address}")
            return int(changes.execute()[-1])

    def forget_attempts(self, address: str) -> None:
        self._redis.delete(f"attempts:{address}")

    def sign_in(self, username: str, lifetime_s: int) -> tuple[str, SignIn]:
        """Returns the secret that identifies the new sign-in. Only its hash is kept."""
        secret = secrets.token_urlsafe(32)
        sign_in = SignIn(
            username=username,
            csrf_token=secrets.token_urlsafe(24),
            password_stamp=_sha256(self._hash(username)),
        )
        self._redis.set(f"sign-in:{_sha256(secret)}", sign_in.model_dump_json(), ex=lifetime_s)
        return secret, sign_in

    def find_sign_in(self, secret: str) -> SignIn | None:
        if not (stored := self._redis.get(f"sign-in:{_sha256(secret)}")):
            return None
        sign_in = SignIn.model_validate_json(stored)
        return sign_in if sign_in.password_stamp == _sha256(self._hash(sign_in.username)) else None

    def sign_out(self, secret: str) -> None:
        self._redis.delete(f"sign-in:{_sha256(secret)}")

    def _hash(self, username: str) -> str:
        return str(self._redis.hget(f"user:{username}", "password") or "")


@cache
def _decoy_hash() -> str:
    """Makes an unknown user take as long to refuse as a wrong password."""
    return _argon2.hash(secrets.token_hex())


def _sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()

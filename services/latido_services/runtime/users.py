"""People who sign in to the dashboard."""

import hashlib
import secrets
from functools import cache
from typing import Literal

from pwdlib import PasswordHash
from redis import Redis

from latido_services.runtime.database import Record

ADMIN = "admin"
Role = Literal["admin", "clinician", "reader", "volunteer"]
"""A reader labels strips blind. A volunteer runs workshops."""

_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"
"""None that look alike, since the password may be read off a screen."""
_argon2 = PasswordHash.recommended()


class User(Record):
    username: str
    name: str
    """As reports and acknowledgements show it."""
    role: Role
    disabled: bool = False
    """Users are never deleted, because labels and sign-offs name them."""


class Users:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis

    def get(self, username: str) -> User | None:
        if stored := self._redis.hget("users", username):
            return User.model_validate_json(stored)
        return User(username=ADMIN, name=ADMIN, role="admin") if username == ADMIN else None

    def all(self) -> list[User]:
        usernames = sorted({ADMIN, *map(str, self._redis.hkeys("users"))})
        return [user for username in usernames if (user := self.get(username))]

    def name(self, username: str) -> str:
        return user.name if (user := self.get(username)) else username

    def create(self, user: User) -> bool:
        """False if the user name is taken. The user has no password yet."""
        return user.username != ADMIN and bool(
            self._redis.hsetnx("users", user.username, user.model_dump_json())
        )

    def update(self, user: User) -> None:
        self._redis.hset("users", user.username, user.model_dump_json())

    def generate_password(self, username: str) -> str:
        self.set_password(username, password := _new_password())
        return password

    def generate_admin_password(self, *, replace: bool) -> str | None:
        """Returns None if there is one already and it is not to be replaced."""
        if replace:
            return self.generate_password(ADMIN)
        if self._hash(ADMIN):
            return None
        password = _new_password()
        return password if self._redis.hsetnx(f"user:{ADMIN}", "password", _argon2.hash(password)) else None

    def set_password(self, username: str, password: str) -> None:
        """This ends all of the user's sign-ins."""
        self._redis.hset(f"user:{username}", "password", _argon2.hash(password))

    def password_matches(self, username: str, password: str) -> bool:
        hashed, user = self._hash(username), self.get(username)
        matches = _argon2.verify(password, hashed or _decoy_hash())
        return matches and bool(hashed) and user is not None and not user.disabled

    def end_sign_ins(self, username: str) -> None:
        self._redis.hincrby(f"user:{username}", "revocations", 1)

    def stamp(self, username: str) -> str:
        """Changes whenever the user's sign-ins must end."""
        password, revocations = self._redis.hmget(f"user:{username}", ["password", "revocations"])
        return hashlib.sha256(f"{password!s}{revocations or ''!s}".encode()).hexdigest()

    def count_attempt(self, who: str, window_s: int, step: int = 1) -> int:
        """How many passwords have been tried since the window began, this one included."""
        with self._redis.pipeline() as changes:
            changes.set(f"attempts:{who}", 0, ex=window_s, nx=True)
            changes.incr(f"attempts:{who}", step)
            return int(changes.execute()[-1])

    def refund_attempt(self, who: str, window_s: int) -> None:
        """A right password does not count, but neither does it wipe out the wrong ones."""
        self.count_attempt(who, window_s, step=-1)

    def _hash(self, username: str) -> str:
        return str(self._redis.hget(f"user:{username}", "password") or "")


def _new_password() -> str:
    return "-".join("".join(secrets.choice(_LETTERS) for _ in range(5)) for _ in range(4))


@cache
def _decoy_hash() -> str:
    """Makes an unknown user take as long to refuse as a wrong password."""
    return _argon2.hash(secrets.token_hex())

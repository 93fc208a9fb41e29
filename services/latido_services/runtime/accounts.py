"""Devices' accounts at the broker. Redis holds them, and the broker service follows."""

import base64
import hashlib
import hmac
import secrets
import time
from typing import cast

from redis import Redis
from redis.client import Pipeline

ACCOUNTS = "accounts"
"""The hash of each enrolled device's password, by its id."""
_ITERATIONS = 101
"""Mosquitto's own default. These passwords are long and random, so stretching adds nothing."""
_BROKER_WAIT_S = 5


def hash_password(password: str, salt: bytes | None = None) -> str:
    """In the format of Mosquitto's password file."""
    salt = salt or secrets.token_bytes(12)
    key = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _ITERATIONS)
    return f"$7${_ITERATIONS}${base64.b64encode(salt).decode()}${base64.b64encode(key).decode()}"


def password_matches(password: str, hashed: str) -> bool:
    return hmac.compare_digest(hash_password(password, base64.b64decode(hashed.split("$")[3])), hashed)


class Accounts:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis

    def open(self, device_id: str) -> str:
        """Returns a new password, of which only a hash is kept."""
        password = secrets.token_urlsafe(24)
        with self._redis.pipeline() as changes:
            changes.hset(ACCOUNTS, device_id, hash_password(password))
            self._publish(changes)
        return password

    def close(self, device_id: str) -> None:
        with self._redis.pipeline() as changes:
            changes.hdel(ACCOUNTS, device_id)
            self._publish(changes)

    def suspend(self, device_id: str, duration_s: float) -> bool:
        """The broker shuts the device out for a while. False if it already has."""
        is_new = device_id not in self.suspended()
        if is_new:
            self._redis.zadd("accounts:suspended", {device_id: time.time() + duration_s})
        return is_new

    def suspended(self) -> set[str]:
        return set(map(str, self._redis.zrangebyscore("accounts:suspended", time.time(), "+inf")))

    def is_open(self, device_id: str) -> bool:
        return self._redis.hexists(ACCOUNTS, device_id)

    def hashes(self) -> dict[str, str]:
        return cast(dict[str, str], self._redis.hgetall(ACCOUNTS))

    def revision(self) -> int:
        return int(self._redis.get("accounts:revision") or 0)

    def report_loaded(self, revision: int) -> None:
        self._redis.set("accounts:loaded", revision)

    def _publish(self, changes: Pipeline) -> None:
        """Waits a little for the broker, so that a new password works, or an old one fails, at once."""
        changes.incr("accounts:revision")
        revision = changes.execute()[-1]
        deadline = time.monotonic() + _BROKER_WAIT_S
        while int(self._redis.get("accounts:loaded") or 0) < revision and time.monotonic() < deadline:
            time.sleep(0.03)

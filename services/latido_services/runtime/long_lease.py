"""A lease for work whose steps can each take longer than a lease lasts."""

import threading
from contextlib import suppress
from typing import Self

from redis import RedisError

from latido_services.runtime.database import Lease, LeaseUnavailable

_RENEW_EVERY_S = 2


class LongLease(Lease):
    """A thread renews it."""

    def __enter__(self) -> Self:
        super().__enter__()
        self._done = threading.Event()
        self._renewer = threading.Thread(target=self._keep, daemon=True)
        self._renewer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._renewer.join()
        super().__exit__()

    def _keep(self) -> None:
        while not self._done.wait(_RENEW_EVERY_S):
            with suppress(LeaseUnavailable, RedisError):
                self.renew()

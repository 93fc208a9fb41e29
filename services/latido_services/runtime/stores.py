"""Everything a site keeps, in one place."""

import logging
import threading

from redis import AuthenticationError, RedisError

from latido.errors import LatidoError
from latido_services.runtime.alerts import Alerts
from latido_services.runtime.blobs import open_blobs
from latido_services.runtime.corrections import Corrections
from latido_services.runtime.credentials import SignIns, Tokens
from latido_services.runtime.database import check_schema, connect
from latido_services.runtime.devices import Devices
from latido_services.runtime.forecasts import Forecasts
from latido_services.runtime.health import Health
from latido_services.runtime.heartprints import Heartprints
from latido_services.runtime.recordings import Recordings
from latido_services.runtime.rejects import Rejects
from latido_services.runtime.settings import Settings
from latido_services.runtime.users import Users

_log = logging.getLogger(__name__)


class Stores:
    def __init__(self, settings: Settings) -> None:
        self.redis = connect(settings.redis_url.get_secret_value())
        self.blobs = open_blobs(settings)
        self.alerts = Alerts(self.redis)
        self.corrections = Corrections(self.redis)
        self.devices = Devices(self.redis)
        self.forecasts = Forecasts(self.redis)
        self.health = Health(self.redis)
        self.heartprints = Heartprints(self.redis, self.corrections)
        self.recordings = Recordings(self.redis)
        self.rejects = Rejects(self.redis)
        self.users = Users(self.redis)
        self.sign_ins = SignIns(self.redis, self.users)
        self.tokens = Tokens(self.redis)

    def problem(self) -> str | None:
        """Why Redis cannot be used yet. What waiting cannot mend is raised instead."""
        try:
            check_schema(self.redis)
        except AuthenticationError:
            raise LatidoError("Redis refuses the password in LATIDO_REDIS_URL") from None
        except RedisError as error:
            return str(error)
        return None

    def wait(self, stopping: threading.Event) -> bool:
        """Wait for Redis. Returns False if told to stop first."""
        if problem := self.problem():
            _log.warning("waiting for Redis: %s", problem)
        while problem:
            if stopping.wait(0.5):
                return False
            problem = self.problem()
        return True

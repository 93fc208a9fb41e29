"""The review's work between requests: filing, tallying, sending the webhook and finishing erasures."""

import logging
import threading
from collections.abc import Callable

from redis import RedisError

from latido_services.dashboard.context import Context
from latido_services.dashboard.review.common import announce
from latido_services.dashboard.review.filing import file, overdue
from latido_services.dashboard.review.letters import send_due
from latido_services.runtime.erasure import finish_erasures
from latido_services.runtime.participants import Participants
from latido_services.runtime.standings import Standings
from latido_services.runtime.webhook import Webhook

_log = logging.getLogger(__name__)
_BATCH = 50
_AFTER_TROUBLE_S = 3


def start(site: Context) -> None:
    """Its threads end when the site stops. Several replicas may run them."""
    stores = site.stores
    turns: dict[str, tuple[Callable[[], bool], float]] = {
        "inbox": (lambda: _keep_inbox(site), 0.1),
        "webhook": (lambda: send_due(Webhook(stores.redis)), 0.5),
        "erasure": (lambda: finish_erasures(stores), 2),
    }
    for name, (turn, rest_s) in turns.items():
        threading.Thread(target=_repeat, args=(turn, rest_s, site.stopping), name=name, daemon=True).start()


def _repeat(turn: Callable[[], bool], rest_s: float, stopping: threading.Event) -> None:
    """A turn returns whether there may be more to do."""
    wait_s = 0.0
    while not stopping.wait(wait_s):
        try:
            wait_s = 0 if turn() else rest_s
        except RedisError as error:
            _log.warning("Redis failed: %s", error)
            wait_s = _AFTER_TROUBLE_S
        except Exception:  # The thread must outlive it.
            _log.exception("the %s thread failed; trying again", threading.current_thread().name)
            wait_s = _AFTER_TROUBLE_S


def _keep_inbox(site: Context) -> bool:
    stores = site.stores
    backlog, to_tally = stores.recordings.to_inbox, Participants(stores.redis).to_tally
    marks = backlog.marks()
    for first in range(0, len(marks), _BATCH):
        batch = list(marks)[first : first + _BATCH]
        if changed := file(stores, batch):
            announce(site, changed[0])
        backlog.clear_many({one: marks[one] for one in batch})
    if (due := overdue(stores, _BATCH)) and (changed := file(stores, due)):
        announce(site, changed[0])
    tallies = to_tally.marks()
    for participant_id in tallies:
        Standings(stores.redis).update(participant_id)
    to_tally.clear_many(tallies)
    if tallies:
        announce(site)
    return False

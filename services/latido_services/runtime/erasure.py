"""Removes recordings from everywhere they are stored."""

from latido_services.runtime.participants import Participants
from latido_services.runtime.stores import Stores
from latido_services.runtime.tombstones import ERASED


def erase_recording(stores: Stores, recording_id: str) -> None:
    """It cannot be undone, and is safe to repeat."""
    redis = stores.redis
    with redis.pipeline() as changes:
        changes.sadd(ERASED, recording_id)
        changes.zrem("recordings", recording_id)
        for alert in stores.alerts.of_recording(recording_id):
            changes.zrem("alerts", alert.id)
        Participants(redis).unlink(changes, recording_id)
        for key in redis.scan_iter(f"*:{recording_id}*", count=10_000):
            if recording_id in key.split(":"):
                changes.delete(key)
        changes.execute()
    stores.blobs.delete_under(f"recordings/{recording_id}")

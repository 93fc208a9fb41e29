"""Has a file read elsewhere, then hands the recording to the features service like a finished stream."""

from pathlib import Path
from typing import NamedTuple

from fastapi.concurrency import run_in_threadpool
from redis.client import Pipeline

from latido.errors import LatidoError
from latido.messages import RecordingStored
from latido_services.dashboard.confined import run_confined
from latido_services.dashboard.context import Context
from latido_services.dashboard.upload import reader
from latido_services.dashboard.upload.owners import Owners
from latido_services.runtime.participants import Participant, Participants
from latido_services.runtime.recordings import Origin
from latido_services.runtime.tombstones import ERASED, is_erased
from latido_services.runtime.uploads import Uploads

_TURN_S = 60


class Kept(NamedTuple):
    recording_id: str
    """An earlier upload's, if the site had the recording already."""
    owner: Participant | None


async def import_file(
    site: Context, path: Path, origin: Origin, lead: str | None, fs: float | None, owners: Owners
) -> Kept:
    """A file's name may be a patient's, so it is never kept or logged."""
    job = reader.Job(
        path=path,
        lead=lead,
        fs=fs,
        data_dir=site.settings.data_dir.resolve(),
        blob_url=site.settings.blob_url,
        origin=origin,
    )
    try:
        result = await run_confined(reader.__name__, job, reader.Result)
    except BaseException:
        _discard(site, origin)
        raise
    return await run_in_threadpool(_keep, site, result, owners)


def _keep(site: Context, result: reader.Result, owners: Owners) -> Kept:
    """A retry can overtake the first attempt, so those of one file take turns."""
    redis, origin = site.stores.redis, result.origin
    with redis.lock(f"lease:upload:{result.digest}", timeout=_TURN_S):
        for earlier in Uploads(redis).recording_ids(result.digest):
            if owners.admit(owner := Participants(redis).of_recording(earlier)):
                _discard(site, origin)
                return Kept(earlier, owner)
        try:
            owner = owners.link(origin.id)
        except BaseException:
            _discard(site, origin)
            raise
        _register(site, result)
    return Kept(origin.id, owner)


def _discard(site: Context, origin: Origin) -> None:
    site.stores.blobs.delete_under(f"recordings/{origin.id}")


def _register(site: Context, result: reader.Result) -> None:
    def attempt(changes: Pipeline) -> None:
        if is_erased(site.stores.redis, result.origin.id):
            raise LatidoError("the participant has just been erased")
        changes.multi()
        site.stores.recordings.set_coverage(changes, result.origin, result.coverage)
        Uploads(site.stores.redis).add(changes, result.origin.id, result.digest)

    site.stores.redis.transaction(attempt, ERASED)
    site.bus.publish(RecordingStored(recording_id=result.origin.id))

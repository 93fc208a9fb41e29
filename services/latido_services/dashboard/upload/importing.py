"""Has a file read elsewhere, then hands the recording to the features service like a finished stream."""

from pathlib import Path

from fastapi.concurrency import run_in_threadpool
from redis.client import Pipeline

from latido.errors import LatidoError
from latido.messages import RecordingStored
from latido_services.dashboard.confined import run_confined
from latido_services.dashboard.context import Context
from latido_services.dashboard.upload import reader
from latido_services.dashboard.upload.owners import Owners
from latido_services.runtime.participants import Participant
from latido_services.runtime.recordings import Origin
from latido_services.runtime.tombstones import ERASED, is_erased


async def import_file(
    site: Context, path: Path, origin: Origin, lead: str | None, fs: float | None, owners: Owners
) -> Participant | None:
    """Returns whose the recording is. A file's name may be a patient's, so it is never kept or logged."""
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
        owner = await run_in_threadpool(owners.link, origin.id)
    except BaseException:
        site.stores.blobs.delete_under(f"recordings/{origin.id}")
        raise
    await run_in_threadpool(_register, site, result)
    return owner


def _register(site: Context, result: reader.Result) -> None:
    def attempt(changes: Pipeline) -> None:
        if is_erased(site.stores.redis, result.origin.id):
            raise LatidoError("the participant has just been erased")
        changes.multi()
        site.stores.recordings.set_coverage(changes, result.origin, result.coverage)

    site.stores.redis.transaction(attempt, ERASED)
    site.bus.publish(RecordingStored(recording_id=result.origin.id))

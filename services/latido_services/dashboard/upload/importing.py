"""Has a file read elsewhere, then hands the recording to the features service like a finished stream."""

import asyncio
import os
import sys
from pathlib import Path
from subprocess import DEVNULL, PIPE

from fastapi.concurrency import run_in_threadpool
from redis.client import Pipeline

from latido.errors import LatidoError
from latido.messages import RecordingStored
from latido_services.dashboard.context import Context
from latido_services.dashboard.upload import reader
from latido_services.dashboard.upload.owners import Owners
from latido_services.runtime.participants import Participant
from latido_services.runtime.processes import ONE_THREAD
from latido_services.runtime.recordings import Origin
from latido_services.runtime.tombstones import ERASED, is_erased

_MAX_READING_S = 900
_readers = asyncio.Semaphore(2)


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
        async with _readers:
            result = await _run(job)
        owner = await run_in_threadpool(owners.link, origin.id)
    except BaseException:
        site.stores.blobs.delete_under(f"recordings/{origin.id}")
        raise
    await run_in_threadpool(_register, site, result)
    return owner


async def _run(job: reader.Job) -> reader.Result:
    without_secrets = {name: value for name, value in os.environ.items() if not name.startswith("LATIDO_")}
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", reader.__name__),
        stdin=PIPE,
        stdout=PIPE,
        stderr=DEVNULL,  # A parser's warnings can quote a patient's name.
        env=without_secrets | ONE_THREAD,
    )
    try:
        output, _ = await asyncio.wait_for(
            process.communicate(job.model_dump_json().encode()), _MAX_READING_S
        )
    except TimeoutError:
        raise LatidoError(f"reading the file took more than {_MAX_READING_S // 60} minutes") from None
    finally:
        if process.returncode is None:
            process.kill()
    if process.returncode:
        raise LatidoError(
            f"the file could not be read within {reader.MAX_MEMORY_GB} GB of memory, or broke its reader; "
            "`latido analyze` on it may say more"
        )
    result = reader.Result.model_validate_json(output)
    if result.error:
        raise LatidoError(result.error)
    return result


def _register(site: Context, result: reader.Result) -> None:
    def attempt(changes: Pipeline) -> None:
        if is_erased(site.stores.redis, result.origin.id):
            raise LatidoError("the participant has just been erased")
        changes.multi()
        site.stores.recordings.set_coverage(changes, result.origin, result.coverage)

    site.stores.redis.transaction(attempt, ERASED)
    site.bus.publish(RecordingStored(recording_id=result.origin.id))

"""Runs a module that reads uploaded files, in a process of its own with little time and memory."""

import asyncio
import os
import resource
import sys
from contextlib import suppress
from subprocess import DEVNULL, PIPE

from latido.errors import LatidoError
from latido_services.runtime.processes import ONE_THREAD, die_with_parent

_MAX_READING_S, _MAX_MEMORY_GB = 900, 4
_readers = asyncio.Semaphore(2)


async def run_confined(module: str, job: bytes) -> bytes:
    """Gives it the job on standard input, and returns its standard output."""
    without_secrets = {name: value for name, value in os.environ.items() if not name.startswith("LATIDO_")}
    async with _readers:
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", module),
            stdin=PIPE,
            stdout=PIPE,
            stderr=DEVNULL,  # A parser's warnings can quote a patient's name.
            env=without_secrets | ONE_THREAD,
        )
        try:
            output, _ = await asyncio.wait_for(process.communicate(job), _MAX_READING_S)
        except TimeoutError:
            raise LatidoError(f"reading the file took more than {_MAX_READING_S // 60} minutes") from None
        finally:
            if process.returncode is None:
                process.kill()
    if process.returncode:
        raise LatidoError(
            f"the file could not be read within {_MAX_MEMORY_GB} GB of memory, or broke its reader; "
            "`latido analyze` on it may say more"
        )
    return output


def confine() -> None:
    """The first thing that such a module does."""
    die_with_parent()
    os.nice(5)
    with suppress(ValueError):  # macOS does not enforce this limit, and may refuse it.
        resource.setrlimit(resource.RLIMIT_AS, (_MAX_MEMORY_GB << 30, _MAX_MEMORY_GB << 30))

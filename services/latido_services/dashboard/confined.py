"""Runs a module that reads uploaded files, in a process of its own with little time and memory."""

import asyncio
import os
import resource
import sys
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from subprocess import DEVNULL, PIPE
from typing import TypeVar

from pydantic import BaseModel

from latido.errors import LatidoError
from latido_services.runtime.processes import ONE_THREAD, die_with_parent

_MAX_READING_S, _MAX_MEMORY_GB = 900, 4
_readers = asyncio.Semaphore(2)
_Job = TypeVar("_Job", bound=BaseModel)
_Result = TypeVar("_Result", bound=BaseModel)
_REFUSED = 3


async def run_confined(module: str, job: BaseModel, result: type[_Result]) -> _Result:
    """The module calls `work_confined`. What it refuses is raised here."""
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
            output, _ = await asyncio.wait_for(
                process.communicate(job.model_dump_json().encode()), _MAX_READING_S
            )
        except TimeoutError:
            raise LatidoError(f"reading the file took more than {_MAX_READING_S // 60} minutes") from None
        finally:
            if process.returncode is None:
                process.kill()
    if process.returncode == _REFUSED:
        raise LatidoError(output.decode())
    if process.returncode:
        raise LatidoError(
            f"the file could not be read within {_MAX_MEMORY_GB} GB of memory, or broke its reader; "
            "`latido analyze` on it may say more"
        )
    return result.model_validate_json(output)


def work_confined(job: type[_Job], work: Callable[[_Job], BaseModel]) -> None:
    """Takes the job on standard input, and writes its result or the reason for none on standard output."""
    die_with_parent()
    os.nice(5)
    with suppress(ValueError):  # macOS does not enforce this limit, and may refuse it.
        resource.setrlimit(resource.RLIMIT_AS, (_MAX_MEMORY_GB << 30, _MAX_MEMORY_GB << 30))
    try:
        with redirect_stdout(sys.stderr):
            answer, status = work(job.model_validate_json(sys.stdin.buffer.read())).model_dump_json(), 0
    except LatidoError as error:
        answer, status = str(error), _REFUSED
    except OSError as error:
        answer, status = f"the server cannot hold the upload: {error.strerror}", _REFUSED
    sys.stdout.buffer.write(answer.encode(errors="replace"))
    sys.exit(status)

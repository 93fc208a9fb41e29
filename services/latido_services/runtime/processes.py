"""Child processes that cannot outlive their parent."""

import ctypes
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

_PR_SET_PDEATHSIG = 1
_GRACE_S = 8

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
"""The processes are the parallelism; a thread pool in each would only compete with the others."""

Process = subprocess.Popen[bytes]


def latido_command(*arguments: str | Path) -> list[str]:
    return [sys.executable, "-P", "-m", "latido", *map(str, arguments)]


def find_program(name: str) -> str | None:
    return shutil.which(name) or shutil.which(name, path="/usr/sbin:/usr/local/sbin")


def die_with_parent() -> None:
    """On Linux, end this process when the thread that started it ends, even by `kill -9`."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def spawn(command: Sequence[str], variables: Mapping[str, str] | None = None) -> Process:
    """Start a child in this process group. It is deaf to Ctrl-C, so its parent can stop things in order."""

    def prepare() -> None:
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        die_with_parent()

    environment = {**ONE_THREAD, **os.environ, **(variables or {})}
    return subprocess.Popen(command, stdin=subprocess.DEVNULL, env=environment, preexec_fn=prepare)


def stop(processes: Sequence[Process]) -> None:
    for process in processes:
        process.terminate()
    for process in processes:
        try:
            process.wait(_GRACE_S)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()

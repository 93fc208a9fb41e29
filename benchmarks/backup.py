"""Times `latido backup` and `latido restore` on a large site whose Redis is being written to.

python benchmarks/backup.py [RECORDINGS]
"""

import os
import socket
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack
from pathlib import Path

from latido_services.runtime.processes import latido_command
from latido_services.runtime.settings import Settings
from latido_services.runtime.stores import Stores
from latido_services.site.store import store_command

DEVICES = 500
KEYS_EACH, FILES_EACH, FILE_BYTES = 10, 4, 20_000


def start(folder: Path, held: ExitStack) -> Settings:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    store = held.enter_context(subprocess.Popen(store_command(folder, port, "secret", embedded=False)))
    held.callback(store.kill)
    settings = Settings(data_dir=folder, redis_url=f"redis://:secret@127.0.0.1:{port}/0")
    Stores(settings).wait(threading.Event())
    return settings


def fill(settings: Settings, recordings: int) -> None:
    with Stores(settings).redis.pipeline(transaction=False) as writes:
        for index in range(recordings):
            writes.zadd("recordings", {str(index): index})
            for kind in range(KEYS_EACH):
                writes.hset(f"kind{kind}:{index}", mapping={name: os.urandom(100).hex() for name in "abc"})
            (folder := settings.data_dir / "blobs" / "recordings" / str(index)).mkdir(parents=True)
            for page in range(FILES_EACH):
                (folder / str(page)).write_bytes(os.urandom(FILE_BYTES))
            if len(writes) > 1000:
                writes.execute()
        writes.execute()


def stream(settings: Settings, done: threading.Event, waits: list[float]) -> None:
    """Each device changes one key a second."""
    redis = Stores(settings).redis
    while not done.wait(10 / DEVICES):
        began = time.monotonic()
        with redis.pipeline() as changes:
            for device in range(10):
                changes.hset(f"kind0:{(len(waits) * 10 + device) % DEVICES}", "a", began)
            changes.execute()
        waits.append(time.monotonic() - began)


def timed(settings: Settings, *arguments: str | Path) -> None:
    began = time.monotonic()
    process = subprocess.Popen(latido_command(*arguments), env=os.environ | settings.as_variables())
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{arguments[0]} failed")
    cpu_s, wall_s = usage.ru_utime + usage.ru_stime, time.monotonic() - began
    print(f"{arguments[0]}: {wall_s:.1f} s, {cpu_s:.1f} s of CPU, {usage.ru_maxrss / 1024:.0f} MB of memory")


def main(recordings: int) -> None:
    with tempfile.TemporaryDirectory() as name, ExitStack() as held:
        folder, done, waits = Path(name), threading.Event(), list[float]()
        source, target = start(folder / "source", held), start(folder / "target", held)
        fill(source, recordings)
        held.callback(done.set)
        (streamer := threading.Thread(target=stream, args=(source, done, waits))).start()
        timed(source, "backup", folder / "site.tar")
        done.set()
        streamer.join()
        size_mb = (folder / "site.tar").stat().st_size / 1e6
        print(f"{recordings * KEYS_EACH} keys, {size_mb:.0f} MB; the longest write waited {max(waits):.2f} s")
        timed(target, "restore", folder / "site.tar")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000)

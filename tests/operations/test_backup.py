import gzip
import io
import tarfile
import threading
from datetime import UTC, datetime

import pytest

from latido_services.operations import archive, snapshot
from latido_services.runtime.coverage import Coverage
from latido_services.runtime.erasure import erase_recording
from latido_services.runtime.recordings import Origin
from latido_services.runtime.users import User


@pytest.fixture
def at(latido, monkeypatch):
    """Runs a command on a bare site."""

    def run(stores, *arguments):
        with monkeypatch.context() as patch:
            for name, value in stores.settings.as_variables().items():
                patch.setenv(name, value)
            return latido(*arguments)

    return run


@pytest.fixture
def backup(bare_site, at, tmp_path):
    source = bare_site()
    for name in ("one", "two"):
        add_recording(source, name)
    source.blobs.put("surgery/patient/0", b"excerpt")
    assert at(source, "backup", tmp_path / "site.tar").status == 0
    return tmp_path / "site.tar"


def add_recording(stores, name):
    stores.blobs.put(f"recordings/{name}/signal/0", name.encode() * 1000)
    with stores.redis.pipeline() as changes:
        stores.recordings.set_coverage(
            changes, Origin(id=name, received_at=datetime.now(UTC)), Coverage(ranges=((0, 9),))
        )
        changes.execute()


def raw(stores):
    return snapshot.connect_raw(stores.settings.redis_url.get_secret_value())


def everything(stores):
    """DEBUG DIGEST is usually forbidden, so this reads each key in the plain way."""
    redis = raw(stores)
    readers = {
        b"string": redis.get,
        b"hash": lambda key: dict(zip(*[iter(redis.execute_command("HGETALL", key))] * 2, strict=True)),
        b"list": lambda key: redis.lrange(key, 0, -1),
        b"set": lambda key: set(redis.smembers(key)),
        b"zset": lambda key: [(one, float(redis.zscore(key, one))) for one in redis.zrange(key, 0, -1)],
        b"stream": redis.xrange,
    }
    names = [key for key in redis.keys("*") if not key.startswith(b"restored:")]
    keys = {key: (readers[redis.type(key)](key), redis.ttl(key) > 0) for key in names}
    return keys, {key: stores.blobs.get(key) for key in stores.blobs.keys_under()}


def forged(path, members, **manifest):
    usual = {"made_at": datetime.now(UTC), "made_by": "9", "redis_schema": 1}
    with path.open("wb") as file:
        writer = archive.Writer(file, archive.Manifest(**usual | manifest))
        for name, content in members.items():
            writer.add(name, content)
        writer.finish()
    return path


@pytest.mark.parametrize("direction", [1, -1], ids=["redis+folder to valkey+s3", "back again"])
def test_every_kind_of_key_and_blob_is_restored_exactly(bare_site, at, s3, tmp_path, direction):
    source, target = [bare_site("redis"), bare_site("valkey", blob_url=s3.url())][::direction]
    add_recording(source, "one")
    source.blobs.put("models/año 1", b"")
    redis = source.redis
    redis.set(b"\xff\n*", bytes(range(256)))
    redis.set("expires", "", ex=600)
    redis.hset("hash", mapping={f"é{index}": index for index in range(1201)})
    redis.rpush("list", *range(1201), 0)
    redis.sadd("set", *range(1201))
    redis.zadd("zset", {str(index): index / 7 for index in range(1201)} | {"last": float("inf")})
    redis.xadd("stream", {"a": 1, "b": 2}), redis.xadd("stream", {"a": 3})
    redis.mset({f"many:{index}": index for index in range(700)})
    expected = everything(source)
    redis.set("lease:ingest:one", "held")
    target.redis.set("left-by-its-first-start", 1)

    assert "1 recordings in 2 files" in at(source, "backup", tmp_path / "b.tar").err
    assert (tmp_path / "b.tar").stat().st_mode & 0o077 == 0
    assert "Restored 1 recordings" in at(target, "restore", tmp_path / "b.tar").out
    assert everything(target) == expected


@pytest.mark.parametrize("store", ["redis", "valkey"])
def test_a_backup_under_constant_writes_is_of_one_instant(bare_site, at, tmp_path, store):
    source, target, done = bare_site(store), bare_site(), threading.Event()
    source.redis.mset({f"account:{index}": 0 for index in range(2000)})

    def transfer():
        turn = 0
        while not done.is_set():
            turn += 1
            with source.redis.pipeline() as changes:
                changes.decrby(f"account:{turn * 7 % 2000}", turn).incrby(f"account:{turn * 13 % 2000}", turn)
                changes.delete(f"token:{turn - 1}").set(f"token:{turn}", 1).rpush("log", turn).execute()

    writer = threading.Thread(target=transfer)
    writer.start()
    outcome = at(source, "backup", tmp_path / "b.tar")
    done.set()
    writer.join()
    assert (outcome.status, at(target, "restore", tmp_path / "b.tar").status) == (0, 0)
    turns = target.redis.llen("log")
    assert turns > 0
    assert sum(map(int, target.redis.mget(target.redis.keys("account:*")))) == 0
    assert target.redis.keys("token:*") == [f"token:{turns}"]


def test_a_backup_that_would_hold_no_signal_is_refused(bare_site, at, tmp_path):
    add_recording(source := bare_site(), "one")
    source.settings = source.settings.model_copy(update={"data_dir": tmp_path / "elsewhere"})
    assert "not in this blob store" in at(source, "backup", tmp_path / "b.tar").err
    assert not list(tmp_path.glob("*b.tar*"))


def test_a_recording_erased_during_a_backup_stays_erased(bare_site, at, tmp_path, monkeypatch):
    source, target, parts = bare_site(), bare_site(), snapshot.parts
    add_recording(source, "one"), add_recording(source, "two")
    monkeypatch.setattr(snapshot, "parts", lambda spool: erase_recording(source, "one") or parts(spool))
    at(source, "backup", tmp_path / "b.tar")
    at(target, "restore", tmp_path / "b.tar")
    assert target.redis.zrange("recordings", 0, -1) == ["two"]
    assert target.recordings.get("one") is None


def test_a_damaged_backup_is_refused_and_leaves_the_site_as_it_was(bare_site, at, backup, tmp_path):
    target, whole = bare_site(), backup.read_bytes()
    before = everything(target)
    with tarfile.open(backup) as tar:
        members = tar.getmembers()
    last_blob, after = members[-3], members[-2]
    damages = {
        "not a backup": [b"", b"%PDF" * 999, whole[:600]],
        "checksum": [whole.replace(b"twotwo", b"twoTwo", 1)],
        "files are missing": [whole[: last_blob.offset] + whole[after.offset :]],
        "damaged": [whole[:end] for end in range(2048, members[-1].offset_data + 60, 700)],
    }
    for cause, contents in damages.items():
        for content in contents:
            (tmp_path / "bad.tar").write_bytes(content)
            for options in ([], ["--check"]):
                outcome = at(target, "restore", tmp_path / "bad.tar", *options)
                assert (outcome.status, cause in outcome.err) == (1, True), outcome.err
    assert everything(target) == before
    assert "is whole, with 3 files" in at(target, "restore", "--check", backup).out
    (tmp_path / "b.tar.gz").write_bytes(gzip.compress(whole))
    assert at(target, "restore", tmp_path / "b.tar.gz").status == 0


def test_a_newer_or_foreign_backup_is_refused(bare_site, at, tmp_path):
    target, file = bare_site(), tmp_path / "b.tar"
    before = everything(target)
    assert "newer" in at(target, "restore", forged(file, {}, format=2)).err
    assert "newer" in at(target, "restore", forged(file, {}, redis_schema=99)).err
    assert "not a name" in at(target, "restore", forged(file, {"blobs/../outside": b"x"})).err
    assert "does not belong" in at(target, "restore", forged(file, {"notes": b"x"})).err
    assert "no copy of Redis" in at(target, "restore", forged(file, {"blobs/a/b": b"x"})).err
    for part in (gzip.compress(b'["PUBLISH","a","b"]'), gzip.compress(b"7"), b"plain"):
        assert "cannot be read" in at(target, "restore", forged(file, {"redis/0": part})).err
    assert everything(target) == before


def test_a_site_that_is_in_use_is_not_restored_over(bare_site, at, backup):
    uses = {
        "has recordings": lambda site: add_recording(site, "three"),
        "has users": lambda site: site.users.create(User(username="ana", name="Ana", role="reader")),
        "already holds recordings": lambda site: site.blobs.put("recordings/theirs/signal/0", b"x"),
    }
    for cause, use in uses.items():
        use(target := bare_site())
        before = everything(target)
        assert cause in at(target, "restore", backup).err
        assert everything(target) == before


def test_a_restore_that_was_killed_can_be_run_again(bare_site, at, backup):
    clean, target = bare_site(), bare_site()
    target.redis.sadd("restore-begun", "recordings"), target.redis.set("restoring:half", 1)
    target.blobs.put("recordings/half/signal/0", b"x")
    assert at(clean, "restore", backup).status == at(target, "restore", backup).status == 0
    assert everything(target) == everything(clean)


def test_a_stopped_site_is_restored_and_backed_up_through_pipes(latido, backup, tmp_path, monkeypatch):
    folder = tmp_path / "datos del año"
    assert "there is no site in" in latido("backup", tmp_path / "again.tar", "--data-dir", folder).err
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(backup.read_bytes())))
    assert latido("restore", "-", "--data-dir", folder).status == 0
    assert "2 recordings in 3 files" in latido("backup", tmp_path / "again.tar", "--data-dir", folder).err
    assert "already exists" in latido("backup", tmp_path / "again.tar", "--data-dir", folder).err
    assert not list(tmp_path.glob(".again*"))

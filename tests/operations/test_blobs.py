import errno
from concurrent.futures import ThreadPoolExecutor

import pytest
from tests.operations.s3 import KEY, SECRET
from tests.system.harness import free_ports

from latido.errors import LatidoError
from latido_services.runtime.blobs import Blobs, MissingBlob, open_blobs
from latido_services.runtime.settings import Settings


def bucket(url):
    return open_blobs(Settings(blob_url=url))


@pytest.fixture(params=["folder", "bucket"])
def blobs(request, tmp_path):
    if request.param == "folder":
        return open_blobs(Settings(data_dir=tmp_path))
    return bucket(request.getfixturevalue("s3").url())


def test_blobs_are_replaced_listed_and_deleted_by_whole_parts_of_their_keys(blobs):
    assert list(blobs.keys_under()) == []
    contents = {"r/a/1": bytes(range(256)) * 999, "r/a/x/2": b"", "r/ab/1": b"kept", "año 1+%/2": b"odd"}
    blobs.put("r/a/1", b"old")
    for key, content in contents.items():
        blobs.put(key, content)
    assert {key: blobs.get(key) for key in blobs.keys_under()} == contents
    blobs.delete_under("r/a")
    blobs.delete_under("r/never")
    assert list(blobs.keys_under("r")) == ["r/ab/1"]
    with pytest.raises(MissingBlob, match="r/a/1 is missing"):
        blobs.get("r/a/1")


def test_appending_creates_a_blob_and_then_adds_to_it(blobs):
    for word in (b"one", b"two"):
        blobs.append("r/page", word)
    assert blobs.get("r/page") == b"onetwo"


@pytest.mark.parametrize("before", [b"", b"0"])
def test_a_bucket_refuses_an_append_that_would_undo_another(s3, monkeypatch, before):
    slow, quick = (bucket(url) for url in [s3.url()] * 2)
    if before:
        quick.put("r/page", before)
    put = slow._put

    def overtaken(*arguments, **condition):
        quick.append("r/page", b"quick")
        put(*arguments, **condition)

    monkeypatch.setattr(slow, "_put", overtaken)
    with pytest.raises(BlockingIOError):
        slow.append("r/page", b"slow")
    assert quick.get("r/page") == before + b"quick"


def test_a_folder_leaves_its_reserve_free(tmp_path):
    Blobs(tmp_path).put("a/1", b"kept")
    blobs = Blobs(tmp_path, reserve_mb=(Blobs(tmp_path).free_bytes() >> 20) + 10_000)
    with pytest.raises(OSError, match="reserve") as refusal:
        blobs.append("a/1", b"new")
    assert (refusal.value.errno, blobs.get("a/1")) == (errno.ENOSPC, b"kept")


def test_a_bucket_deletes_more_than_one_page_and_keeps_to_its_prefix(s3):
    ours, theirs = bucket(s3.url("site")), bucket(s3.url("site-2"))
    theirs.put("r/0", b"theirs")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda index: ours.put(f"r/{index}", b""), range(103)))
    assert len(set(ours.keys_under())) == 103
    ours.delete_under("r")
    assert (list(ours.keys_under()), theirs.get("r/0")) == ([], b"theirs")


def test_a_bucket_in_trouble_is_never_taken_for_a_missing_blob(s3):
    stopped = f"s3://a:b@latido?endpoint=http://127.0.0.1:{free_ports(1)[0]}"
    troubles = {
        s3.url(secret="wrong"): "SignatureDoesNotMatch",
        s3.url(bucket="absent"): "NoSuchBucket",
        stopped: "cannot be reached",
    }
    for url, cause in troubles.items():
        with pytest.raises(OSError, match=cause):
            bucket(url).get("r/1")


def test_credentials_can_come_from_the_usual_variables(s3, monkeypatch):
    url = f"s3://latido/variables?endpoint={s3.endpoint}"
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", KEY)
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY", raising=False)
    with pytest.raises(LatidoError, match="needs credentials"):
        bucket(url)
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", SECRET)
    bucket(url).put("a/1", b"signed")
    assert bucket(s3.url("variables")).get("a/1") == b"signed"


@pytest.mark.parametrize(
    "url",
    [
        "/srv/blobs",
        "s3://",
        "s3://k:hush/hush@latido",
        "s3://k:hush@latido?endpoint=x",
        "s3://k:hush@abc?x=1",
    ],
)
def test_a_wrong_address_is_explained_without_its_secret(url):
    with pytest.raises(LatidoError, match="must look like") as refusal:
        bucket(url)
    assert "hush" not in str(refusal.value)

"""The blob store in an S3-compatible bucket, for a site on several machines."""

import errno
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

import botocore.session
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

from latido.errors import LatidoError
from latido_services.runtime.blobs import Blobs, MissingBlob

_FORM = "s3://KEY:SECRET@BUCKET/PREFIX?endpoint=https://HOST:PORT&region=REGION"
_CONFLICTS = ("PreconditionFailed", "ConditionalRequestConflict")
_DELETED_AT_ONCE = 100
"""A slow server cannot delete the 1,000 that it allows within the timeout."""
_CONFIG = Config(
    connect_timeout=3,
    read_timeout=10,
    retries={"mode": "standard", "total_max_attempts": 2},
    max_pool_connections=16,
    defaults_mode="legacy",
    # Many servers other than Amazon's do not know its newer checksums.
    request_checksum_calculation="when_required",
    response_checksum_validation="when_required",
)


class Bucket(Blobs):
    """Only a key that the bucket says is absent counts as missing. Any other failure is an `OSError`."""

    def __init__(self, url: str) -> None:
        try:
            self._client, self._name, self._prefix = _parse(url)
        except LatidoError:
            raise
        except (ValueError, BotoCoreError):  # Their messages could quote the secret.
            raise LatidoError(
                f"LATIDO_BLOB_URL must look like {_FORM}, with any / ? or # in the secret percent-encoded"
            ) from None

    def put(self, key: str, content: bytes) -> None:
        self._put(key, content)

    def append(self, key: str, content: bytes) -> None:
        """`BlockingIOError` if another writer came between the reading and the writing."""
        try:
            earlier, tag = self._get(key)
        except MissingBlob:
            self._put(key, content, IfNoneMatch="*")
        else:
            self._put(key, earlier + content, IfMatch=tag)

    def get(self, key: str) -> bytes:
        return self._get(key)[0]

    def delete_under(self, prefix: str) -> None:
        with self._explained():
            for names in filter(None, self._pages(prefix, _DELETED_AT_ONCE)):
                doomed = {"Objects": [{"Key": name} for name in names], "Quiet": True}
                for left in self._client.delete_objects(Bucket=self._name, Delete=doomed).get("Errors", []):
                    raise OSError(errno.EIO, f"cannot delete the stored file {left['Key']}: {left['Code']}")

    def keys_under(self, prefix: str = "") -> Iterator[str]:
        with self._explained():
            for names in self._pages(prefix):
                yield from (name.removeprefix(self._prefix) for name in names if not name.endswith("/"))

    def free_bytes(self) -> None:
        return None

    def _put(self, key: str, content: bytes, **condition: str) -> None:
        with self._explained():
            self._client.put_object(Bucket=self._name, Key=self._prefix + key, Body=content, **condition)

    def _get(self, key: str) -> tuple[bytes, str]:
        with self._explained():
            try:
                answer = self._client.get_object(Bucket=self._name, Key=self._prefix + key)
            except self._client.exceptions.NoSuchKey:
                raise MissingBlob(f"the stored file {key} is missing from the bucket") from None
            return answer["Body"].read(), answer["ETag"]

    def _pages(self, prefix: str, size: int = 1000) -> Iterator[list[str]]:
        lister = self._client.get_paginator("list_objects_v2")
        for page in lister.paginate(
            Bucket=self._name, Prefix=self._prefix + _as_folder(prefix), MaxKeys=size
        ):
            yield [found["Key"] for found in page.get("Contents", [])]

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except ClientError as error:
            code = error.response.get("Error", {}).get("Code")
            number = errno.EAGAIN if code in _CONFLICTS else errno.EIO
            raise OSError(number, f"the bucket {self._name} answers {code}") from None
        except BotoCoreError as error:
            raise OSError(errno.EIO, f"the bucket {self._name} cannot be reached: {error}") from None


def _parse(url: str) -> tuple[Any, str, str]:
    """Credentials come from the address or the usual variables, and are never looked up elsewhere."""
    parts = urlsplit(url)
    options = dict(parse_qsl(parts.query, strict_parsing=True))
    endpoint = options.pop("endpoint", None)
    region = options.pop("region", None) or os.environ.get("AWS_REGION")
    if parts.scheme != "s3" or parts.port or parts.fragment or options:
        raise ValueError
    if not re.fullmatch(r"[\w.-]{3,255}", bucket := parts.hostname or ""):
        raise ValueError
    if parts.username:
        key, secret, token = unquote(parts.username), unquote(parts.password or ""), ""
    else:
        names = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN")
        key, secret, token = (os.environ.get(name, "") for name in names)
    if not key or not secret:
        raise LatidoError(
            "LATIDO_BLOB_URL needs credentials: put KEY:SECRET@ before the bucket, "
            "or set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
        )
    client = botocore.session.get_session().create_client(
        "s3",
        endpoint_url=endpoint,
        region_name=region,
        aws_access_key_id=key,
        aws_secret_access_key=secret,
        aws_session_token=token or None,
        config=_CONFIG,
    )
    return client, bucket, _as_folder(unquote(parts.path))


def _as_folder(prefix: str) -> str:
    return f"{name}/" if (name := prefix.strip("/")) else ""

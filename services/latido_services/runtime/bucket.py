"""The blob store in an S3-compatible bucket, for a site on several machines."""

import errno
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import parse_qsl, unquote, urlsplit

from minio import Minio
from minio.deleteobjects import DeleteObject
from minio.error import MinioException, S3Error
from minio.helpers import check_bucket_name
from urllib3 import PoolManager, Retry, Timeout
from urllib3.exceptions import HTTPError

from latido.errors import LatidoError
from latido_services.runtime.blobs import Blobs, MissingBlob

_FORM = "s3://KEY:SECRET@BUCKET/PREFIX?endpoint=https://HOST:PORT&region=REGION"
_AMAZON = "https://s3.amazonaws.com"
_TIMEOUT = Timeout(connect=2, read=4)
"""With one retry, a stalled request ends at about the time when the lease on its work lapses."""
_RETRY = Retry(total=1, backoff_factor=0.2, status_forcelist=[500, 502, 503, 504], raise_on_status=False)


class Bucket(Blobs):
    """Only a key that the bucket says is absent counts as missing. Any other failure is an `OSError`."""

    def __init__(self, url: str) -> None:
        try:
            self._client, self._name, self._prefix = _parse(url)
        except ValueError:  # Its message could quote the secret.
            raise LatidoError(
                f"LATIDO_BLOB_URL must look like {_FORM}, with any / ? or # in the secret percent-encoded"
            ) from None

    def put(self, key: str, content: bytes) -> None:
        with self._explained():
            self._client.put_object(self._name, self._prefix + key, io.BytesIO(content), len(content))

    def get(self, key: str) -> bytes:
        with self._explained():
            try:
                response = self._client.get_object(self._name, self._prefix + key)
            except S3Error as error:
                if error.code == "NoSuchKey":
                    raise MissingBlob(f"the stored file {key} is missing from the bucket") from None
                raise
            try:
                return response.read()
            finally:
                response.close()
                response.release_conn()

    def delete_under(self, prefix: str) -> None:
        doomed = (DeleteObject(self._prefix + key) for key in self.keys_under(prefix))
        with self._explained():
            for failure in self._client.remove_objects(self._name, doomed):
                raise OSError(errno.EIO, f"cannot delete the stored file {failure.name}: {failure.code}")

    def keys_under(self, prefix: str = "") -> Iterator[str]:
        folder = self._prefix + _as_folder(prefix)
        with self._explained():
            for found in self._client.list_objects(self._name, folder, recursive=True):
                if found.object_name and not found.is_dir:
                    yield found.object_name.removeprefix(self._prefix)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except S3Error as error:
            raise OSError(errno.EIO, f"the bucket {self._name} answers {error.code}") from None
        except (MinioException, HTTPError) as error:
            cause = getattr(error, "reason", error)
            raise OSError(errno.EIO, f"the bucket {self._name} cannot be reached: {cause}") from None


def _parse(url: str) -> tuple[Minio, str, str]:
    """Credentials come from the address or the usual variables, and are never looked up elsewhere."""
    parts = urlsplit(url)
    options = dict(parse_qsl(parts.query, strict_parsing=True))
    endpoint = urlsplit(options.pop("endpoint", None) or os.environ.get("AWS_ENDPOINT_URL") or _AMAZON)
    region = options.pop("region", None) or os.environ.get("AWS_REGION") or None
    if parts.scheme != "s3" or not parts.hostname or parts.port or parts.fragment or options:
        raise ValueError
    if endpoint.scheme not in ("http", "https") or not endpoint.hostname or endpoint.path.strip("/"):
        raise ValueError
    check_bucket_name(parts.hostname)
    key = unquote(parts.username or "") or os.environ.get("AWS_ACCESS_KEY_ID")
    secret = unquote(parts.password or "") or os.environ.get("AWS_SECRET_ACCESS_KEY")
    if not key or not secret:
        raise LatidoError(
            "LATIDO_BLOB_URL needs credentials: put KEY:SECRET@ before the bucket, "
            "or set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
        )
    client = Minio(
        endpoint=endpoint.netloc,
        access_key=key,
        secret_key=secret,
        secure=endpoint.scheme == "https",
        region=region,
        http_client=PoolManager(timeout=_TIMEOUT, retries=_RETRY, maxsize=16),
    )
    return client, parts.hostname, _as_folder(unquote(parts.path))


def _as_folder(prefix: str) -> str:
    return f"{name}/" if (name := prefix.strip("/")) else ""

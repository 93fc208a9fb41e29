"""Named arrays as compressed, versioned bytes: a NumPy .npz archive with a `format` number in it."""

import zipfile
import zlib
from collections.abc import Callable, Mapping
from io import BytesIO
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from latido.errors import LatidoError

T = TypeVar("T")


def pack(version: int, arrays: Mapping[str, ArrayLike]) -> bytes:
    """Equal arrays give equal bytes."""
    out = BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, values in {"format": version, **arrays}.items():
            np.save(member := BytesIO(), values, allow_pickle=False)
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), member.getvalue(), zipfile.ZIP_DEFLATED)
    return out.getvalue()


def unpack(content: bytes, version: int, what: str, build: Callable[[Mapping[str, NDArray[Any]]], T]) -> T:
    try:
        with np.load(BytesIO(content), allow_pickle=False) as arrays:
            stored = int(arrays["format"])
            if stored == version:
                return build(arrays)
    except (OSError, EOFError, KeyError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        raise LatidoError(f"the stored {what} is damaged") from error
    raise LatidoError(
        f"the stored {what} has format {stored}, and this Latido reads format {version}; upgrade Latido"
    )

"""A bundle is a card and the ONNX files it names, in a folder or in a zip archive of that folder."""

import hashlib
import json
import zipfile
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from io import BytesIO
from pathlib import Path
from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, ValidationError

from latido.errors import LatidoError

FORMAT = 1
SHIPPED = Path(__file__).parent / "shipped"
MAX_FILE_BYTES = 64 * 2**20
MAX_BUNDLE_BYTES = 128 * 2**20
_MAX_CARD_BYTES = 64 * 2**10
_CARD = "card.json"
_UNUSABLE = (OSError, EOFError, KeyError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error)

_Name = Annotated[str, StringConstraints(pattern=r"^[a-z0-9][a-z0-9-]{0,39}$")]
_FileName = Annotated[str, StringConstraints(pattern=r"^[a-z0-9-]{1,40}\.onnx$")]


class Card(BaseModel):
    """What a model is, what it learnt from, how well it does and where it fails."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    format: int = FORMAT
    name: _Name
    description: str
    features: _Name
    """The name and version of the features that `head.onnx` reads."""
    training_data: list[str]
    """Each set, with its credit."""
    figures: dict[str, str] = Field(default_factory=dict)
    """Measured with the exported files, on people who were not in training."""
    limits: list[str]
    sha256: dict[_FileName, str] = Field(default_factory=dict, max_length=16)

    @property
    def version(self) -> str:
        """The name and a digest of all that decides the results."""
        decisive = json.dumps([self.features, sorted(self.sha256.items())])
        return f"{self.name}-{hashlib.sha256(decisive.encode()).hexdigest()[:8]}"

    @property
    def networks(self) -> str:
        """A digest of all but the head. Two models with the same one find the same beats and features."""
        files = json.dumps(sorted(one for one in self.sha256.items() if one[0] != "head.onnx"))
        return hashlib.sha256(files.encode()).hexdigest()[:8]


@dataclass(frozen=True)
class Bundle:
    card: Card
    files: Mapping[str, bytes] = field(repr=False)

    @classmethod
    def of(cls, card: Card, files: Mapping[str, bytes]) -> Self:
        """Bind a card to its files by their digests."""
        digests = {name: hashlib.sha256(content).hexdigest() for name, content in sorted(files.items())}
        return cls(Card.model_validate(card.model_dump() | {"sha256": digests}), files)

    @classmethod
    def from_archive(cls, content: bytes) -> "Bundle":
        try:
            return _unzip(BytesIO(content))
        except _UNUSABLE as error:
            raise LatidoError(f"this is not a usable model bundle: {error}") from error

    def to_archive(self, extras: Mapping[str, bytes] | None = None) -> bytes:
        """Readers pass over the `extras`, since the card does not name them."""
        with zipfile.ZipFile(out := BytesIO(), "w") as archive:
            for name, content in {**self._contents(), **(extras or {})}.items():
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
        return out.getvalue()

    def save(self, path: Path) -> None:
        """Write an archive if the path ends in .zip, and otherwise a folder."""
        if path.suffix.lower() == ".zip":
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(self.to_archive())
        else:
            path.mkdir(parents=True, exist_ok=True)
            for name, content in self._contents().items():
                (path / name).write_bytes(content)

    def _contents(self) -> dict[str, bytes]:
        return {**self.files, _CARD: self.card.model_dump_json(indent=2).encode() + b"\n"}


def shipped_names() -> list[str]:
    return sorted(card.parent.name for card in SHIPPED.glob(f"*/{_CARD}"))


def load_bundle(name_or_path: str | Path = "default") -> Bundle:
    """A shipped bundle by its name, or any bundle by its path. Every file's digest is checked."""
    path = SHIPPED / name_or_path if name_or_path in shipped_names() else Path(name_or_path)
    if not path.exists():
        raise LatidoError(
            f"there is no model {str(name_or_path)!r}; give a bundle's path "
            f"or one of: {', '.join(shipped_names())}"
        )
    try:
        if path.is_dir():
            return _read(lambda name: (path / name).stat().st_size, lambda name: (path / name).read_bytes())
        return _unzip(path)
    except _UNUSABLE as error:
        raise LatidoError(f"{path} is not a usable model bundle: {error}") from error


def _unzip(source: Path | BytesIO) -> Bundle:
    """The files may lie in a folder, as when a desktop compresses the bundle's."""
    with zipfile.ZipFile(source) as archive:
        cards = [name for name in archive.namelist() if name.rpartition("/")[2] == _CARD]
        if not cards:
            raise LatidoError(f"it has no {_CARD}")
        folder = min(cards, key=len).removesuffix(_CARD)

        def content_of(name: str) -> bytes:
            entry = archive.getinfo(folder + name)
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise LatidoError(f"{name} is compressed with something other than Deflate")
            with archive.open(entry) as file:
                return file.read(entry.file_size)  # With no size, it inflates all there is before it checks.

        return _read(lambda name: archive.getinfo(folder + name).file_size, content_of)


def _read(size_of: Callable[[str], int], content_of: Callable[[str], bytes]) -> Bundle:
    if size_of(_CARD) > _MAX_CARD_BYTES:
        raise LatidoError(f"{_CARD} is over the limit of {_MAX_CARD_BYTES // 2**10} kB")
    try:
        stored = json.loads(content_of(_CARD))
    except (json.JSONDecodeError, UnicodeDecodeError) as error:
        raise LatidoError(f"{_CARD} is not JSON: {error}") from error
    if not isinstance(stored, dict) or stored.get("format") is None:
        raise LatidoError(f"{_CARD} does not give its format, which should be {FORMAT}")
    if stored["format"] != FORMAT:
        raise LatidoError(
            f"its format is {stored['format']!r}, and this Latido reads format {FORMAT}; upgrade Latido"
        )
    try:
        card = Card.model_validate_json(json.dumps(stored))  # This also refuses broken Unicode.
    except ValidationError as error:
        fault = error.errors()[0]
        raise LatidoError(f"in its card, {'.'.join(map(str, fault['loc']))}: {fault['msg']}") from error
    if large := [name for name in card.sha256 if size_of(name) > MAX_FILE_BYTES]:
        raise LatidoError(f"{large[0]} is over the limit of {MAX_FILE_BYTES // 2**20} MB")
    if sum(map(size_of, card.sha256)) > MAX_BUNDLE_BYTES:
        raise LatidoError(f"its files are over the limit of {MAX_BUNDLE_BYTES // 2**20} MB in all")
    files = {name: content_of(name) for name in card.sha256}
    for name, content in files.items():
        if hashlib.sha256(content).hexdigest() != card.sha256[name]:
            raise LatidoError(
                f"{name} does not match the digest in its card, so it is damaged or was changed"
            )
    return Bundle(card, files)

"""Files that hold secrets."""

from pathlib import Path

from latido.files import make_folder, write_durably


def write_private(path: Path, text: str) -> None:
    """Only the owner can read it. When this returns it is on disk, and a reader never sees half of it."""
    make_folder(path.parent)
    write_durably(path, text.encode(), private=True)

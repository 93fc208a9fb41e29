"""`latido backup` and `latido restore`. Nothing heavy is imported until one runs."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import IO, Annotated

import typer

from latido.errors import LatidoError
from latido.files import new_file
from latido_services.cli import require_server as require_server

_DataDir = Annotated[
    Path | None, typer.Option(help="The folder of a `latido up`, running or not. Or set LATIDO_REDIS_URL.")
]
_PIPE = Path("-")


def backup(
    file: Annotated[Path, typer.Argument(help="A new file, or - for standard output.")],
    data_dir: _DataDir = None,
) -> None:
    """Write everything that a site holds into one file. Devices can go on streaming."""
    require_server("backup")

    from latido_services.operations.backup import back_up
    from latido_services.operations.keeper import Keeper
    from latido_services.operations.reach import reach

    keeper = Keeper.of_this_container()
    with _explained("back up"), _new_file(file) as out, reach(data_dir, create=False) as (settings, stores):
        summary = back_up(settings, stores, out, keeper.authority_file if keeper else None)
    typer.echo(f"Backed up {summary}. The file is not encrypted, and holds patients' data.", err=True)


def restore(
    file: Annotated[Path, typer.Argument(help="What `latido backup` wrote, or - for standard input.")],
    data_dir: _DataDir = None,
    check: Annotated[bool, typer.Option("--check", help="Only check that the file is whole.")] = False,
) -> None:
    """Fill an empty site from a backup."""
    require_server("restore")

    from latido_services.operations import archive
    from latido_services.operations.keeper import Keeper
    from latido_services.operations.reach import reach
    from latido_services.operations.restore import restore_from

    if file == _PIPE and sys.stdin.isatty():
        raise LatidoError("send the backup to standard input; with compose, use `exec -T`")
    with _explained("restore"), nullcontext(sys.stdin.buffer) if file == _PIPE else file.open("rb") as source:
        manifest, members = archive.read(source)
        if check:
            files = sum(name.startswith("blobs/") for name, _ in members)
            typer.echo(f"The backup of {manifest.made_at:%Y-%m-%d %H:%M} UTC is whole, with {files} files.")
            return
        with reach(data_dir, create=True) as (settings, stores):
            summary, authority = restore_from(settings, stores, manifest, members)
        typer.echo(f"Restored {summary}. Sign in with the passwords of that time.")
        if authority and (keeper := Keeper.of_this_container()):
            keeper.adopt(authority)
        elif authority:
            typer.echo(
                "Its devices trust a certificate authority that only compose restores: enrol them again, "
                "or sign this site's certificate with the archive's authority.pem."
            )


@contextmanager
def _explained(action: str) -> Iterator[None]:
    from redis import RedisError

    before = signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that `kill` also clears up.
    try:
        yield
    except RedisError as error:
        raise LatidoError(f"cannot {action}, because Redis failed: {error}") from None
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        raise LatidoError(f"cannot {action}: {where}{error.strerror or error}") from None
    finally:
        signal.signal(signal.SIGTERM, before)


@contextmanager
def _new_file(path: Path) -> Iterator[IO[bytes]]:
    if path == _PIPE:
        if sys.stdout.isatty():
            raise LatidoError("redirect the backup to a file; with compose, use `exec -T`")
        yield sys.stdout.buffer
        return
    if path.exists():
        raise LatidoError(f"{path} already exists; give the name of a new file")
    if not path.parent.is_dir():
        raise LatidoError(f"there is no folder {path.parent}")
    with new_file(path, private=True) as file:
        yield file

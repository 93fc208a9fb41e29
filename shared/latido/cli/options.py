"""What the analysis commands share: their options, and how they go through their files."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from latido.errors import LatidoError


def _check_plot(path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise LatidoError(f"--plot needs a file name that ends in .png, .svg or .pdf, not {str(path)!r}")
    return path


Files = Annotated[list[str], typer.Argument(metavar="FILE...", help="ECG files, or lists of beats.")]
Lead = Annotated[
    str | None,
    typer.Option(metavar="NAME_OR_INDEX", help="The lead; counted from 0. By default a good one is chosen."),
]
Fs = Annotated[
    float | None, typer.Option(metavar="HZ", help="The sampling rate, for a file that does not give it.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object a file.")]
Plot = Annotated[
    Path | None,
    typer.Option(
        metavar="OUT",
        callback=_check_plot,
        help="Draw the result as .png, .svg or .pdf. With several files, each one's name is added.",
    ),
]
Data = Annotated[Path, typer.Option(help="The folder that `latido data fetch` filled.")]
LabelledSet = Annotated[
    Path,
    typer.Argument(
        metavar="SET",
        help="A site's registry.zip; a table with the columns file, label and patient; a folder with such a "
        "labels.csv; or a folder of WFDB records with rhythm annotations.",
    ),
]
StripSeconds = Annotated[
    int, typer.Option(min=10, max=300, help="The length of the strips cut from annotated records.")
]


def for_each_file(files: Sequence[str], one: Callable[[str, int], str], as_json: bool) -> None:
    """Print each file's result or error. A bad file stops nothing, and makes the exit status 1."""
    from latido.analysis.results import DISCLAIMER

    failures = 0
    for position, file in enumerate(files):
        try:
            typer.echo(one(file, position))
        except LatidoError as error:
            failures += 1
            message = (
                json.dumps({"file": file, "error": str(error)}) if as_json else printable(f"{file}: {error}")
            )
            typer.echo(message, err=not as_json)
    if failures < len(files) and not as_json:
        typer.echo(DISCLAIMER)
    if failures:
        raise typer.Exit(1)


def printable(text: str) -> str:
    """A name from a file must not steer the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)


def output_names(files: Sequence[str]) -> list[str]:
    """Each file's name without its suffix, numbered where two would be the same."""
    names: dict[str, str] = {}
    for file in files:
        name, copy = Path(file).stem, 1
        while name.casefold() in names:
            copy += 1
            name = f"{Path(file).stem}-{copy}"
        names[name.casefold()] = name
    return list(names.values())


def plot_path(out: Path, names: Sequence[str], position: int) -> Path:
    return out if len(names) == 1 else out.with_name(f"{out.stem}-{names[position]}{out.suffix}")


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise LatidoError(f"cannot make the folder {path}: {error.strerror}") from error


@contextmanager
def needing(extra: str) -> Iterator[None]:
    """Turn a missing optional package into advice."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise LatidoError(f"this needs {error.name}; install Latido with its [{extra}] extra") from error

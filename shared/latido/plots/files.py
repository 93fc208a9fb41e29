"""Save a figure."""

from pathlib import Path

from matplotlib.figure import Figure

from latido.errors import LatidoError

_SUFFIXES = (".png", ".svg", ".pdf")


def save(figure: Figure, path: Path, dpi: int = 150) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise LatidoError(f"a plot's name must end in {', '.join(_SUFFIXES)}, and {path.name!r} does not")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=dpi)
    except OSError as error:
        raise LatidoError(f"cannot write the plot {path}: {error.strerror}") from error

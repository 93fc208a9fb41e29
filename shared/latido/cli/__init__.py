"""The `latido` command.

Only the command that was asked for is imported, which keeps start-up short. Other packages add
commands through the `latido.commands` entry points, each naming a function or a `typer.Typer`.
"""

import atexit
import gc
import pkgutil
import sys

import typer

from latido.errors import LatidoError

_BUILT_IN = {
    "analyze": "latido.cli.analyze:analyze",
    "forecast": "latido.cli.forecast:forecast",
    "heartprint": "latido.cli.heartprint:heartprint",
    "atrial": "latido.cli.atrial:atrial",
    "surgery": "latido.cli.surgery:app",
    "compare": "latido.cli.compare:compare",
    "cluster": "latido.cli.cluster:cluster",
    "data": "latido.cli.data:app",
    "evaluate": "latido.cli.evaluate:evaluate",
    "train": "latido.cli.train:train",
}


def _commands(wanted: str | None) -> dict[str, str]:
    if wanted in _BUILT_IN:
        return {wanted: _BUILT_IN[wanted]}
    from importlib.metadata import entry_points

    known = _BUILT_IN | {point.name: point.value for point in entry_points(group="latido.commands")}
    return {wanted: known[wanted]} if wanted in known else known


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"latido {version('latido')}")
        raise typer.Exit


def _root(
    _version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Print the version."
    ),
) -> None:
    """Find atrial fibrillation in one ECG lead."""


def main(arguments: list[str] | None = None) -> None:
    """Run the command line. A `LatidoError` becomes one line and exit status 1."""
    atexit.register(gc.freeze)  # Collecting every module's objects would delay the exit by up to 0.5 s.
    arguments = sys.argv[1:] if arguments is None else arguments
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_root)
    for name, target in _commands(arguments[0] if arguments else None).items():
        command = pkgutil.resolve_name(target)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    try:
        app(arguments, prog_name="latido")
    except LatidoError as error:
        typer.echo(f"latido: {error}", err=True)
        raise SystemExit(1) from None

"""`latido evaluate`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from latido.af import load_detector
from latido.cli import options
from latido.errors import LatidoError
from latido.evaluation.bench import Bench, sharing_front_ends
from latido.evaluation.tasks import TASKS


def evaluate(
    tasks: Annotated[
        list[str] | None, typer.Argument(metavar="[TASK]...", help=f"By default all of: {', '.join(TASKS)}.")
    ] = None,
    data: options.Data = Path("data"),
    model: Annotated[
        list[str] | None,
        typer.Option(help="A shipped detector, a bundle, or a folder of bundles. May be repeated."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object a model and task.")] = False,
) -> None:
    """Measure detectors on the recordings that are kept out of training."""
    if unknown := [task for task in tasks or [] if task not in TASKS]:
        raise LatidoError(f"there is no task {unknown[0]!r}; choose among: {', '.join(TASKS)}")
    bundles = [bundle for name in model or ["default"] for bundle in _bundles(name)]
    for detector in sharing_front_ends([load_detector(bundle) for bundle in bundles]):
        bench = Bench(data, detector)
        for task in tasks or TASKS:
            figures = TASKS[task](bench)
            if as_json:
                typer.echo(json.dumps({"model_version": detector.version, "task": task, "figures": figures}))
            else:
                typer.echo(f"{detector.version}, {task}: {TASKS[task].__doc__}")
                typer.echo("".join(f"  {name:<48}{value}\n" for name, value in figures.items()))


def _bundles(name: str) -> list[str]:
    return sorted(str(card.parent) for card in Path(name).glob("*/card.json")) or [name]

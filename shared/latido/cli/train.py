"""`latido train`."""

from pathlib import Path
from typing import Annotated

import typer

from latido.cli import options
from latido.cli.progress import log_steps


def train(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[MODEL]...", help="default, forecast, a published method, or wavelet, rr, deep or all."
        ),
    ] = None,
    data: options.Data = Path("data"),
    to: Annotated[Path, typer.Option(help="Each bundle becomes a folder in this one.")] = Path("models"),
    work: Annotated[Path, typer.Option(help="For caches and checkpoints; run again to resume.")] = Path(
        "build/training"
    ),
    effort: Annotated[
        float, typer.Option(min=0.001, max=100, help="Scales the default's training steps.")
    ] = 1.0,
    without: Annotated[
        str | None, typer.Option(metavar="SET", help="Leave a whole set out of the default's training.")
    ] = None,
) -> None:
    """Train models on the public sets' training records, and measure them for their cards."""
    log_steps()
    names = names or ["default"]
    options.make_folder(to)
    with options.needing("deep"):
        from latido.training.bundles import train_bundles

        for bundle in train_bundles(names, data, work, effort, without):
            bundle.save(to / bundle.card.name)
            typer.echo(f"{bundle.card.version}: {to / bundle.card.name}")

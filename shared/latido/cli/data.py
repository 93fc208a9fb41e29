"""`latido data`: the public recordings that training and evaluation need."""

from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn
from rich.table import Table

from latido.datasets import DATASETS, PHYSIONET, Dataset, fetch
from latido.errors import LatidoError

app = typer.Typer(help="Download the public recordings for training and evaluation.", no_args_is_help=True)


@app.command("list")
def list_sets() -> None:
    """Show the sets, with their sizes, credits and licences."""
    table = Table("Name", "Contents", "About", "Credit and licence", show_lines=True)
    table.columns[0].no_wrap = True
    for dataset in DATASETS.values():
        terms = f"{dataset.credit}. {dataset.licence}"
        table.add_row(dataset.name, dataset.contents, f"{dataset.megabytes} MB", terms)
    Console().print(table)


@app.command("fetch")
def fetch_sets(
    names: Annotated[
        list[str], typer.Argument(metavar="NAME...", help="Sets from `latido data list`, or all.")
    ],
    to: Annotated[Path, typer.Option(help="The data folder. Each set gets a folder in it.")] = Path("data"),
    mirror: Annotated[
        str, typer.Option(envvar="LATIDO_DATA_MIRROR", help="A server laid out like PhysioNet's files.")
    ] = PHYSIONET,
    retries: Annotated[int, typer.Option(min=0, help="Failures in a row before a file is given up.")] = 8,
) -> None:
    """Download sets from PhysioNet. Run it again to resume, or to check and repair a folder."""
    wanted = [name.lower() for name in names]
    if unknown := [name for name in wanted if name != "all" and name not in DATASETS]:
        raise LatidoError(f"there is no set called {unknown[0]!r}; choose from {', '.join(DATASETS)} or all")
    for name in DATASETS if "all" in wanted else dict.fromkeys(wanted):
        dataset = DATASETS[name]
        folder = _fetch_with_bar(dataset, to, mirror, retries)
        typer.echo(f"{name} is ready in {folder}\n  {dataset.credit}. {dataset.licence}. {dataset.page}")


def _fetch_with_bar(dataset: Dataset, to: Path, mirror: str, retries: int) -> Path:
    console = Console(stderr=True)
    received = f"{{task.fields[megabytes]:.1f}} of about {dataset.megabytes} MB"
    columns = (dataset.name, BarColumn(), MofNCompleteColumn(), received, TimeRemainingColumn())
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("", total=None, megabytes=0)

        def show(done: int, total: int, n_bytes: int) -> None:
            bar.update(task, completed=done, total=total or None, megabytes=n_bytes / 1e6)

        return fetch(dataset, to, mirror=mirror, retries=retries, progress=show)

"""`latido compare`."""

from pathlib import Path
from typing import Annotated

import typer

from latido.cli import options
from latido.cli.progress import log_steps


def compare(
    labelled: options.LabelledSet,
    out: Annotated[Path, typer.Option(help="The folder for the report.")] = Path("comparison"),
    method: Annotated[
        list[str] | None,
        typer.Option(help="A method's name, or wavelet, rr, deep or all. May be repeated. By default rr."),
    ] = None,
    folds: Annotated[int, typer.Option(min=2, max=100)] = 10,
    repeats: Annotated[int, typer.Option(min=1, max=100)] = 5,
    random_split: Annotated[
        bool, typer.Option("--random-split", help="Ignore who is who, as some papers do. It flatters.")
    ] = False,
    seconds: options.StripSeconds = 30,
    fs: options.Fs = None,
    export: Annotated[
        list[str] | None,
        typer.Option(
            metavar="METHOD", help="Also train this method on the whole set, and save it as a bundle."
        ),
    ] = None,
) -> None:
    """Cross-validate the published classifiers on a labelled set, and write a report."""
    log_steps()
    with options.needing("study"):
        from latido.study.bundles import build_published
        from latido.study.cross_validation import Plan, cross_validate
        from latido.study.labelled import read_strips
        from latido.study.methods import choose_methods
        from latido.study.report import write_report
    methods, exported = choose_methods(method or ["rr"]), choose_methods(export or [])
    if any(name.startswith("deep") for name in methods + exported):
        with options.needing("deep"):
            import torch  # noqa: F401
    options.make_folder(out)
    strips, plan = read_strips(labelled, seconds, fs), Plan(folds, repeats, not random_split)
    for row in write_report(strips, cross_validate(strips, methods, plan), plan, out):
        typer.echo(f"{row[0]:<26}" + "".join(f"{cell:<24}" for cell in (*row[1:4], row[-1])).rstrip())
    for name in exported:
        build_published(name, strips, [f"{len(strips)} strips of {labelled.resolve().name}"]).save(out / name)
        typer.echo(f"Use it with: latido analyze --model {out / name} FILE")
    if simulated := sum(strip.simulated for strip in strips):
        typer.echo(f"{simulated:,} strips are SIMULATED.")
    typer.echo(f"Report: {out / 'report.html'}")

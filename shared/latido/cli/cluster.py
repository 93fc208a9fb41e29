"""`latido cluster`."""

import csv
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from latido.cli import options
from latido.cli.progress import log_steps
from latido.study.choices import Clustering, Distance


def cluster(
    labelled: options.LabelledSet,
    out: Annotated[Path, typer.Option(help="The folder for the pictures and the table.")] = Path("clusters"),
    clusters: Annotated[int, typer.Option(min=2, max=30)] = 6,
    distance: Annotated[list[Distance] | None, typer.Option(help="By default both.")] = None,
    clustering: Annotated[list[Clustering] | None, typer.Option(help="By default both.")] = None,
    most: Annotated[
        int, typer.Option(min=3, help="Of a larger set, take this many strips at random.")
    ] = 1000,
    seconds: options.StripSeconds = 30,
    fs: options.Fs = None,
) -> None:
    """Gather strips that are alike, and draw each cluster's medoid. Labels are only reported, never used."""
    log_steps()
    options.make_folder(out)
    with options.needing("study"):
        from latido.plots.medoids import plot_medoids
        from latido.study import clustering as study
        from latido.study.labelled import read_strips

        strips = read_strips(labelled, seconds, fs, most=most)
        columns = {"strip": [_as_text(strip.name) for strip in strips]}
        for kind in distance or Distance:
            apart = study.distances([strip.stretch for strip in strips], kind)
            for how in clustering or Clustering:
                found = study.cluster(apart, clusters, how)
                title, medoids = f"{kind} distance, {how}: silhouette {found.silhouette:.2f}", []
                title += ", SIMULATED" * any(strip.simulated for strip in strips)
                for number, medoid in enumerate(found.medoids):
                    members = [strips[i] for i in np.flatnonzero(found.member_of == number)]
                    caption = (
                        f"Cluster {number + 1}: {len(members)} strips, "
                        f"{np.mean([m.is_af for m in members]):.0%} AF, "
                        f"{np.mean([m.stretch.readable.mean() for m in members]):.0%} readable. "
                        f"Medoid {options.printable(strips[medoid].name)}"
                    )
                    medoids.append((caption, strips[medoid].stretch))
                plot_medoids(title, medoids, out / f"{kind}-{how}.png")
                columns[f"{kind}-{how}"] = [str(number + 1) for number in found.member_of]
                typer.echo("\n  ".join([title, *(caption for caption, _ in medoids)]))
    with (out / "clusters.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([list(columns), *zip(*columns.values(), strict=True)])
    typer.echo(f"Pictures and clusters.csv: {out}")


def _as_text(cell: str) -> str:
    """A spreadsheet would run a name such as =A1."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell

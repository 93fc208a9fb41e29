"""`latido atrial`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from latido.analysis.phrases import clock, review_text
from latido.atrial import AtrialIndices, Cancellation, atrial_indices
from latido.atrial.excerpt import MAX_S
from latido.atrial.results import INDICES, Spread
from latido.cli import options
from latido.formats import read_file
from latido.surgery.wording import Words


def atrial(
    files: options.Files,
    lead: Annotated[
        str | None,
        typer.Option(
            metavar="NAME_OR_INDEX", help="By default V1, or else the one with the clearest f waves."
        ),
    ] = None,
    fs: options.Fs = None,
    as_json: options.Json = False,
    plot: options.Plot = None,
    start: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="By default, where a long record has most AF.")
    ] = None,
    seconds: Annotated[float, typer.Option(min=10, max=MAX_S, help="How much to analyse, at most.")] = MAX_S,
    cancellation: Annotated[
        Cancellation, typer.Option(help="How QRST complexes are removed.")
    ] = Cancellation.SVD,
) -> None:
    """Measure the f waves of an ECG in AF: dominant frequency, sample entropy and power."""
    names = options.output_names(files)

    def one(file: str, position: int) -> str:
        found = atrial_indices(
            read_file(file, fs), lead, start_s=start, duration_s=seconds, cancellation=cancellation
        )
        if plot:
            from latido.plots.atrial import atrial_figure
            from latido.plots.files import save

            save(atrial_figure(found, Path(file).name, Words()), options.plot_path(plot, names, position))
        if as_json:
            return json.dumps({"file": file} | found.indices.model_dump(mode="json"))
        return (
            "\n".join(map(options.printable, summary_lines(file, found.indices) + _tables(found.indices)))
            + "\n"
        )

    options.for_each_file(files, one, as_json)


def summary_lines(file: str, indices: AtrialIndices) -> list[str]:
    words = Words()
    lines = [f"{file}: {words.lead(indices)}" + ", SIMULATED" * indices.simulated]
    lines += [
        f"  {words.variable(name):<26}{words.amount(name, getattr(indices, name))}"
        for name in indices.summary
    ]
    if indices.review:
        lines.append(f"  ! Review for: {review_text(indices.review)}")
    return lines + [f"  ! {caution}" for caution in words.cautions(indices)]


def _tables(indices: AtrialIndices) -> list[str]:
    words = Words()

    def row(title: str, values: list[float | None]) -> str:
        cells = (words.amount(name, value) for name, value in zip(INDICES, values, strict=True))
        return f"  {title:<22}" + "".join(f"{cell:>11}" for cell in cells)

    lines = ["", f"  {'Segment':<22}{'Frequency':>11}{'Entropy':>11}{'Power':>11}"] * bool(indices.segments)
    for segment in indices.segments:
        span = f"{clock(segment.start_s)} to {clock(segment.end_s)}"
        if segment.skipped:
            lines.append(f"  {span:<24}{words(f'skipped.{segment.skipped}')}")
        else:
            lines.append(row(span, [getattr(segment, name) for name in INDICES]))
    if indices.summary:
        for part in Spread.model_fields:
            lines.append(
                row(words(f"spread.{part}"), [getattr(indices.summary[name], part) for name in INDICES])
            )
    return lines

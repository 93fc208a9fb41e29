"""`latido analyze`."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from latido.af import PWaveMethod, QrsMethod, load_detector
from latido.analysis import Analysis
from latido.analysis import analyze as analyze_source
from latido.cli import options
from latido.cli.progress import progress_bar
from latido.cli.wording import summary_text
from latido.formats import read_file
from latido.recording import Recording

if TYPE_CHECKING:
    from latido.beats import Beats

_LONG_S = 3600


def analyze(
    files: options.Files,
    lead: options.Lead = None,
    fs: options.Fs = None,
    as_json: options.Json = False,
    beats: Annotated[bool, typer.Option("--beats", help="List every beat too.")] = False,
    plot: options.Plot = None,
    export: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Write WFDB annotations, and CSV of beats and episodes, here."),
    ] = None,
    model: Annotated[str, typer.Option(help="A shipped detector's name, or a bundle's path.")] = "default",
    qrs: Annotated[QrsMethod, typer.Option(help="How beats are found.")] = QrsMethod.NETWORK,
    p_waves: Annotated[PWaveMethod, typer.Option(help="How P waves are found.")] = PWaveMethod.NETWORK,
) -> None:
    """Look for atrial fibrillation in ECG files or lists of beats."""
    detector = load_detector(model).using(qrs, p_waves)
    names = options.output_names(files)

    def one(file: str, position: int) -> str:
        source = read_file(file, fs)
        is_long = (source.duration_s if isinstance(source, Recording) else len(source)) > _LONG_S
        with progress_bar(Path(file).name, shown=is_long) as progress:
            analysis = analyze_source(source, lead, detector, progress)
        if plot:
            from latido.plots.analysis import plot_analysis

            plot_analysis(source, analysis, options.plot_path(plot, names, position), Path(file).name)
        if export:
            _export(source, analysis, export / names[position])
        simulated = isinstance(source, Recording) and source.simulated
        if as_json:
            return json.dumps(_as_json(file, analysis, simulated, beats), allow_nan=False)
        return summary_text(file, analysis, simulated, beats)

    options.for_each_file(files, one, as_json)


def _as_json(file: str, analysis: Analysis, simulated: bool, with_beats: bool) -> dict[str, Any]:
    result = {"file": file, "lead": analysis.lead, "simulated": simulated} | analysis.findings.model_dump()
    if with_beats:
        found = analysis.beats
        result["beats"] = [
            {"time_s": round(time_s, 3), "label": label, "p_s": _rounded(p_s, 3), "pr_ms": _rounded(pr_ms, 0)}
            for time_s, label, p_s, pr_ms in zip(
                *(column.tolist() for column in (found.time_s, found.label, found.p_s, found.pr_ms)),
                strict=True,
            )
        ]
    return result


def _rounded(value: float, places: int) -> float | None:
    return None if math.isnan(value) else round(value, places)


def _export(source: "Recording | Beats", analysis: Analysis, stem: Path) -> None:
    from latido.formats import export

    options.make_folder(stem.parent)
    spans = analysis.findings.episodes, analysis.findings.unreadable
    export.write_annotations(
        f"{stem}.latido", analysis.beats, *spans, source.fs if isinstance(source, Recording) else 1000
    )
    export.write_beats_csv(f"{stem}.beats.csv", analysis.beats)
    export.write_spans_csv(f"{stem}.episodes.csv", *spans)

"""`latido heartprint`."""

import json
import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from latido.analysis.phrases import review_text
from latido.analysis.results import ReviewReason
from latido.beats import Beats
from latido.cli import options
from latido.cli.folders import recordings_in
from latido.cli.heartprint_wording import summary_text
from latido.cli.progress import progress_bar
from latido.errors import LatidoError
from latido.formats import read_file
from latido.heartprint import ColourMap, Exclusion, Heartprint, Settings, day_and_night
from latido.heartprint import heartprint as heartprint_of
from latido.heartprint.table import Row, summary_table

_DEFAULT = Settings()


class Picture(StrEnum):
    PNG = "png"
    SVG = "svg"
    PDF = "pdf"


def _picture(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Picture")


def _part(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Part of the record")


def heartprint(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Labelled beats, ECG files, or folders of them.")
    ],
    lead: options.Lead = None,
    fs: options.Fs = None,
    as_json: options.Json = False,
    plot: options.Plot = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER", help="For summary.csv and a picture each. A folder's default: heartprints."
        ),
    ] = None,
    exclude: Annotated[
        Exclusion, typer.Option(help="Which spurious intervals to leave out.")
    ] = _DEFAULT.exclude,
    start: Annotated[str, _part("--from", "H:MM[:SS]", "Counted from the recording's start.")] = "0:00",
    end: Annotated[str | None, _part("--to", "H:MM[:SS]", "By default, the end.")] = None,
    start_time: Annotated[
        str | None, _part("--start-time", "HH:MM", "The time of day it began. Compares day with night.")
    ] = None,
    night: Annotated[str, _part("--night", "HH:MM-HH:MM", "The hours that count as night.")] = "22:00-06:00",
    picture: Annotated[Picture, _picture("The format of the pictures in --out.")] = Picture.PNG,
    colours: Annotated[ColourMap, _picture("The colour map.")] = _DEFAULT.colours,
    nn_min: Annotated[float, _picture("In seconds.")] = _DEFAULT.nn_min_s,
    nn_max: Annotated[float, _picture("In seconds.")] = _DEFAULT.nn_max_s,
    ci_max: Annotated[float, _picture("In seconds.")] = _DEFAULT.ci_max_s,
    vv_max: Annotated[float, _picture("In seconds.")] = _DEFAULT.vv_max_s,
    nib_max: Annotated[int, _picture("In beats.")] = _DEFAULT.nib_max,
    nn_bins: Annotated[int, _picture("From 2 to 400.")] = _DEFAULT.nn_bins,
    ci_bins: Annotated[int, _picture("From 2 to 400.")] = _DEFAULT.ci_bins,
    vv_bins: Annotated[int, _picture("From 2 to 400.")] = _DEFAULT.vv_bins,
) -> None:
    """Describe how ventricular beats fall among sinus beats: intervals, patterns and risk marks."""
    night_from, _, night_to = night.partition("-")
    settings = (
        _DEFAULT.changed(nn_min_s=nn_min, nn_max_s=nn_max, ci_max_s=ci_max, vv_max_s=vv_max, nib_max=nib_max)
        .changed(nn_bins=nn_bins, ci_bins=ci_bins, vv_bins=vv_bins, colours=colours, exclude=exclude)
        .changed(from_s=_seconds(start), to_s=_seconds(end) if end else None)
        .changed(start_time=start_time and start_time.zfill(5))
        .changed(night_from=night_from.zfill(5), night_to=night_to.zfill(5) if night_to else "")
    )
    if any(Path(file).is_dir() for file in files):
        out = out or (None if as_json or plot else Path("heartprints"))
        files = [
            one for file in files for one in (recordings_in(Path(file)) if Path(file).is_dir() else [file])
        ]
    names, rows = options.output_names(files), list[Row]()

    def one(file: str, position: int) -> str:
        if out:
            typer.echo(options.printable(f"[{position + 1}/{len(files)}] {file}"), err=True)
        try:
            beats, lead_name, simulated, review = _read(file, lead, fs)
            if len(beats) and settings.from_s > beats.time_s[-1]:
                raise LatidoError(
                    f"--from {start} is {settings.from_s / 60:g} minutes in, and the last beat is at "
                    f"{beats.time_s[-1] / 60:.0f} minutes; write five minutes as 0:05"
                )
        except LatidoError as error:
            rows.append((file, "", False, str(error)))
            raise
        whole, halves = heartprint_of(beats, settings), day_and_night(beats, settings) if start_time else []
        rows.extend((file, found.settings.period, simulated, found) for found in (whole, *halves))
        paths = [
            plot and options.plot_path(plot, names, position),
            out and out / f"{names[position]}.{picture}",
        ]
        for path in filter(None, paths):
            _draw(halves or [whole], "SIMULATED SIGNAL · " * simulated + Path(file).name, path)
        if not as_json:
            warning = f"  Review for      {review_text(review)}\n" if review else ""
            return summary_text(file, [whole, *halves], lead_name, simulated) + warning
        about = {"file": file, "lead": lead_name, "simulated": simulated, "review": review}
        result = about | whole.model_dump(mode="json")
        return json.dumps(result | {half.settings.period: half.model_dump(mode="json") for half in halves})

    if out:
        options.make_folder(out)
    try:
        options.for_each_file(files, one, as_json)
    finally:
        if out:
            _write_table(rows, out / "summary.csv")


def _read(
    file: str, lead: str | None, fs: float | None
) -> tuple[Beats, str | None, bool, list[ReviewReason] | None]:
    """The beats, the lead, whether it is simulated, and the review reasons if a signal was analysed."""
    source = read_file(file, fs)
    if isinstance(source, Beats):
        return source, None, False, None
    from latido.analysis import analyze

    with progress_bar(Path(file).name) as progress:
        analysis = analyze(source, lead, progress=progress)
    return analysis.beats, analysis.lead, source.simulated, analysis.findings.review


def _draw(prints: list[Heartprint], title: str, path: Path) -> None:
    from latido.plots.files import save
    from latido.plots.heartprint import heartprint_figure

    save(heartprint_figure(prints, options.printable(title)), path, dpi=200)


def _write_table(rows: list[Row], path: Path) -> None:
    try:
        path.write_text(summary_table(rows), encoding="utf-8-sig", errors="replace", newline="")
    except OSError as error:
        raise LatidoError(f"cannot write {path}: {error.strerror}") from error
    typer.echo(options.printable(f"Wrote {path} and the pictures beside it."), err=True)


def _seconds(text: str) -> int:
    if not (parts := re.fullmatch(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?", text)):
        raise LatidoError(f"--from and --to take hours and minutes, such as 2:30 or 0:05:30, not {text!r}")
    hours, minutes, seconds = map(int, parts.groups("0"))
    return 3600 * hours + 60 * minutes + seconds

"""`latido surgery`."""

import json
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal

import typer

from latido.atrial import AtrialIndices, atrial_indices
from latido.cli import options
from latido.cli.atrial import summary_lines
from latido.cli.progress import progress_bar
from latido.errors import LatidoError
from latido.formats import read_file
from latido.surgery import Member, OutcomeModel, Prediction, Procedure, Study, read_table
from latido.surgery.example import example_records, example_table
from latido.surgery.export import empty_table, members_table
from latido.surgery.files import EcgNames
from latido.surgery.headings import role_of, unit_factor
from latido.surgery.report import report_page
from latido.surgery.results import Kind
from latido.surgery.table import Row
from latido.surgery.variables import fold, parse_value
from latido.surgery.wording import Words

app = typer.Typer(no_args_is_help=True, help="Study who a procedure leaves in sinus rhythm, and predict it.")
_Language = Annotated[Literal["en", "es"], typer.Option(help="Of what is written.")]
_STUDY_FILE = "study.json"


@app.command()
def template(out: Annotated[Path, typer.Argument(metavar="TABLE")], language: _Language = "en") -> None:
    """Write an empty CSV table with every heading that Latido knows."""
    if out.exists():
        raise LatidoError(f"{out} exists already; give another name")
    _write(out.parent, {out.name: empty_table(Words(language))})


@app.command()
def example(
    out: Annotated[Path, typer.Argument(metavar="FOLDER")], data: options.Data = Path("data")
) -> None:
    """Lay out aftdb as a cohort to practise on. It is spontaneous termination of AF, not surgery."""
    _write(out, {"aftdb.csv": example_table(data).encode()})
    try:
        for header in example_records(data):
            for file in (header, header.with_suffix(".dat")):
                shutil.copyfile(file, out / file.name)
    except OSError as error:
        raise LatidoError(f"cannot copy the records to {out}: {error.strerror or error}") from error
    typer.echo(
        f"Next: latido surgery study {out / 'aftdb.csv'} --procedure {Procedure.SPONTANEOUS_TERMINATION}"
    )


@app.command()
def study(
    table: Annotated[Path, typer.Argument(help="CSV or xlsx, with a row for each patient.")],
    procedure: Annotated[Procedure, typer.Option(help="What was done to the patients.")],
    out: Annotated[Path, typer.Option(help="The folder for the report.")] = Path("study"),
    ecgs: Annotated[Path | None, typer.Option(help="The folder of ECGs. By default the table's.")] = None,
    name: Annotated[str | None, typer.Option(help="The cohort's name. By default the table's.")] = None,
    also: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN", help="A variable of your own, known before the procedure. May be repeated."
        ),
    ] = None,
    fs: options.Fs = None,
    permutations: Annotated[int, typer.Option(min=99, max=9999)] = 199,
    language: _Language = "en",
) -> None:
    """Compare the outcomes, test the three models, and write a report."""
    with options.needing("study"):
        from latido.surgery.study import run_study
    words, found, folder = Words(language), read_table(table, procedure, also or []), ecgs or table.parent
    if not folder.is_dir():
        raise LatidoError(f"there is no folder {folder}")
    options.make_folder(out)
    _say(
        "Columns: "
        + "; ".join(f"{heading} = {Words().variable(role)}" for heading, role in found.columns.items())
    )
    if found.ignored:
        _say(f"Not used (see --also): {'; '.join(found.ignored)}")
    members = []
    with progress_bar("ECGs") as progress:
        for row in found.rows:
            members.append(row.member.model_copy(update={"indices": _indices_of(row, folder, fs)}))
            if progress:
                progress(len(members) / len(found.rows))
    with progress_bar("Models") as progress:
        result = run_study(members, procedure, name or table.stem, permutations, progress)
    files = {_STUDY_FILE: result.model_dump_json(indent=1), "report.html": report_page(result, words)}
    _write(out, {file: text.encode() for file, text in files.items()})
    _write(out, {"indices.csv": members_table(members, procedure, words)})
    _say(words(f"procedure.{procedure}") + f" · {words('plot.simulated')}" * result.simulated)
    for reason, codes in result.excluded.items():
        _say(f"  {words(f'excluded.{reason}')}: {len(codes)}")
    for trial in result.trials:
        scores = trial.performance
        figures = f"AUC {words.estimate(scores.auc)}, p {words.p(scores.corrected_p)}. " if scores else ""
        _say(f"  {words(f'kind.{trial.kind}')}: {figures}{words.verdict(trial)}")
    _say(f"Report: {out / 'report.html'}")


@app.command()
def activate(
    folder: Annotated[Path, typer.Argument(metavar="STUDY", help="The folder that `study` wrote.")],
    model: Annotated[Kind, typer.Option(help="Which of the three.")] = "ecg",
    out: Annotated[Path | None, typer.Option(help="The model's folder. By default STUDY/model.")] = None,
) -> None:
    """Export a model to ONNX, unless the cohort is too small or the model no better than chance."""
    try:
        found = Study.from_json((folder / _STUDY_FILE).read_bytes())
    except OSError as error:
        raise LatidoError(
            f"{folder} holds no study ({error.strerror}); `latido surgery study` makes one"
        ) from None
    with options.needing("study"):
        from latido.surgery.study import export_model

        _write(out := out or folder / "model", export_model(found, model).files)
    typer.echo(f"Use it with: latido surgery predict {out} FILE")


@app.command()
def predict(
    folder: Annotated[Path, typer.Argument(metavar="MODEL", help="The folder that `activate` wrote.")],
    file: Annotated[
        str | None, typer.Argument(help="The patient's ECG. A clinical model needs none.")
    ] = None,
    value: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="Such as age=64. May be repeated.")
    ] = None,
    lead: options.Lead = None,
    fs: options.Fs = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON object.")] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="OUT", help="Draw the patient among the cohort.")
    ] = None,
) -> None:
    """Give one patient's chance of success. The exit status is 1 if there can be no prediction."""
    model = OutcomeModel.load(folder)
    clinical = _values(value or [], model.card.variables)
    indices = atrial_indices(read_file(file, fs), lead).indices if file else None
    prediction = model.predict(Member(code="", clinical=clinical, indices=indices))
    if plot:
        from latido.plots.cohort import position_figure
        from latido.plots.files import save

        save(position_figure(model.card, prediction, Words()), plot)
    if as_json:
        about = {"file": file, "indices": indices.model_dump(mode="json") if indices else None}
        typer.echo(json.dumps(prediction.model_dump(mode="json") | about))
    else:
        _say(*(summary_lines(file, indices) if file and indices else []), *_prediction_lines(prediction))
    if prediction.refusal:
        raise typer.Exit(1)


def _indices_of(row: Row, folder: Path, fs: float | None) -> AtrialIndices | None:
    """An ECG that cannot be read is reported, and its patient stays for the clinical model."""
    place = (folder / (row.file or "-").replace("\\", "/")).parent
    try:
        place = place if place.is_dir() else folder
        if name := EcgNames(file.name for file in place.iterdir() if file.is_file()).find(row):
            return atrial_indices(read_file(place / name, row.fs or fs), row.lead).indices
        if row.file:
            raise LatidoError(f"there is no file {row.file!r} in {folder}")
    except (OSError, ValueError) as error:
        typer.echo(options.printable(f"{row.member.code}: {error}"), err=True)
    return None


def _values(pairs: list[str], variables: list[str]) -> dict[str, float]:
    values = {}
    for heading, equals, text in (pair.rpartition("=") for pair in pairs):
        name = role_of(heading) or next((own for own in variables if fold(own) == fold(heading)), None)
        if (
            not equals
            or not name
            or name in ("code", "ecg", "lead", "fs", "outcome", *AtrialIndices.model_fields)
        ):
            raise LatidoError(
                f"--value needs a clinical variable and its value, not {heading + equals + text!r}"
            )
        try:
            if (value := parse_value(name, text, unit_factor(name, heading))) is not None:
                values[name] = value
        except LatidoError as error:
            raise LatidoError(f"for {heading}, {error}") from None
    return values


def _prediction_lines(prediction: Prediction) -> list[str]:
    words = Words()
    chance = (
        words(f"refusal.{prediction.refusal}")
        if prediction.probability is None
        else words.chance(prediction.probability)
    )
    lines = [f"{words(f'question.{prediction.procedure}')}: {chance}"]
    lines += [f"  ! {doubt}" for doubt in words.doubts(prediction)]
    lines.append(
        f"  The cohort's rate is {words.percent(prediction.cohort_rate)}. Model {prediction.model_version}."
    )
    for one in prediction.positions:
        value, low, high = (words.value(one.variable, v) for v in (one.value, one.low, one.high))
        place = "missing" if one.percentile is None else f"{value}, percentile {one.percentile:.0f}"
        lines.append(
            f"  {words.variable(one.variable):<28}{place}; cohort {low} to {high}"
            + "; not used" * (not one.used)
        )
    return [*lines, words("report.disclaimer")]


def _say(*lines: str) -> None:
    typer.echo("\n".join(map(options.printable, lines)))


def _write(folder: Path, files: Mapping[str, bytes]) -> None:
    options.make_folder(folder)
    for name, content in files.items():
        try:
            (folder / name).write_bytes(content)
        except OSError as error:
            raise LatidoError(f"cannot write {folder / name}: {error.strerror}") from error

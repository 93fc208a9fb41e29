"""`latido forecast`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from latido.analysis import Findings, analyze
from latido.analysis.phrases import clock, review_text
from latido.cli import options
from latido.cli.progress import progress_bar
from latido.forecast import ALARM_BELOW, Forecast, load_risk_model
from latido.forecast import forecast as forecast_along
from latido.forecast.phrases import TRUST, risk_text
from latido.formats import read_file
from latido.recording import Recording

_MOST_LISTED = 8


def forecast(
    files: options.Files,
    lead: options.Lead = None,
    fs: options.Fs = None,
    as_json: options.Json = False,
    plot: options.Plot = None,
    model: Annotated[Path | None, typer.Option(help="A bundle from `latido train forecast`.")] = None,
) -> None:
    """Estimate the risk that AF starts in the 30 minutes after each record's end."""
    risk_model, names = load_risk_model(model), options.output_names(files)

    def one(file: str, position: int) -> str:
        source = read_file(file, fs)
        with progress_bar(Path(file).name) as progress:
            analysis = analyze(source, lead, progress=progress)
        found, course = forecast_along(analysis, risk_model)
        simulated = isinstance(source, Recording) and source.simulated
        if plot:
            from latido.plots.forecast import plot_forecast

            title = Path(file).name + " · SIMULATED SIGNAL" * simulated
            plot_forecast(found, course, options.plot_path(plot, names, position), title)
        if as_json:
            about = {
                "file": file,
                "lead": analysis.lead,
                "simulated": simulated,
                "review": analysis.findings.review,
            }
            return json.dumps(
                about | found.model_dump() | {"detector_version": analysis.findings.model_version}
            )
        origin = "list of beats" if analysis.lead is None else f"lead {analysis.lead}"
        return _summary(file, found, origin + ", SIMULATED" * simulated, analysis.findings)

    options.for_each_file(files, one, as_json)


def _summary(file: str, found: Forecast, origin: str, findings: Findings) -> str:
    alerts, markov = [clock(at_s) for at_s in found.alerts_s], found.markov
    if len(alerts) > _MOST_LISTED:
        alerts = [f"{len(alerts) - _MOST_LISTED} earlier", *alerts[-_MOST_LISTED:]]
    rows = {"Recording": f"{clock(found.duration_s)}, {origin}", "Alerts": ", ".join(alerts) or "none"}
    if findings.review:
        rows = {"Review for": review_text(findings.review)} | rows
    if episodes := len(findings.episodes):
        rows["AF so far"] = f"{episodes} episode{'s' * (episodes > 1)}; see `latido analyze`"
    if markov.p_normal is not None:
        state = f"under {ALARM_BELOW} for 30 s" if markov.alarm else "no alarm"
        rows["Markov rule"] = (
            f"P(A) {markov.p_normal:.3f}, {state}; ergodicity {markov.ergodicity:.2f}; "
            f"alarms so far {markov.alarm_count} (common in healthy people)"
        )
    rows["Model"] = found.model_version
    lines = [f"{file}: {risk_text(found)}", *(f"  {name:<16}{value}" for name, value in rows.items())]
    return "\n".join(map(options.printable, lines + [f"  {TRUST}"] * (found.risk is not None))) + "\n"

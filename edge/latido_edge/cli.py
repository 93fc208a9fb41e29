"""`latido edge`."""

import logging
import math
import re
from pathlib import Path
from typing import Annotated, Literal

import typer

from latido.cli.stopping import stop_on_signals
from latido.errors import LatidoError

app = typer.Typer(no_args_is_help=True, help="Run a device that records ECG and sends it to a site.")

_ENROLMENT = typer.Option(envvar="LATIDO_ENROLMENT", help="The file that the dashboard gave for this device.")
_StateDir = Annotated[Path, typer.Option(envvar="LATIDO_STATE_DIR", help="The folder that keeps the outbox.")]
_Gain = Annotated[float | None, typer.Option(help="The front end's gain; 1100 unless set.")]
_Mains = Annotated[int | None, typer.Option(help="The mains frequency to filter out: 50, 60, or 0 for none.")]


@app.command()
def run(
    enrolment: Annotated[Path, _ENROLMENT],
    state_dir: _StateDir,
    replay: Annotated[Path | None, typer.Option(metavar="RECORD", help="Stream an ECG file.")] = None,
    simulate: Annotated[
        Literal["sinus", "paroxysmal-af", "bigeminy", "loose-leads"] | None,
        typer.Option(help="Stream simulated ECG until stopped."),
    ] = None,
    drain: Annotated[bool, typer.Option("--drain", help="Only send what is waiting.")] = False,
    speed: Annotated[float, typer.Option(help="Times real time; 0 is as fast as possible.")] = 1,
    lead: Annotated[str | None, typer.Option(help="The lead to replay, by name or index.")] = None,
    fs: Annotated[float | None, typer.Option(help="The replayed file's sampling rate, in Hz.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="Chooses the simulated person.")] = 0,
    model: Annotated[
        str | None, typer.Option(help="A detector's name or a bundle's path, in place of the site's choice.")
    ] = None,
    kiosk: Annotated[
        bool,
        typer.Option(
            "--kiosk/--no-kiosk", envvar="LATIDO_KIOSK", help="Be run from the touch screen's page."
        ),
    ] = False,
    kiosk_port: Annotated[int, typer.Option(min=1, max=65_535, help="The page's port, on loopback.")] = 8600,
    stick: Annotated[Path | None, typer.Option(help="Where the kiosk finds a USB stick.")] = None,
    participant: Annotated[str | None, typer.Option(help="The code of the person to monitor.")] = None,
    events_only: Annotated[
        bool | None,
        typer.Option("--events-only/--full-signal", help="Send only beats, and the strips around events."),
    ] = None,
    max_outbox_mb: Annotated[
        float, typer.Option(envvar="LATIDO_MAX_OUTBOX_MB", help="Beyond this, the oldest signal is dropped.")
    ] = 8000,
    gain: _Gain = None,
    mains: _Mains = None,
) -> None:
    """Read the ADC, classify every second, and send events and signal through a durable outbox."""
    chosen = sum([replay is not None, simulate is not None, drain])
    if chosen > 1:
        raise LatidoError("give only one of --replay, --simulate and --drain")
    if not 0 <= speed < math.inf:
        raise LatidoError(f"--speed must be 0 or more, not {speed:g}")
    if replay is None and (lead is not None or fs is not None):
        raise LatidoError("--lead and --fs go with --replay")
    if not chosen and speed != 1:
        raise LatidoError("--speed goes with --replay or --simulate")
    if chosen and (gain is not None or mains is not None):
        raise LatidoError("--gain and --mains are for the ADC, not for --replay, --simulate or --drain")
    if kiosk and (drain or speed == 0):
        raise LatidoError("--kiosk goes with neither --drain nor --speed 0")
    if not 0.5 <= max_outbox_mb < math.inf:
        raise LatidoError(f"--max-outbox-mb must be 0.5 or more, not {max_outbox_mb:g}")

    from latido.messages import Enrolment
    from latido.messages.device import PARTICIPANT_CODE
    from latido_edge import sources

    code = participant.strip().upper() if participant else None
    if code and not re.match(PARTICIPANT_CODE, code):
        raise LatidoError("--participant takes up to 24 letters, digits and hyphens")
    source = None
    if not chosen:
        from latido_edge.adc.settings import AdcSettings
        from latido_edge.adc.source import adc

        source = adc(AdcSettings.load(gain, mains), waits_for_bus=kiosk)
    stopping = stop_on_signals()

    from latido_edge.agent import Options, run_agent

    credentials = Enrolment.read(enrolment)
    logging.basicConfig(format=f"%(asctime)s device {credentials.device_id}: %(message)s")
    logging.getLogger("latido_edge").setLevel(logging.INFO)
    if replay is not None:
        source = sources.replay(replay, lead, fs)
    elif simulate is not None:
        source = sources.simulator(simulate, seed)
    options = Options(
        speed=speed if chosen else 0,
        model=model,
        events_only=events_only,
        participant_code=code,
        max_outbox_mb=max_outbox_mb,
        kiosk_port=kiosk_port if kiosk else None,
        stick=stick,
    )
    run_agent(credentials, state_dir, source, options, stopping)


@app.command()
def check(
    enrolment: Annotated[Path | None, _ENROLMENT] = None,
    state_dir: Annotated[
        Path | None, typer.Option(envvar="LATIDO_STATE_DIR", help="The outbox's folder.")
    ] = None,
    gain: _Gain = None,
    mains: _Mains = None,
) -> None:
    """Say what is wrong with the wiring, signal, disk, connection or clock. Exits with 1 on a fault."""
    from latido_edge.adc.settings import AdcSettings
    from latido_edge.check.report import findings

    levels = []
    for finding in findings(AdcSettings.load(gain, mains), enrolment, state_dir):
        levels.append(finding.level)
        typer.echo(f"{finding.level:8} {finding.part:11} {finding.text}")
    typer.echo(f"\nFaults: {levels.count('FAULT')}. Warnings: {levels.count('warning')}.")
    raise typer.Exit(int("FAULT" in levels))


@app.command()
def export(
    folder: Annotated[Path, typer.Argument(help="Where to write, such as a USB stick.")],
    state_dir: _StateDir,
    enrolment: Annotated[Path | None, _ENROLMENT] = None,
) -> None:
    """Copy all that the site does not have yet into files for its transfer page. The agent may be running."""
    from latido.messages import Enrolment
    from latido_edge import export
    from latido_edge.outbox import open_beside_agent

    if not folder.is_dir():
        raise LatidoError(f"{folder} is not a folder; is the stick plugged in?")
    with open_beside_agent(state_dir, Enrolment.read(enrolment).device_id if enrolment else None) as outbox:
        done = export.export(outbox, folder)
    for file in done.files:
        typer.echo(file)
    summary = (
        f"{done.messages} messages, {done.size_bytes / 1e6:.1f} MB. Upload them on the site's /transfer page."
    )
    typer.echo(summary if done.files else "There is nothing that the site does not have.", err=True)

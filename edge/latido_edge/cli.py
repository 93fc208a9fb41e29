"""`latido edge`."""

import logging
import math
from pathlib import Path
from typing import Annotated, Literal

import typer

from latido.cli.stopping import stop_on_signals
from latido.errors import LatidoError

app = typer.Typer(no_args_is_help=True, help="Run a device that records ECG and sends it to a site.")


@app.command()
def run(
    enrolment: Annotated[Path, typer.Option(help="The file that the dashboard gave for this device.")],
    state_dir: Annotated[Path, typer.Option(help="The folder that keeps unsent messages.")],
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
    model: Annotated[str, typer.Option(help="A detector's name, or the path of its bundle.")] = "default",
) -> None:
    """Classify ECG every second, and send events and signal through a durable outbox."""
    chosen = sum([replay is not None, simulate is not None, drain])
    if chosen == 0:
        raise LatidoError("this version has no ADC driver; give --replay, --simulate or --drain")
    if chosen > 1:
        raise LatidoError("give only one of --replay, --simulate and --drain")
    if not 0 <= speed < math.inf:
        raise LatidoError(f"--speed must be 0 or more, not {speed:g}")
    if replay is None and (lead is not None or fs is not None):
        raise LatidoError("--lead and --fs go with --replay")
    stopping = stop_on_signals()

    from latido.af import load_detector
    from latido.messages import Enrolment
    from latido_edge import sources
    from latido_edge.agent import run_agent

    credentials = Enrolment.read(enrolment)
    logging.basicConfig(format=f"%(asctime)s device {credentials.device_id}: %(message)s")
    logging.getLogger("latido_edge").setLevel(logging.INFO)
    source = None
    if replay is not None:
        source = sources.replay(replay, lead, fs)
    elif simulate is not None:
        source = sources.simulator(simulate, seed)
    run_agent(credentials, state_dir, load_detector(model), source, speed, stopping)

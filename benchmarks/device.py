"""A day on a device: its memory, its writes, and the bytes that it stores and sends.

    python benchmarks/device.py --data data [--hours 24]

The day is mitdb's 48 half-hours end to end, resampled to 250 Hz and rounded to microvolts as the ADC's
signal is. It is replayed through the agent's own parts in the ADC's pieces of 0.2 s, with the kiosk served
and no site to reach. Time is taken from the samples, so the agent writes as often as it would in a real day.
"""

import argparse
import multiprocessing
import shutil
import socket
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import psutil

from latido.messages import Chunk, Enrolment, Receipt, Status, digest, pack_samples
from latido.messages.topics import topic_of
from latido_edge import sources
from latido_edge.classifier import Classifier
from latido_edge.clock import Clock
from latido_edge.export import export
from latido_edge.kiosk import serve
from latido_edge.kiosk.view import look
from latido_edge.outbox import Outbox
from latido_edge.station import Station
from latido_edge.uplink import Uplink

FS, PIECE, LIVE_S = 250, 50, 10
DEVICE = "0123456789ab"
MQTT_HEADER_BYTES = 6


def write_day(data: Path, folder: Path, hours: float) -> Path:
    from latido.evaluation.bench import read_lead, resample

    count = round(hours * 3600 * FS)
    halves = [resample(*read_lead(one), FS)[0] for one in sorted(data.glob("mitdb/*.hea"))]
    np.round(np.resize(np.concatenate(halves), count) * 1000).astype("<i2").tofile(folder / "day.dat")
    (folder / "day.hea").write_text(f"day 1 {FS} {count}\nday.dat 16 1000/mV 16 0 0 0 0 II\n")
    return folder / "day.hea"


def on_the_wire(topic: str, payload: bytes) -> int:
    """A message and its receipt as MQTT packets. TCP and TLS add about 100 bytes to each."""
    receipt = Receipt(stored=[digest(payload)], refused={}, site_time=datetime.now(UTC)).encode()
    return len(topic) + len(payload) + len(topic_of(Receipt, DEVICE)) + len(receipt) + 2 * MQTT_HEADER_BYTES


def record(file: Path, state_dir: Path, hours: float) -> None:
    """It runs in a process of its own, so that the memory is the agent's."""
    process, source, count, live = psutil.Process(), sources.replay(file), 0, []
    with socket.socket() as nobody, socket.create_server(("127.0.0.1", 0)) as spare:
        nobody.bind(("127.0.0.1", 0))
        enrolment = Enrolment(device_id=DEVICE, host="127.0.0.1", port=nobody.getsockname()[1], password="-")
        port = spare.getsockname()[1]
        spare.close()
        with Outbox(state_dir, DEVICE) as outbox, Classifier(state_dir, enrolment, None) as classifier:
            clock = Clock(outbox)
            station = Station(source, outbox, classifier, clock, state_dir, timer=lambda: count / FS)
            with Uplink(enrolment, outbox, clock, classifier) as uplink, serve(station, uplink, port, None):
                station.start_monitoring("BENCH")
                before, cpu_s, live_bytes = process.io_counters().write_bytes, time.process_time(), 0
                for second in source.pieces:
                    for start in range(0, len(second.samples), PIECE):
                        count += PIECE
                        station.take(sources.Piece(second.samples[start : start + PIECE]))
                    live.append(second.samples)
                    if len(live) == LIVE_S:
                        look(station, uplink, -1)
                        header, samples, live = station.task.writer.header, np.concatenate(live), []
                        chunk = Chunk(recording=header, first_sample=count, samples=pack_samples(samples))
                        live_bytes += on_the_wire(topic_of(Chunk, DEVICE), chunk.encode())
                    if count % (3600 * FS) == 0:
                        print(
                            f"Hour {count // (3600 * FS)}: {process.memory_info().rss / 1e6:.0f} MB",
                            flush=True,
                        )
                status = Status(model_version=classifier.version, backlog=0, reading=station._reading())
                station.stop()
                written = process.io_counters().write_bytes - before
    peak_kb = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    print(f"Peak memory: {peak_kb * 1024 / 1e6:.0f} MB")
    print(f"CPU: {(time.process_time() - cpu_s) / (hours * 36):.2f}% of one core")
    a_day, status_bytes = 24 / hours / 1e6, on_the_wire(topic_of(Status, DEVICE), status.encode())
    print(f"Written to the disk: {written * a_day:.0f} MB a day")
    print(f"Sent live, signal: {live_bytes * a_day:.1f} MB a day")
    for period_s in (10, 60):
        print(f"Sent, a status every {period_s} s: {status_bytes * 86_400 / period_s / 1e6:.1f} MB a day")


def drain(state_dir: Path, *, events_only: bool) -> tuple[int, int, float]:
    """Messages, their bytes, and the share of the signal among them."""
    copy = shutil.copytree(state_dir, state_dir.with_name(f"copy-{events_only}"))
    messages = size = 0
    with Outbox(copy, DEVICE) as outbox:
        outbox.events_only, whole_s = events_only, outbox.backlog.signal_s
        while letters := outbox.first(128):
            messages += len(letters)
            size += sum(on_the_wire(letter.topic, letter.payload) for letter in letters)
            outbox.settle([letter.digest for letter in letters], {})
        return messages, size, 1 - outbox.backlog.withheld_s / whole_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--hours", type=float, default=24)
    options = parser.parse_args()
    a_day = 24 / options.hours / 1e6
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        state_dir, file = folder / "state", write_day(options.data, folder, options.hours)
        agent = multiprocessing.get_context("spawn").Process(
            target=record, args=(file, state_dir, options.hours)
        )
        agent.start()
        agent.join()
        if agent.exitcode:
            raise SystemExit("the agent failed")
        print(f"Stored: {(state_dir / 'outbox.sqlite').stat().st_size * a_day:.1f} MB a day")
        for name, events_only in [("as a backlog", False), ("events-only", True)]:
            messages, size, share = drain(state_dir, events_only=events_only)
            print(f"Sent {name}: {size * a_day:.1f} MB a day, {messages} messages, {share:.0%} of the signal")
        with Outbox(state_dir, DEVICE) as outbox:
            print(f"Exported: {export(outbox, folder).size_bytes * a_day:.1f} MB a day")


if __name__ == "__main__":
    main()

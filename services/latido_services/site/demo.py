"""The devices of `latido up --demo`. They are ordinary agents, enrolled like any other."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from latido.errors import LatidoError
from latido.messages import Enrolment
from latido_services.runtime.files import write_private
from latido_services.runtime.models import Models
from latido_services.runtime.processes import latido_command
from latido_services.runtime.settings import Settings
from latido_services.runtime.stores import Stores

_RECORDS_SPEED = 60.0
"""A half-hour record then passes in half a minute."""
_SIMULATED = {
    "loose-leads": "Demo: loose leads",
    "bigeminy": "Demo: bigeminy",
    "sinus": "Demo: sinus rhythm",
    "paroxysmal-af": "Demo: paroxysmal AF",
}


@dataclass(frozen=True)
class DemoDevice:
    name: str
    arguments: tuple[str, ...]
    speed: float

    def command(self, settings: Settings, stores: Stores) -> list[str]:
        """Enrols the device, unless an earlier start did."""
        folder = settings.data_dir / "demo" / hashlib.sha256(repr(self.arguments).encode()).hexdigest()[:12]
        file = folder / "enrolment.json"
        earlier = Enrolment.read(file) if file.exists() else None
        if earlier and stores.devices.get(earlier.device_id):
            device_id, password = earlier.device_id, earlier.password
        else:
            device_id, password = stores.devices.enrol(self.name)
        enrolment = Enrolment(
            ca_certificates=settings.mqtt_ca_file.read_text() if settings.mqtt_ca_file else None,
            device_id=device_id,
            password=password,
            host=settings.mqtt_host,
            port=settings.mqtt_port,
            model_key=Models(stores.redis, stores.blobs).public_key(),
        )
        write_private(file, enrolment.model_dump_json())
        return latido_command(
            "edge",
            "run",
            "--enrolment",
            file,
            "--state-dir",
            folder,
            f"--speed={self.speed}",
            *self.arguments,
        )


def demo_devices(data_dir: Path, records: Sequence[Path], speed: float | None) -> list[DemoDevice]:
    """One for each record; with no records, a real ECG and the simulator's scenarios."""
    if records:
        speed = _RECORDS_SPEED if speed is None else speed
        return [_replaying(f"Demo: {record.name}", record, speed) for record in dict.fromkeys(records)]
    speed = 1 if speed is None else speed
    return [
        _replaying("Demo: real ECG (MIT-BIH 208)", _write_real_ecg(data_dir / "demo"), speed),
        *(
            DemoDevice(name, (f"--simulate={scenario}", f"--seed={seed}"), speed)
            for seed, (scenario, name) in enumerate(_SIMULATED.items())
        ),
    ]


def _replaying(name: str, record: Path, speed: float) -> DemoDevice:
    from latido.formats import read_file
    from latido.recording import Recording

    try:
        if not isinstance(read_file(record), Recording):
            raise LatidoError("it is a list of beats, with no signal")
    except LatidoError as error:
        raise LatidoError(f"cannot replay {record}: {error}") from None
    return DemoDevice(name, (f"--replay={record.absolute()}",), speed)


def _write_real_ecg(folder: Path) -> Path:
    """The five minutes that sleepecg ships, as a file that an agent can replay."""
    from sleepecg import get_toy_ecg

    samples_mv, fs = get_toy_ecg()
    rows = "".join(f"{index / fs:.6f},{value:.3f}\n" for index, value in enumerate(samples_mv))
    write_private(folder / "real-ecg.csv", f"time (s),MLII (mV)\n{rows}")
    return folder / "real-ecg.csv"

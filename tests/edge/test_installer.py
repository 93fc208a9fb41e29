"""The installer, into a folder. What would change the system is replaced by programs that only take notes."""

import subprocess
import sys
from pathlib import Path

import pytest
from tests.edge.rig import ENROLMENT
from tests.system.harness import ENVIRONMENT

INSTALLER = Path(__file__).parents[2] / "deploy/pi/install.sh"
NOTED = "apt-get chgrp groupadd pip raspi-config sync systemctl udevadm useradd usermod"
PYTHON3 = f"""
[ "$1" = -m ] || exit 0
mkdir "$3/bin" && cp "$(command -v pip)" "$3/bin/"
printf '#!/bin/sh\\nexec "{sys.executable}" "$@"' >"$3/bin/python" && chmod +x "$3/bin/python"
"""

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the installer is for Linux")


@pytest.fixture
def install(tmp_path):
    (programs := tmp_path / "bin").mkdir()
    scripts = dict.fromkeys(NOTED.split(), 'echo "${0##*/} $*" >>"$DESTDIR.log"')
    for name, script in (
        scripts | {"dpkg": "echo $ARCHITECTURE", "id": "exit 1", "python3": PYTHON3}
    ).items():
        (programs / name).write_text(f"#!/bin/sh\n{script}\n")
        (programs / name).chmod(0o755)

    def run(*arguments, architecture="arm64"):
        variables = {
            "PATH": f"{programs}:/usr/bin:/bin",
            "DESTDIR": str(tmp_path / "pi"),
            "ARCHITECTURE": architecture,
        }
        return subprocess.run(
            [INSTALLER, *arguments], env=ENVIRONMENT | variables, capture_output=True, text=True
        )

    return run


def test_it_installs_then_upgrades_and_a_failed_upgrade_changes_nothing(install, tmp_path):
    pi, file = tmp_path / "pi", tmp_path / "mi dispositivo.json"
    file.write_bytes(ENROLMENT.encode())
    assert (first := install(file, "--mains", "60")).returncode == 0, first.stderr
    enrolment, current, log = pi / "etc/latido/enrolment.json", pi / "opt/latido/current", tmp_path / "pi.log"
    assert (enrolment.read_bytes(), enrolment.stat().st_mode & 0o777) == (ENROLMENT.encode(), 0o640)
    for done in ("nonint do_i2c 0", "i2c,gpio latido", "enable latido-edge", "enable latido-screen", "[pi]"):
        assert done in log.read_text()
    assert {"User=latido", "Type=notify", "WatchdogSec=60"} <= set(
        (pi / "etc/systemd/system/latido-edge.service").read_text().split()
    )

    before = current.resolve()
    file.write_text("<html>Sign in</html>")
    assert "not a usable enrolment file" in install(file).stderr
    assert (enrolment.read_bytes(), list(current.parent.glob("release-*"))) == (ENROLMENT.encode(), [before])

    assert install("--gain", "100", "--no-screen").returncode == 0
    assert install().returncode == 0
    assert list(current.parent.glob("release-*")) == [current.resolve()] != [before]
    settings = [line for line in (pi / "etc/latido/device.env").read_text().splitlines() if "=" in line]
    assert settings[2:] == ["LATIDO_ADC_MAINS_HZ=60", "LATIDO_ADC_GAIN=100", "LATIDO_KIOSK=false"]


@pytest.mark.parametrize(
    ("arguments", "architecture", "cause"),
    [([], "armhf", "64-bit"), ([], "arm64", "give the enrolment file"), (["--mains"], "arm64", "50 or 60")],
)
def test_it_stops_before_changing_anything(install, tmp_path, arguments, architecture, cause):
    result = install(*arguments, architecture=architecture)
    assert (result.returncode, cause in result.stderr, list(tmp_path.glob("pi*"))) == (1, True, [])

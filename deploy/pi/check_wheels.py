"""Checks that all that a device installs has a wheel for 64-bit Raspberry Pi OS, so that nothing is compiled.

    python deploy/pi/check_wheels.py

It resolves the pinned versions as pip would on a Pi, and installs nothing. Run it on Linux.
"""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

PROJECT = Path(__file__).parents[2]
SYSTEMS = {"Bookworm": ("3.11", 36), "Trixie": ("3.13", 41)}
"""Each one's Python, and its glibc's minor version."""


def resolve(python: str, glibc: int) -> subprocess.CompletedProcess[str]:
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    platforms = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, glibc + 1))]
    command = [sys.executable, "-m", "pip", "install", "--dry-run", "--quiet", "--ignore-installed"]
    command += ["--report=-", "--target=unused", "--only-binary=:all:", f"--python-version={python}"]
    command += [f"--platform={platform}_aarch64" for platform in platforms]
    command += [f"--constraint={PROJECT / 'constraints.txt'}"]
    command += project["dependencies"] + project["optional-dependencies"]["pi"]
    return subprocess.run(command, capture_output=True, text=True)


def main() -> int:
    failures = 0
    for system, (python, glibc) in SYSTEMS.items():
        outcome = resolve(python, glibc)
        if outcome.returncode:
            failures += 1
            errors = [line for line in outcome.stderr.splitlines() if line.startswith("ERROR")]
            print(f"{system}, Python {python}: FAILED", *errors, sep="\n  ")
            continue
        files = [one["download_info"]["url"] for one in json.loads(outcome.stdout)["install"]]
        compiled = sum("aarch64" in file for file in files)
        print(f"{system}, Python {python}: {len(files)} packages have wheels, {compiled} of them for aarch64")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())

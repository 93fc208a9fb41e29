"""Runs schemathesis against a site of its own: python -m tests.fuzz.api [EXAMPLES_AN_OPERATION]"""

import subprocess
import sys
import tempfile
from pathlib import Path

from tests.security.furnish import furnish
from tests.system.harness import Site

CHECKS = "not_a_server_error,response_schema_conformance"
LEFT_OUT = "/webhook|/events"
"""The site would really post to a fuzzed webhook address, and the stream of events does not end.
The upload of a bundle is left to the fuzzing of its parser."""
MINUTES = 20


def fuzz(site, ids, examples, *options):
    settings = site.folder / "schemathesis.toml"
    settings.write_text(
        "[parameters]\n" + "".join(f'"path.{name}" = "{value}"\n' for name, value in ids.items())
    )
    command = [sys.executable, "-m", "schemathesis.cli", "--config-file", settings, "run"]
    command += [f"{site.url}/openapi.json", "--header", f"Authorization: {site.api.headers['Authorization']}"]
    command += ["--checks", CHECKS, "--exclude-path-regex", LEFT_OUT, "--phases", "coverage,fuzzing"]
    command += ["--max-examples", str(examples), "--seed", "1", "--request-timeout", "60", "--no-shrink"]
    command += [
        "--suppress-health-check",
        "all",
        "--max-redirects",
        "0",
        "--exclude-name",
        "POST /api/v1/models",
        *options,
    ]
    return subprocess.run(command, cwd=site.folder, timeout=MINUTES * 60).returncode


def main(examples=20):
    with tempfile.TemporaryDirectory() as folder, Site(Path(folder)) as site:
        ids = furnish(site)
        # Deleting goes last, so that the other operations meet things that exist.
        failed = fuzz(site, ids, examples, "--exclude-method", "DELETE")
        failed |= fuzz(site, ids, examples, "--include-method", "DELETE")
        if "Traceback" in site.log:
            print(site.log)
        return failed or "Traceback" in site.log


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

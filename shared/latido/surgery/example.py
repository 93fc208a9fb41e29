"""The one public cohort that fits: aftdb, which is spontaneous termination of AF and not surgery."""

from pathlib import Path

from latido.errors import LatidoError

NAME = "aftdb (Moody 2004, PhysioNet)"


def example_records(data: Path, groups: str = "nt") -> list[Path]:
    """n goes on, t stops at once, and s is the minute before t, so s and t must not be in one cohort."""
    headers = [data / "aftdb" / f"{group}{number:02}.hea" for group in groups for number in range(1, 11)]
    if missing := [header for header in headers if not header.exists()]:
        raise LatidoError(f"{missing[0]} is missing; run `latido data fetch aftdb --to {data}`")
    return headers


def example_table(data: Path) -> str:
    rows = [
        f"{header.stem},{header.name},{'terminated' if header.name[0] == 't' else 'continued'}\n"
        for header in example_records(data)
    ]
    return f"{NAME}: spontaneous termination of AF and not surgery\npatient,ecg,outcome\n{''.join(rows)}"

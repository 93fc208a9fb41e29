"""Which recordings train and which only test. Every split is by patient."""

import hashlib
from pathlib import Path

from latido.errors import LatidoError

MITDB_TEST = "100 103 105 111 113 117 121 123 200 202 210 212 213 214 219 221 222 228 231 232 233 234".split()  # noqa: SIM905
"""DS2 of de Chazal and others (2004)."""
MITDB_TRAIN = "101 106 108 109 112 114 115 116 118 119 122 124 203 205 207 208 209 215 220 223 230".split()  # noqa: SIM905
"""DS1 without 201, who is the same person as 202."""
MITDB_PACED = ["102", "104", "107", "217"]

_TEST_ONE_IN = {"cinc2017": 5, "ludb": 3, "afpdb": 2, "cudb": 2, "ltafdb": 5, "chapman_af": 4}


def patient(dataset: str, record: str) -> str:
    """Records with one name here may be of one person. cinc2017 does not say, so a strip stands alone."""
    if (dataset, record) == ("mitdb", "201"):
        return "mitdb/202"
    if dataset == "afpdb":
        return f"afpdb/{record[0]}{(int(record[1:3]) + 1) // 2}"
    return f"{dataset}/{record}"


def draw(name: str, among: int) -> int:
    """A number below `among` that depends on the name alone, so that no split shifts as a set grows."""
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:8]) % among


def is_test(dataset: str, record: str) -> bool:
    if dataset == "mitdb":
        return record in MITDB_TEST
    if dataset in _TEST_ONE_IN:
        return draw(patient(dataset, record), _TEST_ONE_IN[dataset]) == 0
    return dataset in ("afdb", "nsrdb")


def records(data: Path, dataset: str, *, test: bool) -> list[Path]:
    """The paths, without suffix, of a set's test or training records."""
    names = sorted(path.stem for path in (data / dataset).glob("*.hea"))
    if not names:
        raise LatidoError(f"{data / dataset} has no records; run `latido data fetch {dataset} --to {data}`")
    if dataset == "mitdb" and not test:
        names = [name for name in names if name in MITDB_TRAIN + MITDB_PACED]
    return [data / dataset / name for name in names if is_test(dataset, name) == test]

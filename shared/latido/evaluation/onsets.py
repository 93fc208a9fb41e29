"""When AF starts in the public sets, and which moments count as before it or far from it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from latido.arrays import FloatArray, true_runs
from latido.evaluation import splits
from latido.evaluation.references import Reference

FAR_S = 3600
"""A moment this far from any AF is a negative."""


@dataclass(frozen=True, eq=False)
class Onsets:
    """A record's annotated episodes, of any length."""

    start_s: FloatArray
    end_s: FloatArray

    @classmethod
    def of(cls, reference: Reference) -> "Onsets":
        edges_s = np.append(reference.change_s, np.inf)[true_runs(reference.in_af(reference.change_s))]
        return cls(edges_s[:, 0], edges_s[:, 1])

    def until_s(self, time_s: FloatArray) -> FloatArray:
        return np.asarray(
            np.append(self.start_s, np.inf)[np.searchsorted(self.start_s, time_s, "right")] - time_s
        )

    def since_s(self, time_s: FloatArray) -> FloatArray:
        """Since the last episode's end; negative during one."""
        return np.asarray(
            time_s - np.append(-np.inf, self.end_s)[np.searchsorted(self.start_s, time_s, "right")]
        )

    def after_quiet(self, quiet_s: float) -> FloatArray:
        """The onsets that follow this long a stretch of recording without AF."""
        return np.asarray(self.start_s[self.start_s - np.append(0, self.end_s[:-1]) >= quiet_s])


def all_records(data: Path, dataset: str) -> list[Path]:
    """For sets that the forecast cross-validates on, and so does not divide as the detector does."""
    return sorted(splits.records(data, dataset, test=False) + splits.records(data, dataset, test=True))


def afpdb_half_hours(data: Path) -> list[Path]:
    """The learning set, without the five-minute continuations."""
    return [r for r in all_records(data, "afpdb") if r.name[0] in "np" and r.name[1:].isdecimal()]


def leads_to_af(afpdb_record: Path) -> bool:
    return afpdb_record.name[0] == "p" and int(afpdb_record.name[1:]) % 2 == 0


def afpdb_patient(record: Path) -> int:
    """From 0. Each two records are one person's, and the 25 with AF come after the 25 without."""
    return (int(record.name[1:]) - 1) // 2 + 25 * (record.name[0] == "p")

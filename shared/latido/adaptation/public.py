"""Features of public recordings: a reference set for the gate, and other people's for rehearsal."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from latido.adaptation.strips import Strips
from latido.analysis import storage
from latido.arrays import IntArray
from latido.models import Card

SHIPPED = Path(__file__).parent / "shipped"
_FORMAT = 1


@dataclass(frozen=True)
class PublicSet:
    networks: str
    """`Card.networks` of the model that read the signals."""
    strips: Mapping[str, Strips]
    """By feature set. The bulky ones describe only some of the strips."""
    numbers: Mapping[str, IntArray]
    """Which, in rising order."""

    @classmethod
    def load(cls, name: Literal["reference", "rehearsal"]) -> "PublicSet":
        def build(stored: Mapping[str, NDArray[Any]]) -> PublicSet:
            kinds = stored["features"].tolist()
            strips = {
                kind: Strips(
                    *(stored[f"{kind}.{part}"] for part in ("rows", "row_counts", "is_af", "patient"))
                )
                for kind in kinds
            }
            return cls(str(stored["networks"]), strips, {kind: stored[f"{kind}.numbers"] for kind in kinds})

        return storage.unpack((SHIPPED / f"{name}.npz").read_bytes(), _FORMAT, f"{name} set", build)

    def to_bytes(self) -> bytes:
        arrays: dict[str, ArrayLike] = {"networks": self.networks, "features": list(self.strips)}
        for kind, strips in self.strips.items():
            arrays |= {f"{kind}.{part}": values for part, values in vars(strips).items()}
            arrays[f"{kind}.numbers"] = self.numbers[kind]
        return storage.pack(_FORMAT, arrays)

    def is_read_as(self, card: Card) -> bool:
        """Whether this model would have found the very same features."""
        return len(card.sha256) == 1 or card.networks == self.networks

    def in_common(self, first: str, second: str) -> tuple[Strips, Strips]:
        """The same strips in two feature sets."""
        return (
            self.strips[first].where(np.isin(self.numbers[first], self.numbers[second])),
            self.strips[second].where(np.isin(self.numbers[second], self.numbers[first])),
        )

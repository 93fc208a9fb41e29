"""The heartprint's indices on the records for which they are published."""

import numpy as np

from latido.beats import Beats
from latido.errors import LatidoError
from latido.evaluation.bench import Bench
from latido.evaluation.metrics import Figures
from latido.formats import read_file
from latido.heartprint import heartprint

_SDDB = (30, 31, 33, 34, 35, 36, 37, 41, 44, 45, 46, 47, 48, 50, 52)


def published_table(bench: Bench) -> Figures:
    """The least, greatest and mean heartprint indices of 15 sddb records, from their own labels."""
    prints = []
    for record in _SDDB:
        audited, unaudited = (bench.data / "sddb" / f"{record}.{suffix}" for suffix in ("atr", "ari"))
        if not (audited.exists() or unaudited.exists()):
            raise LatidoError(f"{audited} is missing; run `latido data fetch sddb --to {bench.data}`")
        beats = read_file(audited if audited.exists() else unaudited)
        assert isinstance(beats, Beats)
        prints.append(heartprint(beats))
    figures = {}
    for index in ("nn_mean_ms", "nn_sd_ms", "ci_mean_ms", "ci_sd_ms"):
        values = [getattr(found, index) for found in prints]
        figures[f"sddb {index}"] = f"{min(values):.0f} / {max(values):.0f} / {np.mean(values):.0f}"
    return figures

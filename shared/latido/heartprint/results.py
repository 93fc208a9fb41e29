"""What a heartprint holds. `Heartprint` is also the JSON that `latido heartprint` prints."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

from latido.heartprint.settings import Settings

SpuriousKind = Literal["too_long", "too_short", "missed_beat", "extra_beat"]


class _Result(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Spurious(_Result):
    time_s: float
    """Of the beat that ends the interval."""
    interval_ms: float
    kind: SpuriousKind
    excluded: bool


class Coupling(_Result):
    kind: Literal["fixed", "variable"]
    share: float
    """Of the coupling intervals, in the 80 ms band that holds most."""
    band_ms: tuple[float, float]
    slope: float | None
    """Of CI against the preceding NN; 0 is a vertical line in the picture."""


class Pattern(_Result):
    count: int
    share: float
    """Of the ventricular beats."""


class ConcealedBigeminy(_Result):
    present: bool
    odd_share: float | None
    count: int
    """Of the NIB values from 2 to 20, among which the odd ones are counted."""


class Patterns(_Result):
    repetitive: bool | None
    """None with too few ventricular beats to say."""
    nib_mode_share: float | None
    bigeminy: Pattern
    trigeminy: Pattern
    couplets: Pattern
    runs: Pattern
    concealed_bigeminy: ConcealedBigeminy


class RiskMark(_Result):
    name: Literal["pvc_per_hour", "snib", "ci_sd_ms"]
    value: float | None
    threshold: float
    met: bool | None
    """None unless about 24 hours were analysed and the value is defined."""


class Indices(_Result):
    analysed_s: float
    """The chosen time, without gaps and excluded intervals."""
    beat_count: int
    nn_mean_ms: float | None
    nn_sd_ms: float | None
    ci_mean_ms: float | None
    ci_sd_ms: float | None
    pvc_count: int | None
    """None for a list of beats without labels."""
    pvc_per_hour: float | None
    nib_mode: int | None
    snib: int
    coupling: Coupling | None
    """None with too few coupling intervals to say."""
    patterns: Patterns
    risk_marks_apply: bool
    risk_marks: list[RiskMark]
    spurious_count: int
    excluded_count: int
    spurious: list[Spurious]
    """The first 200."""


class Histogram(_Result):
    edges: list[float]
    """In seconds, or in beats for NIB."""
    counts: list[int]
    outside: int
    """How many values lie beyond the limits."""


class Histograms(_Result):
    """Each bivariate one lists its cells that are not empty: NN bin, the other's bin, count."""

    nn: Histogram
    vv: Histogram
    nib: Histogram
    ci: Histogram
    nn_vv: list[tuple[int, int, int]]
    nn_nib: list[tuple[int, int, int]]
    nn_ci: list[tuple[int, int, int]]


class Heartprint(Indices):
    settings: Settings
    histograms: Histograms

"""Tells RR intervals from ECG samples where no heading does: 512 can be milliseconds or counts."""

import numpy as np

from latido.arrays import FloatArray

_TYPICAL_RR_S = (0.25, 2.5)
_TOO_FEW_FOR_AN_ECG = 200


def interval_unit(values: FloatArray) -> float | None:
    """Seconds in the unit that makes these plausible RR intervals."""
    values = values[~np.isnan(values) & (values != 0)]
    typical = float(np.median(values)) if values.size else 0.0
    return next(
        (unit for unit in (1.0, 1e-3) if _TYPICAL_RR_S[0] <= typical * unit <= _TYPICAL_RR_S[1]), None
    )


def could_be_intervals(values: FloatArray) -> bool:
    unit = interval_unit(values)
    return unit is not None and not (values < 0).any() and (values * unit < 0.15).mean() < 0.05


def behaves_like_intervals(values: FloatArray) -> bool:
    """A QRS complex is a rare, steep slope that lasts several samples. A jump in RR does not go on."""
    if not could_be_intervals(values):
        return False
    values = values[values > 0]
    values = np.minimum(values, 3 * np.median(values))
    if len(values) < 4:
        return True
    step, three_steps = np.abs(np.diff(values)), np.abs(values[3:] - values[:-3])
    steep = np.quantile(step, 0.99)
    if step.mean() < 0.003 * np.median(values) or not steep:
        return False
    growth, rarity = np.quantile(three_steps, 0.99) / steep, steep / step.mean()
    if len(values) < _TOO_FEW_FOR_AN_ECG:
        return bool(growth < 2.6)
    return bool(growth < 1.15 or (growth < 1.5 and rarity < 8) or (growth < 2.1 and rarity < 6))

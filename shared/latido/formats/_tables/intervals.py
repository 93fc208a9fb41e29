"""Tells RR intervals from ECG samples where no heading does: 512 can be milliseconds or counts."""

import numpy as np

from latido.arrays import FloatArray

_TYPICAL_RR_S = (0.25, 2.5)
_TOO_FEW_FOR_AN_ECG = 1000
_LONGEST_BEAT_SAMPLES = 1500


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
    """A QRS complex is a rare, steep slope that lasts several samples. A jump in RR does not go on.

    The thresholds were set on PhysioNet's signals and beat lists. In doubt the answer is no, because the
    user is then asked, whereas samples read as intervals would give a verdict on nothing.
    """
    if not could_be_intervals(values):
        return False
    values = values[values > 0]
    values = np.minimum(values, 3 * np.median(values))
    if len(values) < 4:
        return True
    step, three_steps = np.abs(np.diff(values)), np.abs(values[3:] - values[:-3])
    steep = np.quantile(step, 0.99)
    is_short = len(values) < _TOO_FEW_FOR_AN_ECG
    if not steep or (step.mean() < 0.003 * np.median(values) and not is_short):
        return is_short
    growth, rarity = np.quantile(three_steps, 0.99) / steep, steep / step.mean()
    if is_short and (growth < 1.65 or rarity < 4 or (growth < 2.1 and rarity < 6.5)):
        return True
    if growth < 1.15 or (growth < 1.65 and rarity < 8):
        return True
    if growth < 1.65:
        return _recurrence(three_steps) < 0.1
    is_varied = step.mean() > 0.017 * np.median(values)
    return bool(growth < 2.1 and rarity < 6.5 and is_varied and _recurrence(three_steps) < 0.38)


def _recurrence(steps: FloatArray) -> float:
    """From 0 to 1, how regularly the steep parts come back, as they do in an ECG with every beat."""
    energy = np.convolve(np.minimum(steps, np.quantile(steps, 0.995)) ** 2, np.ones(8), "valid")
    spectrum = np.abs(np.fft.rfft(energy - energy.mean(), 2 * len(energy))) ** 2
    likeness = np.fft.irfft(spectrum)[: min(len(energy) // 3, _LONGEST_BEAT_SAMPLES)]
    return float((likeness - np.minimum.accumulate(likeness).clip(0)).max() / (likeness[0] or 1))

"""The steady part of a contraction. Velocity rises with force, so a ramp would hide fatigue."""

from dataclasses import dataclass

import numpy as np

from mfcv.conditioning.filtering import Floats
from mfcv.conditioning.middle import middle


@dataclass(frozen=True)
class Steadiness:
    """All are shares: the band around the level, and changes in each second.

    `hidden_ramp` is how much longer a ramp goes on, unseen, after it has entered the band.
    """

    band: float
    drifts_per_s: tuple[float, ...]
    fastest_per_s: float
    hidden_ramp: float


# Velocity rises by about 0.022 m/s for each % MVC (Del Vecchio et al. 2018), so 5 % of a 30 % hold
# moves it by under 1 %. A maximal hold fades by about 1 % a second; a ramp is faster.
FORCE = Steadiness(0.05, (0.0,), 0.015, 0.0)
# The amplitude of a real hold scatters by 10 % between epochs, and fatigue itself moves it by up
# to 2 % a second. Its band may therefore slope. On the real grid it is within the band by two
# thirds of the way up a ramp of force.
AMPLITUDE = Steadiness(0.15, (0.0, 0.005, -0.005, 0.01, -0.01, 0.02), 0.04, 0.5)

_MOST_POINTS = 300  # more are averaged first, so that hours cost no more than minutes
_SMOOTHED = 5  # a median of five is not moved by two stray epochs
_LEVELS = np.linspace(0.1, 0.95, 12)  # the quantiles that are tried as the plateau's level
_RAMPED = 0.6  # of the level: an end so far below it is a ramp, not scatter
_LEAST_PLATEAU_S = 3.0  # a ramp of 30 s to full force crosses the band in less
_STRAY_COST = 3  # a span crosses a lapse only to gain three times its length
_SD_OF_STEPS = 1.048  # the sd of normal scatter, over the median step between its values


def steady_span(times_s: Floats, values: Floats, rule: Steadiness) -> slice | None:
    """The longest run of `values` within one band, less its shoulders; None if it is a ramp."""
    known = np.flatnonzero(np.isfinite(values))
    if len(known) < _SMOOTHED:
        return slice(None)
    starts = np.arange(0, len(known), -(-len(known) // _MOST_POINTS))
    counts = np.diff(starts, append=len(known))
    times, sizes = (np.add.reduceat(v[known], starts) / counts for v in (times_s, values))
    # A sensor may be mounted either way round, and rests near zero.
    sizes *= np.sign(sizes.sum())
    logs = np.log(np.maximum(sizes, 0.01 * sizes.max() + 1e-300))
    scatter = _SD_OF_STEPS * float(middle(np.abs(np.diff(logs))))
    first, stop = _longest_in_band(times - times[0], logs, rule, scatter)

    centred = times[first:stop] - times[first:stop].mean()
    spread = centred @ centred + 1e-300
    slope = centred @ logs[first:stop] / spread
    if abs(slope) > rule.fastest_per_s + 2.5 * scatter / np.sqrt(spread):
        return None
    # Any ramp has a small part within the band: one that is brief, or runs right through it.
    lasts_s = times[stop - 1] - times[first]
    if 3 * (stop - first) < len(logs) and (
        lasts_s < _LEAST_PLATEAU_S or abs(slope) * lasts_s > rule.band
    ):
        return None
    # The top of a ramp lies inside the band, but below the plateau.
    below = logs[first:stop].mean() + slope * centred - logs[first:stop]
    (level,) = np.nonzero(below <= max(2 * scatter, rule.band / 3))
    first, last = first + level[0], first + level[-1]
    if sizes[0] < _RAMPED * sizes[first]:
        first += min(round(rule.hidden_ramp * first), (last - first) // 4)
    if sizes[-1] < _RAMPED * sizes[last]:
        last -= min(round(rule.hidden_ramp * (len(sizes) - 1 - last)), (last - first) // 4)
    return slice(known[starts[first]], known[starts[last] + counts[last] - 1] + 1)


def has_ramp(amplitudes: Floats) -> bool:
    """Whether either end is far weaker than the rest."""
    known = amplitudes[np.isfinite(amplitudes)]
    if len(known) < 3 * _SMOOTHED:
        return False
    ends = middle(np.array([known[:_SMOOTHED], known[-_SMOOTHED:]]), axis=1)
    # Fatigue alone seldom doubles the amplitude.
    return bool(ends.min() < 0.5 * np.quantile(known, 0.9))


def _longest_in_band(
    times_s: Floats, logs: Floats, rule: Steadiness, scatter: float
) -> tuple[int, int]:
    """For each drift and level, the run with the best sum of +1 in the band and -3 outside it."""
    around = np.arange(len(logs))[:, None] + np.arange(_SMOOTHED) - _SMOOTHED // 2
    smooth = middle(logs.take(around, mode="clip"), axis=1)
    level_courses = smooth - np.outer(rule.drifts_per_s, times_s)
    levels = np.sort(level_courses)[:, (_LEVELS * (len(logs) - 1)).astype(int)]
    offsets = np.abs(level_courses[:, None] - levels[..., None]).reshape(-1, len(logs))
    band = max(rule.band, 2 * scatter)
    # Of equally long runs, the one that keeps closest to its level wins.
    gains = np.where(offsets <= band, 1 - 0.1 * offsets / band, -_STRAY_COST)
    sums = np.concatenate([np.zeros((len(gains), 1)), gains.cumsum(axis=1)], axis=1)
    scores = sums - np.minimum.accumulate(sums, axis=1)
    best, stop = np.unravel_index(scores.argmax(), scores.shape)
    return int(sums[best, :stop].argmin()), int(stop)

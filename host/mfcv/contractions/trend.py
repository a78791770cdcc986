"""A straight line through a series, with a test of its slope that allows for correlated points."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft, special

from mfcv.results.trends import Trend, VelocityByForce, VelocityTrend

MIN_POINTS = 6  # two slow waves of residuals remain to judge the slope by
_MAX_SLOW_WAVES = 24  # by then Student's t is within 5 % of the normal
_SDS_IN_MARGIN: list[float] = special.stdtrit(np.arange(_MAX_SLOW_WAVES + 1), 0.975).tolist()
_MAX_CORRELATION = 0.95  # of neighbours; at 1 the residuals would be a random walk
# Of the greatest force. Over a narrower range velocity changes by less than fatigue changes it.
_FORCE_RANGE = 0.3
_VALUES_PER_FFT = 1 << 16  # so that the series of hours need little memory


def fit_velocity_trend(
    times_s: ArrayLike, velocities_m_s: ArrayLike, overlap: float = 1
) -> VelocityTrend | None:
    line = fit_trend(times_s, velocities_m_s, "m/s", overlap)
    return VelocityTrend(*[*vars(line).values()][1:]) if line else None


def fit_velocity_by_force(
    forces: NDArray[np.floating[Any]], velocities_m_s: NDArray[np.floating[Any]]
) -> VelocityByForce | None:
    """Both are in order of time, so that the test allows for neighbours being alike."""
    known = np.isfinite(forces + velocities_m_s)
    forces, velocities_m_s = forces[known], velocities_m_s[known]
    if len(forces) < MIN_POINTS:
        return None
    low, high = np.quantile(forces, [0.05, 0.95])
    if high - low <= _FORCE_RANGE * max(abs(low), abs(high)):
        return None
    line = fit_trend(forces, velocities_m_s, "m/s")
    assert line, "there are enough points"
    explained = line.slope_per_s**2 * forces.var() / (velocities_m_s.var() + 1e-300)
    intercept_m_s = line.initial - line.slope_per_s * float(forces[0])
    return VelocityByForce(line.slope_per_s, intercept_m_s, float(explained), line.p_value)


def fit_trend(times_s: ArrayLike, values: ArrayLike, unit: str, overlap: float = 1) -> Trend | None:
    """Least squares through the values that are not NaN; None if they are too few.

    For sliding averages, `overlap` is the window's length in steps.
    """
    series = np.asarray(values, float)
    known = np.isfinite(series)
    times, series = np.asarray(times_s, float)[known], series[known]
    count = len(series)
    slow_waves = int(min(np.sqrt(count), count / overlap - 1, _MAX_SLOW_WAVES))
    if count < MIN_POINTS or slow_waves < 1:
        return None
    centred, mean = times - times.sum() / count, series.sum() / count
    leverage = centred / (centred @ centred)
    slope = float(leverage @ series)
    residuals = series - mean - slope * centred
    slope_sd = _slope_sd(residuals, leverage, slow_waves, overlap)
    margin = _SDS_IN_MARGIN[slow_waves] * slope_sd
    t_statistic = abs(slope) / max(slope_sd, 1e-12 * float(np.abs(series).max()), 1e-300)
    initial = float(mean + slope * centred[0])
    return Trend(
        unit=unit,
        initial=initial,
        slope_per_s=slope,
        slope_percent_s=100 * slope / initial if initial > 0 else np.nan,
        ci95_per_s=(slope - margin, slope + margin),
        p_value=float(2 * special.stdtr(slow_waves, -t_statistic)),
        residual_sd=float(np.sqrt(residuals @ residuals / (count - 2))),
    )


def _slope_sd(
    residuals: NDArray[np.float64], leverage: NDArray[np.float64], slow_waves: int, overlap: float
) -> float:
    """Only slow wander can pass for a slope, so measure the residuals' slowest cosines.

    A model of the correlation says how much more of the noise a slope collects than they do.
    """
    count = len(residuals)
    waves, products = _slow_waves(leverage.tobytes(), slow_waves)
    lags = np.arange(count)
    if overlap > 1:
        correlation = np.maximum(1 - lags / overlap, 0)
    else:
        measured = residuals[1:] @ residuals[:-1] / (residuals @ residuals + 1e-300)
        unbiased = measured + (2 + 4 * measured) / count  # the fitted line took some away
        correlation = min(max(float(unbiased), 0.0), _MAX_CORRELATION) ** lags
    collected = 2 * products @ correlation - products[:, 0]
    return float(
        np.sqrt(collected[0] * ((waves @ residuals) ** 2 @ (1 / collected[1:])) / slow_waves)
    )


@lru_cache(1)  # the quantities of a contraction share their times
def _slow_waves(
    leverage_bytes: bytes, slow_waves: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Cosines with no mean or slope; and Σ w[n] w[n + lag], for the leverage and each of them."""
    leverage = np.frombuffer(leverage_bytes)
    count = len(leverage)
    place = (np.arange(count) + 0.5) / count
    cosines = np.cos(np.pi * np.outer(place, np.arange(2, slow_waves + 2)))
    waves = np.linalg.qr(np.column_stack([np.ones(count), leverage, cosines]))[0][:, 2:].T
    products = np.vstack([leverage, waves])
    for part in np.array_split(products, 1 + products.size // _VALUES_PER_FFT):
        part[:] = fft.irfft(np.abs(fft.rfft(part, 2 * count)) ** 2)[:, :count]
    return waves, products

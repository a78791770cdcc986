"""The measured windows of one contraction, and the result that they add up to."""

import math
from array import array
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from mfcv.conditioning.filtering import Floats
from mfcv.contractions import steady
from mfcv.contractions.trend import MIN_POINTS, fit_trend, fit_velocity_trend
from mfcv.results import reasons
from mfcv.results.cautions import Caution
from mfcv.results.quantities import quantities_of
from mfcv.results.records import Contraction, Epoch, Placement, Readings
from mfcv.results.trends import VelocityTrend
from mfcv.results.uncertainty import Uncertainty, assess

Series = dict[str, Floats]

READINGS = tuple(quantities_of(Readings))
_TRENDS = {
    "rms_trend": "rms_uv",
    "arv_trend": "arv_uv",
    "mean_frequency_trend": "mean_frequency_hz",
    "median_frequency_trend": "median_frequency_hz",
}
_FIELDS = ("t_s", "velocity_m_s", *_TRENDS.values(), *READINGS)
SERIES = (*_FIELDS, "stop_s", "noise_m_s")  # the noise is half of a window's own 95 % interval
UNSTEADY = "unsteady_force"
_UNSEEN_RAMP = Caution(
    UNSTEADY,
    "the amplitude shows a ramp that the force channel does not, so the trend goes by amplitude; "
    "check that the sensor is connected and reads zero at rest",
)
LEAST_HOLD_S = 4.0  # a shorter contraction is a lift, which nobody means to hold steady
_MEDIAN_OVER_MEAN = math.sqrt(math.pi / 2)  # of their standard errors, for normal scatter


class ContractionLog:
    """Kept as plain numbers, so that hours stay small."""

    def __init__(self, start_s: float, placement: Placement) -> None:
        self.start_s = self.stop_s = start_s
        self.placement = placement
        self.valid_count = 0
        self._values = array("d")
        self._withheld: Counter[str] = Counter()

    def add(self, epoch: Epoch, stop_s: float) -> None:
        """A window in which nothing was measured does not lengthen the contraction."""
        if epoch.reason and epoch.reason not in reasons.NOTHING_TO_MEASURE:
            self._withheld[epoch.reason] += 1
        self.valid_count += epoch.valid
        if epoch.valid or epoch.rms_uv is not None:
            self.stop_s = stop_s
            low, high = epoch.ci95_m_s or (math.nan, math.nan)
            values = [*(getattr(epoch, name) for name in _FIELDS), stop_s, (high - low) / 2]
            self._values.extend(math.nan if value is None else value for value in values)

    @property
    def commonest_reason(self) -> str:
        return max(self._withheld, key=self._withheld.__getitem__, default=reasons.REST)

    def series(self) -> Series:
        return dict(zip(SERIES, np.array(self._values).reshape(-1, len(SERIES)).T, strict=True))

    def held(self) -> Series:
        """What the trends describe: where force is steady or, without its channel, amplitude."""
        return self._steady(self.series())[0]

    def _steady(self, series: Series) -> tuple[Series, Caution | None]:
        has_force = 2 * np.isfinite(series["force"]).sum() > len(series["force"])
        name, rule = ("force", steady.FORCE) if has_force else ("rms_uv", steady.AMPLITUDE)
        span, caution = steady.steady_span(series["t_s"], series[name], rule), None
        if has_force and span and _is_blind(series, span) and self._is_long_enough():
            span = steady.steady_span(series["t_s"], series["rms_uv"], steady.AMPLITUDE)
            has_force, caution = False, _UNSEEN_RAMP
        if span is None or len(series["t_s"][span]) < MIN_POINTS:
            # Amplitude only hints at force, so there the trend is still given.
            span = slice(0) if has_force else slice(None)
            caution = caution or (_unsteady(has_force) if self._is_long_enough() else None)
        return {name: values[span] for name, values in series.items()}, caution

    def _is_long_enough(self) -> bool:
        return self.stop_s - self.start_s >= LEAST_HOLD_S

    def velocity_trend(self) -> VelocityTrend | None:
        held = self.held()
        return fit_velocity_trend(held["t_s"], held["velocity_m_s"])

    def result(self) -> Contraction:
        series, placement = self.series(), self.placement
        held, unsteady = self._steady(series)
        level = level_of(series, placement.uncertainty)
        if unsteady:
            level["cautions"] += (unsteady,)
        times_s = held["t_s"]
        for trend, name in _TRENDS.items():
            level[trend] = fit_trend(held["t_s"], held[name], quantities_of(Epoch)[name].unit)
        return Contraction(
            start_s=self.start_s,
            stop_s=self.stop_s,
            reason=None if level["velocity_m_s"] else self.commonest_reason,
            channels=placement.channels,
            angle_deg=placement.angle_deg,
            innervation_zone_mm=placement.innervation_zone_mm,
            advice=placement.advice,
            trend=fit_velocity_trend(held["t_s"], held["velocity_m_s"]),
            trend_span_s=(float(times_s[0]), float(held["stop_s"][-1]))
            if len(times_s) >= MIN_POINTS
            else None,
            **level,
        )


def _is_blind(series: Series, span: slice) -> bool:
    """Whether the force channel shows no ramp at all, though the amplitude does."""
    return len(series["t_s"][span]) >= 0.9 * len(series["t_s"]) and steady.has_ramp(
        series["rms_uv"]
    )


def _unsteady(has_force: bool) -> Caution:
    if has_force:
        words = "force was never steady, so there is no trend; velocity_by_force describes a ramp"
    else:
        words = "the amplitude was never steady, so the trend may follow force; hold it steady"
    return Caution(UNSTEADY, words)


def joined(parts: Sequence[Series]) -> Series:
    return {name: np.concatenate([[], *(part[name] for part in parts)]) for name in SERIES}


def epochs_of(series: Series) -> tuple[Epoch, ...]:
    """As much of the logged epochs as a plot needs."""
    epochs = []
    for values in np.array([series[name] for name in SERIES]).T.tolist():
        known: dict[str, Any] = {
            n: v for n, v in zip(SERIES, values, strict=True) if not math.isnan(v)
        }
        del known["stop_s"]
        if (noise_m_s := known.pop("noise_m_s", None)) is not None:
            velocity_m_s = known["velocity_m_s"]
            known |= {
                "valid": True,
                "ci95_m_s": (velocity_m_s - noise_m_s, velocity_m_s + noise_m_s),
            }
        epochs.append(Epoch(**known))
    return tuple(epochs)


def level_of(series: Series, uncertainty: Uncertainty) -> dict[str, Any]:
    """The median velocity with its assessment, and the medians of the readings."""
    valid = np.isfinite(series["velocity_m_s"])
    velocity_m_s = median(series["velocity_m_s"])
    level: dict[str, Any] = {
        name: median(series[name][valid] if valid.any() else series[name]) for name in READINGS
    }
    if velocity_m_s is None:
        return level | {"velocity_m_s": None, "cautions": uncertainty.cautions}
    # Never above the most precise window's noise, which passed the same assessment.
    relative_noise = series["noise_m_s"][valid] / series["velocity_m_s"][valid]
    of_median = _MEDIAN_OVER_MEAN * (median(relative_noise) or 0) / math.sqrt(valid.sum())
    noise_m_s = velocity_m_s * float(np.fmin(of_median, np.fmin.reduce(relative_noise)))
    return level | {"velocity_m_s": velocity_m_s} | assess(velocity_m_s, noise_m_s, uncertainty)


def median(values: Floats) -> float | None:
    known = np.sort(values[np.isfinite(values)])
    count = len(known)
    return float(known[count // 2] + known[(count - 1) // 2]) / 2 if count else None

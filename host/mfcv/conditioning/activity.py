"""Whether the muscle is working, and so where contractions begin and end."""

from dataclasses import dataclass

import numpy as np

from mfcv.conditioning.filtering import Floats
from mfcv.conditioning.middle import middle_of_known
from mfcv.conditioning.power import difference_power
from mfcv.conditioning.settings import Setup
from mfcv.conditioning.wave_search import WaveSearch
from mfcv.results import reasons

_QUIET_UV = 12.0  # double differentials of electrode noise alone: √6 times a poor 5 µV
# Of a contraction's level, rest even if a few units fire: the real grid rests at 7 µV of 55.
_RESIDUAL_SHARE = 0.12
# Of the same, rest if no wave is left either: far beyond a hold's scatter of 10 %.
_RELAXED_SHARE = 0.5
_REST_S = 0.5  # two epochs, so that one lapse does not end a contraction
_WAVELESS_S = 3.0  # a dozen epochs: no chance lapse, so the array has moved or the muscle stopped


@dataclass(frozen=True)
class Activity:
    """`level_uv` is the median rms of the double differentials; NaN if there are none."""

    level_uv: float
    has_wave: bool


def detect_activity(grid_uv: Floats, setup: Setup) -> Activity:
    return detect_activities(grid_uv[:, :, None], setup)[0]


def detect_activities(grids_uv: Floats, setup: Setup) -> list[Activity]:
    """Look for a travelling wave on short stretches down the columns, then along the rows.

    `grids_uv` is rows × columns × epochs × samples.
    """
    order, count = 2 - setup.differences_taken, grids_uv.shape[2]
    levels_uv, search = np.full(count, np.nan), WaveSearch(grids_uv, setup)
    for axis in (0, 1) if setup.montage == "monopolar" else (0,):
        if not len(epochs := search.left) or grids_uv.shape[axis] < order + 2:
            continue
        power = difference_power(search.grids_uv, order, axis).swapaxes(0, axis)
        has_pairs = (power[1:] * power[:-1] > 0).any(axis=(0, 1))
        is_first = np.isnan(levels_uv[epochs]) & has_pairs
        levels_uv[epochs[is_first]] = _median_rms(power)[is_first]
        search.along(axis, power)
    has_wave = np.ones(count, bool)
    has_wave[search.left] = False
    return list(map(Activity, levels_uv.tolist(), has_wave.tolist()))


def _median_rms(power: Floats) -> Floats:
    known = np.where(power > 0, power, np.nan).reshape(-1, power.shape[-1])
    return np.asarray(np.sqrt(middle_of_known(known)))


class ContractionFinder:
    """Follows the epochs in order. A contraction begins with a wave, and ends with rest.

    `reference_uv` is the level of a strong contraction, where that is known beforehand.
    """

    def __init__(self, setup: Setup, reference_uv: float = 0.0) -> None:
        self._setup = setup
        self._reference_uv = reference_uv
        self._level_sum_uv = 0.0
        self._active_epochs = self._rest_epochs = self._idle_epochs = 0

    @property
    def in_contraction(self) -> bool:
        return self._active_epochs > 0

    def step(self, activity: Activity | None) -> str | None:
        """None if the muscle is active in this epoch; otherwise the reason why it seems not."""
        reason = self._why_idle(activity)
        if activity and not reason:
            self._active_epochs += 1
            self._level_sum_uv += activity.level_uv
            self._reference_uv = max(self._reference_uv, self._mean_level_uv)
            self._rest_epochs = self._idle_epochs = 0
            return None
        self._idle_epochs += 1
        self._rest_epochs = self._rest_epochs + 1 if reason == reasons.REST else 0
        rested = self._rest_epochs >= self._setup.epochs_in(_REST_S)
        if rested or self._idle_epochs >= self._setup.epochs_in(_WAVELESS_S):
            self._active_epochs, self._level_sum_uv = 0, 0.0
        return reason

    @property
    def _mean_level_uv(self) -> float:
        return self._level_sum_uv / max(self._active_epochs, 1)

    def _why_idle(self, activity: Activity | None) -> str | None:
        if activity is None:
            return reasons.GAP
        if np.isnan(activity.level_uv):
            return reasons.TOO_FEW_ELECTRODES
        if activity.has_wave:
            residual_uv = min(_QUIET_UV, _RESIDUAL_SHARE * self._reference_uv)
            return reasons.REST if activity.level_uv < residual_uv else None
        if self.in_contraction:
            relaxed_uv = _RELAXED_SHARE * self._mean_level_uv
        else:
            relaxed_uv = max(_QUIET_UV, _RELAXED_SHARE * self._reference_uv)
        return reasons.REST if activity.level_uv < relaxed_uv else reasons.NO_WAVE

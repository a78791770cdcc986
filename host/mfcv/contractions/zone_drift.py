"""Tells when a trend across bursts or lifts may be the innervation zone's doing, not fatigue's.

Near the zone a wave seems faster than it is, so a zone that creeps away reads as a decline.
"""

from collections import deque
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from mfcv.anatomy.refined import find_zone
from mfcv.conditioning.filtering import Floats
from mfcv.contractions.sample_channels import SampleChannels
from mfcv.results.cautions import Caution
from mfcv.velocity.weighted import estimate_weighted

CODE = "zone_moves"
_WINDOWS = 8  # at each end: over a second of signal, even of the shortest bursts
_LEAST_WINDOWS = 3  # at each end: fewer give no scatter to judge by
_MOVED_MM = 4.0  # twice the scatter of the zone's place on the real grid, from a second of signal
# Fatigue slows the whole line alike. Its two halves must differ by this many standard deviations,
# and by this share of the velocity, which is the least change that a trend is trusted to show.
_UNEVEN_SDS = 3.5
_UNEVEN_SHARE = 0.02
_REMEDY = "so the trend may not be fatigue; keep the joint's range the same, or move the array away"


class ZoneDrift:
    """Keeps the first and the latest valid windows on one set of channels."""

    def __init__(self, held: SampleChannels) -> None:
        self.held, self._choice, self._setup = held, held.choice, held.setup
        self._first: list[Floats] = []
        self._latest: deque[Floats] = deque(maxlen=_WINDOWS)

    def add(self, grid_uv: Floats) -> None:
        (self._first if len(self._first) < _WINDOWS else self._latest).append(grid_uv.copy())

    def caution(self) -> Caution | None:
        windows = [*self._first, *self._latest]
        count = len(windows) // 2
        if count < _LEAST_WINDOWS:
            return None
        ends = windows[:count], windows[-count:]
        before_mm, after_mm = map(self._zone_mm, ends)
        if (moved_mm := abs(after_mm - before_mm)) > _MOVED_MM:
            return Caution(CODE, f"the innervation zone moved by {moved_mm:.0f} mm, {_REMEDY}")
        if len(self._choice.lines[0].channels) < 4:
            return None
        (before, before_sd), (after, after_sd) = map(self._halves_differ, ends)
        if abs(after - before) > max(_UNEVEN_SDS * np.hypot(before_sd, after_sd), _UNEVEN_SHARE):
            return Caution(
                CODE,
                "one end of the array changed more than the other, as when the innervation zone "
                f"or a tendon moves, {_REMEDY}",
            )
        return None

    def _zone_mm(self, windows: Sequence[Floats]) -> float:
        setup = self._setup
        joined_uv = np.concatenate(windows, axis=-1)
        as_recorded = joined_uv, setup.fs_hz, setup.layout.spacing_mm, setup.differences_taken
        zone = find_zone(*as_recorded, self._choice.anatomy)
        return zone.position_mm if zone else np.nan

    def _halves_differ(self, windows: Sequence[Floats]) -> tuple[float, float]:
        """ln(velocity on the best line's first half / on its second), and its standard error."""
        channels = list(self._choice.lines[0].channels)
        count, ratios = len(channels), []
        for _, alike in groupby(sorted(windows, key=np.size), np.size):
            grids_uv = np.stack(list(alike), axis=2)
            lines = self._choice.source.signals(grids_uv, channels).swapaxes(0, 1)
            first, second = (
                estimate_weighted(half, self._setup.fs_hz, self._choice.source.spacing_mm)
                for half in (lines[:, : count // 2], lines[:, -(count // 2) :])
            )
            ratios += np.log(first["velocity_m_s"] / second["velocity_m_s"]).tolist()
        return float(np.mean(ratios)), float(np.std(ratios, ddof=1) / np.sqrt(len(ratios)))

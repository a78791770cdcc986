"""From the grid as recorded to the grid as analysed, with waves down its columns, and back."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mfcv.anatomy.landmark import Landmark
from mfcv.anatomy.spectra import Floats
from mfcv.conditioning.power import difference_power

_FINE_MM = 3.5  # closer electrodes than this give double differentials that drown in noise
_MIN_MERGED = 8  # rows left after merging: a pair of double differentials on each side of a zone


def blanked(grid_uv: Floats) -> Floats:
    """In single precision, with NaN all along a channel that has any value missing."""
    grid_uv = np.asarray(grid_uv, np.float32)
    whole = np.isfinite(difference_power(grid_uv, 0))  # the quickest pass over all samples
    if np.isnan(grid_uv[~whole]).all():
        return grid_uv
    return np.where(whole[..., None], grid_uv, np.nan)


@dataclass(frozen=True)
class Frame:
    """`merge` electrodes each way are averaged into one; those left over are dropped."""

    shape: tuple[int, int]
    recorded_spacing_mm: float
    differences: int = 0
    merge: int = 1
    transposed: bool = False

    @classmethod
    def of(cls, shape: tuple[int, ...], spacing_mm: float, differences: int) -> "Frame":
        merge = max(1, min(math.ceil(_FINE_MM / spacing_mm), max(shape[:2]) // _MIN_MERGED))
        return cls((shape[0], shape[1]), spacing_mm, differences, merge)

    @property
    def spacing_mm(self) -> float:
        return self.recorded_spacing_mm * self.merge

    def crosswise(self) -> "Frame":
        return replace(self, transposed=True)

    def arrange(self, grid_uv: Floats) -> Floats:
        grid_uv = blanked(grid_uv)
        if self.differences:
            broken = np.isnan(grid_uv[..., 0])
            # Summing restores the electrodes, up to terms that double differentials cancel.
            zeros = np.zeros((self.differences, *grid_uv.shape[1:]), np.float32)
            grid_uv = np.concatenate([zeros, np.nan_to_num(grid_uv)])
            for _ in range(self.differences):
                grid_uv = grid_uv.cumsum(axis=0)
            grid_uv[1 : 1 + len(broken)][broken] = np.nan
        if self.merge > 1:
            (down, rows), (across, columns) = self._blocks
            blocks = grid_uv[: rows * down, : columns * across]
            grid_uv = blocks.reshape(rows, down, columns, across, *blocks.shape[2:]).mean(
                axis=(1, 3)
            )
        return grid_uv.swapaxes(0, 1) if self.transposed else grid_uv

    def recorded_angle_deg(self, angle_deg: float) -> float:
        return (90 - (angle_deg % 180)) if self.transposed else angle_deg

    def recorded_places(
        self, rows: NDArray[np.intp], columns: NDArray[np.intp]
    ) -> list[tuple[int, int]]:
        places = np.column_stack((columns, rows) if self.transposed else (rows, columns))
        places = places * self.merge - (self.differences // 2, 0)
        return [(row, column) for row, column in places.clip(0, np.array(self.shape) - 1).tolist()]

    def recorded_landmark(self, landmark: Landmark, crosswise: bool) -> Landmark | None:
        """In the recorded grid's terms; None unless it crosses the centre line under the grid."""
        (down, _), (across, _) = self._blocks
        first_mm = (
            np.array([down - 1 - self.differences, across - 1]) * self.recorded_spacing_mm / 2
        )
        side = 1 - self.transposed
        half_width_mm = (self._blocks[side][1] - 1) * self.spacing_mm / 2
        ends = [(landmark.position_mm, 0.0), (landmark.position_mm + landmark.slope, 1.0)]
        places_mm = np.add([*ends, *landmark.points_mm], [0, half_width_mm])
        places_mm = places_mm[:, :: -1 if self.transposed else 1] + first_mm
        extent_mm = (np.array(self.shape) - 1) * self.recorded_spacing_mm
        if crosswise:
            places_mm, extent_mm = places_mm[:, ::-1], extent_mm[::-1]
        places_mm[:, 1] -= extent_mm[1] / 2
        rise_mm, run_mm = places_mm[1] - places_mm[0]
        if run_mm == 0:
            return None
        position_mm = float(places_mm[0, 0] - rise_mm / run_mm * places_mm[0, 1])
        points_mm = tuple((along, aside) for along, aside in places_mm[2:].tolist())
        under = 0 <= position_mm <= extent_mm[0]
        return Landmark(position_mm, float(rise_mm / run_mm), points_mm) if under else None

    @property
    def _blocks(self) -> list[tuple[int, int]]:
        """Down and across the recorded grid: the size of a block, and how many there are."""
        lengths = (self.shape[0] + self.differences, self.shape[1])
        return [(min(self.merge, n), n // min(self.merge, n)) for n in lengths]

"""The power of spatial differences, without making the differences."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from mfcv.conditioning import native
from mfcv.conditioning.filtering import Floats

MAINS_HZ = (50, 60)  # the world's two


def difference_power(grid: Floats, order: int, axis: int = 0) -> Floats:
    """The mean square over time of `np.diff(grid, order, axis)`, for rows × columns × … × samples.

    `order` is 0, 1 or 2.
    """
    grid = np.ascontiguousarray(grid, np.float32)
    if native.lib is None:
        with np.errstate(all="ignore"):
            differences = np.diff(grid, order, axis)
            return np.asarray(np.vecdot(differences, differences) / grid.shape[-1], float)
    power = np.empty(grid.shape[:-1])
    step = math.prod(power.shape[axis + 1 :])
    native.run(
        "difference_power", grid, power.size - order * step, grid.shape[-1], step, order, power
    )
    kept = slice(max(grid.shape[axis] - order, 0))
    return power[:, kept] if axis else power[kept]


@dataclass(frozen=True)
class Powers:
    """What electrodes are screened by, from one pass over rows × columns × … × samples.

    The methods describe the differences between neighbours along `axis`, which comes first in
    their results. Those are NaN unless both electrodes are `working`.
    """

    _sums: Floats  # those of the kernel's `sum_neighbours`, in a first axis
    samples: int

    @classmethod
    def of(cls, grid: Floats, fs_hz: float) -> "Powers":
        grid = np.ascontiguousarray(grid, np.float32)
        rows, columns, *others, samples = grid.shape
        tones = _tones(samples, fs_hz)
        sums = np.empty((rows, columns, *others, 9), np.float32)
        if native.lib is None:
            _sum_neighbours(grid, tones, sums)
        else:
            native.run(
                "sum_neighbours", grid, rows, columns, math.prod(others), samples, tones, sums
            )
        return cls(sums.reshape(-1, 9).T.astype(float, "C").reshape(9, *sums.shape[:-1]), samples)

    @property
    def own(self) -> Floats:
        return np.asarray(self._sums[0] / self.samples)

    def between(self, working: NDArray[np.bool_], axis: int, *, fast: bool = False) -> Floats:
        """With `fast`, the power of the change from one sample to the next."""
        sums, along = self._sums[1 + axis + 2 * fast].swapaxes(0, axis), working.swapaxes(0, axis)
        return np.where(along[1:] & along[:-1], sums[:-1] / self.samples, np.nan)

    def mains_share(self, working: NDArray[np.bool_], axis: int) -> Floats:
        """How much of the power is at each of `MAINS_HZ`, in a further first axis."""
        products, power = self._sums[5:].swapaxes(1, 1 + axis), self.between(working, axis)
        with np.errstate(invalid="ignore"):
            squares = (products[:, 1:] - products[:, :-1]) ** 2 / self.samples
            return np.asarray((squares[:2] + squares[2:]) / np.where(power > 0, power, np.nan))


@cache
def _tones(samples: int, fs_hz: float) -> Floats:
    phase = 2 * np.pi * np.outer(MAINS_HZ, np.arange(samples) / fs_hz)
    return np.asarray(np.vstack([np.cos(phase), np.sin(phase)]) * np.sqrt(2 / samples), np.float32)


def _sum_neighbours(grid: Floats, tones: Floats, sums: Floats) -> None:
    with np.errstate(all="ignore"):
        down, across = (
            np.diff(grid, 1, 0, append=grid[-1:]),
            np.diff(grid, 1, 1, append=grid[:, -1:]),
        )
        for index, each in enumerate((grid, down, across, np.diff(down), np.diff(across))):
            sums[..., index] = np.vecdot(each, each)
        sums[..., 5:] = grid @ tones.T

"""Virtual electrodes in lines along the fibres, interpolated within each row of the grid."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from mfcv.anatomy.interpolation import Indices, InterpolatedDoubles, Interpolation
from mfcv.anatomy.spectra import Floats, Spectra, turn
from mfcv.anatomy.travel import Sides

Places = tuple[Indices, ...]  # rows and lines
Channels = list[int] | slice
ALL = slice(None)

_BRIDGE_SAMPLES = 16  # 8 ms at 2048 Hz: several times the longest shift between two columns
_NEAR = 0.25  # of the spacing: one electrode this close can stand for a place alone
_COHERENT = 0.9  # of the best pairs' correlation, so that it holds at any level of noise


@dataclass(frozen=True)
class Lines:
    """Lines one column apart that cross the rows at `angle_rad`. Arrays are rows × lines."""

    sides: Sides
    present: NDArray[np.bool_]
    angle_rad: float
    velocity_m_s: float
    spacing_mm: float

    @property
    def step_mm(self) -> float:
        return float(self.spacing_mm / np.cos(self.angle_rad))

    @property
    def delay_ms(self) -> float:
        return self.step_mm / self.velocity_m_s

    @property
    def along_mm(self) -> Floats:
        return np.asarray(np.indices(self.columns.shape, float)[0] * self.spacing_mm)

    @property
    def across_mm(self) -> Floats:
        return np.asarray((self.columns - (self.sides.shape[1] - 1) / 2) * self.spacing_mm)

    @cached_property
    def columns(self) -> Floats:
        """Where each line crosses each row, in columns."""
        rows, columns = self.sides.shape
        # Lines pass through electrodes at the middle of the rows that carry waves.
        middle = round(np.average(np.arange(rows), weights=np.abs(self.sides).sum(axis=1) + 1e-9))
        drift = (np.arange(rows) - middle) * np.tan(self.angle_rad)
        return np.asarray(drift[:, None] + np.arange(-int(drift.max()), columns - int(drift.min())))

    @cached_property
    def _neighbours(self) -> tuple[NDArray[np.intp], Floats, Floats]:
        """For the electrode on either side: its index in the grid, its weight, and its distance."""
        rows, columns = self.sides.shape
        column = np.floor(self.columns).astype(np.intp) + np.arange(2)[:, None, None]
        index = np.arange(rows)[:, None] * columns + column.clip(0, columns - 1)
        distance = column - self.columns
        weight = (1 - np.abs(distance)) * self.present.take(index)
        weight *= (column >= 0) & (column < columns)
        total = weight.sum(axis=0)
        weight /= np.where(total >= 1 - _NEAR, total, np.nan)
        return index, weight.astype(np.float32), distance

    def sides_along(self, sides: Sides) -> Sides:
        """`sides` of the grid at the virtual electrodes; 0 where they are unclear or missing."""
        index, weight, _ = self._neighbours
        mean = np.nan_to_num((weight * sides.take(index)).sum(axis=0))
        return np.asarray(np.sign(mean) * (np.abs(mean) > 0.5), np.int8)

    @property
    def inside(self) -> NDArray[np.bool_]:
        return np.asarray(~np.isnan(self._neighbours[1][0]))

    def interpolation(self, radians_ms: Floats, places: Places) -> Interpolation:
        """Each neighbour is first moved to the time of the place."""
        index, weight, distance = self._neighbours
        at: Any = (slice(None), *places)
        index, weight, distance = index[at], weight[at], distance[at]
        late_ms = distance * self.sides.take(index) * self.spacing_mm * np.sin(self.angle_rad)
        gains = turn((late_ms / self.velocity_m_s).astype(np.float32)[..., None] * radians_ms)
        gains.view(np.float32)[:] *= weight[..., None]
        return Interpolation(np.where(weight > 0, index, index[::-1]), gains)


class LineSpectra:
    """One epoch as the virtual electrodes see it."""

    def __init__(self, lines: Lines, grid: Spectra) -> None:
        self.lines = lines
        values = np.full((*lines.inside.shape, len(grid.radians_ms)), np.nan, np.complex64)
        interpolate = lines.interpolation(grid.radians_ms, np.nonzero(lines.inside))
        values[lines.inside] = interpolate(grid.values)
        self.spectra = grid.with_values(values)

    def correlation(self, sign: int) -> Floats:
        """Of successive double differentials, delayed for a wave that runs this way."""
        delay = turn(-sign * self.lines.delay_ms * self.spectra.radians_ms)
        return np.asarray((self.spectra.coherence @ delay).real)


@dataclass(frozen=True)
class Runs:
    """Stretches of the lines that carry one wave, best first.

    Each is (line, the rows of its electrodes in the order in which the wave reaches them).
    """

    lines: Lines
    stretches: tuple[tuple[int, range], ...]
    # By channels, length and rate: every epoch of a contraction needs the same one.
    _interpolations: dict[tuple[bytes, int, float], InterpolatedDoubles] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    @cached_property
    def places(self) -> Places:
        return tuple(np.array([(row, line) for line, rows in self.stretches for row in rows]).T)

    def double_differentials(
        self, grid_uv: Floats, fs_hz: float, channels: Channels = ALL
    ) -> Floats:
        """Channels × samples, one stretch after another; of a batch, × epochs × samples."""
        firsts = np.flatnonzero(self._within_a_stretch)[channels]  # each takes three places
        if self.lines.angle_rad == 0:  # the lines are the columns
            return np.asarray(np.diff(grid_uv[self.places], 2, axis=0)[firsts])
        count = grid_uv.shape[-1]
        length = fft.next_fast_len(count + _BRIDGE_SAMPLES, real=True)
        if (key := (firsts.tobytes(), length, fs_hz)) not in self._interpolations:
            needed = np.unique(firsts + np.arange(3)[:, None])
            radians_ms = (2e-3 * np.pi * fft.rfftfreq(length, 1 / fs_hz)).astype(np.float32)
            places = self.lines.interpolation(radians_ms, tuple(p[needed] for p in self.places))
            among_needed = np.searchsorted(needed, firsts)
            self._interpolations[key] = InterpolatedDoubles(places, among_needed, length)
        electrodes = grid_uv.shape[0] * grid_uv.shape[1]
        doubles = self._interpolations[key](grid_uv.reshape(electrodes, -1, count))
        return doubles.reshape(-1, *grid_uv.shape[2:])

    @cached_property
    def _within_a_stretch(self) -> NDArray[np.bool_]:
        """Of the double differentials of all places in a row, those that span no two stretches."""
        lengths = [len(rows) for _, rows in self.stretches]
        stretch = np.repeat(np.arange(len(lengths)), lengths)
        return np.asarray(stretch[:-2] == stretch[2:])


def find_runs(along: LineSpectra, clear: Sides, only_coherent: bool) -> Runs:
    """What is `clear` of zone and tendons; or of that, what agrees best with its neighbours."""
    lines = along.lines
    sides = lines.sides_along(clear)
    votes = sides[:-3] + sides[1:-2] + sides[2:-1] + sides[3:]
    side = np.sign(votes) * (np.abs(votes) == 4)
    correlation = along.correlation(1) * (side > 0) + along.correlation(-1) * (side < 0)
    if correlation.max() <= 0:
        return Runs(lines, ())
    if only_coherent:
        side *= correlation >= _COHERENT * np.quantile(correlation[correlation > 0], 0.8)

    scored = []
    for sign in (1, -1):
        line, row = np.nonzero(np.diff((side == sign).T, prepend=False, append=False))
        for place, first, stop in zip(line[::2], row[::2], row[1::2], strict=True):
            score = correlation[first:stop, place].sum()
            scored.append((score, int(place), range(first, stop + 3)[::sign]))
    scored.sort(key=lambda entry: -entry[0])
    return Runs(lines, tuple((line, rows) for _, line, rows in scored))

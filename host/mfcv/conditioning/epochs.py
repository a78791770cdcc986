"""From blocks of samples to epochs on the grid: cut, filtered, and with faulty electrodes out."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mfcv.blocks import SampleBlock
from mfcv.conditioning.faults import Fault, find_faults
from mfcv.conditioning.filtering import MOVEMENT_HZ, BandPass, Floats
from mfcv.conditioning.mains import remove_mains
from mfcv.conditioning.native import Picked
from mfcv.conditioning.power import Powers
from mfcv.conditioning.settings import Setup

Faults = NDArray[np.uint8]


@dataclass(frozen=True)
class GridEpoch:
    """`grid_uv` is rows × columns × samples, band-passed, and NaN where no electrode works."""

    grid_uv: Floats
    faults: Faults

    def without(self, faults: Faults) -> "GridEpoch":
        """With further electrodes left out."""
        if not np.count_nonzero(faults) or not faults[self.faults == 0].any():
            return self
        grid_uv = np.where(faults[..., None] > 0, np.float32("nan"), self.grid_uv)
        return GridEpoch(grid_uv, np.where(self.faults, self.faults, faults))


@dataclass(frozen=True)
class Batch:
    """Consecutive epochs, since NumPy takes about as long over one as over a dozen.

    `grids_uv` is rows × columns × epochs × samples, and all NaN in an epoch with a gap. `faults`
    and `has_gap` have the epochs first. `raw_uv` is channels × samples, as recorded.
    """

    grids_uv: Floats
    faults: Faults
    has_gap: NDArray[np.bool_]
    raw_uv: NDArray[Any]

    def __iter__(self) -> Iterator[GridEpoch | None]:
        for index, has_gap in enumerate(self.has_gap):
            yield None if has_gap else GridEpoch(self.grids_uv[:, :, index], self.faults[index])


class EpochCutter:
    """Cuts a stream at multiples of the epoch's length, counted from its sample 0."""

    def __init__(self, epoch_samples: int) -> None:
        self._length = epoch_samples
        self._next_sample = 0
        self._pieces: list[NDArray[Any]] | None = []  # None once the epoch has lost a sample

    def feed(self, block: SampleBlock) -> Iterator[NDArray[Any] | None]:
        """Each epoch that the block completes, as channels × samples; None for one with a gap."""
        if block.first_sample > self._next_sample:
            for _ in range(self._next_sample // self._length, block.first_sample // self._length):
                yield None
            self._pieces = None if block.first_sample % self._length else []
            self._next_sample = block.first_sample
        samples = block.samples_uv[:, self._next_sample - block.first_sample :]
        while samples.shape[1]:
            wanted = self._length - self._next_sample % self._length
            piece, samples = samples[:, :wanted], samples[:, wanted:]
            self._next_sample += piece.shape[1]
            if self._pieces is not None:
                self._pieces.append(piece)
            if piece.shape[1] == wanted:
                yield np.hstack(self._pieces) if self._pieces else None
                self._pieces = []


class Conditioner:
    """Takes consecutive epochs of channels × samples. `in_movement` cuts more of the slow waves."""

    def __init__(self, setup: Setup, *, in_movement: bool = False) -> None:
        self._setup = setup
        self._indices = setup.layout.indices
        self._absent = self._indices < 0
        self._filters = [BandPass(setup.fs_hz)]
        if in_movement:
            self._filters.append(BandPass(setup.fs_hz, MOVEMENT_HZ))

    def settle(self, samples_uv: NDArray[Any]) -> None:
        """Run the filter over what came just before the next epoch."""
        self._filtered(Picked(samples_uv, self._indices))

    def __call__(
        self, samples_uv: NDArray[Any] | None, leads_off: Collection[int] = ()
    ) -> GridEpoch | None:
        """One epoch; None if it has a gap."""
        if samples_uv is None:
            for each in self._filters:
                each.restart()
            return None
        (epoch,) = self.batch(samples_uv[:, None], leads_off=leads_off)
        return epoch

    def batch(
        self,
        epochs_uv: NDArray[Any],
        known_faults: Faults | None = None,
        leads_off: Collection[int] = (),
        room: Floats | None = None,
    ) -> Batch:
        """From channels × epochs × samples. Faults are looked for unless they are already known."""
        setup, raw = self._setup, Picked(epochs_uv, self._indices)
        grids_uv = self._filtered(raw, room)
        has_gap = _gaps(epochs_uv, self._indices, grids_uv)
        grids_uv[self._absent] = np.nan
        powers = Powers.of(grids_uv, setup.fs_hz)
        if known_faults is None:
            faults = find_faults(raw, grids_uv, setup.fs_hz, setup.montage, powers)
            for channel in leads_off:
                faults[self._indices == channel - 1] = Fault.LEAD_OFF
            faults[self._absent] = faults[..., has_gap] = Fault.NONE
        else:
            faults = known_faults.transpose(1, 2, 0)
        grids_uv[faults > 0] = np.nan
        remove_mains(grids_uv, setup.fs_hz, powers)
        return Batch(
            grids_uv, faults.transpose(2, 0, 1), has_gap, epochs_uv.reshape(len(epochs_uv), -1)
        )

    def _filtered(self, raw: Picked, room: Floats | None = None) -> Floats:
        band_pass, *further = self._filters
        signals = band_pass(raw, room).reshape(-1, *raw.shape[2:])
        for each in further:
            signals = each(signals)
        return signals.reshape(raw.shape)


def _gaps(
    epochs_uv: NDArray[Any], indices: NDArray[np.intp], filtered: Floats
) -> NDArray[np.bool_]:
    """The epochs with a sample that every electrode lacks. The filter has blanked those whole."""
    has_gap = np.asarray(np.isnan(filtered[..., 0]).all(axis=(0, 1)))
    for epoch in np.flatnonzero(has_gap):
        has_gap[epoch] = np.isnan(epochs_uv[indices, epoch]).all(axis=(0, 1)).any()
    return has_gap

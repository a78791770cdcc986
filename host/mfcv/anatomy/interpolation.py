"""From the electrodes to places between them, each the sum of two neighbours moved in time."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from mfcv.anatomy.spectra import Complexes, Floats, zero_filled
from mfcv.conditioning import native

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Interpolation:
    """From the grid's spectra to places × frequencies. Fields start with the two neighbours."""

    electrodes: Indices
    gains: Complexes

    def __call__(self, spectra: Complexes) -> Complexes:
        flat = spectra.reshape(-1, spectra.shape[-1])
        working = flat[~np.isnan(flat[:, 0])]
        common = working.sum(axis=0) / max(len(working), 1)  # does not travel, so it is not moved
        moved = (flat - common)[self.electrodes]
        moved *= self.gains
        return np.asarray(moved[0] + moved[1] + common)


class InterpolatedDoubles:
    """Double differentials of the three places from each of `firsts`, as samples.

    Only the electrodes in use are transformed, over `length` samples.
    """

    def __init__(self, places: Interpolation, firsts: Indices, length: int) -> None:
        used, order = np.unique(places.electrodes, return_inverse=True)
        self._used, self._firsts = used.astype(np.intc), firsts.astype(np.intc)
        self._order = np.ascontiguousarray(order.reshape(places.electrodes.shape), np.intc)
        self._gains, self._length = np.ascontiguousarray(places.gains), length

    def __call__(self, signals: Floats) -> Floats:
        """From electrodes × epochs × samples."""
        doubles = self._mixed(fft.rfft(self._bridged(np.ascontiguousarray(signals, np.float32))))
        return np.asarray(fft.irfft(doubles, self._length)[..., : signals.shape[-1]])

    def _bridged(self, signals: Floats) -> Floats:
        """Moving a signal by its spectrum joins its ends, so the step between them is bridged.

        What all have in common does not travel, and must not be moved.
        """
        _, epochs, samples = signals.shape
        bridged = np.empty((len(self._used), epochs, self._length), np.float32)
        if native.lib is None:
            working = np.maximum((~np.isnan(signals[..., :1])).sum(axis=0), 1)
            own = signals[self._used] - zero_filled(signals).sum(axis=0) / working
            part = np.linspace(0, 1, self._length - samples + 2)[1:-1]
            bridged[..., :samples] = own
            bridged[..., samples:] = own[..., -1:] * (1 - part) + own[..., :1] * part
        else:
            mean, sizes = np.empty(samples, np.float32), (len(self._used), self._length)
            native.run(
                "centre_and_bridge", signals, *signals.shape, self._used, *sizes, mean, bridged
            )
        return bridged

    def _mixed(self, spectra: Complexes) -> Complexes:
        if native.lib is None:
            places = (spectra[self._order] * self._gains[:, :, None]).sum(axis=0)
            return np.asarray(np.diff(places, 2, axis=0)[self._firsts])
        doubles = np.empty((len(self._firsts), *spectra.shape[1:]), np.complex64)
        mixed = np.empty_like(self._gains[0])
        places = self._order, self._gains, len(mixed), self._firsts, len(doubles), mixed
        native.run("mix_spectra", spectra, *spectra.shape[1:], *places, doubles)
        return doubles

"""Looks for a travelling wave on short stretches of double differentials, all over the array."""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from mfcv.conditioning.converter_faults import Marks
from mfcv.conditioning.filtering import LOW_HZ, Floats
from mfcv.conditioning.settings import Setup
from mfcv.velocity.estimate import FASTEST_M_S, SLOWEST_M_S
from mfcv.velocity.weighted import estimate_weighted

Indices = NDArray[np.intp]
Complexes = NDArray[np.complex64]

_CLEAR_EVIDENCE = 4.5  # many stretches are tried, so this is stricter than the estimator's 4
_SEEMING_M_S = 1.5 * FASTEST_M_S  # across fibres at 45°, a wave seems √2 times as fast
_LENGTHS = (4, 2)  # of a stretch: more channels give more evidence, two fit beside a zone
_MOST_TRIED = 20  # or a quarter of the stretches, on a large grid; it bounds the cost of rest

# The estimator is spared the stretches whose phases show no lead. On real and simulated signals
# drowned in noise, a wave always came with a lead of 3.7 or more; 2 % of noise reaches 3.
_LEAST_LEAD_SDS = 3.0
_LEAD_BAND_HZ = (LOW_HZ, 300.0)  # up to 500 Hz, the least lead of those waves was 3.3
_LEAD_DELAYS = 16  # 0.4 ms apart at a spacing of 10 mm: an eighth of the band's shortest period
_FEWEST_BINS = 60  # the lead cannot exceed their square root, so shorter epochs are all tried


class WaveSearch:
    """`left` are the epochs with no wave yet. `grids_uv` is rows × columns × those × samples."""

    def __init__(self, grids_uv: Floats, setup: Setup) -> None:
        self.grids_uv, self.left = grids_uv, np.arange(grids_uv.shape[2])
        self._setup, self._order = setup, 2 - setup.differences_taken
        self._spectra: Complexes | None = None

    def along(self, axis: int, power: Floats) -> None:
        """Try the strongest stretches. `axis` comes first in the double differentials' `power`."""
        lengths = [length for length in _LENGTHS if length <= len(power)]
        if self._spectra is None:
            # A working muscle nearly always shows in its strongest one, which saves the rest.
            found = np.zeros(len(self.left), bool)
            self._try(axis, lengths[0], _strongest(_weakest(power, lengths[0])), found)
            power = power[..., ~found]
            self._drop(found)
            if found.all():
                return
            bins = _band(self.grids_uv.shape[-1], self._setup.fs_hz)
            self._spectra = fft.rfft(self.grids_uv)[..., bins.start : bins.stop].copy()
        found = np.zeros(len(self.left), bool)
        sines = _phase_sines(self._spectra.swapaxes(0, axis), self._order)
        for length in lengths:
            rows, columns, epochs = stretches = _strong(np.where(found, 0, _weakest(power, length)))
            sums = sines[rows + np.arange(length - 1)[:, None], columns, epochs].sum(axis=0)
            leads = _leads(sums, self.grids_uv.shape[-1], self._setup)
            likely = stretches[:, np.argsort(-leads)[: np.count_nonzero(leads >= _LEAST_LEAD_SDS)]]
            is_likeliest = np.zeros(likely.shape[1], bool)
            is_likeliest[np.unique(likely[2], return_index=True)[1]] = True
            self._try(axis, length, likely[:, is_likeliest], found)
            self._try(axis, length, likely[:, ~is_likeliest & ~found[likely[2]]], found)
        self._drop(found)

    def _try(self, axis: int, length: int, stretches: Indices, found: Marks) -> None:
        rows, columns, epochs = stretches
        if len(epochs):
            rows = rows + np.arange(length + self._order)[:, None]
            lines_uv = self.grids_uv.swapaxes(0, axis)[rows, columns, epochs]
            doubles_uv = np.diff(lines_uv, self._order, axis=0).swapaxes(0, 1)
            found[epochs[_show_waves(doubles_uv, self._setup)]] = True

    def _drop(self, found: Marks) -> None:
        if found.any():
            self.grids_uv, self.left = self.grids_uv.compress(~found, axis=2), self.left[~found]
            if self._spectra is not None:
                self._spectra = self._spectra.compress(~found, axis=2)


def _weakest(power: Floats, length: int) -> Floats:
    """The least power in each stretch of this length; zero if an electrode is missing from it."""
    weakest = np.min([power[k : len(power) - length + 1 + k] for k in range(length)], axis=0)
    return np.asarray(np.fmax(weakest, 0))


def _strongest(weakest: Floats) -> Indices:
    """The first row, the column and the epoch of one stretch in each epoch that has any."""
    by_epoch = weakest.reshape(-1, weakest.shape[-1])
    epochs = np.flatnonzero(by_epoch.any(axis=0))
    return np.array([*np.divmod(by_epoch.argmax(axis=0)[epochs], weakest.shape[1]), epochs])


def _strong(weakest: Floats) -> Indices:
    """As `_strongest`, of all that are worth trying."""
    by_epoch = weakest.reshape(-1, weakest.shape[-1])
    strongest_first, usable = np.argsort(-by_epoch, axis=0), (by_epoch > 0).sum(axis=0)
    most = np.minimum(usable, np.maximum(_MOST_TRIED, usable // 4))
    ranks, epochs = np.nonzero(np.arange(most.max())[:, None] < most)
    return np.array([*np.divmod(strongest_first[ranks, epochs], weakest.shape[1]), epochs])


def _show_waves(stretches: Floats, setup: Setup) -> Marks:
    results = estimate_weighted(stretches, setup.fs_hz, setup.layout.spacing_mm)
    plausible = (results["velocity_m_s"] >= SLOWEST_M_S) & (results["velocity_m_s"] <= _SEEMING_M_S)
    return np.asarray(plausible & (results["evidence"] >= _CLEAR_EVIDENCE))


def _band(samples: int, fs_hz: float) -> range:
    first, stop = (int(np.ceil(edge_hz * samples / fs_hz)) for edge_hz in _LEAD_BAND_HZ)
    return range(first, min(stop, samples // 2))


def _phase_sines(spectra: Complexes, order: int) -> Floats:
    """The sine of the phase between neighbouring double differentials, at each frequency."""
    spectra = np.diff(spectra, order, axis=0)
    inverse = 1 / (np.abs(spectra) + np.float32(1e-15))
    return np.asarray((spectra[:-1].conj() * spectra[1:]).imag * inverse[:-1] * inverse[1:])


def _leads(sines: Floats, samples: int, setup: Setup) -> Floats:
    """How clearly one end of each stretch leads, in standard deviations of chance:

    the greatest |Σ y(ω) sin ωθ| / sqrt(Σ y(ω)² sin² ωθ) over delays θ, for its summed sines y.
    """
    if sines.shape[1] < _FEWEST_BINS:
        return np.full(len(sines), np.inf)
    expected = _expected_sines(samples, setup.fs_hz, setup.m_s_at_one_sample)
    return np.asarray((np.abs(sines @ expected) / np.sqrt(sines**2 @ expected**2 + 1e-30)).max(1))


@cache
def _expected_sines(samples: int, fs_hz: float, m_s_at_one_sample: float) -> Floats:
    delays = m_s_at_one_sample * np.linspace(1 / _SEEMING_M_S, 1 / SLOWEST_M_S, _LEAD_DELAYS)
    radians = np.outer(_band(samples, fs_hz), 2 * np.pi / samples * delays)
    return np.asarray(np.sin(radians.astype(np.float32)))

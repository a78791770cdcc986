"""Finds mains in an epoch, and takes it out."""

from functools import cache

import numpy as np

from mfcv.conditioning.filtering import Floats
from mfcv.conditioning.power import MAINS_HZ, Powers

_HARMONICS = 7  # to 350 or 420 Hz, above which the band holds little
_STANDS_OUT = 0.15  # share of the power; EMG alone has about 0.03 in so narrow a band
MIN_EPOCH_S = 0.15  # in a shorter one, mains cannot be told from EMG


def remove_mains(grid: Floats, fs_hz: float, powers: Powers | None = None) -> None:
    """Subtract the best-fitting mains where it stands out, from rows × columns × … × samples.

    `powers` may be from before some electrodes were blanked.
    """
    samples = grid.shape[-1]
    if samples < MIN_EPOCH_S * fs_hz:
        return
    powers = powers or Powers.of(grid, fs_hz)
    shares = powers.mains_share(~np.isnan(grid[..., 0]), axis=int(len(grid) == 1))
    known = ~np.isnan(shares[0])
    totals = shares.sum(axis=(1, 2), where=known)
    for epoch in np.argwhere(totals.max(axis=0) > _STANDS_OUT * known.sum(axis=(0, 1))):
        basis = _harmonics(samples, fs_hz, MAINS_HZ[totals[:, *epoch].argmax()])
        own = grid[:, :, *epoch]
        own -= (own.reshape(-1, samples) @ basis @ basis.T).reshape(own.shape)


@cache
def _harmonics(samples: int, fs_hz: float, mains_hz: float) -> Floats:
    """An orthonormal basis. A ramp on the fundamental follows a mains slightly off frequency."""
    time_s = (np.arange(samples) - samples / 2) / fs_hz
    tones = np.exp(2j * np.pi * np.outer(time_s, mains_hz * np.arange(1, _HARMONICS + 1)))
    tones = np.column_stack([tones, tones[:, 0] * time_s])
    return np.asarray(np.linalg.qr(np.hstack([tones.real, tones.imag]))[0], np.float32)

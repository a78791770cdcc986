"""The filter for the EMG band."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mfcv.conditioning import butterworth, native
from mfcv.conditioning.native import Picked

Floats = NDArray[np.floating[Any]]

# The band of surface EMG in the ISEK standard for reporting (Merletti 1999).
LOW_HZ = 20.0
HIGH_HZ = 500.0
# In movement, an artefact of 15 Hz and ten times the EMG is cut to a quarter of it.
MOVEMENT_HZ = 30.0
SETTLING_S = 0.1  # nine time constants of the high-pass


class BandPass:
    """A causal filter over consecutive blocks of channels × samples, or × epochs × samples.

    With `above_hz` it is a fourth-order high-pass there, in place of the EMG band.
    A channel with a value that is not finite comes out as NaN for that epoch, and starts afresh:
    as if its first value had always been there, so that an offset leaves no transient.
    """

    def __init__(self, fs_hz: float, above_hz: float | None = None) -> None:
        self._sections, self._steady_state = _design(fs_hz, above_hz)
        self._state: Floats | None = None

    def restart(self) -> None:
        self._state = None

    def __call__(self, samples: NDArray[Any] | Picked, room: Floats | None = None) -> Floats:
        """The result is put into `room`, if that is given: one float32 for each value."""
        picked = samples if isinstance(samples, Picked) else Picked(samples)
        filtered = (
            np.empty(picked.counts, np.float32) if room is None else room.reshape(picked.counts)
        )
        if self._state is None:
            self._state = np.full((len(filtered), 4), np.nan)
        if native.lib is None:
            epochs = picked[...].reshape(filtered.shape)
            for index in range(epochs.shape[1]):
                filtered[:, index] = self._by_scipy(epochs[:, index], self._state)
        elif filtered.size:
            doubles = self._sections, self._steady_state, self._state
            native.run("filter_two_sections", *picked.for_kernel(), *doubles, filtered)
        return filtered.reshape(picked.shape)

    def _by_scipy(self, epoch: NDArray[Any], state: Floats) -> Floats:
        """`state` is channels × 4, and is carried on in place."""
        from scipy.signal import sosfilt

        fresh = ~np.isfinite(state).all(axis=1)
        by_section = state.reshape(-1, 2, 2).swapaxes(0, 1)
        with np.errstate(invalid="ignore", over="ignore"):
            state[fresh] = self._steady_state * epoch[fresh, :1]
            precise, by_section[:] = sosfilt(self._sections, epoch, zi=by_section)
            filtered = np.asarray(precise, np.float32)
        filtered[~np.isfinite(filtered[:, -1])] = np.nan
        return filtered


def band_hz(fs_hz: float) -> tuple[float, float]:
    high_hz = min(HIGH_HZ, 0.45 * fs_hz)
    return min(LOW_HZ, high_hz / 2), high_hz


@cache
def _design(fs_hz: float, above_hz: float | None) -> tuple[Floats, Floats]:
    if above_hz:
        sections = butterworth.high_pass(min(above_hz, fs_hz / 4), fs_hz)
    else:
        sections = butterworth.band_pass(*band_hz(fs_hz), fs_hz)
    return sections, butterworth.steady_state(sections)

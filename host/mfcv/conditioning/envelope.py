"""How hard the muscle works from one frame of 16 ms to the next.

It is the power of the double differentials above 60 Hz. Movement artefact is slower than that and
a heartbeat reaches all electrodes alike, so neither shows in it.
"""

import numpy as np

from mfcv.conditioning.filtering import BandPass, Floats
from mfcv.conditioning.middle import middle_of_known
from mfcv.conditioning.settings import Setup

_FRAME_S = 0.016  # about one potential
_ABOVE_HZ = 60.0  # an artefact at 15 Hz is cut 500 times, with the band's own high-pass
_MOST_COLUMNS = 3  # spread over the grid; more add cost and little else


def frames_in_epoch(setup: Setup) -> int:
    return max(1, round(setup.epoch_samples / setup.fs_hz / _FRAME_S))


class Envelope:
    """Takes consecutive epochs on the grid."""

    def __init__(self, setup: Setup) -> None:
        rows, columns = setup.layout.indices.shape
        self._transposed = setup.montage == "monopolar" and rows < min(4, columns)
        if self._transposed:
            rows, columns = columns, rows
        count = min(columns, _MOST_COLUMNS)
        self._columns = ((np.arange(count) + 0.5) * columns / count).astype(int)
        self._order = min(2 - setup.differences_taken, rows - 1)
        self._frames = frames_in_epoch(setup)
        self._high_pass = BandPass(setup.fs_hz, _ABOVE_HZ)

    def __call__(self, grids_uv: Floats | None) -> Floats:
        """The frames of one epoch or a batch. They are NaN in a gap, or without neighbours."""
        if grids_uv is None:
            self._high_pass.restart()
            return np.full(self._frames, np.nan)
        lines_uv = grids_uv if self._transposed else grids_uv.swapaxes(0, 1)
        differences_uv = [
            np.diff(lines_uv[column], self._order, axis=0) for column in self._columns
        ]
        signals = self._high_pass(np.concatenate(differences_uv))
        whole = signals.shape[-1] // self._frames * self._frames
        framed = signals[..., :whole].reshape(*signals.shape[:-1], self._frames, -1)
        powers = np.einsum("...n,...n", framed, framed).reshape(len(signals), -1)
        # The median, since a knock on one electrode spoils three double differentials.
        return middle_of_known(powers)

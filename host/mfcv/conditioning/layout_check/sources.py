"""Which signal a layout is checked on: the loud parts of a file, or a stream as it arrives."""

import warnings
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mfcv.conditioning.layout_check.check import Mismatch, check_layout, prepare_check
from mfcv.conditioning.layout_check.likeness import ENOUGH_S, PIECE_S
from mfcv.conditioning.segment import Segment
from mfcv.conditioning.settings import Setup
from mfcv.errors import MeasurementWarning
from mfcv.recording import source_of
from mfcv.velocity.methods import setup_problem

_PROBES = 64  # pieces of a file whose level is looked at, where no levels are known
_LOUD_SHARE = 0.5  # of the level of the file's strong parts: a muscle at work
_FIRST_CHECK_S = 0.5  # of a contraction; no channels are chosen sooner
_MOST_PUT_OFF = 2  # epochs, as many as a choice of channels takes


def check_segment(segment: Segment, levels_uv: Sequence[float] | None = None) -> Mismatch | None:
    """On pieces from all through the loud parts. `levels_uv` has one for each epoch, or NaN."""
    setup, source = segment.setup, source_of(segment.recording)
    if setup_problem(setup.fs_hz, setup.layout.spacing_mm):
        return None
    total = segment.count * setup.epoch_samples
    length = min(round(PIECE_S * setup.fs_hz), total)
    firsts = np.arange(total // length) * length

    def read(first: int) -> NDArray[Any]:
        return source.read(segment.first + first, segment.first + first + length)

    if levels_uv is None or not np.isfinite(levels_uv).any():
        firsts = _spread(firsts, _PROBES)
        levels = np.array([_level_uv(read(first), setup) for first in firsts.tolist()])
    else:
        levels = np.nan_to_num(levels_uv)[(firsts + length // 2) // setup.epoch_samples]
    wanted = round(ENOUGH_S / PIECE_S)
    strong_uv = np.sort(levels)[-wanted:][0 if len(levels) > 2 * wanted else -1]  # not of a jolt
    loud = firsts[levels >= _LOUD_SHARE * strong_uv]
    return check_layout([read(first) for first in _spread(loud, wanted).tolist()], setup)


def _spread(values: NDArray[Any], most: int) -> NDArray[Any]:
    count = min(most, len(values))
    return values.take(((np.arange(count) + 0.5) * len(values) / count).astype(int))


def _level_uv(samples_uv: NDArray[Any], setup: Setup) -> float:
    """Of the changes from sample to sample, in which offsets and drift do not count."""
    placed = samples_uv[np.array(setup.layout.channel_numbers) - 1].astype(np.float64)
    with np.errstate(invalid="ignore"):
        changes_uv = np.abs(np.diff(placed)).mean(axis=1)
    return float(np.quantile(np.nan_to_num(changes_uv, posinf=0), 0.75))


class LayoutWatch:
    """Checks early in each contraction, and again each time that its signal has doubled.

    After that it goes on only while nothing is measured, so that a cable put right is noticed.
    """

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self.mismatch: Mismatch | None = None
        self._epochs: deque[NDArray[Any]] = deque(maxlen=setup.epochs_in(ENOUGH_S))
        prepare_check(setup.layout)
        self.restart()

    def restart(self) -> None:
        self._epochs.clear()
        self._wait = self._setup.epochs_in(_FIRST_CHECK_S)
        self._may_put_off = 0

    def add(self, samples_uv: NDArray[Any], *, measuring: bool, busy: bool = False) -> None:
        """An epoch of all channels as recorded, in which the muscle is not at rest.

        Checks after a contraction's first give way for a little to other work that keeps it `busy`.
        """
        self._wait -= 1
        if self._wait < 0 and measuring:
            return
        if self._wait < 0:
            self.restart()
            self._wait = self._setup.epochs_in(ENOUGH_S) - 1
        self._epochs.append(samples_uv)
        if self._wait == 0 and busy and self._may_put_off:
            self._wait, self._may_put_off = 1, self._may_put_off - 1
        elif self._wait == 0:
            self._check()
            lacking = self._setup.epochs_in(ENOUGH_S) - len(self._epochs)
            self._wait, self._may_put_off = min(len(self._epochs), lacking), _MOST_PUT_OFF

    def _check(self) -> None:
        # A short look may miss what a longer one found, so only a full one clears a mismatch.
        if self.mismatch and len(self._epochs) < self._setup.epochs_in(ENOUGH_S / 2):
            return
        epochs = list(self._epochs)
        joined = np.hstack(epochs) if self._setup.epoch_s < PIECE_S else None
        known = self.mismatch
        self.mismatch = check_layout(epochs if joined is None else [joined], self._setup)
        if self.mismatch and not known:
            warnings.warn(self.mismatch.caution.text, MeasurementWarning, stacklevel=2)

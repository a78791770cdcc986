"""Finds electrical stimuli from their artefacts, in samples that no filter has smeared yet.

An artefact differs from anything that a muscle makes in three ways: it comes out of quiet, it
is as abrupt as the recorder allows, and it reaches all electrodes at once.
"""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mfcv.blocks import SampleBlock
from mfcv.conditioning import native
from mfcv.conditioning.filtering import SETTLING_S
from mfcv.conditioning.settings import Setup
from mfcv.layout import Layout

SHORTEST_INTERVAL_S = 0.015  # an M-wave takes this long; a closer pulse counts with the first
DELAY_S = 0.006  # a stimulus is known this long after it

_PROBES = 9  # electrodes, spread over the array
_STEP_S = 0.0005  # differences are taken over this, whatever the sampling rate
# A recorder's linear-phase filter rings for a few samples before the pulse.
_QUIET_S = (0.013, 0.003)
# `make validate` finds no stimulus in voluntary work, simulated or real, with these.
_OUT_OF_QUIET = 8.0
_LEAST_UV = 70.0
# On real arms, end-of-fibre spikes reach 200 µV. A jump that small must stand out further.
_SURELY_UV, _SMALL_JUMP_RATIO = 500.0, 4.0
_ONSET_SHARE = 0.3  # of a channel's greatest bend, so that the onset does not depend on its size
# The second difference over the first is 2 sin(π f step): this is a sine of 140 Hz. A jump
# gives 1, or 0.5 after a recorder's filter at 400 Hz.
_ABRUPTNESS = 0.43
_SPIKE_S = 0.002  # a pulse of 1 ms, and as long again for the recorder's filter
_REPEATED_S = (0.003, 0.025)  # the tail and the M-wave; the spike varies with the sampling instant
_REPEAT_CORRELATION = 0.6  # 3 SDs of that between two stretches of voluntary EMG
# The correlation of each channel's spike with their common shape; clipping lowers it.
_ALIKE, _SMALL_ALIKE = 0.94, 0.97


def sharpness_uv(samples_uv: NDArray[Any], fs_hz: float) -> NDArray[np.float64]:
    """The size of the second difference that two thirds of the channels reach, at each sample."""
    rank = (len(samples_uv) - 1) // 3 + 1
    if native.lib is None or len(samples_uv) > _PROBES:
        sharpness = np.sort(_differences(without_ringing(samples_uv), fs_hz)[1], axis=0)[rank - 1]
        sharpness[: 2 * _step(fs_hz) + 1] = 0  # the first mean of two has only one sample
        return np.asarray(sharpness)
    signals, sharpness = np.ascontiguousarray(samples_uv, np.float64), np.empty(samples_uv.shape[1])
    native.run("rank_bends", signals, *signals.shape, _step(fs_hz), rank, sharpness)
    return sharpness


def without_ringing(samples_uv: NDArray[Any]) -> NDArray[np.float64]:
    """A decimating filter rings at half the sampling rate, where the mean of two has a zero."""
    means_uv = samples_uv.astype(np.float64)
    with np.errstate(invalid="ignore"):
        means_uv[:, 1:] += samples_uv[:, :-1]
    means_uv[:, 1:] /= 2
    return means_uv


class StimulusDetector:
    """Takes the blocks of a stream in order."""

    def __init__(self, layout: Layout, fs_hz: float) -> None:
        indices = layout.indices.ravel(order="F")
        indices = indices[indices >= 0]
        self.probes = indices[np.unique(np.linspace(0, len(indices) - 1, _PROBES).astype(int))]
        self._fs_hz = fs_hz
        self._back, self._near = (max(2, round(s * fs_hz)) for s in _QUIET_S)
        self._ahead = max(2, round(DELAY_S * fs_hz))
        self._kept = np.empty((len(self.probes), 0))
        self._next_sample = self._ready_from = 0

    def feed(self, block: SampleBlock) -> list[int]:
        """The first sample of each artefact that this block completes."""
        if block.first_sample != self._next_sample:
            self._kept = self._kept[:, :0]
        samples_uv = np.hstack([self._kept, block.samples_uv[self.probes]])
        self._next_sample = block.first_sample + block.samples_uv.shape[1]
        first = self._next_sample - samples_uv.shape[1]
        self._kept = samples_uv[:, -self._back - self._ahead :]
        if samples_uv.shape[1] <= self._back + self._ahead:
            return []
        sharpness = sharpness_uv(samples_uv, self._fs_hz)
        if np.isnan(samples_uv[0]).any():
            sharpness[np.isnan(samples_uv).all(axis=0)] = np.inf  # a gap is not quiet
        found = []
        for at in self._out_of_quiet(sharpness):
            if first + at >= self._ready_from:
                around = slice(at - self._back, at + self._ahead)
                if (onset := self._onset(samples_uv[:, around])) is not None:
                    found.append(int(first + around.start + onset))
                    self._ready_from = found[-1] + round(SHORTEST_INTERVAL_S * self._fs_hz)
        return found

    def _out_of_quiet(self, sharpness: NDArray[np.float64]) -> NDArray[np.intp]:
        """The samples that are far sharper than any in the quiet before them."""
        least = np.maximum(_OUT_OF_QUIET * sharpness, _LEAST_UV / 2)
        now = sharpness[self._back : -self._ahead]
        firsts = np.flatnonzero(now > least[: len(now)])  # the quiet's first sample rules out most
        quiets = least[firsts[:, None] + np.arange(max(1, self._back - self._near))]
        return np.asarray(self._back + firsts[now[firsts] > quiets.max(axis=1)])

    def _onset(self, samples_uv: NDArray[np.float64]) -> int | None:
        """Where most channels jump together and alike, if they do."""
        step, quiet = _step(self._fs_hz), self._back - self._near
        slopes, bends = _differences(samples_uv, self._fs_hz)
        calm_slopes, calm_bends = _differences(without_ringing(samples_uv), self._fs_hz)
        peaks = calm_bends[:, quiet:].max(axis=1)
        onsets = quiet + np.argmax(calm_bends[:, quiet:] > _ONSET_SHARE * peaks[:, None], axis=1)
        onset = int(np.sort(onsets)[len(onsets) // 2])
        spike = slice(onset - step, onset + max(3, round(_SPIKE_S * self._fs_hz)))
        heights, steepness = bends[:, spike].max(axis=1), np.abs(slopes[:, spike]).max(axis=1)
        shapes = slopes[:, spike] / (np.linalg.norm(slopes[:, spike], axis=1)[:, None] + 1e-30)
        likeness = np.abs(shapes @ np.linalg.svd(shapes, full_matrices=False)[2][0])
        fits = (np.abs(onsets - onset) <= step) & (heights > _ABRUPTNESS * steepness)
        is_small = np.median(heights) < _SURELY_UV
        fits &= heights > _LEAST_UV
        fits &= likeness > (_SMALL_ALIKE if is_small else _ALIKE)
        # An end-of-fibre potential is all that too, but follows a wave along the electrodes.
        before = np.sort(np.abs(calm_slopes[:, :quiet]).max(axis=1))[-min(2, len(slopes))]
        fits &= steepness > before * (_SMALL_JUMP_RATIO if is_small else 1)
        return onset if 3 * fits.sum() > 2 * len(fits) else None


class StimulationWatch:
    """Whether a stream is stimulated: what follows its artefacts repeats, as after no knock."""

    def __init__(self, layout: Layout, fs_hz: float) -> None:
        self._detector = StimulusDetector(layout, fs_hz)
        self._first, self._stop = (round(seconds * fs_hz) for seconds in _REPEATED_S)
        self._kept = np.empty((len(self._detector.probes), 0))
        self._onsets: deque[int] = deque()
        self._former_uv: NDArray[np.float64] | None = None
        self._aftermath = round(SETTLING_S * fs_hz)
        self.count = self._repeats = self._latest = 0

    @property
    def is_stimulated(self) -> bool:
        return self._repeats > (self.count - 1) / 2 and self.count > 1

    def reaches(self, block: SampleBlock) -> bool:
        """Take the next block, and say whether a stimulus or its response falls into it."""
        self._latest = max(self.feed(block), default=self._latest)
        return self.is_stimulated and self._latest + self._aftermath > block.first_sample

    def feed(self, block: SampleBlock) -> list[int]:
        """As `StimulusDetector.feed`."""
        onsets = self._detector.feed(block)
        self._onsets.extend(onsets)
        needed_uv = block.samples_uv if self._onsets else block.samples_uv[:, -self._stop :]
        samples_uv = np.hstack([self._kept, needed_uv[self._detector.probes]])
        self._kept = samples_uv[:, -self._stop :]
        stop = block.first_sample + block.samples_uv.shape[1]
        while self._onsets and self._onsets[0] + self._stop <= stop:
            at = max(samples_uv.shape[1] - (stop - self._onsets.popleft()), 0)
            after_uv = samples_uv[:, at + self._first : at + self._stop]
            self._compare(np.diff(np.where(np.isfinite(after_uv), after_uv, np.nan), axis=0))
        return onsets

    def _compare(self, after_uv: NDArray[np.float64]) -> None:
        after_uv = np.nan_to_num(after_uv - after_uv.mean(axis=1, keepdims=True))
        former_uv, self._former_uv = self._former_uv, after_uv
        self.count += 1
        if former_uv is not None and former_uv.shape == after_uv.shape:
            norms = np.linalg.norm(after_uv) * np.linalg.norm(former_uv)
            self._repeats += bool(np.vdot(after_uv, former_uv) > _REPEAT_CORRELATION * norms)


def epochs_reached(onsets: list[int], setup: Setup) -> set[int]:
    """Those into which a stimulus or its response falls. `onsets` count from the first epoch."""
    length = setup.epoch_samples
    aftermath = round(SETTLING_S * setup.fs_hz)
    spans = (range(onset // length, (onset + aftermath) // length + 1) for onset in onsets)
    return set().union(*spans)


def _step(fs_hz: float) -> int:
    return max(1, round(_STEP_S * fs_hz))


def _differences(
    samples_uv: NDArray[Any], fs_hz: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The first backward difference and the size of the second; zero where they are not known."""
    step = _step(fs_hz)
    slopes, bends = np.empty((2, *samples_uv.shape))
    slopes[:, :step] = bends[:, : 2 * step] = 0
    with np.errstate(invalid="ignore"):
        np.subtract(samples_uv[:, step:], samples_uv[:, :-step], out=slopes[:, step:])
        np.subtract(slopes[:, 2 * step :], slopes[:, step:-step], out=bends[:, 2 * step :])
    if not (known := np.isfinite(slopes) & np.isfinite(bends)).all():
        slopes[~known] = bends[~known] = 0
    return slopes, np.abs(bends, out=bends)

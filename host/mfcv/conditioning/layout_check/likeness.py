"""How alike every two channels are, whatever the layout says of their places.

With r the correlation of two channels over the long waves, their distance is

    D = −ln r, continued as a straight line below r = 0.3, where the logarithm is mostly noise.

Where r falls as a Gaussian, D grows as the square of the distance on the skin. It ignores each
channel's gain, and an electrode's own noise adds the same to all of its distances. Only ratios of
distances are used, so a signal common to all electrodes changes nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from mfcv.conditioning.filtering import LOW_HZ, band_hz
from mfcv.conditioning.mains import remove_mains
from mfcv.conditioning.middle import middle
from mfcv.conditioning.settings import Setup

Matrix = NDArray[np.float64]
Indices = NDArray[np.intp]
Spectra = NDArray[np.complex64]

TYPICAL_M_S = 4.0
ENOUGH_S = 2.0  # of signal; more adds time, and little else
PIECE_S = 0.25
# Monopolar potentials must turn under a quarter of a period between neighbours, even at 2.5 m/s.
_SPACINGS_PER_WAVE = 6.5
_TOP_LIMITS_HZ = (64.0, 160.0)  # below, too little is left to correlate; above, noise takes over
_HIGH_HZ = 2 * _TOP_LIMITS_HZ[1]
_LINE_RATIO = 30.0  # over a channel's median power: mains or a jolt. Chance gives it once in 1e9
_JOLT_RATIO = 3.0  # in power: a piece so much louder than most counts the less, the louder it is
_EMG_CORE_HZ = (48.0, 150.0)
# Of the power at 20 Hz to that in the core. Still muscle gives 1 to 15, and a jolt thousands.
_MOVEMENT_RATIOS = (40.0, 8.0)
_KNEE = 0.3
UNRELATED = 1 - float(np.log(_KNEE))  # the distance at r = 0
_FEWEST_BINS = 20  # chance then gives correlations of ±0.22
_CHANCE_SDS = 3.5  # the best of a channel's many correlations reaches this by chance
_LEAST_CORRELATION = 0.4  # with a neighbour; less leaves no room to tell near from far
_LEAST_DISTANCE = 1e-5  # single precision resolves no less
# At a line's end, the two partners are 1 and 4 times their own reach away. A stray electrode is
# much farther from the first; two that share a fault, from the second.
_STRAY_RATIOS = np.array([3.0, 10.0])
# A noisy electrode is far from both partners, and unlike a line's end it is about equally far.
_NOISY_RATIO = 2.0
_EVEN_RATIO = 1.4
_BRIDGED_RATIO = 0.01  # as in `faults`. Gel between two electrodes moves the place of both


@dataclass(frozen=True)
class Likeness:
    """`distance` is channels × channels, with `UNRELATED` on its diagonal."""

    distance: Matrix
    chance: float  # the distance above which a likeness may be chance
    spectra: Spectra  # channels × pieces × frequencies
    frequencies_hz: Matrix

    @cached_property
    def partners(self) -> Indices:
        """Channels × 2: the channel most like each, and the next."""
        return np.argpartition(self.distance, 1, axis=1)[:, :2]

    @cached_property
    def nearest(self) -> Matrix:
        """Channels × 2: the distances to those partners. The second is the channel's reach."""
        return np.take_along_axis(self.distance, self.partners, axis=1)

    @cached_property
    def sound(self) -> NDArray[np.bool_]:
        """False for a dead, noisy or bridged electrode: it says nothing of its place."""
        first, second = self.nearest.T
        reaches = second[self.partners]
        stray = (self.nearest > _STRAY_RATIOS * reaches).any(axis=1)
        noisy = (first > _NOISY_RATIO * reaches.min(axis=1)) & (second < _EVEN_RATIO * first)
        next_in_turn = np.abs(self.partners[:, 0] - np.arange(len(first))) == 1
        bridged = next_in_turn & (first < _BRIDGED_RATIO * second)
        return np.asarray(~stray & ~noisy & ~bridged & self._in_company())

    def _in_company(self) -> NDArray[np.bool_]:
        """Electrodes off the skin may pick up the same, but are few and unrelated to the rest."""
        joined = (self.distance < self.chance) | np.eye(len(self.distance), dtype=bool)
        for _ in range(3):  # up to 8 links away
            steps = joined.astype(np.float32)
            joined = steps @ steps > 0
        return np.asarray(joined.sum(axis=1) > np.clip(len(joined) // 8, 3, 8))

    @property
    def shows_travel(self) -> bool:
        """Whether some channels lag others, as in EMG and not in a heartbeat or a jolt.

        The lagged coherence Im² / (1 − Re²) is blind to all that arrives everywhere at once.
        """
        band = _whitened(self.spectra[..., self.frequencies_hz <= _TOP_LIMITS_HZ[1]])
        coherency = band @ band.conj().T
        lagged = coherency.imag**2 / np.maximum(1 - coherency.real**2, _LEAST_DISTANCE * 10)
        by_chance = min(_CHANCE_SDS**2 / max(band.shape[1], 1), _LEAST_CORRELATION)
        return bool(np.quantile(lagged.max(axis=1), 0.75) > by_chance)

    @cached_property
    def usual(self) -> float:
        """The distance of neighbours, without a map: a channel's second partner is one."""
        reaches = self.nearest[self.sound, 1]
        return float(middle(reaches)) if len(reaches) else UNRELATED

    @cached_property
    def unsigned(self) -> Matrix:
        """The distances, with opposite signals as near as equal ones: a tendon turns the sign."""
        opposite = _KNEE * (self.distance - UNRELATED)  # −r
        beyond_chance = opposite > np.exp(-self.chance)
        return np.where(beyond_chance, -np.log(opposite.clip(_KNEE, 1)), self.distance)

    def of(self, channels: Indices) -> "Likeness":
        distance = self.distance[np.ix_(channels, channels)]
        return Likeness(distance, self.chance, self.spectra[channels], self.frequencies_hz)


def measure_likeness(
    epochs_uv: Sequence[NDArray[Any]], channels: Indices, setup: Setup
) -> Likeness | None:
    """From unfiltered epochs of all channels × samples. None if they are too short to tell."""
    spectra, frequencies_hz = _spectra(epochs_uv, channels, setup.fs_hz)
    top_hz = 1e3 * TYPICAL_M_S / (_SPACINGS_PER_WAVE * setup.layout.spacing_mm)
    top_hz = min(max(top_hz, _TOP_LIMITS_HZ[0]), _TOP_LIMITS_HZ[1])
    # Differentials change sign at the zone and have few long waves, so the correlation's envelope
    # is taken. It falls half as fast with delay, which allows twice the band.
    monopolar = setup.montage == "monopolar"
    band = _whitened(spectra[..., frequencies_hz <= top_hz * (1 if monopolar else 2)])
    if band.shape[1] < _FEWEST_BINS:
        return None
    if monopolar:
        parts = band.view(np.float32)
        correlation = parts @ parts.T
    else:
        correlation = np.abs(band @ band.conj().T)
    r = np.minimum(correlation, 1 - _LEAST_DISTANCE, dtype=np.float64)
    distance = np.maximum(1 - r / _KNEE, 0) - np.log(np.maximum(r, _KNEE))
    np.fill_diagonal(distance, UNRELATED)
    # Each bin has two degrees of freedom, of which a Hann window leaves half.
    by_chance = max(float(np.tanh(_CHANCE_SDS / np.sqrt(band.shape[1]))), _LEAST_CORRELATION)
    return Likeness(distance, float(-np.log(by_chance)), spectra, frequencies_hz)


def _spectra(
    epochs_uv: Sequence[NDArray[Any]], channels: Indices, fs_hz: float
) -> tuple[Spectra, Matrix]:
    length = min(max(round(PIECE_S * fs_hz), 2), *(epoch.shape[1] for epoch in epochs_uv))
    starts = [(e, first) for e in epochs_uv for first in range(0, e.shape[1] - length + 1, length)]
    count = min(len(starts), round(ENOUGH_S * fs_hz / length))
    pieces = np.empty((len(channels), count, length), np.float32)
    with np.errstate(invalid="ignore", over="ignore"):
        for index in range(count):
            epoch, first = starts[index * len(starts) // count]
            piece = epoch[channels, first : first + length]
            # In the stored precision, where an electrode's offset costs none of it.
            np.subtract(piece, piece[:, :1], out=pieces[:, index], dtype=np.result_type(piece, 0.0))
        mean = pieces.mean(axis=-1, keepdims=True)
        pieces -= mean
    pieces[~np.isfinite(mean[..., 0])] = 0
    remove_mains(pieces, fs_hz)
    pieces *= np.hanning(length).astype(np.float32)
    frequencies_hz = fft.rfftfreq(length, 1 / fs_hz)
    first, stop = np.searchsorted(frequencies_hz, (LOW_HZ, min(band_hz(fs_hz)[1], _HIGH_HZ)))
    spectra, frequencies_hz = fft.rfft(pieces)[..., first:stop], frequencies_hz[first:stop]
    return _without_movement(spectra, frequencies_hz), frequencies_hz


def _without_movement(spectra: Spectra, frequencies_hz: Matrix) -> Spectra:
    """Zero for each piece with a jolt: electrodes that swing alike by chance would seem close."""
    low, high = np.searchsorted(frequencies_hz, _EMG_CORE_HZ)
    if low == 0 or high <= low:
        return spectra
    power = np.square(np.abs(spectra[..., :high]), dtype=np.float64)
    slow, core = power[..., :2].mean(axis=-1), middle(power[..., low:], axis=2)
    tilt = middle(slow / (core + 1e-60))
    # Beside a clear jolt, the piece before or after may hold its edge.
    spectra[:, tilt > _MOVEMENT_RATIOS[bool(tilt.max() > _MOVEMENT_RATIOS[0])]] = 0
    return spectra


def _whitened(spectra: Spectra) -> Spectra:
    """Channels × bins of unit length, with equal weight for each frequency and each piece."""
    power = np.square(np.abs(spectra), dtype=np.float64)
    kept = power.any(axis=0)
    if not kept.any():
        return spectra[:, kept]
    power /= middle(power[:, kept], axis=1)[:, None, None] + 1e-60
    typical = middle(power, axis=0)
    pieces = np.maximum(kept.sum(axis=0), 1)
    by_frequency = typical.sum(axis=0) / pieces + 1e-30
    by_piece = (typical / by_frequency).sum(axis=1) / np.maximum(kept.sum(axis=1), 1)
    by_piece = by_piece[:, None] + 1e-30
    # Electrodes that share mains would seem to be neighbours.
    own = power.sum(axis=1) / pieces
    lines = own / (middle(own[:, kept.any(axis=0)], axis=1)[:, None] + 1e-30)
    shared = np.count_nonzero(lines > _LINE_RATIO, axis=0) > 1
    clean = np.convolve(shared, np.ones(3))[1:-1] == 0
    loudness = np.maximum(by_piece / -middle(-by_piece), 1)
    weights = 1 / np.sqrt(by_frequency * loudness) / np.maximum(loudness / _JOLT_RATIO, 1)
    band = spectra[:, kept & clean] * weights[kept & clean].astype(np.float32)
    band /= np.linalg.norm(band, axis=1, keepdims=True) + 1e-30
    return np.ascontiguousarray(band)

"""Finds the electrodes that have failed, in each epoch by itself.

The power of the difference between neighbours changes smoothly over an array. A noisy electrode
raises it towards all its neighbours; a bridge takes it away.
"""

from enum import IntEnum
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from mfcv.conditioning.converter_faults import Marks, flat_and_clipped
from mfcv.conditioning.filtering import Floats
from mfcv.conditioning.native import Picked
from mfcv.conditioning.power import Powers
from mfcv.recording import Montage

# In power: the electrode's own noise then has twice the rms of the usual difference.
_NOISY_RATIO = 5.0
_NEARBY_S = 5e-3  # a wave at 4 m/s passes two electrodes, 10 mm apart, in this time
_SHARED_CORRELATION = 0.55  # over half of the fast changes' power is then shared
_BRIDGED_RATIO = 0.01  # in power, so a tenth of the usual amplitude
_VALUES_COMPARED = 1 << 12  # of suspect electrodes at once, so that the work stays in the cache
_NEIGHBOURHOOD = 4  # on either side: a median of nine survives two faulty electrodes


class Fault(IntEnum):
    NONE = 0
    NOT_A_NUMBER = 1
    FLAT = 2
    CLIPPED = 3
    MAINS = 4
    NOISY = 5
    BRIDGED = 6
    LEAD_OFF = 7

    @property
    def words(self) -> str:
        return _WORDS[self]


_WORDS = {
    Fault.NOT_A_NUMBER: "not a number",
    Fault.FLAT: "flat",
    Fault.CLIPPED: "clipped",
    Fault.MAINS: "swamped by mains",
    Fault.NOISY: "noisy",
    Fault.BRIDGED: "bridged to a neighbour",
    Fault.LEAD_OFF: "off the skin",
}


def find_faults(
    raw: NDArray[Any] | Picked,
    filtered: Floats,
    fs_hz: float,
    montage: Montage,
    powers: Powers | None = None,
) -> NDArray[np.uint8]:
    """A `Fault` for each electrode, from rows × columns × samples before and after filtering.

    Several epochs may be given at once, as rows × columns × epochs × samples. `powers` are those
    of `filtered`, if they are at hand.
    """
    if not isinstance(raw, Picked):
        picks = np.arange(raw.shape[0] * raw.shape[1]).reshape(raw.shape[:2])
        raw = Picked(raw.reshape(-1, *raw.shape[2:]), picks)
    powers = powers or Powers.of(filtered, fs_hz)
    faults, power = np.zeros(filtered.shape[:-1], np.uint8), powers.own
    flat, clipped = flat_and_clipped(raw, fs_hz)
    faults[flat], faults[clipped] = Fault.FLAT, Fault.CLIPPED
    faults[np.isnan(power)] = Fault.NOT_A_NUMBER
    power[faults > 0] = np.nan
    # A differential rightly all but vanishes over the innervation zone.
    flat_ratio = 1e-2 if montage == "monopolar" else 1e-4
    faults[power < _share_of_typical(flat_ratio, power)] = Fault.FLAT
    if max(faults.shape[:2]) < 4:
        return faults

    _mark_noisy(filtered, powers, fs_hz, faults, axis=int(len(faults) < 4))
    working = faults == 0
    for axis in (0, 1) if montage == "monopolar" else (0,):
        if faults.shape[axis] > 1:
            bridged = _bridged(filtered, powers, working, axis)
            faults[bridged.swapaxes(0, axis)] = Fault.BRIDGED
    return faults


def _mark_noisy(
    grid: Floats, powers: Powers, fs_hz: float, faults: NDArray[np.uint8], axis: int
) -> None:
    working = faults == 0
    power, fast = (powers.between(working, axis, fast=fast) for fast in (False, True))
    excess, fast_excess = (part / (_typical_nearby(part) + 1e-100) for part in (power, fast))
    # White noise shows soonest in the fast changes, where EMG has little power.
    excess = np.maximum(excess, np.minimum(fast_excess, 4 * excess))
    if not (excess > _NOISY_RATIO).any():
        return
    before, after = _around(excess, np.nan)
    noisy = np.minimum(before, after) > _NOISY_RATIO
    # An electrode with one neighbour needs a stronger case, and that neighbour to be sound.
    beside_noisy = np.logical_or(*_around(noisy[1:] | noisy[:-1], False))
    noisy |= np.isnan(before + after) & (np.fmin(before, after) > 2 * _NOISY_RATIO) & ~beside_noisy
    if not noisy.any():
        return
    share = powers.mains_share(working, axis).max(axis=0)
    lines, working = grid.swapaxes(0, axis), working.swapaxes(0, axis)
    faults = faults.swapaxes(0, axis)
    mains = np.fmin(*_around(share, np.nan)) > 0.5
    faults[noisy & mains] = Fault.MAINS
    suspects, together = np.argwhere(noisy & ~mains), max(1, _VALUES_COMPARED // grid.shape[-1])
    for first in range(0, len(suspects), together):
        some = suspects[first : first + together]
        faults[*some[~_seen_nearby(lines, working, some, fs_hz)].T] = Fault.NOISY


def _seen_nearby(lines: Floats, working: Marks, suspects: NDArray[np.intp], fs_hz: float) -> Marks:
    """Whether other electrodes see the same, a little sooner or later: a strong unit, not noise.

    Each of `suspects` indexes `working`. Its own two differences are compared with the ten around.
    """
    place, line, *epoch = suspects.T[..., None, None]
    places, beside = place + np.arange(-2, 3)[:, None], line + np.arange(-1, 2)
    at = places % lines.shape[0], beside % lines.shape[1], *epoch
    usable = working[at] & (at[0] == places) & (at[1] == beside)
    signals = lines[at]
    differences = signals[:, 1:] - signals[:, :-1]
    differences[~(usable[:, 1:] & usable[:, :-1])] = 0
    near = fft.rfft(differences.reshape(len(suspects), 12, -1))
    near *= np.arange(near.shape[-1], dtype=np.float32)  # the fast changes, where noise shows
    near *= 1 / (np.sqrt(np.vecdot(near, near).real)[..., None] + 1e-30)
    own, others = [4, 7], [0, 1, 2, 3, 5, 6, 8, 9, 10, 11]
    correlations = fft.irfft(near[:, own, None] * near[:, None, others].conj())
    reach = round(_NEARBY_S * fs_hz)
    peaks = correlations[..., np.arange(-reach, reach)].max(axis=(1, 2, 3), initial=0)
    return np.asarray(peaks * correlations.shape[-1] / 2 > _SHARED_CORRELATION)


def _bridged(grid: Floats, powers: Powers, working: Marks, axis: int) -> Marks:
    """The electrodes that are bridged along `axis`, which comes first in the result."""
    power = powers.between(working, axis)
    lines, working = grid.swapaxes(0, axis), working.swapaxes(0, axis)
    bridged = np.zeros(working.shape, bool)
    limits = _share_of_typical(_BRIDGED_RATIO, power)
    for place, *line in np.argwhere(power < limits):
        limit = limits[place, *line]
        # Beyond a tendon the differences fade too, but little by little.
        beside = power[max(place - 1, 0) : place + 2, *line]
        if power[place, *line] > _BRIDGED_RATIO * max(2 * np.nanmax(beside), limit):
            continue
        # Either side of the innervation zone, or of the fibres, the next two out match as well.
        if 0 < place < len(lines) - 2 and working[place - 1, *line] and working[place + 2, *line]:
            outer = np.square(lines[place - 1, *line] - lines[place + 2, *line]).mean()
            if outer < 20 * limit:
                continue
        bridged[place : place + 2, *line] = True
    return bridged


def _around(between: NDArray[Any], outside: float) -> tuple[NDArray[Any], NDArray[Any]]:
    """From values between rows, the one before each row and the one after it."""
    edge = np.full((1, *between.shape[1:]), outside, between.dtype)
    return np.concatenate([edge, between]), np.concatenate([between, edge])


def _share_of_typical(share: float, values: Floats) -> Floats:
    """Zero if no value is below it. No median exceeds the greatest, which is quicker to find."""
    if (values < share * np.fmax.reduce(values)).any():
        return share * _typical_nearby(values)
    return np.zeros(values.shape)


def _typical_nearby(values: Floats) -> Floats:
    """The median of the known values in the nearest rows of each column."""
    lines = values.reshape(len(values), -1).T
    nearest, is_near = _nearest_rows(len(values))
    near = lines.take(nearest, axis=1).reshape(lines.size, -1)
    near.sort()
    middle = ((np.isfinite(lines) @ is_near).astype(int).ravel() - 1) // 2
    medians = near[np.arange(len(near)), middle]
    return np.asarray(medians.reshape(lines.shape).T.reshape(values.shape))


@cache
def _nearest_rows(rows: int) -> tuple[NDArray[np.intp], Floats]:
    """Each row's nearest; and a matrix with ones at those, in that row's column."""
    window = min(rows, 2 * _NEIGHBOURHOOD + 1)
    firsts = (np.arange(rows) - _NEIGHBOURHOOD).clip(0, rows - window)
    nearest = firsts[:, None] + np.arange(window)
    return nearest, (np.arange(rows)[:, None, None] == nearest).sum(axis=2, dtype=float)

"""Faults that show as repeated values in the samples as recorded."""

import math

import numpy as np
from numpy.typing import NDArray

from mfcv.conditioning import native
from mfcv.conditioning.native import Picked

Marks = NDArray[np.bool_]
Counts = NDArray[np.intc]

_STUCK_S = 0.02  # a working converter never repeats a value for this long
_CLIPPED_SHARE = 0.01  # five samples of 512, where a sound signal touches each extreme once
_COARSE_STEPS = 30  # a signal that spans fewer converter steps repeats values by chance


def flat_and_clipped(raw: Picked, fs_hz: float) -> tuple[Marks, Marks]:
    """Of rows × columns × … × samples: values repeat all along or for a stretch, or at extremes."""
    samples = raw.shape[-1]
    enough = max(2, _CLIPPED_SHARE * samples)
    # Few values repeat at all, so only the signals with enough of them are looked at further.
    fewest = math.ceil(min(enough, _STUCK_S * fs_hz - 1, samples - 1))
    at_extremes, longest_runs = count_repeats(raw, fewest)
    constant = longest_runs == samples
    clipped = (at_extremes >= enough) & ~constant
    stuck = (longest_runs > _STUCK_S * fs_hz) & ~constant & ~clipped
    if not (suspect := clipped | stuck).any():
        return constant, clipped
    for row, column in np.argwhere(suspect.reshape(*raw.shape[:2], -1).any(axis=-1)):
        suspect[row, column] &= _is_finely_stepped(raw[row, column].astype(np.float64))
    stuck &= suspect
    # In a signal without noise, it is quiet stretches that repeat.
    return constant | stuck & (stuck.mean(axis=(0, 1)) <= 0.5), clipped & suspect


def _is_finely_stepped(signals: NDArray[np.float64]) -> Marks:
    with np.errstate(invalid="ignore"):
        steps, spans = np.abs(np.diff(signals)), np.ptp(signals, axis=-1)
    least = steps.min(axis=-1, where=steps > 0, initial=np.inf)
    return np.asarray(np.isfinite(spans) & (spans >= _COARSE_STEPS * least))


def count_repeats(raw: Picked, fewest: int) -> tuple[Counts, Counts]:
    """As the kernel's function of this name."""
    at_extremes, longest_runs = np.zeros((2, *raw.shape[:-1]), np.intc)
    if native.lib is not None:
        native.run("count_repeats", *raw.for_kernel(), fewest, at_extremes, longest_runs)
        return at_extremes, longest_runs
    signals = raw[...]
    repeats = signals[..., 1:] == signals[..., :-1]
    many = repeats.sum(axis=-1) >= fewest
    signals, repeats = signals[many], repeats[many]
    low, high = (each.reduce(signals, axis=1, keepdims=True) for each in (np.fmin, np.fmax))
    at_extremes[many] = (repeats & ((signals == low) | (signals == high))[:, 1:]).sum(axis=1)
    places = np.arange(1, raw.shape[-1])
    run_starts = np.maximum.accumulate(places * ~repeats, axis=1)
    longest_runs[many] = 1 + (places - run_starts).max(axis=1, initial=0)
    return at_extremes, longest_runs

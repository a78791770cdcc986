"""The default estimator: SciPy's FFT between the steps of the C kernel."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.fft import rfft

from mfcv.velocity.estimate import FASTEST_M_S, MAX_RELATIVE_SD, SLOWEST_M_S

try:
    from mfcv.velocity._kernel import ffi, lib
except ModuleNotFoundError:  # installed without a C compiler, so NumPy does the work
    ffi = lib = None

# The kernel's `Result`.
RESULT = np.dtype(
    [
        ("delay_samples", "f8"),
        ("velocity_m_s", "f8"),
        ("sd_m_s", "f8"),
        ("coherence", "f8"),
        ("evidence", "f8"),
        ("occupancy", "f8"),
        ("direction", "i4"),
        ("verdict", "i4"),
    ]
)
_LIMITS = (SLOWEST_M_S, FASTEST_M_S, MAX_RELATIVE_SD)
_SAMPLES_PER_CHUNK = 1 << 16  # signals and spectra then stay in the processor's cache


def estimate_weighted(
    epochs: NDArray[Any],
    fs_hz: float,
    spacing_mm: float,
    start_samples: float | NDArray[np.float64] = np.nan,
    line_lengths: Sequence[int] | None = None,
) -> NDArray[np.void]:
    """One `RESULT` for each of epochs × channels × samples.

    With `line_lengths`, the channels are several lines, one after another, that share a delay.
    """
    count, channels, samples = epochs.shape
    lengths = list(line_lengths) if line_lengths else [channels]
    if sum(lengths) != channels or min(lengths) < 2:
        raise ValueError(f"lines of {line_lengths} do not divide {channels} channels")
    results = np.empty(count, RESULT)
    results["delay_samples"] = start_samples
    chunk = max(1, _SAMPLES_PER_CHUNK // (channels * samples))
    if lib is None:
        from mfcv.velocity.numpy_kernel.epochs import estimate_epochs

        for first in range(0, count, chunk):
            part = slice(first, first + chunk)
            estimate_epochs(epochs[part], lengths, fs_hz, spacing_mm, results[part])
        return results

    kept_lengths = ffi.new("int[]", lengths)  # the geometry holds only their address
    geometry = ffi.new(
        "Geometry *", (channels, samples, len(lengths), kept_lengths, fs_hz, spacing_mm, *_LIMITS)
    )
    normalised = np.empty((min(chunk, count), channels, samples), np.float32)
    normalised_floats = ffi.from_buffer("float[]", normalised)
    all_results = ffi.from_buffer("Result[]", results)
    doubles = epochs.dtype != np.float32
    for first in range(0, count, chunk):
        signals = np.ascontiguousarray(epochs[first : first + chunk], "f8" if doubles else "f4")
        size, chunk_results = len(signals), all_results + first
        lib.normalise_epochs(
            geometry, size, ffi.from_buffer(signals), doubles, normalised_floats, chunk_results
        )
        tapered = lib.estimate_epochs(
            geometry, size, normalised_floats, _spectra(normalised[:size]), chunk_results
        )
        if tapered > 0:
            spectra = _spectra(normalised[:tapered])
            tapered = lib.finish_tapered_epochs(geometry, size, spectra, chunk_results)
        if tapered < 0:
            raise MemoryError
    return results


def _spectra(signals: NDArray[np.float32]) -> Any:
    return ffi.from_buffer("float[]", rfft(signals))

"""The compiled loops, if there are any, and samples in the form in which they read them."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

try:
    from mfcv.conditioning._kernel import ffi, lib
except ModuleNotFoundError:  # installed without a C compiler, so NumPy and SciPy do the work
    ffi = lib = None

__all__ = ["Picked", "lib", "run"]

_C_TYPES = {"f": "float[]", "F": "float[]", "d": "double[]", "i": "int[]"}


def run(loop: str, *arguments: Any) -> None:
    """Call a function of kernel/api.h. An array of the wrong type, or with gaps, is an error."""
    getattr(lib, loop)(
        *(
            ffi.from_buffer(_C_TYPES[each.dtype.char], each)
            if isinstance(each, np.ndarray)
            else each
            for each in arguments
        )
    )


class Picked:
    """Some of channels × samples, or × epochs × samples, arranged as `picks` are, and not copied.

    Without `picks`, all of them in order.
    """

    def __init__(self, samples: NDArray[Any], picks: NDArray[np.intp] | None = None) -> None:
        self._picks = np.arange(len(samples)) if picks is None else picks
        self.shape = (*self._picks.shape, *samples.shape[1:])
        self.counts = self._picks.size, math.prod(samples.shape[1:-1]), samples.shape[-1]
        dtype = np.dtype(np.float32 if samples.dtype == np.float32 else np.float64)
        is_readable = samples.dtype == dtype and samples.flags.aligned
        if not (is_readable and samples[:1].flags.c_contiguous):
            samples = np.array(samples, dtype, order="C")
        self._samples = samples

    def __getitem__(self, place: Any) -> NDArray[Any]:
        """A copy of the channels at `picks[place]`."""
        return np.asarray(self._samples[self._picks[place]])

    def for_kernel(self) -> tuple[Any, ...]:
        """The first five arguments of a loop. They are valid for as long as this object lives."""
        samples = self._samples
        rows = np.arange(len(samples))[self._picks.ravel()]
        addresses = (samples.ctypes.data + samples.strides[0] * rows).astype(np.uintp)
        return ffi.from_buffer("void *[]", addresses), samples.itemsize == 8, *self.counts

"""A median at a fraction of the cost of NumPy's own."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

_Number = TypeVar("_Number", bound=np.generic)


def middle(values: NDArray[_Number], axis: int = 0) -> NDArray[_Number]:
    """The upper median."""
    return np.asarray(np.sort(values, axis=axis).take(values.shape[axis] // 2, axis=axis))


def middle_of_known(values: NDArray[_Number]) -> NDArray[_Number]:
    """The upper median of each column, without its NaNs, which sorting puts last."""
    places = (~np.isnan(values)).sum(axis=0) // 2
    return np.asarray(np.sort(values, axis=0)[places, np.arange(len(places))])

"""Keeps the last seconds of a stream's force channel."""

from collections import deque

import numpy as np

from mfcv.blocks import AuxiliaryBlock
from mfcv.conditioning.force import ForceRequest

_KEPT_S = 10.0  # as far back as a burst is measured


class LiveForce:
    """It follows the first auxiliary signal that fits the request. Until then it has no `name`."""

    def __init__(self, request: ForceRequest, fs_hz: float, epoch_s: float) -> None:
        self.request, self._fs_hz = request, fs_hz
        self._kept_samples = (_KEPT_S + epoch_s) * fs_hz
        self.name: str | None = None
        self._blocks: deque[AuxiliaryBlock] = deque()
        self.unit: str | None = None

    def add(self, block: AuxiliaryBlock) -> None:
        if self.name is None and self.request.fits(block.name, block.unit):
            self.name, self.unit = block.name, self.request.unit_of(block.unit)
        if block.name == self.name:
            self._blocks.append(block)
            while _stop(self._blocks[0]) < block.first_sample - self._kept_samples:
                self._blocks.popleft()

    def mean(self, start_s: float, stop_s: float) -> float | None:
        first, stop = round(start_s * self._fs_hz), round(stop_s * self._fs_hz)
        parts = []
        for block in reversed(self._blocks):
            if _stop(block) <= first:
                break
            offset = block.first_sample
            parts.append(block.values[max(first - offset, 0) : max(stop - offset, 0)])
        values = np.concatenate([[], *parts[::-1]])
        values = values[np.isfinite(values)]
        return self.request.scale * float(values.mean()) if len(values) else None


def _stop(block: AuxiliaryBlock) -> int:
    return block.first_sample + len(block.values)

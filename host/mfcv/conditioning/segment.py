"""A part of a stored recording, read as conditioned epochs in bounded memory."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mfcv.conditioning.epochs import Batch, Conditioner, Faults, GridEpoch
from mfcv.conditioning.filtering import SETTLING_S
from mfcv.conditioning.settings import Setup
from mfcv.errors import InputError, check_range
from mfcv.recording import Recording, source_of

_BATCH_VALUES = 1 << 20  # 32 epochs of 64 channels: more gain little, and take memory


@dataclass(frozen=True)
class Segment:
    """`count` whole epochs of a recording, from its sample `first`."""

    recording: Recording
    setup: Setup
    first: int
    count: int

    @classmethod
    def of(
        cls, recording: Recording, setup: Setup, start_s: float, stop_s: float | None
    ) -> "Segment":
        check_range("the start in seconds", start_s, 0, recording.duration_s)
        if stop_s is not None and not stop_s > start_s:
            raise InputError(f"the stop is {stop_s!r} s; give a time after the start, {start_s} s")
        stop_s = min(stop_s or recording.duration_s, recording.duration_s)
        first = round(start_s * setup.fs_hz)
        count = (round(stop_s * setup.fs_hz) - first) // setup.epoch_samples
        if count < 1:
            raise InputError(
                f"the {stop_s - start_s:.3g} s from {start_s:g} s to {stop_s:g} s are shorter than "
                f"one epoch of {setup.epoch_s:g} s; give a longer stretch or a shorter --epoch"
            )
        return cls(recording, setup, first, count)

    def epochs(
        self, indices: range, known_faults: Faults | None = None
    ) -> Iterator[GridEpoch | None]:
        for _, batch in self.batches(indices, known_faults):
            yield from batch

    @property
    def epochs_in_batch(self) -> int:
        return max(1, _BATCH_VALUES // (self.recording.channel_count * self.setup.epoch_samples))

    def in_batches(self, indices: range) -> list[range]:
        most = self.epochs_in_batch
        return [indices[place : place + most] for place in range(0, len(indices), most)]

    def batches(
        self, indices: range, known_faults: Faults | None = None, *, to_keep: bool = False
    ) -> Iterator[tuple[range, Batch]]:
        """Each with its epochs' indices. `known_faults` are those of the whole segment.

        Batches `to_keep` share one allocation, which the system can give in large, cheap pages.
        """
        length, read = self.setup.epoch_samples, source_of(self.recording).read
        condition = Conditioner(self.setup)
        first = self.first + indices.start * length
        if settling := min(first, round(SETTLING_S * self.setup.fs_hz)):
            condition.settle(read(first - settling, first))
        kept = np.empty((len(indices) * to_keep, self.setup.layout.indices.size * length), "f4")
        for own in self.in_batches(indices):
            samples_uv = read(self.first + own.start * length, self.first + own.stop * length)
            known = None if known_faults is None else known_faults[own.start : own.stop]
            room = kept[own.start - indices.start :][: len(own)] if to_keep else None
            yield own, condition.batch(samples_uv.reshape(-1, len(own), length), known, room=room)

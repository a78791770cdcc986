"""The one type behind every reader and the simulator."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mfcv.blocks import SampleBlock
from mfcv.errors import InputError, check_option, check_positive
from mfcv.layout import Layout

Montage = Literal["monopolar", "single", "double"]
MONTAGES: tuple[Montage, ...] = get_args(Montage)

_VALUES_PER_READ = 1 << 19  # enough to hide the cost of a read, little enough to stay in cache


@dataclass(frozen=True)
class SampleSource:
    """Channels × samples that may still lie in a file: `read(first, stop)` fetches a stretch."""

    channel_count: int
    sample_count: int
    read: Callable[[int, int], NDArray[Any]]

    @classmethod
    def of_array(cls, samples: NDArray[Any]) -> "SampleSource":
        return cls(samples.shape[0], samples.shape[1], _ArrayReader(samples))

    def blocks(self, first: int, stop: int, length: int) -> Iterator[SampleBlock]:
        """Short blocks are cut from longer reads, so their length does not set the speed."""
        stop = min(stop, self.sample_count)
        step = length * max(1, _VALUES_PER_READ // (self.channel_count * length))
        for start in range(first, stop, step):
            samples = self.read(start, min(start + step, stop))
            for offset in range(0, samples.shape[1], length):
                yield SampleBlock(start + offset, samples[:, offset : offset + length])

    def load(self) -> NDArray[Any]:
        if isinstance(self.read, _ArrayReader):
            return self.read.samples
        whole = np.empty((self.channel_count, self.sample_count), self.read(0, 1).dtype)
        length = max(1, _VALUES_PER_READ // self.channel_count)
        for block in self.blocks(0, self.sample_count, length):
            whole[:, block.first_sample : block.first_sample + length] = block.samples_uv
        return whole

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process gets the samples themselves."""
        return SampleSource.of_array, (self.load(),)


@dataclass(frozen=True)
class _ArrayReader:
    samples: NDArray[Any]

    def __call__(self, first: int, stop: int) -> NDArray[Any]:
        return self.samples[:, first:stop]


@dataclass(frozen=True)
class Annotation:
    """A marker or event, timed from the start of the recording."""

    onset_s: float
    duration_s: float
    text: str

    def stretched(self, factor: float) -> "Annotation":
        """At the same samples, once their rate is known to be `factor` times lower."""
        return Annotation(self.onset_s * factor, self.duration_s * factor, self.text)


@dataclass(frozen=True)
class AuxiliarySignal:
    """A channel that is not EMG, such as force or a trigger, in its own unit and rate."""

    name: str
    unit: str
    fs_hz: float
    source: SampleSource

    @property
    def values(self) -> NDArray[Any]:
        return np.asarray(self.source.load()[0])


class Recording:
    """EMG from one electrode array.

    `samples_uv` is channels × samples, and `layout` (a `Layout`, or text such as `"13x5@8"`) says
    where each channel lies. `montage` says whether the channels are monopolar, or already single
    or double differentials down each column. Lost samples are NaN in all channels.

    `name` tells the grids of one file apart. `firings_s` holds the firing times of motor units
    that were stored with the signals, one array for each unit.
    """

    def __init__(
        self,
        samples_uv: ArrayLike | SampleSource,
        fs_hz: float,
        layout: Layout | str,
        montage: Montage = "monopolar",
        *,
        name: str = "",
        auxiliary: Sequence[AuxiliarySignal] = (),
        annotations: Sequence[Annotation] = (),
        firings_s: Sequence[NDArray[np.float64]] = (),
    ) -> None:
        check_positive("the sampling rate in Hz", fs_hz)
        check_option("the montage", montage, MONTAGES)
        self._source = samples_uv if isinstance(samples_uv, SampleSource) else _checked(samples_uv)
        self.fs_hz = float(fs_hz)
        self.layout = Layout.parse(layout) if isinstance(layout, str) else layout
        self.montage = montage
        self.name = name
        self.auxiliary = tuple(auxiliary)
        self.annotations = tuple(annotations)
        self.firings_s = tuple(firings_s)
        _check_shape(self.channel_count, self.sample_count, self.layout)

    @classmethod
    def from_mne(
        cls, raw: Any, layout: Layout | str, montage: Montage = "monopolar"
    ) -> "Recording":
        """From an MNE `Raw`: its EMG channels in their order, or its EEG channels if it has none.

        Channels in `raw.info["bads"]` keep their numbers but lose their places in the layout.
        """
        kinds = list(raw.get_channel_types())
        wanted = "emg" if "emg" in kinds else "eeg"
        picks = [index for index, kind in enumerate(kinds) if kind == wanted]
        if not picks:
            raise InputError(
                f"the Raw has only channels of type {', '.join(sorted(set(kinds)))}; "
                "mark the electrodes as 'emg' with raw.set_channel_types"
            )
        layout = Layout.parse(layout) if isinstance(layout, str) else layout
        bad = {n for n, index in enumerate(picks, 1) if raw.ch_names[index] in raw.info["bads"]}
        places = tuple(tuple(None if n in bad else n for n in row) for row in layout.channels)
        samples_v = raw.get_data(picks, reject_by_annotation="NaN", verbose="error")
        notes = raw.annotations
        return cls(
            samples_v * 1e6,
            raw.info["sfreq"],
            Layout(places, layout.spacing_mm, layout.name),
            montage,
            annotations=[
                Annotation(float(onset - raw.first_time), float(duration), str(text))
                for onset, duration, text in zip(
                    notes.onset, notes.duration, notes.description, strict=True
                )
            ],
        )

    @property
    def samples_uv(self) -> NDArray[Any]:
        """All samples as one array. A file that is read in blocks is loaded on first use."""
        samples_uv = self._source.load()
        self._source = SampleSource.of_array(samples_uv)
        return samples_uv

    @property
    def channel_count(self) -> int:
        return self._source.channel_count

    @property
    def sample_count(self) -> int:
        return self._source.sample_count

    @property
    def duration_s(self) -> float:
        return self.sample_count / self.fs_hz

    def __repr__(self) -> str:
        return (
            f"<Recording: {self.channel_count} {self.montage} channels, layout "
            f"{self.layout.name}, {self.duration_s:.2f} s at {self.fs_hz:g} Hz>"
        )


def check_recording(function: str, recording: object) -> None:
    if not isinstance(recording, Recording):
        raise InputError(
            f"{function} takes a Recording, not a {type(recording).__name__}, since it needs the "
            "sampling rate and the layout; use mfcv.read(path) or "
            "mfcv.Recording(samples_uv, fs_hz, layout)"
        )


def iter_blocks(recording: Recording, first: int, stop: int, length: int) -> Iterator[SampleBlock]:
    """Samples `first` to `stop`, `length` at a time, without loading the rest."""
    return recording._source.blocks(first, stop, length)


def source_of(recording: Recording) -> SampleSource:
    return recording._source


def _checked(samples: ArrayLike) -> SampleSource:
    samples_uv = np.asarray(samples)
    if samples_uv.dtype.kind not in "fiu":
        raise InputError(f"the samples are of type {samples_uv.dtype}; give real numbers in µV")
    if samples_uv.ndim != 2 or samples_uv.size == 0:
        raise InputError(
            f"the samples have shape {samples_uv.shape}; give channels × samples, neither empty"
        )
    return SampleSource.of_array(samples_uv)


def _check_shape(channels: int, samples: int, layout: Layout) -> None:
    if layout.channel_count <= samples < channels:
        raise InputError(
            f"the samples have shape {channels, samples}, which looks like samples × channels; "
            "transpose them to channels × samples"
        )
    if channels < layout.channel_count:
        raise InputError(
            f"the layout {layout.name} needs {layout.channel_count} channels, but the recording "
            f"has {channels}; give the layout of the array that was used (--layout)"
        )


def signal_beside(
    recording: Recording, name: str, samples: Any, kinds: str = "fiu"
) -> AuxiliarySignal:
    """From one value for each sample of the EMG. `kinds` are NumPy's, of the types allowed."""
    try:
        values = np.asarray(samples)
    except ValueError:  # rows of unequal length
        values = np.asarray(samples, object)
    if values.shape != (recording.sample_count,) or values.dtype.kind not in kinds:
        raise InputError(
            f"the {name} has shape {values.shape} and type {values.dtype}; give a channel's name, "
            f"or one number for each of the EMG's {recording.sample_count} samples"
        )
    source = SampleSource.of_array(values[None].astype(float, copy=False))
    return AuxiliarySignal(name, "", recording.fs_hz, source)

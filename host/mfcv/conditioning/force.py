"""Finds the force that was recorded beside the EMG."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mfcv.errors import InputError, MeasurementWarning, check_positive
from mfcv.recording import AuxiliarySignal, Recording, SampleSource, signal_beside, source_of

PERCENT_MVC = "% MVC"
NO_FORCE = "none"

# A name or a number, or the samples themselves at the EMG's rate.
ForceLike = str | int | ArrayLike

_NAMES = re.compile(r"force|torque|load|dynamo|moment|kraft|forza|fuerza|mvc|ref_?signal", re.I)
_UNITS = re.compile(r"k?N|N[ .·*]?m|[kK]gf?|lbf?s?|.*MVC.*")
# What the person was asked to follow, rather than what they did.
_TARGETS = re.compile(r"target|requested|reference path|desired|template", re.I)
_PERCENT_MVC = re.compile(r"\W*%\W*MVC\W*", re.I)
_SAMPLES_PER_READ = 1 << 16  # half a minute, so that memory stays bounded


@dataclass(frozen=True)
class ForceRequest:
    """What the user said of force. With `mvc`, in the channel's unit, it is given in % MVC."""

    channel: ForceLike | None = None
    unit: str | None = None
    mvc: float | None = None

    def __post_init__(self) -> None:
        if self.mvc is not None:
            check_positive("the maximal force (--mvc)", self.mvc)

    @property
    def is_declined(self) -> bool:
        return isinstance(self.channel, str) and self.channel.lower() == NO_FORCE

    @property
    def scale(self) -> float:
        return 100 / self.mvc if self.mvc else 1.0

    def unit_of(self, stored_unit: str) -> str:
        unit = self.unit or stored_unit.strip()
        return PERCENT_MVC if self.mvc or _PERCENT_MVC.fullmatch(unit) else unit or "a.u."

    def fits(self, name: str, unit: str) -> bool:
        """Whether a signal is the one that was named or, if none was, looks like force."""
        if self.channel is not None:
            return not self.is_declined and name.casefold() == str(self.channel).casefold()
        return bool(_NAMES.search(name) or _UNITS.fullmatch(unit)) and not _TARGETS.search(name)


@dataclass(frozen=True)
class Force:
    """A recording's force channel, as the user asked for it."""

    signal: AuxiliarySignal
    request: ForceRequest

    @property
    def unit(self) -> str:
        return self.request.unit_of(self.signal.unit)

    def means(self, starts_s: ArrayLike, stops_s: ArrayLike) -> NDArray[np.float64]:
        """Over each span; NaN where nothing was recorded. The file is read in bounded pieces."""
        source, fs_hz = self.signal.source, self.signal.fs_hz
        firsts = np.round(np.multiply(starts_s, fs_hz)).astype(int)
        stops = np.maximum(np.round(np.multiply(stops_s, fs_hz)).astype(int), firsts + 1)
        edges = np.stack([firsts, stops]).clip(0, source.sample_count)
        totals = np.zeros((2, *edges.shape))  # of the values and of their count, up to each edge
        span = int(edges.min(initial=source.sample_count)), int(edges.max(initial=0))
        for block in source.blocks(*span, _SAMPLES_PER_READ):
            values = block.samples_uv[0].astype(float)
            known = np.isfinite(values)
            running = np.zeros((2, len(values) + 1))
            np.cumsum([np.where(known, values, 0), known], axis=1, out=running[:, 1:])
            totals += running[:, (edges - block.first_sample).clip(0, len(values))]
        sums, counts = totals[:, 1] - totals[:, 0]
        return np.asarray(self.request.scale * sums / np.where(counts > 0, counts, np.nan))


def find_force(recording: Recording, request: ForceRequest | None = None) -> Force | None:
    """None if the recording has no force channel, or several and the user has named none."""
    request = request or ForceRequest()
    if request.is_declined:
        return None
    if request.channel is not None:
        signal = _named(recording, request)
    elif found := [each for each in recording.auxiliary if request.fits(each.name, each.unit)]:
        signal = found[0]
        if len(found) > 1:
            warnings.warn(
                f"{_listed(found)} may each be force; taking {signal.name!r} (--force NAME takes "
                f"another, --force {NO_FORCE} none)",
                MeasurementWarning,
                stacklevel=2,
            )
    elif request.unit or request.mvc:
        raise InputError(
            f"--force-unit and --mvc need a force channel, and there is none; {_way_out(recording)}"
        )
    else:
        return None
    return Force(signal, request)


def _named(recording: Recording, request: ForceRequest) -> AuxiliarySignal:
    channel = request.channel
    if not isinstance(channel, str | int | np.integer):
        return signal_beside(recording, "force", channel)
    for signal in recording.auxiliary:
        if request.fits(signal.name, signal.unit):
            return signal
    number = int(channel) if str(channel).isdecimal() and len(str(channel)) < 7 else 0
    if number in recording.layout.channel_numbers:
        raise InputError(
            f"--force is {number}, which is an electrode of {recording.layout.name}; "
            + _way_out(recording)
        )
    if 1 <= number <= recording.channel_count:
        read = source_of(recording).read
        row = SampleSource(1, recording.sample_count, lambda a, b: read(a, b)[number - 1 : number])
        return AuxiliarySignal(f"channel {number}", "", recording.fs_hz, row)
    if 0 < number - recording.channel_count <= len(recording.auxiliary):
        return recording.auxiliary[number - recording.channel_count - 1]
    raise InputError(f"there is no force channel {str(channel)[:80]!r}; {_way_out(recording)}")


def _way_out(recording: Recording) -> str:
    if recording.auxiliary:
        return f"give --force one of {_listed(recording.auxiliary)}"
    return "give --force the number of a channel that is not in the layout"


def _listed(signals: Sequence[AuxiliarySignal]) -> str:
    return ", ".join(repr(signal.name) for signal in signals[:12])

"""The stimuli that a stored recording states: in a trigger channel, or in its annotations."""

import re
import warnings

import numpy as np
from numpy.typing import ArrayLike

from mfcv.errors import InputError, MeasurementWarning
from mfcv.recording import AuxiliarySignal, Recording, signal_beside

NO_TRIGGER = "none"

_CHANNELS = re.compile(r"trig|stim|ttl|sync|status|^sti\b", re.I)
_ANNOTATIONS = re.compile(r"trig|stim|ttl|pulse", re.I)
_OUT_OF_NOISE = 20.0  # times the median deviation, which is 13 SDs of normal noise
_MOST_LISTED = 8


def stated_stimuli(recording: Recording, name: str | None) -> tuple[str, list[float]]:
    """Where they come from, and their times. `name` is a channel's, or an annotation's text."""
    if name is not None and name.casefold() == NO_TRIGGER:
        return "artefacts", []
    source, times_s = find_triggers(recording, name)
    if times_s:
        return source, times_s
    if channels := _channels(recording, name):
        _warn_of_no_pulses(f"the channel {channels[0].name!r}")
    elif name is not None:
        known = [s.name for s in recording.auxiliary] + [a.text for a in recording.annotations]
        listed = "".join(f"{text[:40]!r}, " for text in list(dict.fromkeys(known))[:_MOST_LISTED])
        raise InputError(
            f"there is no trigger channel or annotation {name[:80]!r}; give --trigger "
            f"{listed}{'or ' * bool(listed)}{NO_TRIGGER} to find the stimuli from their artefacts"
        )
    return "artefacts", []


def find_triggers(recording: Recording, name: str | None = None) -> tuple[str, list[float]]:
    """As `stated_stimuli`, but it is no fault if there are none."""
    for signal in _channels(recording, name):
        if times_s := _pulses_s(signal):
            return "trigger", times_s
    notes = [note for note in recording.annotations if _fits(note.text, name, _ANNOTATIONS)]
    return "annotations", sorted(note.onset_s for note in notes)


def _channels(recording: Recording, name: str | None) -> list[AuxiliarySignal]:
    return [signal for signal in recording.auxiliary if _fits(signal.name, name, _CHANNELS)]


def _fits(text: str, name: str | None, pattern: re.Pattern[str]) -> bool:
    return bool(pattern.search(text)) if name is None else text.casefold() == name.casefold()


def sampled_stimuli(recording: Recording, samples: ArrayLike) -> tuple[str, list[float]]:
    """As `stated_stimuli`, from a trigger that has one value for each sample of the EMG."""
    if times_s := _pulses_s(signal_beside(recording, "trigger", samples, "fiub")):
        return "trigger", times_s
    _warn_of_no_pulses("the trigger")
    return "artefacts", []


def _warn_of_no_pulses(signal: str) -> None:
    warnings.warn(
        f"{signal} holds no pulses, so stimuli are found from their artefacts",
        MeasurementWarning,
        stacklevel=3,
    )


def _pulses_s(signal: AuxiliarySignal) -> list[float]:
    """Where the signal leaves its resting level, upwards or downwards."""
    values = signal.values
    if not (known := np.isfinite(values)).any():
        return []
    departures = np.where(known, np.abs(values - np.median(values[known])), 0)
    highest = float(departures.max())
    noise = _OUT_OF_NOISE * float(np.median(departures))
    if highest <= noise:
        return []
    # Low enough for event codes, or a stimulator's monitor, whose pulses differ in height.
    is_high = departures > min(highest / 2, max(noise, highest / 5))
    edges = np.flatnonzero(is_high[1:] & ~is_high[:-1]) + 1
    return [edge / signal.fs_hz for edge in edges.tolist()]

"""A recording's force and triggers, as the voltages and pulses on a virtual board's inputs."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from mfcv.auxiliary_input import UNIT_CHARACTERS, AuxiliaryInput
from mfcv.conditioning.force import ForceRequest
from mfcv.errors import MeasurementWarning
from mfcv.evoked.triggers import find_triggers
from mfcv.recording import AuxiliarySignal, Recording
from mfcv_protocol.constants import MAX_CHANNELS

_LARGEST_V = 2.0  # the inputs must stay inside supplies of ±2.5 V
_STRETCH_S = 1.28e-3  # as PIO stretches a trigger
_SAME_INSTANT = 1e-3  # of a sample; a recording's times are rounded


@dataclass(frozen=True)
class Sensor:
    channel: int
    voltage_uv: NDArray[np.float64]
    fs_hz: float


@dataclass(frozen=True)
class Sensors:
    """They repeat every `period_s`; after its end a sensor keeps its last value."""

    analogue: tuple[Sensor, ...] = ()
    triggers_s: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    period_s: float = math.inf

    @classmethod
    def of(cls, recording: Recording, inputs: Sequence[AuxiliaryInput], loop: bool) -> "Sensors":
        """Each input gets the recording's signal of its name, or its force, or else reads zero."""
        analogue = []
        for one in inputs:
            signal = _signal_for(recording, one)
            values, fs_hz = (_finite(signal), signal.fs_hz) if signal else (np.zeros(1), 1.0)
            voltage_uv = 1e6 * (values / one.units_per_v + one.zero_v)
            analogue.append(Sensor(one.channel, voltage_uv, fs_hz))
        _, triggers_s = find_triggers(recording)
        return cls(
            tuple(analogue), np.array(triggers_s), recording.duration_s if loop else math.inf
        )

    def drive(self, inputs_uv: NDArray[np.float64], first: int, rate_hz: float) -> None:
        """Put the voltages on conversions × channels, from conversion `first` on."""
        for sensor in self.analogue:
            if sensor.channel <= inputs_uv.shape[1]:
                times_s = (first + np.arange(len(inputs_uv))) / rate_hz % self.period_s
                last = len(sensor.voltage_uv) - 1
                places = np.minimum(times_s * sensor.fs_hz, last)
                below = places.astype(np.intp)
                low, high = sensor.voltage_uv[below], sensor.voltage_uv[np.minimum(below + 1, last)]
                inputs_uv[:, sensor.channel - 1] = low + (places - below) * (high - low)

    def echo(self, first: int, count: int, rate_hz: float) -> NDArray[np.bool_]:
        """Whether each conversion finds the stretched trigger high."""
        if not len(self.triggers_s):
            return np.zeros(count, bool)
        times_s = (first + np.arange(count) + _SAME_INSTANT) / rate_hz % self.period_s
        latest = np.searchsorted(self.triggers_s, times_s) - 1
        since_s = (times_s - self.triggers_s[latest]) % self.period_s
        return np.asarray(since_s < _STRETCH_S)


def spare_inputs(recording: Recording, electrode_count: int) -> tuple[AuxiliaryInput, ...]:
    """The recording's force on the first spare channel, with a round scale that fits it in."""
    if not (signal := _signal_for(recording, AuxiliaryInput(1, "force"))):
        return ()
    if electrode_count >= MAX_CHANNELS:
        warnings.warn(
            f"the virtual board plays no force: electrodes take all its {MAX_CHANNELS} channels, "
            f"and none is left for {signal.name[:40]!r}; `mfcv analyze` reads it from the file",
            MeasurementWarning,
            stacklevel=2,
        )
        return ()
    largest = float(np.abs(_finite(signal)).max())
    exponent = math.ceil(math.log10(largest / _LARGEST_V)) if largest else 0
    unit = "".join(c for c in signal.unit if " " <= c <= "~" and c != ":")[:UNIT_CHARACTERS].strip()
    scale = 10.0 ** min(max(exponent, -4), 6)
    return (AuxiliaryInput(electrode_count + 1, "force", scale, unit or "a.u."),)


def _signal_for(recording: Recording, one: AuxiliaryInput) -> AuxiliarySignal | None:
    signals, is_force = recording.auxiliary, ForceRequest().fits
    found = [each for each in signals if each.name.casefold() == one.name.casefold()]
    if not found and is_force(one.name, one.unit):
        found = [each for each in signals if is_force(each.name, each.unit)]
    return found[0] if found else None


def _finite(signal: AuxiliarySignal) -> NDArray[np.float64]:
    return np.nan_to_num(signal.values.astype(np.float64), posinf=0, neginf=0)

"""The virtual board finds the force and the triggers that an analysis of the file would."""

import numpy as np
import pytest

from mfcv.auxiliary_input import AuxiliaryInput
from mfcv.errors import MeasurementWarning
from mfcv.recording import AuxiliarySignal, Recording, SampleSource
from mfcv.virtual import VirtualBoard
from mfcv.virtual.sensors import Sensors, spare_inputs

RAMP = np.linspace(0, 150, 100)
PULSES = 5.0 * np.isin(np.arange(100), [10, 11, 60, 61])


def with_signals(*signals, channels=8):
    auxiliary = [
        AuxiliarySignal(name, unit, 2000, SampleSource.of_array(values[None]))
        for name, unit, values in signals
    ]
    return Recording(np.zeros((channels, 100)), 2000, f"{channels}@5", auxiliary=auxiliary)


@pytest.mark.parametrize(("name", "unit"), [("Load", "V"), ("AUX 1", "N"), ("Kraft", "")])
def test_force_plays_by_any_of_its_names_and_its_target_does_not(name, unit):
    recording = with_signals(("Target force", "N", -RAMP), (name, unit, RAMP))
    (spare,) = spare_inputs(recording, 8)
    for one in (spare, AuxiliaryInput.parse("9:grip:100:N")):
        (sensor,) = Sensors.of(recording, [one], loop=False).analogue
        assert sensor.channel == 9
        np.testing.assert_allclose(sensor.voltage_uv / 1e6 * one.units_per_v, RAMP)


@pytest.mark.parametrize(("name", "values"), [("Stim", PULSES), ("TTL", 5 - PULSES)])
def test_a_trigger_plays_by_any_of_its_names_and_either_way_up(name, values):
    recording = with_signals(("Status", "", np.zeros(100)), (name, "V", values))
    assert (Sensors.of(recording, [], loop=False).triggers_s * 2000).tolist() == [10, 60]


def test_a_board_with_no_spare_channel_says_that_it_plays_no_force():
    with pytest.warns(MeasurementWarning, match="plays no force.*none is left for 'Load'"):
        assert VirtualBoard(with_signals(("Load", "N", RAMP), channels=64)).auxiliary == ()

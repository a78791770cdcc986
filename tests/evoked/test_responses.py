import numpy as np
import pytest
from scipy import signal

import mfcv
from mfcv.conditioning.settings import Setup
from mfcv.evoked.streaming import EvokedStream
from mfcv.recording import iter_blocks
from mfcv.results.as_json import plain
from mfcv.simulation import Muscle, Stimulation, simulate
from tests.evoked.m_waves import FS_HZ, WIDTH_MS, changed, stimulated


def times_of(result):
    return np.array([response.t_s for response in result.responses])


@pytest.mark.parametrize(
    "case",
    [
        {"rate_hz": 0.1},
        {"tail_ms": 0.7, "velocity_m_s": 6.0},
        {"tail_ms": 20, "rate_hz": 25, "velocity_m_s": 2.8},
        {"rail_uv": 3000},
        {"fs_hz": 1000},
        {"fs_hz": 10240, "rate_hz": 5},
    ],
    ids=str,
)
def test_an_artefact_ten_times_the_response_leaves_the_velocity_alone(case):
    recording, stimuli_s = stimulated(seconds=0.7, **case)
    result = mfcv.analyze_evoked(recording)
    np.testing.assert_allclose(times_of(result), stimuli_s, atol=1.5e-3)
    velocities_m_s = [response.velocity_m_s for response in result.responses]
    np.testing.assert_allclose(velocities_m_s, case.get("velocity_m_s", 4), rtol=0.02)
    assert (result.quality, result.faulty_channels) == ("good", ())


@pytest.mark.parametrize("seed", range(4))
def test_offsets_mains_and_a_recorders_filter_change_nothing(seed):
    rng = np.random.default_rng(seed)
    recording, stimuli_s = stimulated(seconds=0.6, tail_ms=rng.uniform(1, 10), seed=seed)
    band = signal.butter(2, [rng.uniform(3, 20), 450], "bandpass", fs=FS_HZ, output="sos")
    phase = 2 * np.pi * rng.choice([50, 60]) * np.arange(recording.sample_count) / FS_HZ
    samples_uv = signal.sosfilt(band, recording.samples_uv) + rng.normal(0, 1e5, (8, 1))
    samples_uv += rng.normal(100, 50, (8, 1)) * np.sin(phase)
    result = mfcv.analyze_evoked(changed(recording, samples_uv))
    assert result.valid_epochs == len(stimuli_s)
    assert result.velocity_m_s == pytest.approx(4, rel=0.01)


@pytest.mark.parametrize("arrival_ms", [8, 14])
def test_latency_amplitude_and_duration_are_those_of_the_single_differential(arrival_ms):
    times_ms = np.arange(0, 30, 0.001)
    u = (times_ms - arrival_ms - np.array([[0], [1.25]])) / WIDTH_MS
    (single_uv,) = np.diff(-1000 * u * np.exp(0.5 - u**2 / 2), axis=0)
    onset_ms, end_ms = times_ms[np.abs(single_uv) > 0.1 * np.abs(single_uv).max()][[0, -1]]
    result = mfcv.analyze_evoked(stimulated(seconds=0.7, arrival_ms=arrival_ms)[0])
    assert result.latency_ms == pytest.approx(onset_ms, abs=1000 / FS_HZ)
    assert result.duration_ms == pytest.approx(end_ms - onset_ms, abs=1000 / FS_HZ)
    assert result.amplitude_uv == pytest.approx(np.ptp(single_uv), rel=0.04)


def test_weak_responses_are_averaged_and_keep_their_decline():
    recording, _ = stimulated(rate_hz=2, seconds=20, decline_percent_s=1, noise_uv=180)
    result = mfcv.analyze_evoked(recording)
    assert min(response.averaged for response in result.responses) > 2
    assert result.trend.slope_percent_s == pytest.approx(-1, rel=0.15)
    assert result.velocity_m_s == pytest.approx(3.6, rel=0.02)


def test_a_stimulus_that_evokes_nothing_borrows_no_velocity():
    result = mfcv.analyze_evoked(stimulated(rate_hz=10, response_uv=[1000, 1000, 0])[0])
    codes = [response.reason_code for response in result.responses]
    assert codes == [None, None, "no_response"] * 2 + [None]


def test_clipping_into_the_response_is_cautioned():
    result = mfcv.analyze_evoked(stimulated(seconds=0.5, rail_uv=3000, arrival_ms=5)[0])
    assert "long_artefact" in [caution.code for caution in result.cautions]
    assert result.velocity_m_s == pytest.approx(4, rel=0.03)


@pytest.mark.parametrize("fault", ["flat", "noisy", "not a number"])
def test_a_faulty_electrode_is_still_found(fault):
    recording, _ = stimulated()
    noise_uv = np.random.default_rng(1).normal(0, 2000, recording.sample_count)
    recording.samples_uv[1] = {"flat": 0, "noisy": noise_uv, "not a number": np.nan}[fault]
    with pytest.warns(mfcv.MeasurementWarning, match=f"channel 2 is {fault}"):
        result = mfcv.analyze_evoked(recording)
    assert result.velocity_m_s == pytest.approx(4, rel=0.02)
    assert 2 not in result.channels


@pytest.mark.parametrize("lost", [np.nan, np.inf])
def test_a_gap_withholds_its_response_and_invents_none(lost):
    recording, stimuli_s = stimulated(rate_hz=5)
    first = round((stimuli_s[1] + 0.01) * FS_HZ)
    recording.samples_uv[:, first : first + 100] = lost
    result = mfcv.analyze_evoked(recording)
    assert [response.reason_code for response in result.responses] == [None, "gap", None, None]


@pytest.mark.parametrize(("montage", "order"), [("single", 1), ("double", 2)])
def test_differential_recordings_give_the_same(montage, order):
    samples_uv = np.diff(stimulated(seconds=0.6)[0].samples_uv, order, axis=0)
    result = mfcv.analyze_evoked(mfcv.Recording(samples_uv, FS_HZ, f"{8 - order}@5", montage))
    assert result.valid_epochs == 5
    assert result.velocity_m_s == pytest.approx(4, rel=0.02)


def test_the_simulators_grid_gives_its_truth_along_inclined_fibres():
    work = Stimulation(25, artefact=10, tail_ms=4, clip=4, rest_s=0.2)
    muscle = Muscle(angle_deg=15, unit_count=40)
    recording, truth = simulate("10x4@8", seconds=0.5, muscle=muscle, work=work, snr_db=35)
    result = mfcv.analyze_evoked(recording)
    assert result.velocity_m_s == pytest.approx(truth.velocity_m_s(), rel=0.03)
    assert result.total_ci95_m_s[0] < truth.velocity_m_s() < result.total_ci95_m_s[1]
    assert "the median of 7 valid responses out of 7" in repr(result)
    assert len(result.plot().axes) == 5
    assert "_traces" not in plain(result)


def test_a_tail_that_rises_to_the_rail_is_no_faulty_electrode():
    recording, stimuli_s = stimulated(seconds=0.9, rail_uv=4000, arrival_ms=9)
    for first in np.ceil(stimuli_s * FS_HZ).astype(int):  # the pulse's second phase
        recording.samples_uv[:, first + 1 : first + 5] = [-4000, -1000, 2000, 3500]
    result = mfcv.analyze_evoked(recording)
    assert (result.valid_epochs, result.faulty_channels) == (len(stimuli_s), ())
    assert result.velocity_m_s == pytest.approx(4, rel=0.02)


def test_swapped_wires_give_no_velocity():
    recording, _ = stimulated(seconds=0.5)
    result = mfcv.analyze_evoked(changed(recording, recording.samples_uv[[0, 1, 2, 4, 3, 5, 6, 7]]))
    assert (result.velocity_m_s, result.reason_code) == (None, "layout_mismatch")


def streamed(recording):
    stream = EvokedStream(Setup(recording.layout, recording.fs_hz))
    for block in iter_blocks(recording, 0, recording.sample_count, 256):
        list(stream.feed(block))
    return stream.result()


@pytest.mark.parametrize("measure", [mfcv.analyze_evoked, streamed])
@pytest.mark.parametrize(
    ("layout", "preset", "seed"),
    [("16@5", "ideal", 0), ("16@10", "vastus", 1), ("16@10", "vastus", 3)],
)
def test_odd_pins_before_even_ones_do_not_halve_the_velocity(measure, layout, preset, seed):
    work = Stimulation(10, rest_s=0.25)
    recording, _ = simulate(layout, seconds=1, preset=preset, work=work, seed=seed)
    assert measure(recording).reason_code != "layout_mismatch"
    result = measure(changed(recording, recording.samples_uv[np.r_[0:16:2, 1:16:2]]))
    assert (result.valid_epochs, result.reason_code) == (0, "layout_mismatch")


def trigger_of(recording, stimuli_s):
    return np.isin(np.arange(recording.sample_count), np.ceil(stimuli_s * FS_HZ))


@pytest.mark.parametrize("is_triggered", [False, True])
@pytest.mark.parametrize(("scale", "way_out"), [(1, ""), (1e-3, "--unit mV"), (1e-6, "--unit V")])
def test_samples_in_volts_or_millivolts_are_noticed(scale, way_out, is_triggered):
    recording, stimuli_s = stimulated(seconds=0.6, rate_hz=10)
    trigger = trigger_of(recording, stimuli_s) if is_triggered else None
    result = mfcv.analyze_evoked(changed(recording, scale * recording.samples_uv), trigger=trigger)
    text = "".join(c.text for c in result.cautions if c.code == "implausible_amplitude")
    assert text.endswith(way_out) if way_out else not text


def test_the_trigger_may_be_given_as_samples():
    recording, stimuli_s = stimulated(seconds=0.6, artefact_uv=0)
    trigger = trigger_of(recording, stimuli_s)
    for samples in (trigger, (5.0 - 5 * trigger).tolist()):
        result = mfcv.analyze_evoked(recording, trigger=samples)
        np.testing.assert_allclose(times_of(result), stimuli_s, atol=1 / FS_HZ)
        assert result.velocity_m_s == pytest.approx(4, rel=0.02)
    for wrong in (trigger[1:], stimuli_s, 3, [[1], [1, 2]]):
        with pytest.raises(mfcv.InputError, match="each of the EMG's 1229 samples"):
            mfcv.analyze_evoked(recording, trigger=wrong)

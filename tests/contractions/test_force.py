import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mfcv
from mfcv.conditioning.force import find_force
from mfcv.contractions import steady
from mfcv.recording import AuxiliarySignal, SampleSource
from tests.waves import FS_HZ, travelling
from tools.release.running import printed_json


def signal(name, unit, values, fs_hz=FS_HZ):
    return AuxiliarySignal(name, unit, fs_hz, SampleSource.of_array(np.asarray(values)[None]))


def with_signals(*auxiliary, seconds=2):
    return mfcv.Recording(travelling("8@5", seconds=seconds), FS_HZ, "8@5", auxiliary=auxiliary)


def test_the_real_plateau_tires_and_its_ramps_follow_force(real_recording_path):
    result = mfcv.analyze(mfcv.read(real_recording_path))
    assert (result.force_unit, result.contractions[0].force) == ("% MVC", pytest.approx(26, abs=1))
    assert result.trend_span_s == pytest.approx((7, 26), abs=1)
    assert -0.15 < result.trend.slope_percent_s < -0.05
    assert result.trend.p_value < 0.01
    valid = [epoch for epoch in result.epochs if epoch.valid]
    line = stats.linregress([e.force for e in valid], [e.velocity_m_s for e in valid])
    by_force = result.velocity_by_force
    assert (by_force.slope, by_force.intercept_m_s, by_force.r_squared) == pytest.approx(
        (line.slope, line.intercept, line.rvalue**2)
    )
    assert by_force.slope > 0
    assert by_force.r_squared >= 0.5


def test_force_is_averaged_over_each_epoch_at_its_own_rate():
    recording = with_signals(signal("Trigger", "V", [0.0] * 200, 100), _ramp(100))
    result = mfcv.analyze(recording, start_s=0.5)
    expected_n = [100 * (epoch.t_s + 0.125) - 0.5 for epoch in result.epochs]
    assert [epoch.force for epoch in result.epochs] == pytest.approx(expected_n)
    assert result.force_unit == "N"
    relative = mfcv.analyze(recording, start_s=0.5, mvc=400)
    assert (relative.force_unit, relative.force) == ("% MVC", pytest.approx(result.force / 4))
    without = mfcv.analyze(recording, force="none")
    assert (without.force_unit, without.force, without.epochs[3].force) == (None, None, None)


def _ramp(fs_hz, seconds=2):
    return signal("AUX 1", "N", np.arange(seconds * fs_hz) * 100 / fs_hz, fs_hz)


def test_a_ramp_has_no_trend_and_says_so():
    result = mfcv.analyze(with_signals(_ramp(100, 8), seconds=8))
    assert (result.trend, result.trend_span_s) == (None, None)
    assert "unsteady_force" in [caution.code for caution in result.cautions]
    assert result.velocity_by_force.slope == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_no_piece_of_a_shaky_ramp_is_steady(seed):
    times_s = np.arange(0, 12, 0.25)
    forces = (10 + 50 * times_s / 12) * np.random.default_rng(seed).normal(1, 0.03, len(times_s))
    assert steady.steady_span(times_s, forces, steady.FORCE) is None


@pytest.mark.parametrize("offset", [0, 2.5], ids=["unplugged", "not zeroed"])
def test_a_force_channel_that_misses_the_ramp_is_not_believed(offset):
    gain = np.interp(np.arange(14 * FS_HZ) / FS_HZ, [0, 5], [0.15, 1])
    recording = mfcv.Recording(gain * travelling("8@5", seconds=14), FS_HZ, "8@5")
    result = mfcv.analyze(recording, force=offset * (1 + 0.02 * gain))
    assert [c.code for c in result.cautions if "sensor" in c.text] == ["unsteady_force"]
    assert result.trend_span_s == pytest.approx((5.5, 14), abs=1.5)


def test_a_target_is_not_force():
    target, force = signal("Target force", "N", [5.0] * 9), signal("torque", "Nm", [7.0] * 9)
    assert find_force(with_signals(target, force)).signal is force
    assert find_force(with_signals(target, signal("Acc X", "g", [1.0] * 9))) is None


def test_a_spare_column_is_named_by_its_number(tmp_path):
    np.save(tmp_path / "t.npy", np.vstack([travelling("8@5", seconds=1), np.full(FS_HZ, 30.0)]))
    flags = ("--layout", "8@5", "--fs", FS_HZ, "--force", 9, "--force-unit", "kg")
    (result,) = printed_json("analyze", tmp_path / "t.npy", *flags)
    assert (result["force"], result["force_unit"], result["velocity_by_force"]) == (30, "kg", None)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"force": "grip"}, "'grip'; give --force one of 'Trigger'"),
        ({"force": 3}, "3, which is an electrode"),
        ({"force": [1, 2]}, r"shape \(2,\)"),
        ({"mvc": 100}, "need a force channel"),
        ({"mvc": -1}, "-1"),
    ],
)
def test_bad_force_settings_are_named(settings, words):
    with pytest.raises(mfcv.InputError, match=words):
        mfcv.analyze(with_signals(signal("Trigger", "V", [0.0] * 9)), **settings)


@given(
    rise_s=st.floats(1, 8),
    hold_s=st.floats(6, 300),
    level=st.sampled_from([0.02, 26, -400]),
    seed=st.integers(0, 99),
)
def test_the_steady_span_is_the_plateau(rise_s, hold_s, level, seed):
    times_s = np.arange(0, 2 * rise_s + hold_s, 0.25)
    corners_s = np.cumsum([0, rise_s, hold_s, rise_s])
    forces = level * np.interp(times_s, corners_s, [0, 1, 1, 0])
    forces *= np.random.default_rng(seed).normal(1, 0.01, len(forces))
    span_s = times_s[steady.steady_span(times_s, forces, steady.FORCE)][[0, -1]]
    np.testing.assert_allclose(span_s, corners_s[1:3], atol=0.8 + hold_s / 150)


def test_amplitude_that_grows_with_fatigue_is_still_steady():
    times_s = np.arange(0, 60, 0.25)
    rms_uv = 100 * (1 + 0.01 * times_s) * np.random.default_rng(0).normal(1, 0.08, len(times_s))
    assert len(times_s[steady.steady_span(times_s, rms_uv, steady.AMPLITUDE)]) > 0.95 * len(times_s)


def test_the_settings_name_the_force_that_was_used():
    samples_uv = travelling("8@5", seconds=1)
    force = np.full(samples_uv.shape[1], 90.0)
    recording, stream = mfcv.Recording(samples_uv, FS_HZ, "8@5"), mfcv.Stream("8@5", FS_HZ, mvc=450)
    stream.push(samples_uv, force)
    for result in (mfcv.analyze(recording, force=force, mvc=450), stream.summary()):
        assert (result.settings.force_channel, result.settings.mvc) == ("force", 450)
        assert result.force == pytest.approx(20)
    without_force = mfcv.Stream("8@5", FS_HZ, mvc=450)
    without_force.push(samples_uv)
    assert (
        without_force.summary().settings.force_channel,
        without_force.summary().settings.mvc,
    ) == (None, None)

import numpy as np
import pytest

import mfcv
from mfcv.simulation import Muscle, simulate
from mfcv.velocity.methods import METHODS
from tests.waves import FS_HZ, travelling, velocities


def recording_of(layout="16@5", **wave):
    return mfcv.Recording(travelling(layout, **wave), FS_HZ, layout)


def test_the_real_recording_needs_no_channel_picked(analyze, real_recording_path):
    result = analyze(mfcv.read(real_recording_path))
    all_m_s = velocities(result.epochs)
    plateau_m_s = all_m_s[8 * 4 : 24 * 4]
    assert 3.7 <= np.nanmedian(plateau_m_s) <= 4.15
    assert np.isfinite(plateau_m_s).mean() >= 0.9
    assert np.nanstd(plateau_m_s) <= 0.07
    assert np.isnan(all_m_s[:3]).all()
    assert np.isnan(all_m_s[-4:]).all()
    assert {epoch.direction for epoch in result.epochs if epoch.valid} == {-1}
    assert len(set(result.channels) & set(range(1, 13))) < 4, "the first column is unusable"
    assert len(result.contractions) == 1
    assert result.faulty_channels == ()


@pytest.mark.parametrize("velocity_m_s", [2.5, 4.5, 6.5])
@pytest.mark.parametrize("turned", [False, True])
def test_end_plates_under_the_array_either_way_round(analyze, velocity_m_s, turned):
    muscle = Muscle(velocity_m_s=velocity_m_s, innervation_zone_mm=27)
    simulation = simulate("16@5", seconds=2, muscle=muscle)
    samples_uv = simulation.recording.samples_uv[:: -1 if turned else 1]
    result = analyze(mfcv.Recording(samples_uv, 2048, "16@5"))
    assert result.velocity_m_s == pytest.approx(simulation.truth.velocity_m_s(), rel=0.05)
    assert result.epochs[-1].direction == (-1 if turned else 1)
    assert result.contractions[0].innervation_zone_mm == pytest.approx(48 if turned else 27, abs=3)
    assert set(result.channels) <= set(range(1, 11) if turned else range(7, 17))


@pytest.mark.parametrize(("layout", "angle_deg"), [("13x5@8", 25), ("8x8@10", -20), ("5x13@8", 90)])
def test_a_grid_is_read_along_the_fibres(analyze, layout, angle_deg):
    simulation = simulate(layout, seconds=1.5, muscle=Muscle(angle_deg=angle_deg))
    result = analyze(simulation.recording)
    assert result.velocity_m_s == pytest.approx(simulation.truth.velocity_m_s(), rel=0.05)
    assert abs((result.contractions[0].angle_deg - angle_deg + 90) % 180 - 90) < 3
    turns = [words.split()[4] for words in result.advice if words.startswith("turn")]
    assert turns == {25: ["anticlockwise"], -20: ["clockwise"], 90: []}[angle_deg]


def test_the_zone_is_named_by_its_row():
    assert "the innervation zone is under row 10" in mfcv.analyze(recording_of(zone_mm=45)).advice


@pytest.mark.parametrize(("zone_mm", "cramped"), [(35, True), (15, False)])
def test_a_zone_in_the_middle_of_a_short_array_earns_a_warning(zone_mm, cramped):
    advice = mfcv.analyze(recording_of("8@10", zone_mm=zone_mm)).advice
    assert any("move the array along" in words for words in advice) == cramped


def test_an_array_that_cannot_clear_the_zone_gives_no_number():
    simulation = simulate("8@5", seconds=2, muscle=Muscle(innervation_zone_mm=17))
    result = mfcv.analyze(simulation.recording)
    assert result.velocity_m_s is None
    assert "innervation zone" in result.reason


@pytest.mark.parametrize(
    "layout", ["4@10", "5@8", "8@2.5", "32@5", "6x2@8", "1x12@8", "GR04MM1305"]
)
@pytest.mark.parametrize("noise_uv", [0, 1])
def test_arrays_of_any_shape(analyze, layout, noise_uv):
    lengthwise = {"1x12@8": "12@8"}.get(layout, layout)
    samples_uv = travelling(lengthwise, 3.5, seconds=1.5, noise_uv=noise_uv)
    result = analyze(mfcv.Recording(samples_uv, FS_HZ, layout))
    assert result.velocity_m_s == pytest.approx(3.5, rel=0.02)
    is_shared = analyze is not mfcv.analyze and layout == "GR04MM1305"  # between two epochs
    assert result.valid_epochs >= 5 - is_shared


@pytest.mark.parametrize(("montage", "order"), [("single", 1), ("double", 2)])
@pytest.mark.parametrize("electrodes", [4, 16])
def test_differential_recordings(analyze, montage, order, electrodes):
    samples_uv = np.diff(travelling(f"{electrodes}@8", zone_mm=100, seconds=2), order, axis=0)
    result = analyze(mfcv.Recording(samples_uv, FS_HZ, f"{electrodes - order}@8", montage))
    assert result.velocity_m_s == pytest.approx(4, rel=0.02)
    assert result.epochs[-1].direction == -1


@pytest.mark.parametrize("scale", [1e-6, 1e3])
def test_the_unit_does_not_change_the_velocity(analyze, scale):
    samples_uv = travelling(seconds=1.5)
    plain, scaled = (analyze(mfcv.Recording(samples_uv * s, FS_HZ, "16@5")) for s in (1, scale))
    np.testing.assert_allclose(velocities(scaled.epochs), velocities(plain.epochs), rtol=1e-4)
    assert scaled.epochs[-1].rms_uv == pytest.approx(scale * plain.epochs[-1].rms_uv, rel=1e-4)


def test_named_channels_are_the_ones_measured(analyze):
    samples_uv = np.vstack([travelling("8@5", 3.0), travelling("8@5", 5.0, 100, seed=1)])
    recording = mfcv.Recording(samples_uv, FS_HZ, "8x2@5")
    for channels, velocity_m_s, direction in (((2, 3, 4, 5), 3, 1), ((10, 11, 12, 13, 14), 5, -1)):
        result = analyze(recording, channels=channels)
        assert result.channels == channels
        assert result.velocity_m_s == pytest.approx(velocity_m_s, rel=0.02)
        assert result.epochs[-1].direction == direction


def test_named_channels_outside_any_line_are_left_out_with_a_warning(analyze):
    with pytest.warns(mfcv.MeasurementWarning, match="not used: channel 12, 13$"):
        result = analyze(recording_of(seconds=1), channels=(2, 3, 4, 5, 12, 13))
    assert result.channels == (2, 3, 4, 5)


def test_a_named_block_is_measured_along_the_fibres_of_a_crosswise_grid():
    simulation = simulate("8x8@10", seconds=1, muscle=Muscle(angle_deg=90, innervation_zone_mm=0))
    result = mfcv.analyze(simulation.recording, channels=range(17, 57))
    assert result.velocity_m_s == pytest.approx(simulation.truth.velocity_m_s(), rel=0.03)


@pytest.mark.parametrize(
    ("channels", "words"),
    [((1, 2, 3), "at least 4"), ((1, 3, 5, 7), "form a line"), ((15, 16, 17, 18), "channel 17")],
)
def test_named_channels_must_form_a_line(analyze, channels, words):
    with pytest.raises(mfcv.InputError, match=words):
        analyze(recording_of(seconds=0.5), channels=channels)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_runs_in_the_pipeline(method):
    result = mfcv.analyze(recording_of(zone_mm=20, seconds=1.5), method=method)
    assert result.velocity_m_s == pytest.approx(4, rel=0.02)
    assert result.settings.method == method

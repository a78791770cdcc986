"""What makes the analysis quick must not change its results."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mfcv
from mfcv.anatomy import Anatomy
from mfcv.anatomy.refined import find_zone, trace_fibres
from mfcv.conditioning import native, segment, wave_search
from mfcv.conditioning.activity import detect_activities
from mfcv.conditioning.filtering import BandPass
from mfcv.conditioning.settings import Setup
from mfcv.contractions import streaming, survey
from tests.pipelines import as_a_stream

SECOND = 2048


@pytest.fixture(scope="module")
def real(real_recording_path):
    return mfcv.read(real_recording_path)


@pytest.fixture(scope="module")
def troubled(real):
    """Some rest and some of the hold, with a fault of every kind and a gap."""
    samples_uv = real.samples_uv[:, np.r_[: SECOND // 2, 8 * SECOND : 29 * SECOND // 2]]
    samples_uv[5], samples_uv[16] = 3, samples_uv[17]
    samples_uv[12] += 800 * np.sin(2 * np.pi * 50 * np.arange(7 * SECOND) / SECOND)
    samples_uv[20] = samples_uv[20].clip(-60, 60)
    samples_uv[2, 4 * SECOND :] += np.random.default_rng(0).normal(0, 200, 3 * SECOND)
    samples_uv[60, 3000:3100] = samples_uv[:, 10000:10700] = np.nan
    return mfcv.Recording(samples_uv, SECOND, real.layout)


@pytest.mark.filterwarnings("ignore::mfcv.MeasurementWarning")
@pytest.mark.parametrize(
    ("module", "limit"), [(segment, "_BATCH_VALUES"), (survey, "_MOST_KEPT_VALUES")]
)
def test_epochs_one_by_one_or_filtered_again_give_the_same(troubled, module, limit, monkeypatch):
    quick = mfcv.analyze(troubled)
    monkeypatch.setattr(module, limit, 0)
    plain = mfcv.analyze(troubled)
    assert len(quick.faulty_channels) >= 5
    assert quick.valid_epochs > 15
    assert (plain.faulty_channels, plain.channels) == (quick.faulty_channels, quick.channels)
    assert [epoch.reason for epoch in plain.epochs] == [epoch.reason for epoch in quick.epochs]
    for name in ("velocity_m_s", "rms_uv", "median_frequency_hz"):
        values = ([getattr(epoch, name) or 0 for epoch in r.epochs] for r in (plain, quick))
        assert_allclose(*values, rtol=1e-3)


@pytest.mark.filterwarnings("ignore::mfcv.MeasurementWarning")
def test_the_kernels_and_their_twins_give_the_same(troubled, monkeypatch):
    quick = mfcv.analyze(troubled)
    monkeypatch.setattr(native, "lib", None)
    plain = mfcv.analyze(troubled)
    assert quick.contractions[0].angle_deg, "the lines must lie between the electrodes"
    assert (plain.faulty_channels, plain.channels) == (quick.faulty_channels, quick.channels)
    values = ([epoch.velocity_m_s or 0 for epoch in r.epochs] for r in (plain, quick))
    assert_allclose(*values, rtol=1e-4)


@pytest.mark.parametrize("seconds", [(0, 5), (8, 10)], ids=["ramp", "sudden"])
def test_a_choice_shared_between_epochs_is_the_same_one_epoch_later(real, seconds, monkeypatch):
    part = slice(*(SECOND * edge for edge in seconds))
    recording = mfcv.Recording(real.samples_uv[:, part], SECOND, real.layout)
    shared = as_a_stream(recording)
    monkeypatch.setattr(streaming, "_SHARED_EPOCH_S", 0)
    whole = as_a_stream(recording)
    assert (shared.channels, shared.valid_epochs) == (whole.channels, whole.valid_epochs - 1)
    first = next(index for index, epoch in enumerate(whole.epochs) if epoch.valid)
    assert shared.epochs[first].reason_code == "choosing_channels"
    assert shared.epochs[first + 1 :] == whole.epochs[first + 1 :]


@pytest.mark.parametrize("turned", [False, True])
def test_the_zone_alone_lies_where_the_whole_anatomy_has_it(real, turned):
    grid_uv = BandPass(SECOND)(real.samples_uv[:, 8 * SECOND : 10 * SECOND])[real.layout.indices]
    grid_uv[real.layout.indices < 0] = np.nan
    first_uv, later_uv = np.split(grid_uv.swapaxes(0, int(turned)), 2, axis=-1)
    expected_mm = trace_fibres(later_uv, SECOND, 8).zone.position_mm
    for known in (trace_fibres(first_uv, SECOND, 8), Anatomy()):
        zone = find_zone(later_uv, SECOND, 8, 0, known)
        assert zone.position_mm == pytest.approx(expected_mm, abs=0.2)


def test_no_wave_is_lost_by_sparing_the_estimator(real, monkeypatch):
    hold_uv = real.samples_uv[:, 8 * SECOND : 24 * SECOND]
    drowned_uv = BandPass(SECOND)(hold_uv + np.random.default_rng(0).normal(0, 70, hold_uv.shape))
    grids_uv = drowned_uv.reshape(64, -1, 512)[real.layout.indices[1:]]

    def waves():
        return [each.has_wave for each in detect_activities(grids_uv, Setup(real.layout, SECOND))]

    quick = waves()
    monkeypatch.setattr(wave_search, "_LEAST_LEAD_SDS", 0)
    assert waves() == quick
    assert 0.2 < np.mean(quick) < 0.8, "the waves must be at the edge of being seen"


def test_the_command_imports_only_what_it_uses(real_recording_path):
    command = [sys.executable, "-X", "importtime", "-m", "mfcv", "analyze", "--stop", "3"]
    log = subprocess.run([*command, real_recording_path], capture_output=True, text=True).stderr
    imported = {line.split("|")[-1].strip() for line in log.splitlines()}
    assert "mfcv.contractions.stored" in imported
    parts_of_scipy = ("interpolate", "linalg", "ndimage", "optimize", "signal", "spatial", "stats")
    slow = {"h5py", "matplotlib", "rich.console", *(f"scipy.{part}" for part in parts_of_scipy)}
    assert not imported & slow

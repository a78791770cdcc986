"""No confident wrong number: on analytic waves, hard simulated muscles and the real recordings."""

import numpy as np
import pytest

import mfcv
from mfcv.conditioning.settings import Setup
from mfcv.placement import cautions
from mfcv.placement.lines import Line
from mfcv.placement.misfit import leverage, misfit_of
from mfcv.placement.pairs import Pairs, compare_neighbours
from tests import needs
from tests.waves import FS_HZ, travelling
from tools.validate import placements, tissues
from tools.validate.coverage import Coverage, as_a_line

pytestmark = pytest.mark.filterwarnings("ignore::mfcv.MeasurementWarning")


def misfit_of_doubles(doubles):
    epochs = doubles.reshape(len(doubles), -1, 512).swapaxes(0, 1)
    pairs = compare_neighbours(epochs, [range(len(doubles))], FS_HZ, 8)
    misfit = misfit_of(pairs, leverage(len(doubles) - 1)[None])
    return {name: float(sign[0]) for name, sign in misfit._asdict().items()}


def doubles_of(**wave):
    return np.diff(travelling("7@8", seconds=2, **{"noise_uv": 0} | wave), 2, axis=0)


def turned(doubles, radians):
    """By the same phase at every frequency, from each channel to the next."""
    turns = np.exp(-1j * radians * np.arange(len(doubles)))[:, None]
    return np.fft.irfft(np.fft.rfft(doubles) * turns)


@pytest.mark.parametrize("noise_uv", [0, 10])
def test_a_pure_wave_has_no_misfit_even_in_noise(noise_uv):
    assert max(misfit_of_doubles(doubles_of(noise_uv=noise_uv)).values()) < 0.04


@pytest.mark.parametrize(
    ("sign", "spoil"),
    [
        ("dispersion", lambda d: turned(d, 0.5)),
        ("unevenness", lambda d: np.vstack([d[:2], np.roll(d[2:], 2, axis=1)])),
        ("fading", lambda d: d * 0.7 ** np.arange(5)[:, None]),
        ("incoherence", lambda d: d + np.vstack([doubles_of(seed=k + 1)[0] for k in range(5)]) / 2),
    ],
)
def test_each_distortion_shows_in_its_own_sign(sign, spoil):
    misfit = misfit_of_doubles(spoil(doubles_of()))
    assert max(misfit, key=misfit.get) == sign
    assert misfit[sign] > 0.09


@pytest.mark.parametrize("turn", [1, -1])
def test_a_fading_wave_is_rough_and_the_caution_points_upstream(analyze, turn):
    samples_uv = travelling("6@8", seconds=2, noise_uv=0.3) * 0.68 ** np.arange(6)[:, None]
    result = analyze(mfcv.Recording(samples_uv[::turn], FS_HZ, "6@8"))
    assert result.quality == "rough"
    assert result.total_ci95_m_s[0] < 4 < result.total_ci95_m_s[1]
    assert result.cautions[0].code == "fading_wave"
    assert result.cautions[0].text.endswith(f"channel {result.channels[::turn][0]}")


def test_a_placement_beyond_rough_is_withheld_with_its_cautions(analyze):
    doubles = turned(doubles_of(noise_uv=0.3)[:2], 1.0) * [[1], [0.3]]
    result = analyze(mfcv.Recording(doubles, FS_HZ, "2@8", "double"), channels=(1, 2))
    assert (result.velocity_m_s, result.reason_code) == (None, "uncertain_placement")
    assert "short_line" in {caution.code for caution in result.cautions}


@pytest.mark.parametrize("delays_only", [False, True])
def test_a_clean_wave_is_good_in_a_stream(delays_only):
    recording = mfcv.Recording(travelling("12@5", seconds=2), FS_HZ, "12@5")
    result = placements.live(recording, delays_only=delays_only)
    assert (result.quality, result.cautions) == ("good", ())
    assert result.velocity_m_s == pytest.approx(4, rel=0.03)


def test_flow_has_the_total_interval_too():
    flow = mfcv.find_anatomy(mfcv.Recording(travelling(zone_mm=20, seconds=1), FS_HZ, "16@5"))
    assert (flow.quality, flow.reason_code, flow.faulty_channels) == ("good", None, ())
    assert flow.total_ci95_m_s[0] < 4 < flow.total_ci95_m_s[1]


@pytest.mark.parametrize("fault", list(tissues.FAULTS)[:6])
def test_a_hard_muscle_is_covered_or_withheld(fault):
    found = tissues.coverage_of([tissues.with_fault(fault, "8@5", seed=0)])
    assert found.covered == found.given
    if fault == "Well placed":
        assert found.good == 1
        assert found.worst < 0.03


def test_where_nothing_travels_there_is_no_velocity():
    assert mfcv.analyze(tissues.with_fault("Nothing travels", "8@5", 0).recording).quality is None


@pytest.mark.usefixtures("real_recording_path")
def test_placements_on_the_real_grid():
    grid = placements.real_grid()
    short, long = (
        Coverage.of((mfcv.analyze(as_a_line(grid, run)), placements.GRID_M_S) for run in runs)
        for runs in placements.placements(grid.layout).values()
    )
    assert (short.tried, long.tried) == (166, 60)
    for found in (short, long):
        assert found.covered >= 0.9 * found.given
        assert found.worst <= 0.3
        assert found.worst_good <= 0.12
    assert short.given >= 60
    assert long.given >= 45
    assert long.half_width <= 0.12


@pytest.mark.parametrize(("fat", "most"), [("thin", 0.03), ("thick", 0.07)])
def test_another_simulator_s_limb(fat, most):
    needs.shared_data("cylinder")
    grid, truth_m_s = placements.cylinder(fat), placements.CYLINDERS_M_S[fat]
    results = map(mfcv.analyze, [grid, as_a_line(grid, list(range(27, 40)))])
    found = Coverage.of((result, truth_m_s) for result in results)
    assert found.covered == 2
    assert found.worst <= most
    assert fat == "thick" or found.good == 2


@pytest.mark.parametrize("trial", placements.TRIALS)
def test_real_arrays_hold_plain_likelihood_and_rest_gives_nothing(trial):
    needs.shared_data("arrays")
    working, resting = placements.real_arrays(trial)
    low, high = mfcv.analyze(working).total_ci95_m_s
    assert low < placements.TRIALS[trial][1] < high
    assert mfcv.analyze(resting).velocity_m_s is None


@pytest.mark.parametrize(("delays_samples", "channel"), [((2.0, 3.0), 3), ((3.0, 2.0), 4)])
@pytest.mark.parametrize("rounding", [0, 1e-7, 3e-7])
def test_of_two_uneven_pairs_the_shorter_delay_is_named(delays_samples, channel, rounding):
    delays = np.array(delays_samples)[:, None] + rounding
    pairs = Pairs(np.ones(1), delays, *np.ones((3, 2, 1)), np.ones(2))
    line = Line(range(3), [(row, 0) for row in range(5)])
    caution = cautions._uneven(pairs, [line], Setup(mfcv.Layout.parse("5@5"), 2048))
    assert f"near channel {channel};" in caution.text

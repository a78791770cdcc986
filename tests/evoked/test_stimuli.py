from itertools import pairwise

import numpy as np
import pytest

import mfcv
from mfcv.blocks import SampleBlock, Trigger
from mfcv.conditioning.settings import Setup
from mfcv.contractions.streaming import StreamAnalysis
from mfcv.evoked.streaming import EvokedStream
from mfcv.recording import Annotation, AuxiliarySignal, SampleSource
from mfcv.simulation import Muscle, simulate
from tests import needs
from tests.evoked.m_waves import FS_HZ, changed, stimulated


def pulses(times_s, seconds, fs_hz=FS_HZ, levels=(0, 5), name="Trigger"):
    values = np.random.default_rng(0).normal(levels[0], 0.01, round(seconds * fs_hz))
    for first in np.ceil(np.multiply(times_s, fs_hz)).astype(int):
        values[first : first + 3] = levels[1]
    return [AuxiliarySignal(name, "V", fs_hz, SampleSource.of_array(values[None]))]


def streamed(analysis, recording, edges):
    blocks = (SampleBlock(a, recording.samples_uv[:, a:b]) for a, b in pairwise(edges))
    return [event for block in blocks for event in analysis.feed(block)]


@pytest.fixture(scope="module")
def hold():
    return simulate("8@5", seconds=2, muscle=Muscle(unit_count=30), force=0.2).recording


@pytest.mark.parametrize(
    ("source", "stated"),
    [
        ("trigger", lambda t: {"auxiliary": pulses(t, 0.6)}),
        ("trigger", lambda t: {"auxiliary": pulses(t, 0.6, 1000, (3.3, 0), "STIM sync")}),
        ("annotations", lambda t: {"annotations": [Annotation(s, 0, "Stimulus") for s in t]}),
    ],
)
def test_stated_stimuli_need_no_artefact(source, stated):
    recording, stimuli_s = stimulated(seconds=0.6, artefact_uv=0)
    result = mfcv.analyze_evoked(changed(recording, **stated(stimuli_s)))
    assert (result.stimuli_from, result.valid_epochs) == (source, len(stimuli_s))
    np.testing.assert_allclose([r.t_s for r in result.responses], stimuli_s, atol=1e-3)


def test_a_trigger_that_leads_its_artefact_changes_only_the_times():
    recording, stimuli_s = stimulated(seconds=0.6)
    found = mfcv.analyze_evoked(recording)
    early = mfcv.analyze_evoked(changed(recording, auxiliary=pulses(stimuli_s - 0.004, 0.6)))
    assert (early.velocity_m_s, early.latency_ms) == (found.velocity_m_s, found.latency_ms)


def test_one_marker_for_a_whole_train_gives_way_to_the_artefacts():
    recording, stimuli_s = stimulated(seconds=0.6)
    marked = changed(recording, annotations=[Annotation(0.1, 0, "stimulation starts")])
    with pytest.warns(mfcv.MeasurementWarning, match="5 stimulus artefacts and only 1"):
        assert mfcv.analyze_evoked(marked).valid_epochs == len(stimuli_s)
    with pytest.raises(mfcv.InputError, match="give --trigger 'stimulation starts', or none"):
        mfcv.analyze_evoked(marked, trigger="TTL")


def test_start_and_stop_keep_the_recordings_times():
    recording, stimuli_s = stimulated(rate_hz=10)
    result = mfcv.analyze_evoked(recording, start_s=0.45, stop_s=0.78)
    np.testing.assert_allclose([r.t_s for r in result.responses], stimuli_s[2:5], atol=1e-3)


def test_a_voluntary_hold_yields_no_responses_even_after_a_knock(hold):
    knocked_uv = hold.samples_uv + 3000 * (np.arange(hold.sample_count) > 2000)
    for recording in (hold, changed(hold, knocked_uv)):
        result = mfcv.analyze_evoked(recording)
        assert (result.responses, result.reason_code) == ((), "no_stimulus")
    assert result.plot().get_suptitle() == "No velocity: there is no stimulus"


@pytest.mark.parametrize("rate_hz", [4, 20])
def test_a_trigger_does_not_make_responses_of_voluntary_activity(hold, rate_hz):
    result = mfcv.analyze_evoked(
        changed(hold, auxiliary=pulses(np.arange(0.3, 1.9, 1 / rate_hz), 2))
    )
    assert {response.reason_code for response in result.responses} == {"no_response"}


def test_sharp_potentials_of_a_real_arm_are_no_stimuli():
    recording = mfcv.read(needs.shared_data("arrays/trial_18.otb+"), layout="16@5")
    assert mfcv.analyze_evoked(recording).responses == ()


@pytest.mark.parametrize("rate_hz", [1, 25])
def test_analyze_and_live_point_to_evoked(rate_hz):
    recording, _ = stimulated(rate_hz=rate_hz, seconds=3)
    stream = StreamAnalysis(Setup(recording.layout, FS_HZ))
    streamed(stream, recording, range(0, recording.sample_count, 200))
    for result in (mfcv.analyze(recording), stream.running.summary()):
        assert (result.velocity_m_s, result.reason_code) == (None, "stimulated")
        assert "mfcv evoked" in result.cautions[0].text


@pytest.mark.parametrize("seed", range(3))
def test_a_stream_in_any_blocks_gives_what_the_file_does(seed):
    recording, stimuli_s = stimulated(seconds=0.6, rate_hz=25)
    cuts = np.random.default_rng(seed).integers(0, recording.sample_count, 5 * 10**seed)
    stream = EvokedStream(Setup(recording.layout, FS_HZ))
    for sample in np.ceil(stimuli_s * FS_HZ).astype(int) if seed == 1 else ():
        assert not list(stream.feed(Trigger(int(sample))))
    live = [
        *streamed(stream, recording, [0, *sorted(cuts), recording.sample_count]),
        *stream.finish(),
    ]
    stored = mfcv.analyze_evoked(recording).responses
    assert [r.t_s for r in live] == [r.t_s for r in stored]
    assert [r.velocity_m_s for r in live] == pytest.approx(
        [r.velocity_m_s for r in stored], rel=1e-3
    )


def test_a_stream_shows_no_velocity_once_the_stimuli_have_stopped():
    recording, _ = stimulated(rate_hz=0.1, seconds=6)
    stream = EvokedStream(Setup(recording.layout, FS_HZ))
    streamed(stream, recording, range(0, 2 * FS_HZ + 1, 512))
    assert stream.reading.valid
    streamed(stream, recording, range(2 * FS_HZ, 6 * FS_HZ, 512))
    assert stream.reading.reason_code == "no_stimulus"

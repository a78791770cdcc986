"""The trigger and an auxiliary input, from the virtual board's pins to the recording and LSL."""

import contextlib
import uuid

import numpy as np
import pyedflib
import pytest

import mfcv
from mfcv.auxiliary_input import AuxiliaryInput
from mfcv.blocks import AuxiliaryBlock, LeadOff, Notice, SampleBlock, Trigger
from mfcv.errors import InputError
from mfcv.live.lsl import load_pylsl
from mfcv.live.lsl_outlet import publishing
from mfcv.live.session import Session
from mfcv.live.source import BoardOptions, virtual_source
from mfcv.recording import Annotation, AuxiliarySignal, Recording, SampleSource
from tests.board_support import only, opened, samples_of, take, wave

EDGES = [0, 19, 40, 499, 777, 1500, 1999]
FORCE_N = 300 + 100 * np.sin(np.arange(4000) / 300)  # all of it below the high-pass


def lifted(layout="8@5"):
    emg = wave(layout)
    force = AuxiliarySignal("force", "N", 2000, SampleSource.of_array(FORCE_N[None]))
    triggers = [Annotation(edge / 2000, 0.0, "trigger") for edge in EDGES]
    return Recording(emg.samples_uv, 2000, emg.layout, auxiliary=[force], annotations=triggers)


def values_of(items):
    return np.hstack([block.values for block in only(AuxiliaryBlock, items)])


@pytest.fixture(scope="module")
def board():
    sensor = AuxiliaryInput.parse("11:force:-250:N:0.5")
    with opened(lifted("8@5"), auxiliary=[sensor], faults=["electrode-off=11@0"]) as board:
        yield board, sensor


@pytest.mark.parametrize("stream", ["filtered", "raw"])
def test_force_comes_unfiltered_and_each_trigger_before_its_sample(board, stream):
    board, sensor = board
    board.configure("8@5", stream=stream, notch_hz=50, auxiliary=[sensor])
    items = take(board, 2000)
    np.testing.assert_allclose(values_of(items), FORCE_N[:2000], atol=0.01)
    assert [each.sample for each in only(Trigger, items)] == EDGES
    assert samples_of(items).shape == (8, 2000)
    assert only(LeadOff, items) == []  # the sensor's input is open, and gets no lead-off current
    for place, item in enumerate(items):
        if isinstance(item, Trigger):
            following = only(SampleBlock, items[place:])[0]
            assert 0 <= item.sample - following.first_sample < 20


def test_the_delays_stream_gives_each_epochs_mean_force(board):
    board, sensor = board
    board.configure("8@5", stream="delays", auxiliary=[sensor])
    means = FORCE_N[:2000].reshape(4, 500).mean(axis=1)
    np.testing.assert_allclose(values_of(take(board, 2000)), means.repeat(500), atol=0.01)


def test_a_trigger_is_stamped_at_the_boards_own_rate(board):
    board, _ = board
    board.configure("8@5", fs_hz=1000)
    found = [each.sample for each in only(Trigger, take(board, 1020))]
    assert found == [-(-edge // 2) for edge in EDGES]


def test_a_trigger_that_the_link_loses_is_reported():
    with opened(lifted(), faults=["cut-frames=0.2@0.3", "drop-bytes=3000@0.38"]) as board:
        board.configure("8@5")
        items = take(board, 2000)
    lost = len(EDGES) - len(only(Trigger, items))
    (notice,) = [each for each in items if type(each) is Notice]
    assert lost > 0
    assert notice.message.startswith(f"{lost} trigger")


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["3"], "channel 3 is an electrode of the layout 8@5"),
        (["17"], "channel is 17, but the board has 16"),
        (["9:a", "9:b"], "share a channel or a name"),
        (["65"], "use 1 to 64"),
        (["force"], "such as 17:force:250:N"),
        (["9:force:250"], "not understood"),
        (["9:force:0:N"], "scale of force is 0"),
        (["9:force:nan:N"], "scale of force is nan"),
        (["9:force:1:N:7"], "within ±4.5 V"),
        (["9:force:1:kilonewton"], "1 to 8 ASCII"),
    ],
)
def test_a_wrong_auxiliary_input_is_explained(board, texts, message):
    with pytest.raises(InputError, match=message):
        board[0].configure("8@5", auxiliary=[AuxiliaryInput.parse(text) for text in texts])


@pytest.mark.parametrize("true_fs_hz", [2000, 2010])  # the second makes the recorder copy its file
def test_both_reach_the_recording(tmp_path, true_fs_hz):
    path = tmp_path / "lift.bdf"
    with (
        virtual_source(lifted(), 0.25, BoardOptions(), paced=False) as source,
        contextlib.closing(Session(source)) as session,
    ):
        session.start_recording(path)
        list(session.events(0.995))
        session.recorder.set_rate(true_fs_hz)
    stored = mfcv.read(path)
    (force,) = stored.auxiliary
    assert (stored.channel_count, force.name, force.unit) == (8, "force", "N")
    np.testing.assert_allclose(force.values, FORCE_N[:1990], atol=0.02)
    onsets = [note.onset_s * true_fs_hz for note in stored.annotations if note.text == "trigger"]
    np.testing.assert_allclose([n for n in onsets if n < 1990], EDGES[:-1], atol=0.01)
    with pyedflib.EdfReader(str(path)) as reader:
        np.testing.assert_allclose(reader.readSignal(8)[:1990], FORCE_N[:1990], atol=0.02)


def test_both_reach_lsl_with_the_stamps_of_their_samples():
    pylsl, name = load_pylsl(), f"inputs-{uuid.uuid4().hex}"
    with (
        virtual_source(lifted(), 0.25, BoardOptions(), paced=False) as source,
        contextlib.closing(Session(source)) as session,
        publishing(session, name, print) as publish,
    ):
        inlets = []
        for suffix in ("", "-auxiliary", "-trigger"):
            (info,) = pylsl.resolve_byprop("name", name + suffix, timeout=30)
            inlets.append(pylsl.StreamInlet(info))
            inlets[-1].open_stream(30)
        for event in session.events(1):
            publish(event)
        (_, emg_s), (force, force_s), (marks, marks_s) = (
            inlet.pull_chunk(30, count)
            for inlet, count in zip(inlets, (2000, 2000, len(EDGES)), strict=True)
        )
        assert inlets[1].info(30).get_channel_units() == ["N"]
        for inlet in inlets:
            inlet.close_stream()
    np.testing.assert_allclose(np.ravel(force), FORCE_N[:2000], atol=0.02)
    np.testing.assert_allclose(force_s, emg_s, rtol=0, atol=1e-6)
    np.testing.assert_allclose(marks_s, np.array(emg_s)[EDGES], rtol=0, atol=1e-6)
    assert marks == [["trigger"]] * len(EDGES)

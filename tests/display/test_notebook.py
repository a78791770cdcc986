import copy
import dataclasses
import pickle
from functools import cache
from importlib.metadata import version

import numpy as np
import pytest
from matplotlib.figure import Figure

import mfcv
from mfcv.results.as_json import plain
from tests.waves import FS_HZ, travelling
from tools.release.running import printed_json


@cache
def hold():
    return mfcv.Recording(travelling(zone_mm=20, seconds=3), FS_HZ, "16@5")


@cache
def rest():
    return mfcv.Recording(np.random.default_rng(0).normal(0, 2, (16, 3 * FS_HZ)), FS_HZ, "16@5")


@cache
def stimulated():
    return mfcv.simulate("16@5", seconds=3, stimulate_hz=5).recording


def streamed(recording):
    stream = mfcv.Stream(recording.layout, recording.fs_hz)
    stream.push(recording.samples_uv)
    return stream.summary()


def estimated(recording):
    doubles = np.diff(recording.samples_uv[8:], 2, axis=0).reshape(6, -1, 512).swapaxes(0, 1)
    return mfcv.estimate_velocity(doubles, FS_HZ, 5)


MEASURES = {
    "analyze": (mfcv.analyze, hold),
    "anatomy": (mfcv.find_anatomy, hold),
    "evoked": (mfcv.analyze_evoked, stimulated),
    "stream": (streamed, hold),
    "estimate": (estimated, hold),
}


@pytest.mark.parametrize("name", MEASURES)
@pytest.mark.parametrize("works", [True, False], ids=["working", "at rest"])
def test_a_result_shows_itself(name, works):
    measure, signal = MEASURES[name]
    result = measure(signal() if works else rest())
    assert len(repr(result)) < 2000
    assert ("m/s" in repr(result)) == ("m/s" in result._repr_html_()) == works
    frame, figure = result.to_frame(), result.plot()
    assert isinstance(figure, Figure)
    assert "velocity_m_s" in frame
    if works:
        assert frame["velocity_m_s"].median() == pytest.approx(np.median(result.velocity_m_s))
        assert any(axes.lines or axes.collections for axes in figure.axes)
    assert repr(pickle.loads(pickle.dumps(result))) == repr(copy.deepcopy(result)) == repr(result)


def test_a_figure_is_a_picture_in_a_notebook():
    assert streamed(hold()).plot()._repr_png_().startswith(b"\x89PNG")


def test_a_frame_for_each_table():
    result = mfcv.analyze(hold())
    assert result.to_frame()["t_s"].tolist() == [epoch.t_s for epoch in result.epochs]
    assert result.to_frame("contractions")["velocity_m_s"].tolist() == [result.velocity_m_s]
    assert not {"epoch_s", "force_channel", "mvc"} & set(result.to_frame()), "settings, left empty"
    with pytest.raises(mfcv.InputError, match="epochs"):
        result.to_frame("rows")


def test_users_text_stays_text_and_long_summaries_are_cut():
    result = dataclasses.replace(mfcv.analyze(hold()), advice=("<script>" + "x " * 500,) * 30)
    assert "<script>" not in result._repr_html_()
    assert len(repr(result)) < 2000


def test_python_gives_the_commands_numbers(tmp_path):
    file = mfcv.write(tmp_path / "hold.bdf", hold())
    recording = mfcv.read(file)
    (printed,) = printed_json("analyze", file, "--channels", "8-14", "--start", 1)
    result = plain(mfcv.analyze(recording, channels="8-14", start_s=1))
    assert all(printed[key] == result[key] for key in result.keys() - {"settings"})
    (printed,) = printed_json("flow", file)
    anatomy = mfcv.find_anatomy(recording)
    own_form = {"file", "grid", "version", "settings", "layout", "left_out", "maps"}
    assert all(printed[key] == plain(getattr(anatomy, key)) for key in printed.keys() - own_form)
    assert mfcv.__version__ == printed["version"] == version("mfcv")


def test_a_report_from_python(tmp_path):
    result = mfcv.analyze(hold())
    mfcv.write_report(tmp_path / "hold.html", hold(), result)
    assert f"{result.velocity_m_s:.2f}" in (tmp_path / "hold.html").read_text("utf-8")
    with pytest.raises(mfcv.InputError, match="exists"):
        mfcv.write_report(tmp_path / "hold.html", hold(), result)


@pytest.mark.parametrize(("factor", "words"), [(1e-6, "like volts"), (1e-3, "like millivolts")])
def test_other_units_get_a_caution_that_names_them(analyze, factor, words):
    result = analyze(mfcv.Recording(factor * hold().samples_uv, FS_HZ, "16@5"))
    assert [c.code for c in result.cautions if words in c.text] == ["implausible_amplitude"]
    assert result.velocity_m_s == pytest.approx(4, rel=0.03)
    assert "implausible_amplitude" not in [caution.code for caution in analyze(hold()).cautions]


@pytest.mark.parametrize("function", ["analyze", "find_anatomy", "find_units", "analyze_evoked"])
def test_a_bare_array_is_told_what_it_lacks(function):
    with pytest.raises(mfcv.InputError, match="sampling rate and the layout"):
        getattr(mfcv, function)(hold().samples_uv)

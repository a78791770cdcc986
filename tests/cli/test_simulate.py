import inspect
import json

import numpy as np
import pytest
from typer.testing import CliRunner

import mfcv
from mfcv.cli import app
from mfcv.cli.simulate import simulate
from mfcv.errors import InputError


def run(path, *flags):
    arguments = ["simulate", str(path), "--seconds", "1", "--layout", "8@5", *flags]
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_it_writes_the_signal_and_its_truth(tmp_path):
    result = run(tmp_path / "a b.npy", "--velocity", "5", "--zone", "12", "--rest", "0.3")
    truth = json.loads((tmp_path / "a b.truth.json").read_text())
    assert np.load(tmp_path / "a b.npy").shape == (8, 2048)
    assert (truth["version"], truth["innervation_zone_mm"]) == (1, 12)
    assert truth["velocity_m_s"] == pytest.approx(5, rel=0.08)
    assert truth["epochs"][0]["velocity_m_s"] is None
    assert "a b.npy' --layout 8@5 --fs 2048" in result.stdout


def test_it_replaces_a_file_only_on_request(tmp_path):
    path = tmp_path / "out.npy"
    path.write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        run(path)
    assert path.read_text() == "mine"
    assert "only noise" in run(path, "--overwrite", "--force", "0").stdout


def test_a_ramp_recruits_units_and_wires_follow_the_array(tmp_path):
    run(tmp_path / "a.npy", "--force", "2", "--final-force", "10", "--drift", "1", "--wires", "3")
    units = json.loads((tmp_path / "a.truth.json").read_text())["units"]
    assert np.load(tmp_path / "a.npy").shape == (11, 2048)
    assert units[0]["firings_s"][0] < 0.2 < 0.8 < units[-1]["firings_s"][0]


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("--velocity 3 --force 5", {"velocity_m_s": 3, "force_percent": 5}),
        ("--stimulate 4 --gain-spread 9", {"stimulate_hz": 4, "gain_spread_percent": 9}),
        ("--bursts 0.1 --rest 0.1 --wires 1", {"bursts_s": 0.1, "rest_s": 0.1, "wires": 1}),
    ],
)
def test_python_gives_the_commands_samples(tmp_path, flags, keywords):
    run(tmp_path / "a.npy", *flags.split())
    recording, _ = mfcv.simulate("8@5", seconds=1, **keywords)
    assert np.array_equal(recording.samples_uv, np.load(tmp_path / "a.npy"))


def test_python_has_every_flag_with_its_default():
    of_command, of_python = (
        {name: each.default for name, each in inspect.signature(function).parameters.items()}
        for function in (simulate, mfcv.simulate)
    )
    del of_command["path"], of_command["overwrite"]
    assert of_python == of_command

import gzip
import json
import subprocess
from pathlib import Path

import edfio
import mne
import mne_bids
import numpy as np
import pyedflib
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mfcv import InputError, read, read_all
from mfcv.cli import app
from tests.command import run
from tools.benchmark import sample_files as files

PEER = Path(__file__).parents[2] / ".cache" / "peer"


def convert(*arguments):
    app(["convert", *map(str, arguments)], standalone_mode=False)


@pytest.fixture
def vendor_file(tmp_path):
    """Two grids, force and 20 lost samples, with a patient's name inside and out."""
    counts = np.random.default_rng(0).normal(0, 500, (74, 1000)).round()
    counts[73] = np.r_[0:500, 520:1020]
    adapters = [("A", "GR08MM1305", 64), ("B", "ELSCH008", 8), ("Direct connection", "Force", 1)]
    members = files.otb_plus_members(counts, [*adapters, ("AdapterControl", "Ramp", 1)])
    return files.write_tar(tmp_path / "Secretname.otb+", members)


def test_bdf_opens_in_pyedflib_and_edfio(vendor_file, tmp_path):
    convert(vendor_file, tmp_path / "out.bdf")
    for original in read_all(vendor_file):
        path = tmp_path / f"out_Biceps{original.layout.name}.bdf"
        copy = read(path)
        assert (copy.layout, copy.fs_hz) == (original.layout, 2048)
        assert_allclose(copy.samples_uv, original.samples_uv, atol=1e-4)
        assert_allclose(copy.auxiliary[0].values, original.auxiliary[0].values, atol=1e-6)
        expected = np.nan_to_num(original.samples_uv[7])
        with pyedflib.EdfReader(str(path)) as peer:
            assert_allclose(peer.readSignal(7)[:1020], expected, atol=1e-4)
            assert "go" in peer.readAnnotations()[2]
        assert_allclose(edfio.read_bdf(path).signals[7].data[:1020], expected, atol=1e-4)


def test_bids_opens_in_mne_bids(vendor_file, tmp_path):
    root = tmp_path / "study"
    for task in ("hold", "ramp"):
        convert(vendor_file, root, "--subject", "07", "--task", task, "--mains-hz", 50)
    original = read(vendor_file, grid=1)
    where = mne_bids.BIDSPath(
        "07", task="ramp", recording="BicepsGR08MM1305", datatype="emg", root=root
    )
    with mne.use_log_level("error"):
        raw = mne_bids.read_raw_bids(where)
    assert (raw.info["sfreq"], raw.info["line_freq"]) == (2048, 50)
    assert_allclose(1e6 * raw.get_data("emg")[:, :500], original.samples_uv[:, :500], atol=1e-4)
    assert read(where.fpath).layout == original.layout


@pytest.mark.parametrize("layout", ["3x8@2.5", "24@5"])
def test_bids_keeps_layout_and_montage(tmp_path, layout):
    np.save(tmp_path / "a.npy", np.random.default_rng(0).normal(0, 99, (25, 100)))
    flags = ["--layout", layout, "--fs", 2000, "--montage", "double"]
    convert(tmp_path / "a.npy", tmp_path / "study", *flags)
    copy = read(next(tmp_path.rglob("*.bdf")))
    assert (copy.layout.name, copy.montage, copy.channel_count) == (layout, "double", 25)


def test_personal_details_are_not_copied(vendor_file, tmp_path):
    signals = [edfio.EdfSignal(np.arange(100.0) % 70, 100, label=f"E{n}") for n in range(4)]
    edfio.Edf(signals, patient=edfio.Patient(name="Secretname")).write(tmp_path / "a.edf")
    for number, source in enumerate([vendor_file, tmp_path / "a.edf"]):
        out = tmp_path / "out" / str(number)
        out.mkdir(parents=True)
        for name in ("a.bdf", "a.json", "study"):
            flags = ["--firings", "none"] * (name == "a.json") + ["--layout", "4@5"] * number
            convert(source, out / name, *flags)
    written = [path for path in (tmp_path / "out").rglob("*") if path.is_file()]
    assert len(written) > 15
    for path in written:
        data = path.read_bytes()
        data = gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
        assert b"Secretname" not in data + bytes(path)[len(bytes(tmp_path)) :]


IN_OPENHDEMG = """
import json, sys
import openhdemg.library as emg
file = emg.emg_from_json(sys.argv[1])
emg.save_json_emgfile(emg.sort_mus(file), sys.argv[2])
print(json.dumps({
    "first": file["RAW_SIGNAL"].iloc[0].tolist(),
    "shape": file["RAW_SIGNAL"].shape,
    "rate and spacing": [file["FSAMP"], file["IED"]],
    "pulses": [unit.tolist() for unit in file["MUPULSES"]],
    "binary": file["BINARY_MUS_FIRING"].sum().tolist(),
    "discharge rate": emg.compute_idr(file)[0]["idr"].tolist()[1],
    "force": file["REF_SIGNAL"].iloc[0, 0],
}))
"""


def test_json_opens_in_openhdemg_and_comes_back(vendor_file, tmp_path):
    if not (PEER / "installed").exists():
        pytest.skip("openhdemg is missing; `make test` installs it")
    (tmp_path / "firings.csv").write_text("unit,time_s\nb,0.25\nb,0.375\na,0.125\n")
    convert(vendor_file, tmp_path / "a.json", "--grid", 1, "--firings", tmp_path / "firings.csv")
    command = [PEER / "bin/python", "-c", IN_OPENHDEMG, tmp_path / "a.json", tmp_path / "b.json"]
    seen = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    original = read(vendor_file, grid=1)
    assert seen == {
        "first": pytest.approx(original.samples_uv[:, 0]),
        "shape": [1020, 64],
        "rate and spacing": [2048, 8],
        "pulses": [[512, 768], [256]],
        "binary": [2, 1],
        "discharge rate": 8,
        "force": pytest.approx(original.auxiliary[0].values[0]),
    }
    back = read(tmp_path / "b.json")
    assert back.layout == original.layout
    assert_allclose(back.samples_uv, original.samples_uv, rtol=1e-6)
    assert_array_equal(np.concatenate(back.firings_s), [0.125, 0.25, 0.375])


def test_nothing_is_overwritten_unasked(vendor_file, tmp_path):
    (tmp_path / "out_BicepsELSCH008.bdf").write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        convert(vendor_file, tmp_path / "out.bdf")
    assert [path.read_text() for path in tmp_path.glob("*.bdf")] == ["mine"]
    convert(vendor_file, tmp_path / "out.bdf", "--overwrite")
    path = tmp_path / "out_BicepsELSCH008.bdf"
    with pytest.raises(InputError, match="the recording itself"):
        convert(path, path, "--overwrite")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["a.edf"], "does not tell the format"),
        (["study", "--subject", "../1"], "letters and digits"),
        (["absent/a.bdf"], "no folder"),
        (["a.json", "--firings", "stored"], "no motor units"),
        (["a.bdf", "--grid", "3"], r"1 \(Biceps GR08MM1305\), 2"),
    ],
)
def test_bad_flags_are_refused(vendor_file, tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        convert(vendor_file, tmp_path / arguments[0], *arguments[1:])
    assert list(tmp_path.iterdir()) == [vendor_file]


@pytest.mark.parametrize("flag", [("--subject", "07"), ("--task", "lift"), ("--mains-hz", "60")])
def test_a_flag_for_bids_is_not_dropped_in_silence(vendor_file, tmp_path, flag):
    done = run("convert", vendor_file, tmp_path / "out.bdf", "--grid", "1", *flag)
    assert "are for EMG-BIDS, and have no effect on out.bdf" in done.stderr

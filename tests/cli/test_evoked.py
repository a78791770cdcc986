import csv
import json

import pytest

from tools.release.running import printed_json, run_here


@pytest.fixture(scope="module")
def train(tmp_path_factory):
    """A clipped train with a trigger, and its truth."""
    path = tmp_path_factory.mktemp("evoked") / "train.bdf"
    flags = "--layout 8@5 --zone -15 --seconds 1.5 --snr 35 --stimulate 10 --artefact 10 --tail 3"
    done = run_here("simulate", path, *flags.split(), "--clip", 3, "--trigger", "--decline", 4)
    assert done.stdout.endswith(f"mfcv evoked {path}\n")
    return path, json.loads(path.with_suffix(".truth.json").read_text())


def assert_true(responses, truth):
    assert [r["t_s"] for r in responses] == pytest.approx(
        [r["t_s"] for r in truth["responses"]], abs=1.5e-3
    )
    assert [r["velocity_m_s"] for r in responses] == pytest.approx(
        [r["velocity_m_s"] for r in truth["responses"]], rel=0.03
    )


def test_every_output_has_the_responses(train, tmp_path):
    path, truth = train
    table, page = tmp_path / "r.csv", tmp_path / "r.html"
    (result,) = printed_json("evoked", path, "--csv", table, "--report", page)
    assert_true(result["responses"], truth)
    assert result["stimuli_from"] == "trigger"
    assert result["trend"]["slope_percent_s"] == pytest.approx(-4, rel=0.15)
    with table.open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    for key in ("latency_ms", "amplitude_uv", "duration_ms"):
        assert [float(row[key]) for row in rows] == [r[key] for r in result["responses"]]
    assert "10 at 10 Hz, timed by the trigger" in page.read_text(encoding="utf-8")
    assert "found from their artefacts" in run_here("evoked", path, "--trigger", "none").stdout


def test_live_takes_the_raw_stream_and_records_what_gives_the_same(train, tmp_path):
    path, truth = train
    kept = tmp_path / "kept.bdf"
    flags = ("--port", "virtual", "--replay", path, "--evoked", "--record", kept)
    *lines, last = printed_json("live", *flags)
    assert last["summary"]["source"]["stream"] == "raw"
    assert last["summary"]["responses"] == lines
    assert_true(lines, truth)
    assert_true(printed_json("evoked", kept)[0]["responses"], truth)


def test_the_virtual_boards_own_muscle_comes_with_a_trigger():
    summary = printed_json("live", "--port", "virtual", "--evoked", "--seconds", 1)[-1]["summary"]
    assert (summary["stimuli_from"], summary["valid_epochs"]) == ("trigger", 2)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("live --port virtual --evoked --stream delays", "use --stream raw"),
        ("live --port virtual --evoked --notch 50", "leave out --notch"),
        ("demo --work cycling", "hold, bursts, force, stimulation"),
        ("simulate x.npy --stimulate 5 --trigger", "ends in .bdf"),
        ("simulate x.npy --tail 3", "add --stimulate"),
        ("simulate x.npy --bursts 0.2 --stimulate 5", "give one of them"),
    ],
)
def test_what_cannot_work_is_refused(arguments, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = run_here(*arguments.split())
    assert done.returncode == 2
    assert words in done.stderr


@pytest.mark.parametrize(("work", "key"), [("stimulation", "latency_ms"), ("force", "force")])
def test_the_demo_shows_other_kinds_of_work(work, key):
    *lines, _ = printed_json("demo", "--work", work, "--layout", "12@5", "--seconds", 2)
    assert lines[-1][key] > 0
    assert lines[-1]["velocity_m_s"] == pytest.approx(lines[-1]["true_velocity_m_s"], rel=0.04)

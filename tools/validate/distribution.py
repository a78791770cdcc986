"""The spread of single potentials: simulated muscles of known spread, and real lines of 8."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

import mfcv
from mfcv.conditioning.segment import Segment
from mfcv.conditioning.settings import Setup
from mfcv.contractions.stored import analyze_segment
from mfcv.motor_units.distribution import PotentialCollector
from mfcv.motor_units.records import Distribution
from mfcv.simulation import PRESETS, Simulation, Truth, simulate
from tools.parts import REAL_RECORDING, ROOT, print_table

_ARRAYS = ROOT.parent / "shared" / "data" / "arrays"
# The channels of each of the two arrays in their true order, and the trials in which it works.
LINES = {"1,2,3,4,5,6,7,8": (19, 23, 26), "14,13,12,11,10,9,16,15": (18, 20, 22)}
_SPREADS = (0, 0.075, 0.16)
_SEEDS = range(700, 703)


def distribution_of(recording: mfcv.Recording) -> tuple[Distribution, float | None]:
    """As `find_units` gives it, without waiting for a decomposition; and `analyze`'s velocity."""
    collector = PotentialCollector()
    segment = Segment.of(recording, Setup(recording.layout, recording.fs_hz), 0, None)
    with warnings.catch_warnings(action="ignore", category=mfcv.MeasurementWarning):
        summary = analyze_segment(segment, observe=collector.observe)
    return collector.distribution(summary), summary.velocity_m_s


def real_line(path: Path, channels: str) -> mfcv.Recording:
    whole = mfcv.read(path, layout="16@5")
    rows = [int(number) - 1 for number in channels.split(",")]
    return mfcv.Recording(whole.samples_uv[rows], whole.fs_hz, "8@5")


def true_sd_m_s(truth: Truth) -> float:
    """Over all firings, each weighted by its energy under the array."""
    velocities = np.concatenate([unit.velocities_m_s for unit in truth.units])
    energies = np.concatenate([unit.energies for unit in truth.units])
    return float(np.sqrt(np.cov(velocities, aweights=energies)))


def line_of_eight(spread: float, seed: int, preset: str = "ideal", **more: float) -> Simulation:
    muscle = replace(PRESETS[preset].muscle, velocity_spread=spread, velocity_gain_per_hz=0)
    if preset == "ideal":
        muscle = replace(muscle, innervation_zone_mm=-15)
    return simulate("8@5", preset=preset, muscle=muscle, seed=seed, **more)  # type: ignore[arg-type]


def _simulated_row(name: str, preset: str, **more: float) -> list[str]:
    cells, errors = [], [0.0]
    for spread in _SPREADS:
        pairs = []
        for recording, truth in (line_of_eight(spread, seed, preset, **more) for seed in _SEEDS):
            found, whole_m_s = distribution_of(recording)
            if found.mean_m_s and found.sd_m_s is not None and whole_m_s:
                pairs.append((found.sd_m_s, true_sd_m_s(truth)))
                errors.append(abs(found.mean_m_s / whole_m_s - 1))
        given = "" if len(pairs) == len(_SEEDS) else f", {len(pairs)} of {len(_SEEDS)}"
        cells.append("{:.2f} ({:.2f})".format(*np.mean(pairs, axis=0)) + given if pairs else "-")
    return [name, *cells, f"{max(errors):.1%}"]


def _real_row(name: str, recording: mfcv.Recording) -> list[object]:
    found, whole_m_s = distribution_of(recording)
    if not (found.mean_m_s and whole_m_s):
        return [name, found.reason_code, *"----"]
    figures = (whole_m_s, found.mean_m_s, found.sd_m_s, found.noise_sd_m_s)
    return [name, len(found.times_s), *(f"{figure:.2f}" for figure in figures)]


def main() -> None:
    print_table(
        ["Spread found (true), m/s", *(f"Pool: {s:.1%}" for s in _SPREADS), "Mean against analyze"],
        [
            _simulated_row("Ideal muscle, 20 dB", "ideal"),
            _simulated_row("Ideal muscle, 10 dB", "ideal", snr_db=10),
            _simulated_row("As the real lines", "biceps"),
        ],
    )
    if not _ARRAYS.is_dir():
        print(f"The real lines are left out: {_ARRAYS} is missing.\n")
    trials = [
        (f"Trial {trial}, {state}", _ARRAYS / f"trial_{trial}.otb+", channels)
        for state in ("working", "resting") * _ARRAYS.is_dir()
        for trial in sorted(sum(LINES.values(), ()))
        for channels, working in LINES.items()
        if (trial in working) == (state == "working")
    ]
    print_table(
        ["Real muscle", "Potentials", "analyze (m/s)", "Mean", "Spread", "Noise"],
        [
            _real_row("The grid", mfcv.read(REAL_RECORDING)),
            *(_real_row(name, real_line(path, channels)) for name, path, channels in trials),
        ],
    )

"""`mfcv simulate`: write a signal with its truth."""

import json
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from mfcv.cli import output
from mfcv.cli.guard import Use
from mfcv.destinations import check_destination, new_file
from mfcv.errors import InputError

if TYPE_CHECKING:
    from mfcv.simulation import Simulation

Maybe = float | None


def _flag(name: str, metavar: str, text: str) -> Any:
    return Option(name, metavar=metavar, help=text)


def simulate(
    path: Annotated[
        Path,
        Use.OUTPUT,
        Argument(
            metavar="OUT",
            help="A .npy file, or a .bdf, which also holds the layout, force and trigger. "
            "The truth goes to OUT.truth.json.",
        ),
    ],
    layout: Annotated[str, _flag("--layout", "LAYOUT", "16@5, 13x5@8 or a grid name.")] = "13x5@8",
    preset: Annotated[
        str,
        _flag(
            "--preset",
            "ideal|vastus|biceps",
            "The last two are as hard as real muscle. Other flags change the preset.",
        ),
    ] = "ideal",
    seconds: Annotated[float, _flag("--seconds", "S", "Duration.")] = 10,
    decline_percent_s: Annotated[float, _flag("--decline", "%/S", "Fall of the velocity.")] = 0,
    rest_s: Annotated[
        Maybe, _flag("--rest", "S", "Rest at the start, and at the end of a hold.")
    ] = None,
    seed: Annotated[int, _flag("--seed", "N", "The same seed gives the same signal.")] = 0,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace existing files.")] = False,
    velocity_m_s: Annotated[Maybe, _flag("--velocity", "M/S", "Mean of the whole pool.")] = None,
    angle_deg: Annotated[
        Maybe,
        _flag("--angle", "DEG", "Of the fibres, from later rows towards later columns."),
    ] = None,
    zone_mm: Annotated[
        Maybe,
        _flag("--zone", "MM", "Innervation zone, from the first row. Default: a quarter along."),
    ] = None,
    semi_length_mm: Annotated[Maybe, _flag("--semi-length", "MM", "End plate to tendon.")] = None,
    architecture: Annotated[
        str | None,
        _flag("--architecture", "parallel|fan|bipennate", "How the fibres lie."),
    ] = None,
    fat_mm: Annotated[Maybe, _flag("--fat", "MM", "Thickness of the fat.")] = None,
    drift_mm: Annotated[
        float, _flag("--drift", "MM", "The muscle slides this far: shapes drift.")
    ] = 0,
    velocity_spread_percent: Annotated[
        Maybe, _flag("--velocity-spread", "%", "SD of the units' velocities.")
    ] = None,
    common: Annotated[
        Maybe,
        _flag("--common", "TIMES", "Signal alike on all electrodes, over the muscle's own."),
    ] = None,
    end_of_fibre: Annotated[
        Maybe,
        _flag("--end-of-fibre", "TIMES", "Gain of the potentials that stand at the tendons."),
    ] = None,
    crosstalk: Annotated[
        Maybe, _flag("--crosstalk", "TIMES", "A neighbouring muscle, over the muscle's own.")
    ] = None,
    end_plate_spread_mm: Annotated[
        Maybe, _flag("--end-plate-spread", "MM", "SD of where the units' end plates lie.")
    ] = None,
    second_zone_mm: Annotated[
        Maybe,
        _flag("--second-zone", "MM", "Half of the units start this far from the zone."),
    ] = None,
    zone_tilt_deg: Annotated[
        Maybe, _flag("--zone-tilt", "DEG", "The zone crosses the fibres aslant.")
    ] = None,
    curve_deg_cm: Annotated[
        Maybe, _flag("--curve", "DEG/CM", "Fibres turn towards later columns.")
    ] = None,
    dip_deg: Annotated[Maybe, _flag("--dip", "DEG", "Fibres sink towards later rows.")] = None,
    uneven_fat_mm: Annotated[
        Maybe, _flag("--uneven-fat", "MM", "Up to this much more fat under some electrodes.")
    ] = None,
    fs_hz: Annotated[float, _flag("--fs", "HZ", "Sampling rate.")] = 2048,
    gain_spread_percent: Annotated[
        Maybe, _flag("--gain-spread", "%", "SD of the electrodes' gains.")
    ] = None,
    phase_spread_deg: Annotated[
        Maybe, _flag("--phase-spread", "DEG", "SD of the electrodes' phases.")
    ] = None,
    electrode_radius_mm: Annotated[float, _flag("--electrode-radius", "MM", "0 gives points.")] = 0,
    snr_db: Annotated[
        Maybe, _flag("--snr", "DB", "Signal over white noise; inf for none. Ideal: 20.")
    ] = None,
    mains_uv: Annotated[float, _flag("--mains-uv", "UV", "RMS of the mains.")] = 0,
    mains_hz: Annotated[float, _flag("--mains-hz", "HZ", "Frequency of the mains.")] = 50,
    wires: Annotated[int, _flag("--wires", "N", "Add intramuscular channels after the rest.")] = 0,
    force_percent: Annotated[
        float, _flag("--force", "%", "Of maximal force; under stimulation, of the units.")
    ] = 30,
    final_force_percent: Annotated[
        Maybe,
        _flag("--final-force", "%", "Ramp from --force to this: recruitment changes."),
    ] = None,
    ramp_s: Annotated[
        Maybe,
        _flag("--ramp", "S", "Rise to the plateau, and fall from it, over this long."),
    ] = None,
    force_channel: Annotated[
        bool, Option("--force-channel", help="Add `force`, in % MVC.")
    ] = False,
    bursts_s: Annotated[
        Maybe, _flag("--bursts", "S", "Work in bursts, or lifts, of this length.")
    ] = None,
    period_s: Annotated[
        Maybe, _flag("--period", "S", "Of a cycle. Default: three bursts' length.")
    ] = None,
    unevenness_percent: Annotated[
        Maybe, _flag("--unevenness", "%", "SD of the period. Default: 5.")
    ] = None,
    slide_mm: Annotated[Maybe, _flag("--slide", "MM", "The zone slides within each burst.")] = None,
    creep_mm: Annotated[
        Maybe, _flag("--creep", "MM", "The zone creeps over the recording.")
    ] = None,
    movement_uv: Annotated[
        Maybe, _flag("--movement-uv", "UV", "Peak of the movement artefact.")
    ] = None,
    stimulate_hz: Annotated[
        Maybe, _flag("--stimulate", "HZ", "Evoke M-waves at this rate.")
    ] = None,
    stimuli: Annotated[
        int | None, _flag("--stimuli", "N", "Stop stimulating after so many.")
    ] = None,
    artefact: Annotated[
        Maybe,
        _flag("--artefact", "TIMES", "The stimulus artefact over the response's. Default: 3."),
    ] = None,
    tail_ms: Annotated[
        Maybe, _flag("--tail", "MS", "The artefact's time constant. Default: 1.")
    ] = None,
    clip: Annotated[Maybe, _flag("--clip", "TIMES", "Clip at so many times the response.")] = None,
    trigger: Annotated[bool, Option("--trigger", help="Add a `trigger` channel.")] = False,
) -> None:
    """Write a simulated recording (channels x samples, in µV) and its truth."""
    settings = {
        name: value for name, value in locals().items() if name not in ("path", "overwrite")
    }
    from mfcv.simulation.flags import simulate

    truth_path = _truth_path(path, overwrite, has_auxiliary=force_channel or trigger)
    if wires > 0 and path.suffix.lower() != ".npy":
        raise InputError(f"the output is {path}; with --wires, give a name that ends in .npy")
    result = simulate(**settings)
    _write(result, path, truth_path, seed, overwrite)
    print(f"Analyse it with:\n  {shlex.join(_next_command(result, path, wires))}")


def _write(result: "Simulation", path: Path, truth_path: Path, seed: int, overwrite: bool) -> None:
    import numpy as np

    from mfcv.formats.export import write_bdf

    recording = result.recording
    name, fs_hz = recording.layout.name, recording.fs_hz
    truth = output.plain(result.truth.as_dict() | {"layout": name, "fs_hz": fs_hz, "seed": seed})
    with new_file(truth_path, overwrite) as truth_draft:  # so a failure leaves the older pair
        truth_draft.write_text(json.dumps(truth, allow_nan=False) + "\n", encoding="utf-8")
        if path.suffix.lower() == ".bdf":
            write_bdf(path, recording, overwrite=overwrite)
        else:
            with new_file(path, overwrite) as draft, draft.open("wb") as file:
                np.save(file, recording.samples_uv)

    print(f"Wrote {path} ({name}, {result.truth.seconds:g} s at {fs_hz:g} Hz) and {truth_path}.")
    if truth["units"]:
        print(f"True velocity: {truth['velocity_m_s']:.2f} m/s, from {len(truth['units'])} units.")
    else:
        print("No motor unit fires at this force: the file holds only noise.")


def _next_command(result: "Simulation", path: Path, wires: int) -> list[str]:
    recording = result.recording
    verb = "units" if wires else "evoked" if result.truth.stimuli_s else "analyze"
    command = ["mfcv", verb, str(path)]
    if path.suffix.lower() == ".npy":
        command += ["--layout", recording.layout.name, "--fs", f"{recording.fs_hz:.10g}"]
    if wires:
        last = recording.channel_count
        command += ["--wire-channels", f"{last - wires + 1}-{last}"]
    return command


def _truth_path(path: Path, overwrite: bool, *, has_auxiliary: bool) -> Path:
    """Where the truth goes, once both files are known to be free to write."""
    if path.suffix.lower() not in (".npy", ".bdf"):
        raise InputError(f"the output is {path}; give a name that ends in .npy or .bdf")
    if has_auxiliary and path.suffix.lower() != ".bdf":
        raise InputError(f"{path} cannot hold a force or trigger; give a name that ends in .bdf")
    truth_path = path.with_suffix(".truth.json")
    check_destination(truth_path, overwrite)
    return truth_path

"""`mfcv.simulate`: the simulator by plain numbers, as the command takes them."""

from dataclasses import replace
from typing import Any

from mfcv.errors import InputError, check_option, check_range
from mfcv.layout import Layout
from mfcv.simulation import synthesis
from mfcv.simulation.bursts import Bursts
from mfcv.simulation.presets import PRESETS
from mfcv.simulation.profile import contractions
from mfcv.simulation.stimulation import Stimulation
from mfcv.simulation.wires import MAX_WIRES, with_wires


def simulate(
    layout: Layout | str = "13x5@8",
    *,
    preset: str = "ideal",
    seconds: float = 10,
    decline_percent_s: float = 0,
    rest_s: float | None = None,
    seed: int = 0,
    velocity_m_s: float | None = None,
    angle_deg: float | None = None,
    zone_mm: float | None = None,
    semi_length_mm: float | None = None,
    architecture: str | None = None,
    fat_mm: float | None = None,
    drift_mm: float = 0,
    velocity_spread_percent: float | None = None,
    common: float | None = None,
    end_of_fibre: float | None = None,
    crosstalk: float | None = None,
    end_plate_spread_mm: float | None = None,
    second_zone_mm: float | None = None,
    zone_tilt_deg: float | None = None,
    curve_deg_cm: float | None = None,
    dip_deg: float | None = None,
    uneven_fat_mm: float | None = None,
    fs_hz: float = 2048,
    gain_spread_percent: float | None = None,
    phase_spread_deg: float | None = None,
    electrode_radius_mm: float = 0,
    snr_db: float | None = None,
    mains_uv: float = 0,
    mains_hz: float = 50,
    wires: int = 0,
    force_percent: float = 30,
    final_force_percent: float | None = None,
    ramp_s: float | None = None,
    force_channel: bool = False,
    bursts_s: float | None = None,
    period_s: float | None = None,
    unevenness_percent: float | None = None,
    slide_mm: float | None = None,
    creep_mm: float | None = None,
    movement_uv: float | None = None,
    stimulate_hz: float | None = None,
    stimuli: int | None = None,
    artefact: float | None = None,
    tail_ms: float | None = None,
    clip: float | None = None,
    trigger: bool = False,
) -> synthesis.Simulation:
    """A monopolar recording of a muscle, with its truth, as `mfcv simulate` writes them.

    The keywords are that command's flags with their units added; `mfcv simulate --help` explains
    each. `preset` is "ideal", "vastus" or "biceps", and gives whatever is left as None.

    >>> recording, truth = mfcv.simulate("8@5", seconds=2, velocity_m_s=3.5, preset="biceps")
    >>> first_second_m_s = truth.velocity_m_s(0, 1)
    >>> recording, truth = mfcv.simulate("16@5", bursts_s=0.2, force_percent=50)
    """
    check_option("--preset", preset, PRESETS)
    check_range("--wires", wires, 0, MAX_WIRES)
    base = PRESETS[preset]
    muscle = _changed(
        base.muscle,
        velocity_m_s=velocity_m_s,
        angle_deg=angle_deg,
        innervation_zone_mm=zone_mm,
        semi_lengths_mm=None if semi_length_mm is None else (semi_length_mm, semi_length_mm),
        architecture=architecture,
        tissue=_changed(base.muscle.tissue, fat_mm=fat_mm),
        velocity_spread=_fraction("--velocity-spread", velocity_spread_percent, 25),
        common=common,
        end_of_fibre=end_of_fibre,
        crosstalk=crosstalk,
        end_plate_spread_mm=end_plate_spread_mm,
        second_zone_mm=second_zone_mm,
        zone_tilt_deg=zone_tilt_deg,
        curve_deg_cm=curve_deg_cm,
        dip_deg=dip_deg,
        uneven_fat_mm=uneven_fat_mm,
    )
    electrodes = _changed(
        base.electrodes,
        gain_spread=_fraction("--gain-spread", gain_spread_percent, 50),
        phase_spread_deg=phase_spread_deg,
    )
    of_bursts = _given(
        period_s=period_s,
        unevenness=_fraction("--unevenness", unevenness_percent, 30),
        slide_mm=slide_mm,
        creep_mm=creep_mm,
        movement_uv=movement_uv,
    )
    of_stimuli = _given(
        count=stimuli, artefact=artefact, tail_ms=tail_ms, clip=clip, trigger=trigger or None
    )
    work = _work(bursts_s, of_bursts, stimulate_hz, of_stimuli, rest_s)
    if work and ramp_s is not None:
        raise InputError("--ramp shapes a hold; with --bursts or --stimulate, use --final-force")
    result = synthesis.simulate(
        layout,
        seconds=seconds,
        fs_hz=fs_hz,
        preset=preset,
        muscle=muscle,
        electrodes=electrodes,
        work=work,
        force=_force(
            force_percent, final_force_percent, seconds, 0 if work else rest_s or 0, ramp_s
        ),
        force_channel=force_channel,
        decline_percent_s=decline_percent_s,
        snr_db=snr_db,
        mains_uv=mains_uv,
        mains_hz=mains_hz,
        electrode_radius_mm=electrode_radius_mm,
        drift_mm=drift_mm,
        seed=seed,
    )
    return with_wires(result, wires, seed=seed) if wires else result


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _changed(base: Any, **values: Any) -> Any:
    return replace(base, **_given(**values))


def _fraction(flag: str, percent: float | None, most: float) -> float | None:
    if percent is None:
        return None
    check_range(f"{flag}, in per cent,", percent, 0, most)
    return percent / 100


def _work(
    burst_s: float | None,
    of_bursts: dict[str, Any],
    rate_hz: float | None,
    of_stimuli: dict[str, Any],
    rest_s: float | None,
) -> Bursts | Stimulation | None:
    if burst_s is not None and rate_hz is not None:
        raise InputError("--bursts and --stimulate are two kinds of work; give one of them")
    if of_bursts and burst_s is None:
        raise InputError(
            "--period, --unevenness, --slide, --creep and --movement-uv describe bursts; "
            "add --bursts with their length"
        )
    if of_stimuli and rate_hz is None:
        raise InputError(
            "--stimuli, --artefact, --tail, --clip and --trigger describe stimulation; "
            "add --stimulate with its rate"
        )
    if burst_s is not None:
        check_range("--bursts, in seconds,", burst_s, 0.05, 200)
        return Bursts(burst_s, **{"period_s": 3 * burst_s} | of_bursts | _given(rest_s=rest_s))
    return None if rate_hz is None else Stimulation(rate_hz, **of_stimuli | _given(rest_s=rest_s))


def _force(
    percent: float, final_percent: float | None, seconds: float, rest_s: float, ramp_s: float | None
) -> list[tuple[float, float]]:
    """Corners: a line from one force to the other, between the ramps and rests if there are any."""
    final_percent = percent if final_percent is None else final_percent
    check_range("--force, in per cent,", percent, 0, 100)
    check_range("--final-force, in per cent,", final_percent, 0, 100)
    if not rest_s and ramp_s is None:
        return [(0, percent / 100), (seconds, final_percent / 100)]
    check_range("--rest, in seconds,", rest_s, 0, seconds / 2)
    working_s = seconds - 2 * rest_s
    if ramp_s is None:
        hold_s, ramp_s = 0.9 * working_s, 0.05 * working_s
    else:
        check_range("--ramp, in seconds,", ramp_s, 0, working_s / 2)
        hold_s = working_s - 2 * ramp_s
    corners = contractions(percent / 100, hold_s=hold_s, rest_s=rest_s, ramp_s=ramp_s)
    corners[2] = (corners[2][0], final_percent / 100)
    return corners

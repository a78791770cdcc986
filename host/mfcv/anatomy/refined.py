"""The refined method: zone, direction, tendons and velocity, each helped by those before it."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from mfcv.anatomy import margins
from mfcv.anatomy.direction import Direction, fit_direction
from mfcv.anatomy.fibres import Anatomy, FibreChannels
from mfcv.anatomy.frame import Frame
from mfcv.anatomy.landmark import Landmark
from mfcv.anatomy.lines import Lines, LineSpectra, find_runs
from mfcv.anatomy.spectra import Floats, Spectra
from mfcv.anatomy.tendon import find_tendons
from mfcv.anatomy.travel import MIN_ROWS, Sides, Travel, find_travel
from mfcv.anatomy.zone import ZoneScan
from mfcv.results import reasons
from mfcv.velocity.estimate import REASONS, Verdict
from mfcv.velocity.methods import estimate_lines, setup_problem

MIN_EPOCH_S = 0.05  # its bins are 20 Hz apart, which leaves one for each band of direction.py
_TOO_FEW_ELECTRODES = reasons.FEW_IN_A_LINE.format(count=MIN_ROWS)
_TOO_SHORT = reasons.SHORT_EPOCH.format(duration=f"{1000 * MIN_EPOCH_S:g}")

_REDRAW_RAD = math.radians(1)  # less moves the end of a 100 mm line by under 1 mm


def find_anatomy(grid_uv: Floats, fs_hz: float, spacing_mm: float, differences: int = 0) -> Anatomy:
    """The anatomy under rows × columns × samples of band-passed EMG, NaN where there is none.

    `differences` is 1 or 2 if the channels are already differentials down each column. They are
    then taken column by column, and give no angle and no tendon.
    """
    anatomy = trace_fibres(grid_uv, fs_hz, spacing_mm, differences, only_coherent=True)
    if not (channels := anatomy.channels):
        return anatomy
    result = estimate_lines(
        channels.signals(grid_uv, fs_hz)[None],
        fs_hz,
        channels.spacing_mm,
        line_lengths=channels.line_lengths,
    )[0]
    if result["verdict"] != Verdict.VALID:
        return Anatomy(REASONS[Verdict(result["verdict"])])
    return replace(anatomy, velocity_m_s=float(result["velocity_m_s"]))


def trace_fibres(
    grid_uv: Floats,
    fs_hz: float,
    spacing_mm: float,
    differences: int = 0,
    *,
    only_coherent: bool = False,
) -> Anatomy:
    """`find_anatomy` without the velocity, and so not yet sure that one wave travels.

    A grid has channels to spare, and keeps the most coherent. A line keeps all that lie clear of
    zone and tendons, unless `only_coherent`.
    """
    return begin_tracing(grid_uv, fs_hz, spacing_mm, differences, only_coherent=only_coherent)()


def begin_tracing(
    grid_uv: Floats,
    fs_hz: float,
    spacing_mm: float,
    differences: int,
    *,
    only_coherent: bool = False,
) -> Callable[[], Anatomy]:
    """Finds the zone and the direction, and returns the rest of the work of `trace_fibres`."""
    if setup_problem(fs_hz, spacing_mm):
        return partial(Anatomy, REASONS[Verdict.UNSUPPORTED_SETUP])
    if grid_uv.shape[-1] < int(MIN_EPOCH_S * fs_hz):
        return partial(Anatomy, _TOO_SHORT)
    view = _lengthwise_view(grid_uv, fs_hz, spacing_mm, differences)
    if view is None:
        return partial(Anatomy, _TOO_FEW_ELECTRODES)
    _, spectra, travel = view
    if not travel.beyond_chance:
        return partial(Anatomy, REASONS[Verdict.NO_WAVE])

    scan = ZoneScan(spectra, travel, max(differences, 1))
    zone, direction = scan.line(), None
    if not differences:
        direction = fit_direction(spectra, _sides(spectra, travel, zone, {})[1], travel.delay_ms)
    if direction:
        zone = scan.line(direction.angle_rad)
    return partial(_follow_fibres, *view, zone, direction, only_coherent)


def _follow_fibres(
    frame: Frame,
    spectra: Spectra,
    travel: Travel,
    zone: Landmark | None,
    direction: Direction | None,
    only_coherent: bool,
) -> Anatomy:
    sides, clear = _sides(spectra, travel, zone, {})
    present = ~np.isnan(spectra.values[..., 0])

    def along_fibres() -> LineSpectra:
        angle_rad = direction.angle_rad if direction else 0.0
        velocity_m_s = direction.velocity_m_s if direction else frame.spacing_mm / travel.delay_ms
        return LineSpectra(
            Lines(sides, present, angle_rad, velocity_m_s, frame.spacing_mm), spectra
        )

    along = along_fibres()
    tendons = {} if frame.differences else find_tendons(along, clear)
    if tendons:
        clear = _sides(spectra, travel, zone, tendons)[1]
        if direction:
            direction = fit_direction(spectra, clear, travel.delay_ms, direction) or direction
            if abs(direction.angle_rad - along.lines.angle_rad) > _REDRAW_RAD:
                along = along_fibres()

    runs = find_runs(along, clear, only_coherent or direction is not None)
    if not runs.stretches:
        return Anatomy(REASONS[Verdict.NO_WAVE])
    angle_deg = math.degrees(direction.angle_rad) if direction else None
    return Anatomy.from_frame(
        frame, None, angle_deg, zone, tendons.values(), FibreChannels(frame, runs)
    )


def find_zone(
    grid_uv: Floats, fs_hz: float, spacing_mm: float, differences: int, known: Anatomy
) -> Landmark | None:
    """Only the innervation zone, under an array whose fibres' direction may be `known`."""
    if grid_uv.shape[-1] < int(MIN_EPOCH_S * fs_hz):
        return None
    angle_rad = 0.0
    if fibres := known.channels:
        frame, angle_rad = fibres.frame, fibres.runs.lines.angle_rad
        spectra = Spectra.of(frame.arrange(grid_uv), fs_hz, frame.spacing_mm)
        travel, crosswise = find_travel(spectra), known.crosswise
    elif view := _lengthwise_view(grid_uv, fs_hz, spacing_mm, differences):
        (frame, spectra, travel), crosswise = view, view[0].transposed
    else:
        return None
    if not travel.beyond_chance:
        return None
    zone = ZoneScan(spectra, travel, max(differences, 1)).line(angle_rad)
    return frame.recorded_landmark(zone, crosswise) if zone else None


def _lengthwise_view(
    grid_uv: Floats, fs_hz: float, spacing_mm: float, differences: int
) -> tuple[Frame, Spectra, Travel] | None:
    """The grid as it lies or transposed, whichever has the clearer waves down its columns."""
    frame = Frame.of(grid_uv.shape, spacing_mm, differences)
    spectra = Spectra.of(frame.arrange(grid_uv), fs_hz, frame.spacing_mm)
    choices = [(frame, spectra)]
    if not differences and spectra.values.shape[1] >= MIN_ROWS:
        choices.append((frame.crosswise(), spectra.transposed()))
    views = [(frame, seen, find_travel(seen)) for frame, seen in choices if seen.coherence.any()]
    return max(views, key=lambda view: view[2].strength, default=None)


def _sides(
    spectra: Spectra, travel: Travel, zone: Landmark | None, tendons: dict[int, Landmark]
) -> tuple[Sides, Sides]:
    """Which way waves run at each electrode; and the same, but 0 near the zone and tendons."""
    along_mm, across_mm = np.indices(travel.sides.shape, float) * spectra.spacing_mm
    across_mm -= across_mm.mean()
    sides = clear = travel.sides
    if zone:
        past_mm = along_mm - zone.along_mm(across_mm)
        sides = np.sign(past_mm).astype(np.int8)
        clear = sides * (np.abs(past_mm) > margins.ON_ZONE_MM) * (sides != -travel.sides)
    for sign, tendon in tendons.items():
        clear = clear * (sign * (tendon.along_mm(across_mm) - along_mm) > margins.CLEAR_MM)
    return sides, clear

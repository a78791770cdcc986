"""Chooses the channels of a contraction, from a few of its epochs, with their uncertainty."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from mfcv.anatomy import find_anatomy, margins
from mfcv.anatomy.fibres import Anatomy
from mfcv.anatomy.refined import begin_tracing
from mfcv.conditioning.filtering import Floats
from mfcv.conditioning.settings import Setup
from mfcv.errors import MeasurementWarning
from mfcv.placement import cautions
from mfcv.placement.lines import (
    Line,
    Lines,
    Place,
    along_fibres,
    distance_mm,
    down_columns,
    named_by_user,
)
from mfcv.placement.runs import best_lines
from mfcv.placement.uncertainty import method_error, pairs_of, uncertainty_from_pairs
from mfcv.results import reasons
from mfcv.results.cautions import Caution
from mfcv.results.uncertainty import Uncertainty
from mfcv.velocity.estimate import REASONS, SDS_IN_95_PERCENT, Verdict
from mfcv.velocity.methods import estimate_lines
from mfcv.velocity.shape import alike_in_shape, shape_distances
from mfcv.velocity.weighted import estimate_weighted

_NEGLIGIBLE_SHAPE_S = 1e-3  # a tenth of a potential's length


@dataclass(frozen=True)
class Choice:
    """Lines that show one wave, best first, each in the order in which the wave passes.

    `uncertainty` may be too wide for any velocity to be given; its cautions then say why.
    """

    source: Lines
    lines: Sequence[Line]
    anatomy: Anatomy
    uncertainty: Uncertainty

    @property
    def places(self) -> list[Place]:
        return sorted({place for line in self.lines for place in line.places})

    @property
    def line_lengths(self) -> list[int]:
        return [len(line.channels) for line in self.lines]

    def signals(self, grid_uv: Floats) -> Floats:
        return self.source.signals(grid_uv, [k for line in self.lines for k in line.channels])


def choose_channels(epochs_uv: Sequence[Floats], setup: Setup) -> Choice | str:
    """A choice, or the reason why there is none. An electrode that is ever NaN is left out."""
    return begin_choice(epochs_uv, setup)()


def begin_choice(epochs_uv: Sequence[Floats], setup: Setup) -> Callable[[], Choice | str]:
    """Does about half of the work of `choose_channels`, and returns the rest."""
    joined_uv = np.concatenate(epochs_uv, axis=-1)
    as_recorded = joined_uv, setup.fs_hz, setup.layout.spacing_mm, setup.differences_taken
    if setup.channels is not None:
        return partial(_as_named, setup.channels, epochs_uv, find_anatomy(*as_recorded), setup)
    trace = begin_tracing(*as_recorded)
    return lambda: _choose_under(trace(), epochs_uv, setup)


def _choose_under(anatomy: Anatomy, epochs_uv: Sequence[Floats], setup: Setup) -> Choice | str:
    if anatomy.channels:
        along = _choose_among(along_fibres(anatomy.channels, setup), epochs_uv, anatomy, setup)
        if isinstance(along, Choice) or along == reasons.ON_THE_ZONE:
            return along
    # No one wave runs along what passed for the fibres, so nothing is known of them.
    usable = np.all([np.isfinite(epoch_uv).all(axis=-1) for epoch_uv in epochs_uv], axis=0)
    down = _choose_among(down_columns(usable, setup), epochs_uv, Anatomy(), setup)
    if isinstance(down, Choice) or setup.montage != "monopolar":
        return down
    across = _choose_among(down_columns(usable, setup, crosswise=True), epochs_uv, Anatomy(), setup)
    return across if isinstance(across, Choice) else down


def _choose_among(
    source: Lines, epochs_uv: Sequence[Floats], anatomy: Anatomy, setup: Setup
) -> Choice | str:
    if not source.lines:
        return reasons.MIXED_WAVES
    signals = _epochs_of(source, epochs_uv)
    offered = pairs_of(signals, source.lines, source, setup)
    best = best_lines(
        source.lines,
        offered,
        source.spacing_mm,
        setup.fs_hz,
        lambda channels: _pairs_alike(signals[:, channels], setup),
    )
    if isinstance(best, str):
        return best
    lines, pairs = best
    verdict = Verdict(_pooled(signals, lines, source, setup)["verdict"])
    if verdict != Verdict.VALID:
        return str(REASONS[verdict])
    if _on_the_zone(lines[0], anatomy, setup):
        return reasons.ON_THE_ZONE
    further = list(_method_error(signals, lines, source, setup))
    uncertainty = uncertainty_from_pairs(
        pairs, lines, source.spacing_mm, anatomy, setup, further, offered
    )
    return Choice(source, lines, anatomy, uncertainty)


def _as_named(
    channels: Sequence[int], epochs_uv: Sequence[Floats], anatomy: Anatomy, setup: Setup
) -> Choice:
    source = named_by_user(channels, setup, crosswise=anatomy.crosswise)
    used = {
        setup.layout.channels[row][column] for line in source.lines for row, column in line.places
    }
    if spare := sorted(number for number in set(channels) if number not in used):
        warnings.warn(
            f"not in a line of {setup.electrodes_per_pair} or more, and so not used: channel "
            + ", ".join(map(str, spare)),
            MeasurementWarning,
            stacklevel=2,
        )
    signals = _epochs_of(source, epochs_uv)
    lines = [
        line.reversed() if _pooled(signals, [line], source, setup)["direction"] < 0 else line
        for line in source.lines
    ]
    further = [*_method_error(signals, lines, source, setup), *_slant_error(lines[0], anatomy)]
    pairs = pairs_of(signals, lines, source, setup)
    uncertainty = uncertainty_from_pairs(pairs, lines, source.spacing_mm, anatomy, setup, further)
    return Choice(source, lines, anatomy, uncertainty)


def _slant_error(line: Line, anatomy: Anatomy) -> Iterator[tuple[float, Caution]]:
    """Down a line that crosses the fibres, a wavefront seems faster by 1 / cos of the angle."""
    if anatomy.angle_deg is not None:
        (first_row, _), (next_row, _) = line.places[:2]
        across_deg = anatomy.angle_deg if first_row != next_row else 90 - abs(anatomy.angle_deg)
        share = 1 - math.cos(math.radians(across_deg))
        yield share / SDS_IN_95_PERCENT, cautions.aslant(across_deg)


def _method_error(
    signals: Floats, lines: Sequence[Line], source: Lines, setup: Setup
) -> Iterator[tuple[float, Caution]]:
    if setup.method == "weighted":
        return
    own, default = (
        estimate_lines(
            signals[:, [k for line in lines for k in line.channels]],
            setup.fs_hz,
            source.spacing_mm,
            method,
            line_lengths=[len(line.channels) for line in lines],
        )
        for method in (setup.method, "weighted")
    )
    if (valid := own["verdict"] == Verdict.VALID).any():
        own_m_s, default_m_s = (float(np.median(r["velocity_m_s"][valid])) for r in (own, default))
        yield method_error(setup.method, own_m_s, default_m_s)


def _on_the_zone(line: Line, anatomy: Anatomy, setup: Setup) -> bool:
    if anatomy.zone is None:
        return False
    middle = np.mean(line.places, axis=0)
    return distance_mm(middle, anatomy.zone, anatomy.crosswise, setup.layout) < margins.FORMED_MM


def _epochs_of(source: Lines, epochs_uv: Sequence[Floats]) -> Floats:
    return source.signals(np.stack(epochs_uv, axis=2)).swapaxes(0, 1)


def _pooled(signals: Floats, lines: Sequence[Line], source: Lines, setup: Setup) -> np.void:
    """One estimate from all epochs: to the estimator, they are further lines."""
    chosen = signals[:, [k for line in lines for k in line.channels]]
    lengths = [len(line.channels) for line in lines] * len(signals)
    together = chosen.reshape(1, -1, chosen.shape[-1])
    result: np.void = estimate_weighted(together, setup.fs_hz, source.spacing_mm, np.nan, lengths)[
        0
    ]
    return result


def _pairs_alike(signals: Floats, setup: Setup) -> NDArray[np.bool_]:
    """Which neighbours of one run both have its shape. Among three, none can be called odd."""
    alike = np.ones(signals.shape[1], bool)
    if len(alike) > 3:
        ranked = np.sort(shape_distances(signals), axis=0)
        distances = (ranked[(len(ranked) - 1) // 2] + ranked[len(ranked) // 2]) / 2  # the median
        alike = alike_in_shape(distances, negligible_samples=_NEGLIGIBLE_SHAPE_S * setup.fs_hz)
    return alike[1:] & alike[:-1]

"""Velocity, force, frequency and amplitude against time, with their trends."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mfcv.display import text
from mfcv.display.fatigue import LEAST_SPANS_PERCENT, QUANTITIES, log_of, time_series_of
from mfcv.display.plot_style import INK, MUTED, RULE, SIGNAL, WIDTH_INCHES
from mfcv.results.quantities import Quantity
from mfcv.results.records import Analysis, Epoch, longest_of
from mfcv.results.trends import Trend

_COLOURS = {
    "velocity_m_s": SIGNAL,
    "force": "#4a5868",
    "mean_frequency_hz": "#3661c9",
    "rms_uv": "#8a4fbf",
}
_MOST_VECTOR_POINTS = 1000  # more are drawn as pixels, to keep the file small
_MOST_NUMBERED_MARKERS = 30


def fatigue_figure(analysis: Analysis, markers_s: Sequence[float] = ()) -> Figure:
    """A point for each epoch or, in cyclic work, for each burst."""
    quantities = [q for q in QUANTITIES if q.name != "force" or analysis.force_unit]
    heights = [3] + [2] * (len(quantities) - 1)
    figure = Figure(figsize=(WIDTH_INCHES, 0.48 * sum(heights)))
    axes_list = figure.subplots(len(quantities), 1, sharex=True, height_ratios=heights)
    panels = {quantity.name: axes for quantity, axes in zip(quantities, axes_list, strict=True)}
    windows, half_s = _windows(analysis), analysis.settings.epoch_s / 2
    withheld = _withheld_bars(windows, 2 * half_s)
    for quantity, axes in zip(quantities, axes_list, strict=True):
        _draw_windows(axes, windows, quantity, half_s)
        title = f"{quantity.label}, {quantity.unit_in(vars(analysis))}"
        axes.set_title(
            title, loc="left", pad=2, size=7.5, color=_COLOURS[quantity.name], parse_math=False
        )
        whole_height = {"transform": axes.get_xaxis_transform(), "zorder": 0}
        axes.broken_barh(withheld, (0, 1), facecolor=RULE, **whole_height)
        axes.vlines(markers_s, 0, 1, MUTED, ":", linewidth=0.8, **whole_height)
    _draw_trends(panels, analysis, half_s)
    velocity = axes_list[0]
    headline = f"withheld: {analysis.reason}" if analysis.reason else text.velocity_words(analysis)
    velocity.set_title(headline, loc="right", pad=2, size=7.5, color=INK)
    for number, t_s in enumerate(markers_s if len(markers_s) <= _MOST_NUMBERED_MARKERS else [], 1):
        velocity.text(t_s, 0.04, f" {number}", transform=velocity.get_xaxis_transform())
    span_s = analysis.settings.start_s, max(analysis.settings.stop_s, 2 * half_s)
    axes_list[-1].set(xlabel="Time (s)", xlim=span_s)
    return figure


def by_force_figure(analysis: Analysis) -> Figure:
    line = analysis.velocity_by_force
    assert line
    known = [w for w in _windows(analysis) if w.velocity_m_s and w.force is not None]
    forces, velocities_m_s, times_s = np.array([(w.force, w.velocity_m_s, w.t_s) for w in known]).T
    figure = Figure(figsize=(WIDTH_INCHES, 2.0))
    axes = figure.subplots()
    points = axes.scatter(
        forces, velocities_m_s, 8, times_s, rasterized=len(known) > _MOST_VECTOR_POINTS
    )
    ends = np.array([forces.min(), forces.max()])
    axes.plot(ends, line.intercept_m_s + line.slope * ends, color=INK, linewidth=1.1)
    axes.set_xlabel(f"Force, {analysis.force_unit}", parse_math=False)
    axes.set_ylabel("Velocity, m/s")
    figure.colorbar(points, label="Time (s)", pad=0.02)
    return figure


def _windows(analysis: Analysis) -> list[Epoch]:
    """The bursts, and the epochs outside their bouts."""
    bursts = analysis.bursts
    bouts_s = [
        (each.start_s - analysis.settings.epoch_s, each.stop_s)
        for each in analysis.contractions
        if any(each.start_s <= burst.t_s < each.stop_s for burst in bursts)
    ]
    epochs = (e for e in analysis.epochs if not any(a < e.t_s < b for a, b in bouts_s))
    return sorted([*epochs, *bursts], key=lambda window: window.t_s)


def _withheld_bars(windows: Sequence[Epoch], length_s: float) -> list[tuple[float, float]]:
    runs = ([w.t_s for w in run] for valid, run in groupby(windows, lambda w: w.valid) if not valid)
    return [(times_s[0], times_s[-1] + length_s - times_s[0]) for times_s in runs]


def _draw_windows(axes: Axes, windows: Sequence[Epoch], quantity: Quantity, half_s: float) -> None:
    known = [window for window in windows if getattr(window, quantity.name) is not None]
    if not known:
        axes.set_yticks([])
        axes.text(0.5, 0.5, "not measured", ha="center", transform=axes.transAxes)
        return
    times_s = np.array([window.t_s for window in known]) + half_s
    values = np.array([getattr(window, quantity.name) for window in known])
    many, colour = len(known) > _MOST_VECTOR_POINTS, _COLOURS[quantity.name]
    if quantity.name == "velocity_m_s":
        low, high = np.array([window.ci95_m_s for window in known]).T
        axes.vlines(times_s, low, high, colour, linewidth=0.7, alpha=0.35, rasterized=many)
    axes.plot(times_s, values, ".", color=colour, markersize=1.5 if many else 3.5, rasterized=many)
    bottom, top = axes.get_ylim()
    least_span = abs(np.median(values)) * LEAST_SPANS_PERCENT[quantity.name] / 100
    spare = max(least_span - (top - bottom), 0) / 2
    axes.set_ylim(max(bottom - spare, min(bottom, 0)), top + spare)


def _draw_trends(panels: dict[str, Axes], analysis: Analysis, half_s: float) -> None:
    """Each contraction's; or, across lifts, the overall one."""
    if analysis.overall_trend and text.is_of_lifts(analysis):
        valid_s = [window.t_s for window in _windows(analysis) if window.valid]
        ends_s = np.array([valid_s[0], valid_s[-1]]) + half_s
        _draw_trend(panels["velocity_m_s"], analysis.overall_trend.as_trend(), ends_s, True)
        return
    longest = longest_of(analysis.contractions)
    for contraction in analysis.contractions:
        for series in time_series_of(log_of(contraction, analysis)):
            if series.quantity.name != "force" and (trend := series.trend()):
                ends_s = series.steady().times_s[[0, -1]] + half_s
                _draw_trend(panels[series.quantity.name], trend, ends_s, contraction is longest)


def _draw_trend(axes: Axes, trend: Trend, ends_s: np.ndarray, is_reference: bool) -> None:
    values = trend.initial + trend.slope_per_s * (ends_s - ends_s[0])
    axes.plot(ends_s, values, color=INK, linewidth=1.1)
    if is_reference and (percent := trend.initial / 100) > 0:
        axes.axhline(trend.initial, color=MUTED, linewidth=0.6, linestyle="--", zorder=1)
        scales = (lambda value: value / percent, lambda share: share * percent)
        axes.secondary_yaxis("right", functions=scales).yaxis.set_major_formatter("{x:g} %")

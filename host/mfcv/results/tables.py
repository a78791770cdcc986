"""Results as rows of tidy tables. A file's rows also say what made them, so tables stack."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import fields
from typing import Any

from mfcv.results.provenance import as_columns
from mfcv.results.quantities import cells, quantities_of
from mfcv.results.records import Analysis, Burst, Contraction, Epoch, Settings

Row = dict[str, Any]
Columns = tuple[str, ...]

_OF_FORCE = ("force_channel", "mvc")
_SETTINGS = [*(f.name for f in fields(Settings) if f.name not in _OF_FORCE), "stored_unit"]
_ORIGIN = tuple(as_columns({"version": None, "settings": dict.fromkeys(_SETTINGS)}))

# For each series: the contraction's field, and the units of the values and of their slope.
_TRENDS = {
    "velocity": ("trend", "m_s", "m_s2"),
    "rms": ("rms_trend", "uv", "uv_s"),
    "arv": ("arv_trend", "uv", "uv_s"),
    "mean_frequency": ("mean_frequency_trend", "hz", "hz_s"),
    "median_frequency": ("median_frequency_trend", "hz", "hz_s"),
}


def _trend_columns(series: str) -> tuple[str, ...]:
    _, unit, slope_unit = _TRENDS[series]
    slopes = (f"slope{end}_{slope_unit}" for end in ("", "_ci95_low", "_ci95_high"))
    names = (f"initial_{unit}", *slopes, "slope_percent_s", "p_value")
    return tuple(f"{series}_{name}" for name in names)


def _columns(first: Sequence[str], record_type: type, left_out: Collection[str] = ()) -> Columns:
    """Columns that programs may know by their places come `first`; any other quantity follows."""
    declared = [q for q in quantities_of(record_type).values() if q.name not in left_out]
    further = (column for quantity in declared for column in quantity.columns)
    return tuple(dict.fromkeys([*first, *_ORIGIN, *further, "force_unit", *_OF_FORCE]))


EPOCH_COLUMNS = _columns(
    (
        *("file", "grid", "t_s", "valid", "reason"),
        *("velocity_m_s", "ci95_low_m_s", "ci95_high_m_s", "direction"),
        *("rms_uv", "arv_uv", "mean_frequency_hz", "median_frequency_hz", "contraction"),
    ),
    Epoch,
)
CONTRACTION_COLUMNS = _columns(
    (
        *("file", "grid", "contraction", "start_s", "stop_s", "epochs", "valid_epochs", "reason"),
        *("velocity_m_s", "channels", "angle_deg", "innervation_zone_mm"),
        *(column for series in _TRENDS for column in _trend_columns(series)),
    ),
    Contraction,
    left_out=["advice", *(name for name, _, _ in _TRENDS.values())],
)
BURST_COLUMNS = _columns(
    (
        "file",
        "grid",
        "burst",
        "start_s",
        "stop_s",
        *EPOCH_COLUMNS[2 : EPOCH_COLUMNS.index("contraction")],
    ),
    Burst,
)


def measured(columns: Columns) -> Columns:
    """Without those that say which file and settings a row is of."""
    of_origin = ("file", "grid", *_ORIGIN, *_OF_FORCE)
    return tuple(column for column in columns if column not in of_origin)


def burst_rows(analysis: Analysis) -> Iterator[Row]:
    for number, burst in enumerate(analysis.bursts, 1):
        yield dict(cells(burst), burst=number, force_unit=analysis.force_unit)


def epoch_rows(analysis: Analysis) -> Iterator[Row]:
    for number, epoch in _numbered(analysis):
        yield dict(cells(epoch), contraction=number, force_unit=analysis.force_unit)


def contraction_rows(analysis: Analysis) -> Iterator[Row]:
    """A recording without a contraction has one row that says why, so that it is not missed."""
    if not analysis.contractions:
        whole = dict(cells(analysis))
        yield {name: whole[name] for name in ("reason", "reason_code", "cautions")}
    counts = Counter((number, epoch.valid) for number, epoch in _numbered(analysis))
    for number, contraction in enumerate(analysis.contractions, 1):
        valid = counts[number, True]
        own = {
            "contraction": number,
            "epochs": valid + counts[number, False],
            "valid_epochs": valid,
        }
        yield dict(cells(contraction), force_unit=analysis.force_unit) | own | _trends(contraction)


def _numbered(analysis: Analysis) -> Iterator[tuple[int | None, Epoch]]:
    """Each epoch with the number of the contraction that it lies in."""
    starts_s = [contraction.start_s for contraction in analysis.contractions]
    for epoch in analysis.epochs:
        middle_s = epoch.t_s + analysis.settings.epoch_s / 2
        number = bisect_right(starts_s, middle_s)
        inside = number and middle_s < analysis.contractions[number - 1].stop_s
        yield number if inside else None, epoch


def _trends(contraction: Contraction) -> Row:
    row: Row = {}
    for series, (name, _, _) in _TRENDS.items():
        if trend := getattr(contraction, name):
            line = trend.as_trend() if series == "velocity" else trend
            slopes = (line.slope_per_s, *line.ci95_per_s, line.slope_percent_s)
            row.update(
                zip(_trend_columns(series), (line.initial, *slopes, line.p_value), strict=True)
            )
    return row

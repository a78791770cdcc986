"""What the analysis returns. A value that is not known is None.

Each field is declared here and nowhere else: see `quantities`.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Self

from mfcv.results.cautions import Caution
from mfcv.results.quantities import quantity
from mfcv.results.reasons import code_of
from mfcv.results.shown import Shown
from mfcv.results.trends import Trend, VelocityByForce, VelocityTrend
from mfcv.results.uncertainty import Uncertainty


@dataclass(frozen=True, kw_only=True, repr=False)
class Explained:
    """For a record with a `reason`, from which the code follows."""

    reason_code: str | None = quantity("The reason's stable name, for programs", default=None)

    def __post_init__(self) -> None:
        reason = getattr(self, "reason")  # noqa: B009 - each record places it among its own fields
        object.__setattr__(self, "reason_code", reason and (code_of(reason) or self.reason_code))


@dataclass(frozen=True, kw_only=True, repr=False)
class Assessed:
    """How far a velocity can be trusted."""

    total_ci95_m_s: tuple[float, float] | None = quantity(
        "Where the muscle's velocity lies, allowing for placement and tissue as well as noise",
        unit="m/s",
        default=None,
    )
    quality: str | None = quantity(
        "`good` where the total interval is within ±10 %, `rough` up to ±25 %. "
        "Beyond that the velocity is withheld",
        default=None,
    )
    cautions: tuple[Caution, ...] = quantity(
        "Each has a `code`, and a `text` that says what to change", default=()
    )


@dataclass(frozen=True, kw_only=True, repr=False)
class Readings:
    """Measured in each window. A contraction and a result give their medians."""

    correlation: float | None = quantity(
        "The mean correlation of the aligned neighbouring channels in use",
        "Correlation",
        default=None,
    )
    force: float | None = quantity(
        "In the result's `force_unit`; null without a force channel",
        "Force",
        "{force_unit}",
        1,
        default=None,
    )


@dataclass(frozen=True)
class Epoch(Readings, Assessed, Explained):
    """One window of signal. Amplitudes and frequencies are those of single differentials."""

    t_s: float = quantity("Its start", unit="s")
    valid: bool = quantity("Whether it has a velocity", default=False)
    reason: str | None = quantity("Why the velocity is withheld", default=None)
    velocity_m_s: float | None = quantity("Always positive", "Velocity", "m/s", default=None)
    ci95_m_s: tuple[float, float] | None = quantity(
        "The interval of noise alone", unit="m/s", default=None
    )
    direction: int | None = quantity(
        "+1 towards later rows (later columns if the grid lies crosswise), or −1", default=None
    )
    rms_uv: float | None = quantity(
        "Of the single differentials along the best line, from 20 to 500 Hz; a differential "
        "recording is taken as it is",
        "Amplitude (RMS)",
        "µV",
        0,
        default=None,
    )
    arv_uv: float | None = quantity("Their rectified mean", "Rectified mean", "µV", 0, default=None)
    mean_frequency_hz: float | None = quantity(
        "Of their power spectrum", "Mean frequency", "Hz", 0, default=None
    )
    median_frequency_hz: float | None = quantity(
        "Of their power spectrum", "Median frequency", "Hz", 0, default=None
    )


@dataclass(frozen=True, kw_only=True)
class Burst(Epoch):
    """One burst of cyclic work. It is measured in a window from `t_s`, around its middle."""

    start_s: float = quantity("Where the burst begins", unit="s")
    stop_s: float = quantity("Where it ends", unit="s")


@dataclass(frozen=True)
class FaultyChannel:
    channel: int
    fault: str
    from_s: float


@dataclass(frozen=True)
class Placement:
    """The channels held for a contraction, and how the array lies on the muscle."""

    channels: tuple[int, ...] = ()
    angle_deg: float | None = None
    innervation_zone_mm: float | None = None
    advice: tuple[str, ...] = ()
    uncertainty: Uncertainty = field(default_factory=Uncertainty)


@dataclass(frozen=True)
class Contraction(Readings, Assessed, Explained):
    """A spell of work, measured on one set of channels."""

    start_s: float = quantity("Its start", unit="s")
    stop_s: float = quantity("Its end", unit="s")
    velocity_m_s: float | None = quantity("The median of its valid epochs, or bursts", unit="m/s")
    reason: str | None = quantity("Without a velocity, the commonest reason")
    channels: tuple[int, ...] = quantity("The electrodes under the measured lines, from 1")
    angle_deg: float | None = quantity("Of the fibres, from later rows towards later columns")
    innervation_zone_mm: float | None = quantity("From the first row, if it is under the array")
    advice: tuple[str, ...] = quantity("How the array lies, and how to place it better")
    trend: VelocityTrend | None = quantity(
        "Of velocity: `initial_m_s`, `slope_m_s2`, `slope_percent_s`, `ci95_m_s2`, `p_value`, "
        "`residual_sd_m_s`"
    )
    trend_span_s: tuple[float, float] | None = quantity(
        "The steady part, over which the trends are fitted", unit="s"
    )
    rms_trend: Trend | None = quantity(
        "`unit`, `initial`, `slope_per_s`, `slope_percent_s`, `ci95_per_s`, `p_value`, "
        "`residual_sd`"
    )
    arv_trend: Trend | None = quantity("As `rms_trend`")
    mean_frequency_trend: Trend | None = quantity("As `rms_trend`")
    median_frequency_trend: Trend | None = quantity("As `rms_trend`")

    @property
    def placement(self) -> Placement:
        return Placement(self.channels, self.angle_deg, self.innervation_zone_mm, self.advice)


@dataclass(frozen=True)
class Settings:
    """What made a result. `channels` is None where they were chosen automatically."""

    layout: str
    spacing_mm: float
    fs_hz: float
    montage: str
    epoch_s: float
    method: str
    channels: tuple[int, ...] | None
    start_s: float
    stop_s: float
    force_channel: str | None = None
    mvc: float | None = None


class _Drawable(Shown):
    """A stream keeps no epochs, only their numbers. These are no field, so they are not in JSON."""

    __slots__ = ("_measured",)
    _measured: Callable[[], tuple[Epoch, ...]]

    def _drawn_from(self, measured: Callable[[], tuple[Epoch, ...]]) -> Self:
        object.__setattr__(self, "_measured", measured)
        return self

    def _measured_epochs(self) -> tuple[Epoch, ...]:
        return getattr(self, "_measured", tuple)()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)


@dataclass(frozen=True, repr=False)
class Summary(Readings, Assessed, Explained, _Drawable):
    """A whole run, without its epochs."""

    velocity_m_s: float | None = quantity(
        "The median of all valid bursts or, without any, epochs", unit="m/s"
    )
    reason: str | None = quantity("Without a velocity, the commonest reason")
    valid_epochs: int = quantity("A count")
    withheld_epochs: dict[str, int] = quantity("A count for each reason")
    channels: tuple[int, ...] = quantity("That of the longest contraction")
    trend: VelocityTrend | None = quantity("That of the longest contraction")
    trend_span_s: tuple[float, float] | None = quantity("That of the longest contraction", unit="s")
    advice: tuple[str, ...] = quantity("That of the longest contraction")
    overall_trend: VelocityTrend | None = quantity(
        "As `trend`, across all contractions or bursts on the same held channels"
    )
    force_unit: str | None = quantity("That of the force channel, or `% MVC`")
    velocity_by_force: VelocityByForce | None = quantity(
        "`slope` (m/s for each unit of force), `intercept_m_s`, `r_squared` and `p_value`, where "
        "force varies by 30 % or more"
    )
    faulty_channels: tuple[FaultyChannel, ...] = quantity(
        "Each `channel` that was left out, its `fault`, and `from_s`"
    )
    contractions: tuple[Contraction, ...] = quantity("In order of time")
    bursts: tuple[Burst, ...] = quantity(
        "Of cyclic work. Each has `start_s`, `stop_s` and the keys of an epoch"
    )
    version: str = quantity("Of mfcv")
    settings: Settings = quantity("What made the result")


def longest_of(contractions: Iterable[Contraction]) -> Contraction | None:
    return max(contractions, key=lambda each: each.stop_s - each.start_s, default=None)


@dataclass(frozen=True, repr=False)
class Analysis(Summary):
    """What `analyze` returns: the summary, and every epoch.

    `velocity_m_s` is None where it is withheld, and `reason` then says why. Read it with
    `total_ci95_m_s`, `quality` and `cautions`. `trend` tells of fatigue within the longest
    contraction, and `overall_trend` across contractions or `bursts`.
    """

    epochs: tuple[Epoch, ...] = quantity("All of them, valid or withheld")

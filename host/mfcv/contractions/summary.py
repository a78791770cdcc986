"""Adds up the windows, contractions and faults of one run into its summary."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from mfcv.conditioning.scale import scale_caution
from mfcv.conditioning.settings import Setup
from mfcv.contractions.log import UNSTEADY, ContractionLog, epochs_of, joined, level_of
from mfcv.contractions.overall import HeldSeries
from mfcv.contractions.sample_channels import SampleChannels
from mfcv.contractions.tracker import HeldChannels
from mfcv.contractions.windows import Window
from mfcv.contractions.zone_drift import ZoneDrift
from mfcv.errors import MeasurementWarning
from mfcv.results import reasons
from mfcv.results.cautions import Caution, distinct
from mfcv.results.provenance import VERSION
from mfcv.results.records import (
    Burst,
    Contraction,
    Epoch,
    FaultyChannel,
    Placement,
    Settings,
    Summary,
    longest_of,
)
from mfcv.results.uncertainty import Uncertainty


class RunningSummary:
    """`cautions` are those that hold for the whole run, whether or not it has a contraction."""

    def __init__(self, setup: Setup, start_s: float = 0.0) -> None:
        self._setup = setup
        self._start_s = start_s
        self._valid_epochs = 0
        self._withheld: Counter[str] = Counter()
        self._faulty: dict[int, FaultyChannel] = {}
        self._ended: list[tuple[ContractionLog, Contraction]] = []
        self._bursts: list[Burst] = []
        self._bouts: list[ContractionLog] = []
        self._bout: ContractionLog | None = None
        self._drift: ZoneDrift | None = None
        self._former_drift: ZoneDrift | None = None  # of the longest series before it
        self.open_contraction: ContractionLog | None = None
        self.force_unit: str | None = None
        self.force_channel: str | None = None
        self.mvc: float | None = None
        self.greatest_level_uv = 0.0
        self.cautions: tuple[Caution, ...] = ()

    @property
    def next_t_s(self) -> float:
        return self.time_of(self._valid_epochs + self._withheld.total())

    def time_of(self, epoch_index: int) -> float:
        return self._start_s + epoch_index * self._setup.epoch_samples / self._setup.fs_hz

    def add(self, epoch: Epoch, placement: Placement | None) -> Epoch:
        """`placement` is that of the channels now held. With others, a new contraction begins."""
        if epoch.velocity_m_s is None:
            self._withheld[str(epoch.reason)] += 1
        else:
            self._valid_epochs += 1
        log = self.open_contraction
        if log and log is self._bout:
            return epoch
        if placement and not (log and log.placement is placement):
            self.end_contraction()
            log = self.open_contraction = ContractionLog(epoch.t_s, placement)
        if log:
            log.add(epoch, self.next_t_s)
        if not placement:
            self.end_contraction()
        return epoch

    def add_burst(self, burst: Burst, placement: Placement | None, *, brief: bool) -> None:
        """A bout of `brief` bursts is one contraction, in place of any that its epochs made."""
        self._bursts.append(burst)
        if self._bout and self._bout.placement is not placement:
            self.end_bout()
        if placement and not self._bout:
            if brief:
                self.end_contraction()
                self._ended = [each for each in self._ended if each[0].stop_s <= burst.start_s]
            self._bout = ContractionLog(burst.start_s, placement)
            self._bouts.append(self._bout)
            self.open_contraction = self._bout if brief else self.open_contraction
        if self._bout:
            self._bout.add(burst, burst.stop_s)

    @property
    def followed(self) -> ContractionLog | None:
        """The log whose trend a person would watch now."""
        return self._bout or self.open_contraction

    @property
    def is_at_lift_phase(self) -> bool:
        """True at one epoch of each contraction, always the same time after its start."""
        return self.open_contraction is not None and self.open_contraction.valid_count == 2

    def watch_zone(self, held: HeldChannels, window: Window) -> None:
        """Takes valid windows of like phase: every burst, or one epoch of each lift."""
        if isinstance(held, SampleChannels) and window.grid:
            if not self._drift or self._drift.held is not held:
                if self._drift and self._drift.held.placement is self._longest_series()[0]:
                    self._former_drift = self._drift
                self._drift = ZoneDrift(held)
            self._drift.add(window.grid.grid_uv)

    def end_contraction(self) -> None:
        """One of brief bursts goes on until `end_bout`."""
        if self.open_contraction and self.open_contraction is not self._bout:
            self._ended.append((self.open_contraction, self.open_contraction.result()))
            self.open_contraction = None

    def end_bout(self) -> None:
        bout, self._bout = self._bout, None
        if bout is self.open_contraction:
            self.end_contraction()

    def forget_faults(self, since_s: float) -> None:
        self._faulty = {
            channel: faulty for channel, faulty in self._faulty.items() if faulty.from_s < since_s
        }

    def name_faults(self, faulty_channels: Iterable[FaultyChannel]) -> None:
        """Warn of each faulty electrode, once."""
        for faulty in faulty_channels:
            if self._faulty.setdefault(faulty.channel, faulty) is faulty:
                since = f" from {faulty.from_s:.2f} s" if faulty.from_s > self._start_s else ""
                warnings.warn(
                    f"channel {faulty.channel} is {faulty.fault}{since}, and is left out",
                    MeasurementWarning,
                    stacklevel=2,
                )

    def summary(self) -> Summary:
        logged = [*self._ended]
        if self.open_contraction:
            logged.append((self.open_contraction, self.open_contraction.result()))
        contractions = tuple(contraction for _, contraction in logged)
        longest = longest_of(contractions)
        withheld = dict(self._withheld.most_common())
        logs = [log for log, _ in logged]
        placement, overall = self._longest_series()
        for drift in (self._former_drift, self._drift):
            if drift and drift.held.placement is placement:
                overall.zone_caution = drift.caution()
        overall_trend, of_trend = overall.trend()
        if any(bout.valid_count for bout in self._bouts):
            logs = self._bouts
        series, uncertainty = joined([log.series() for log in logs]), _pooled(logs)
        unsteady = [c for c in longest.cautions if c.code == UNSTEADY] if longest else []
        cautions = distinct((*self.cautions, *uncertainty.cautions, *of_trend, *unsteady))
        if caution := scale_caution(self.greatest_level_uv):
            cautions += (caution,)
        of_bursts = Counter(burst.reason for burst in self._bursts if burst.reason).most_common(1)
        why_not = of_bursts[0][0] if of_bursts else next(iter(withheld), reasons.NO_EPOCH)
        if reasons.STIMULATED in withheld:
            why_not = reasons.STIMULATED
            cautions += (Caution(str(reasons.code_of(why_not)), why_not),)
        if any(caution.code == reasons.LAYOUT_MISMATCH_CODE for caution in cautions):
            why_not = reasons.LAYOUT_MISMATCH
            series = {name: values[:0] for name, values in series.items()}
        level = level_of(series, replace(uncertainty, cautions=cautions))
        summary = Summary(
            reason=None if level["velocity_m_s"] else why_not,
            valid_epochs=self._valid_epochs,
            withheld_epochs=withheld,
            channels=longest.channels if longest else (),
            trend=longest.trend if longest else None,
            trend_span_s=longest.trend_span_s if longest else None,
            overall_trend=overall_trend,
            force_unit=self.force_unit,
            velocity_by_force=overall.velocity_by_force(),
            bursts=tuple(self._bursts),
            advice=longest.advice if longest else (),
            faulty_channels=tuple(self._faulty[channel] for channel in sorted(self._faulty)),
            contractions=contractions,
            version=VERSION,
            settings=self._settings(),
            **level,
        )
        epochs = joined([log.series() for log, _ in logged if log not in self._bouts])
        return summary._drawn_from(partial(epochs_of, epochs))

    def _longest_series(self) -> tuple[Placement | None, HeldSeries]:
        """Of all the sets of held channels, the one that was measured on for longest."""
        series: defaultdict[int, HeldSeries] = defaultdict(HeldSeries)
        for log in filter(None, [*(log for log, _ in self._ended), self.open_contraction]):
            series[id(log.placement)].contractions.append(log)
        for log in self._bouts:
            series[id(log.placement)].bouts.append(log)
        longest = max(series.values(), key=lambda each: each.measured_s, default=HeldSeries())
        return longest.logs[0].placement if longest.logs else None, longest

    def _settings(self) -> Settings:
        setup = self._setup
        return Settings(
            layout=setup.layout.name,
            spacing_mm=setup.layout.spacing_mm,
            fs_hz=setup.fs_hz,
            montage=setup.montage,
            epoch_s=setup.epoch_s,
            method=setup.method,
            channels=setup.channels,
            start_s=self._start_s,
            stop_s=self.next_t_s,
            force_channel=self.force_channel,
            mvc=self.mvc,
        )


def _pooled(logs: list[ContractionLog]) -> Uncertainty:
    """Over the contractions that gave velocities; if none did, the cautions say why."""
    if counted := [(log.placement.uncertainty, log.valid_count) for log in logs if log.valid_count]:
        return Uncertainty.pooled(*zip(*counted, strict=True))
    cautions = (caution for log in logs for caution in log.placement.uncertainty.cautions)
    return Uncertainty(cautions=distinct(cautions))

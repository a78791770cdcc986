"""Analyses a stream as it arrives: the steps of a stored recording, without looking ahead."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mfcv.blocks import AuxiliaryBlock, LeadOff, MeasuredRate, PairDelays, SampleBlock, StreamItem
from mfcv.conditioning.activity import Activity, ContractionFinder, detect_activity
from mfcv.conditioning.epochs import Conditioner, EpochCutter, Faults, GridEpoch
from mfcv.conditioning.fault_history import FaultHistory
from mfcv.conditioning.faults import Fault
from mfcv.conditioning.force import ForceRequest
from mfcv.conditioning.layout_check import LayoutWatch
from mfcv.conditioning.settings import Setup
from mfcv.conditioning.stimuli import StimulationWatch
from mfcv.contractions.burst_windows import BurstWindow
from mfcv.contractions.delay_channels import choose_delay_channels, screen_delays
from mfcv.contractions.live_bursts import LiveBursts
from mfcv.contractions.live_force import LiveForce
from mfcv.contractions.sample_channels import begin_sample_choice, choose_sample_channels
from mfcv.contractions.summary import RunningSummary
from mfcv.contractions.tracker import ChannelTracker
from mfcv.contractions.windows import Window
from mfcv.placement.lines import named_by_user
from mfcv.results import reasons
from mfcv.results.records import Burst, Epoch
from mfcv.velocity.methods import setup_problem, warn_of_setup

_NO_SIGNAL = (reasons.GAP, reasons.REFERENCE_OFF, reasons.LAYOUT_MISMATCH, reasons.STIMULATED)
# Channels are chosen over several epochs, so that none is late; but not over longer epochs than
# this, or the first velocity would be.
_SHARED_EPOCH_S = 0.25
_MOST_UNSHARED_ELECTRODES = 16  # on these, and on any line, a whole choice fits within 20 ms


class StreamAnalysis:
    """With `delays_only`, the stream has a board's coarse delays and no samples.

    If the held channels are lost, the next ones begin a new contraction, so that no trend runs
    across the change.
    """

    def __init__(
        self, setup: Setup, *, delays_only: bool = False, force: ForceRequest | None = None
    ) -> None:
        if setup.channels is not None:
            named_by_user(setup.channels, setup)
        warn_of_setup(setup.fs_hz, setup.layout.spacing_mm)
        self.setup = setup
        self.running = RunningSummary(setup)
        self.latest: GridEpoch | None = None
        self.new_bursts: list[Burst] = []  # those that the latest epoch completed
        self.reading = Epoch(0.0, reason=reasons.NO_EPOCH)  # in cyclic work, the latest burst
        self._delays_only = delays_only
        self._bursts = LiveBursts(setup)
        self._waiting_bursts: list[BurstWindow] = []
        self._opening: Iterator[bool] = iter(())
        self._no_choice: str | None = None
        self._force = LiveForce(force or ForceRequest(), setup.fs_hz, setup.epoch_s)
        places = setup.layout.indices
        is_slow = min(places.shape) > 1 and places.size > _MOST_UNSHARED_ELECTRODES
        shares = is_slow and setup.epoch_s <= _SHARED_EPOCH_S
        self._tracker = (
            ChannelTracker(setup, choose_delay_channels)
            if delays_only
            else ChannelTracker(
                setup, choose_sample_channels, begin_sample_choice if shares else None
            )
        )
        self._cutter = EpochCutter(setup.epoch_samples)
        self._condition = Conditioner(setup)
        self._finder = ContractionFinder(setup)
        self._faults = FaultHistory(setup)
        self._layout = LayoutWatch(setup)
        self._stimulation = StimulationWatch(setup.layout, setup.fs_hz)
        self._epochs = 0
        self._delays: PairDelays | None = None
        self._leads_off: tuple[int, ...] = ()
        self._reference_off = False
        self._rate_ratio = 1.0

    def feed(self, item: StreamItem) -> Iterator[Epoch]:
        """The epochs that `item` completes."""
        if isinstance(item, SampleBlock):
            yield from map(self._epoch_of_samples, self._cutter.feed(item))
        elif isinstance(item, PairDelays) and self._delays_only:
            while self._epochs < item.first_sample // self.setup.epoch_samples:
                yield self._epoch(None, None)
            off = np.isin(self.setup.layout.indices + 1, self._leads_off)
            faults = (off * Fault.LEAD_OFF).astype(np.uint8)
            self._delays, activity = screen_delays(item, faults, self.setup)
            yield self._epoch(activity, faults)
        elif isinstance(item, PairDelays):
            self._delays = item
        elif isinstance(item, AuxiliaryBlock):
            force, running = self._force, self.running
            force.add(item)
            if force.name is not None:
                running.force_channel, running.force_unit = force.name, force.unit
                running.mvc = force.request.mvc
        elif isinstance(item, LeadOff):
            self._leads_off, self._reference_off = item.channels, item.reference
        elif isinstance(item, MeasuredRate):
            self._rate_ratio = item.fs_hz / self.setup.fs_hz

    def choose_anew(self) -> None:
        self.running.end_bout()
        self.running.end_contraction()
        self._tracker.release()

    def _epoch_of_samples(self, samples_uv: NDArray[Any] | None) -> Epoch:
        if setup_problem(self.setup.fs_hz, self.setup.layout.spacing_mm):
            return self._epoch(None, None)
        grid = self.latest = self._condition(samples_uv, leads_off=self._leads_off)
        first = self._epochs * self.setup.epoch_samples
        if samples_uv is not None and self._stimulation.reaches(SampleBlock(first, samples_uv)):
            self._measure_bursts(None, None)
            return self._epoch(None, None, instead_of_gap=reasons.STIMULATED)
        self._measure_bursts(samples_uv, grid)
        if grid is None:
            return self._epoch(None, None)
        return self._epoch(detect_activity(grid.grid_uv, self.setup), grid.faults, samples_uv)

    def _measure_bursts(self, samples_uv: NDArray[Any] | None, grid: GridEpoch | None) -> None:
        tracker, running, was_in_bout = self._tracker, self.running, self._bursts.in_bout
        cuts = [
            cut.with_window(
                force=self._force.mean(cut.start_s, cut.stop_s), rate_ratio=self._rate_ratio
            )
            for cut in self._bursts.feed(samples_uv, grid, self._leads_off)
        ]
        self.new_bursts = []
        if self._reference_off or self._layout.mismatch:
            self._waiting_bursts, self._opening, cuts = [], iter(()), []
        self._waiting_bursts += cuts
        if cuts and not was_in_bout:
            # Jolts make sound electrodes seem faulty in an epoch, so bursts are judged instead.
            running.forget_faults(cuts[0].start_s - self.setup.epoch_s)
            self._faults.restart()
            self._opening = self._open_bout(cuts)
        while next(self._opening, False):
            if self.setup.epoch_s <= _SHARED_EPOCH_S and self._bursts.in_bout:
                return
        self._measure_waiting_bursts()
        if was_in_bout and not self._bursts.in_bout:
            running.end_bout()
            tracker.rest()

    def _open_bout(self, cuts: list[BurstWindow]) -> Iterator[bool]:
        """Cutting the first bursts, each half of the choice, and measuring get an epoch each."""
        yield True
        windows = [cut.window for cut in cuts if cut.window.grid]
        if windows and self._tracker.begin_choice(windows):
            yield True
        self._no_choice = self._tracker.choose(windows) if windows else reasons.GAP
        yield True

    def _measure_waiting_bursts(self) -> None:
        tracker, running, no_choice = self._tracker, self.running, self._no_choice
        cuts, self._waiting_bursts, self._no_choice = self._waiting_bursts, [], None
        for cut in cuts:
            window = cut.window
            lasting = self._follow_faults(window)
            measured = (
                tracker.withhold(window, no_choice) if no_choice else tracker.step(window, lasting)
            )
            if burst := cut.result(measured, self.setup):
                running.add_burst(burst, tracker.placement, brief=self._bursts.are_brief)
                self.new_bursts.append(burst)
                if burst.valid and tracker.held:
                    running.watch_zone(tracker.held, window)

    def _follow_faults(self, window: Window) -> Faults:
        if window.faults is not None:
            self._faults.add(window.faults, window.t_s, at_rest=window.idle_reason == reasons.REST)
            self.running.name_faults(self._faults.faulty_channels())
        return self._faults.lasting()

    def _epoch(
        self,
        activity: Activity | None,
        faults: Faults | None,
        samples_uv: NDArray[Any] | None = None,
        instead_of_gap: str | None = None,
    ) -> Epoch:
        tracker, running = self._tracker, self.running
        was_contracting = self._finder.in_contraction
        window = self._next_window(activity, faults)
        if instead_of_gap:
            window = replace(window, idle_reason=instead_of_gap)
        running.greatest_level_uv = max(running.greatest_level_uv, window.level_uv)
        in_bout = self._bursts.in_bout
        if self._finder.in_contraction != was_contracting and not in_bout:
            self._faults.restart()
            self._layout.restart()
        if not self._finder.in_contraction and not in_bout:
            tracker.rest()
        if setup_problem(self.setup.fs_hz, self.setup.layout.spacing_mm):
            epoch = tracker.withhold(window, reasons.UNSUPPORTED_SETUP)
        elif faults is not None and self._reference_off:
            epoch = tracker.withhold(window, reasons.REFERENCE_OFF)
        elif self._layout_mismatches(window, samples_uv):
            epoch = tracker.withhold(window, reasons.LAYOUT_MISMATCH)
            epoch = replace(epoch, cautions=running.cautions)
        elif in_bout:
            epoch = tracker.measure(window)
        else:
            epoch = tracker.step(window, self._follow_faults(window))
        running.add(epoch, tracker.placement if self._finder.in_contraction else None)
        if not in_bout and epoch.valid and tracker.held and running.is_at_lift_phase:
            running.watch_zone(tracker.held, window)
        self._update_reading(epoch)
        return epoch

    def _update_reading(self, epoch: Epoch) -> None:
        """A burst stays on show between bursts, but not once the next is overdue or cannot come."""
        waits = self._bursts.is_between_bursts and epoch.reason not in _NO_SIGNAL
        if self.new_bursts or not (waits and isinstance(self.reading, Burst)):
            self.reading = self.new_bursts[-1] if self.new_bursts else epoch

    def _layout_mismatches(self, window: Window, samples_uv: NDArray[Any] | None) -> bool:
        if samples_uv is not None and window.idle_reason != reasons.REST:
            measuring, busy = self._tracker.held is not None, self._tracker.would_choose(window)
            self._layout.add(samples_uv, measuring=measuring, busy=busy)
        mismatch = self._layout.mismatch
        self.running.cautions = (mismatch.caution,) if mismatch else ()
        if mismatch:
            self.running.end_bout()
            self.running.open_contraction = None  # it was measured on the wrong map
            self._tracker.release()
            self._faults = FaultHistory(self.setup)
        return mismatch is not None

    def _next_window(self, activity: Activity | None, faults: Faults | None) -> Window:
        delays, self._delays = self._delays, None
        self._epochs += 1
        times_s = self.running.time_of(self._epochs - 1), self.running.time_of(self._epochs)
        return Window(
            *times_s,
            self.latest,
            delays,
            faults,
            self._finder.step(activity),
            activity.level_uv if activity else np.nan,
            self._rate_ratio,
            self._force.mean(*times_s),
        )

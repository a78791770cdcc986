"""Analyses a stored recording, in bounded memory.

A file can be read twice. The first pass surveys it, so that channels are chosen from all through
a contraction, and leave out an electrode that fails half-way.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, compress, islice
from typing import TypeVar

import numpy as np

from mfcv.conditioning.epochs import Faults, GridEpoch
from mfcv.conditioning.fault_history import FaultHistory
from mfcv.conditioning.force import Force, ForceLike, ForceRequest, find_force
from mfcv.conditioning.layout_check import check_segment
from mfcv.conditioning.segment import Segment
from mfcv.conditioning.settings import Setup, named_channels
from mfcv.contractions.burst_windows import BurstWindow
from mfcv.contractions.bursts import Span, are_brief, typical_s
from mfcv.contractions.sample_channels import choose_sample_channels
from mfcv.contractions.summary import RunningSummary
from mfcv.contractions.survey import Survey, Work, survey_of
from mfcv.contractions.tracker import ChannelTracker, HeldChannels
from mfcv.contractions.windows import Window
from mfcv.placement.lines import named_by_user
from mfcv.recording import Recording, check_recording, source_of
from mfcv.results import reasons
from mfcv.results.records import Analysis, Epoch
from mfcv.velocity.methods import setup_problem, warn_of_setup

Progress = Callable[[float], None]  # takes the share that is done
Observer = Callable[[Window, Epoch, HeldChannels], None]
_Item = TypeVar("_Item")

# Channels are chosen from a quarter of the work, within these limits: the least that a stream
# takes, and where more no longer changes the choice on the real grid.
_CHOICE_S = (0.5, 2.0)
_BURSTS_TOGETHER = 48  # they come in about six lengths, and each length is one batch


def analyze(
    recording: Recording,
    *,
    start_s: float = 0.0,
    stop_s: float | None = None,
    epoch_s: float = 0.25,
    method: str = "weighted",
    channels: Sequence[int] | str | None = None,
    force: ForceLike | None = None,
    force_unit: str | None = None,
    mvc: float | None = None,
) -> Analysis:
    """The velocity in every epoch and burst from `start_s` to `stop_s`, and its trends.

    The channels are chosen automatically, unless `channels` names neighbouring ones of a column,
    counted from 1, as numbers or as `"2-7"`. `method` is as for `estimate_velocity`.

    A force channel is found by its name or unit. `force` names another, or gives its samples, or
    is `"none"`. With `mvc`, the maximal force in that channel's unit, force is in % MVC.

    >>> result = mfcv.analyze(mfcv.read("hold.otb+"), start_s=8, stop_s=24)
    >>> result.velocity_m_s, result.total_ci95_m_s, result.quality, result.cautions
    >>> result.plot().savefig("hold.png")
    >>> result.to_frame("epochs")
    """
    check_recording("analyze", recording)
    named = named_channels(channels)
    setup = Setup(recording.layout, recording.fs_hz, recording.montage, epoch_s, method, named)
    if named is not None:
        named_by_user(named, setup)
    segment = Segment.of(recording, setup, start_s, stop_s)
    return analyze_segment(
        segment, force=find_force(recording, ForceRequest(force, force_unit, mvc))
    )


def analyze_segment(
    segment: Segment,
    progress: Progress | None = None,
    *,
    force: Force | None = None,
    observe: Observer | None = None,
) -> Analysis:
    """`observe` is shown every window that is measured on held channels."""
    setup = segment.setup
    report = progress or (lambda _: None)
    warn_of_setup(setup.fs_hz, setup.layout.spacing_mm)
    survey = survey_of(segment, lambda share: report(share / 2))
    running = RunningSummary(setup, segment.first / setup.fs_hz)
    running.greatest_level_uv = float(np.fmax.reduce(survey.levels_uv, initial=0))
    if force:
        running.force_channel, running.force_unit = force.signal.name, force.unit
        running.mvc = force.request.mvc
    if setup_problem(setup.fs_hz, setup.layout.spacing_mm):
        survey = replace(survey, idle_reasons=[reasons.UNSUPPORTED_SETUP] * segment.count, work=[])
    only_stimuli = reasons.STIMULATED in survey.idle_reasons and not survey.work
    if not only_stimuli and (mismatch := check_segment(segment, survey.levels_uv)):
        survey = replace(survey, idle_reasons=[reasons.LAYOUT_MISMATCH] * segment.count, work=[])
        running.cautions = (mismatch.caution,)
        survey.faults[:] = 0  # they were judged against the wrong neighbours

    epochs = []
    for epoch in _SecondPass(segment, survey, running, force, observe).epochs():
        epochs.append(epoch)
        report(0.5 + len(epochs) / segment.count / 2)
    return Analysis(**vars(running.summary()), epochs=tuple(epochs))


class _SecondPass:
    def __init__(
        self,
        segment: Segment,
        survey: Survey,
        running: RunningSummary,
        force: Force | None,
        observe: Observer | None,
    ) -> None:
        self._segment, self._setup, self._survey = segment, segment.setup, survey
        self._running, self._force, self._observe = running, force, observe
        self._tracker = ChannelTracker(segment.setup, choose_sample_channels)
        self._history = FaultHistory(segment.setup)
        self._next = 0  # the epoch to be given next
        edges_s = [running.time_of(index) for index in range(segment.count + 1)]
        self._forces = self._forces_in(edges_s[:-1], edges_s[1:])

    def epochs(self) -> Iterator[Epoch]:
        for work in self._survey.work:
            self._follow_faults(range(self._next, work.epochs.start))
            yield from self._idle_until(work.epochs.start)
            yield from self._bout(work) if work.bursts else self._holds(work.contractions)
            self._tracker.rest()
            self._running.end_bout()
        if not self._survey.work:
            self._lasting_faults(range(self._segment.count))
        yield from self._idle_until(self._segment.count)

    def _holds(self, contractions: list[range]) -> Iterator[Epoch]:
        """One hold, or lifts on one choice. A lift that does not fit that choice gets its own."""
        indices = [index for span in contractions for index in span]
        lasting = self._lasting_faults(indices)
        measured = self._measured(contractions, self._choose(indices, lasting))
        for place, span in enumerate(contractions):
            yield from self._idle_until(span.start)
            own = islice(measured, len(span))
            if len(contractions) > 1:
                tried = list(own)
                active = sum(window.idle_reason is None for window, _ in tried)
                own = islice(tried, None)
                if 2 * sum(epoch.valid for _, epoch in tried) < active:
                    measured = self._measured(contractions[place:], self._choose(span, lasting))
                    own = islice(measured, len(span))
            yield from self._entered(own)

    def _bout(self, work: Work) -> Iterator[Epoch]:
        """Jolts make sound electrodes seem faulty in an epoch, so faults are judged in bursts."""
        setup, tracker, bursts = self._setup, self._tracker, work.bursts
        window_s = min(typical_s(bursts, setup.fs_hz), setup.epoch_s)
        cuts = {span: self._cut(span) for span in _spread(bursts, round(_CHOICE_S[1] / window_s))}
        reason = self._choose_from_bursts([cut.window for cut in cuts.values()])

        history, brief = FaultHistory(setup), are_brief(bursts, setup)
        starts_s, stops_s = np.array([(span.first, span.stop) for span in bursts]).T / setup.fs_hz
        forces = self._forces_in(starts_s, stops_s)
        with_force = (
            (cuts.get(span) or self._cut(span)).with_window(force=force)
            for span, force in zip(bursts, forces, strict=True)
        )
        for cut, measured in self._measured_bursts(with_force, reason):
            if cut.window.faults is not None:
                history.add(cut.window.faults, cut.start_s)
            if burst := cut.result(measured, setup):
                self._running.add_burst(burst, tracker.placement, brief=brief)
                self._show(cut.window, burst, is_of_like_phase=True)
        self._running.name_faults(history.faulty_channels(ended=True))
        in_epochs = self._measured(work.contractions, reason)
        for epochs in work.contractions:
            yield from self._idle_until(epochs.start)
            yield from self._entered(islice(in_epochs, len(epochs)), in_bout=True)

    def _measured_bursts(
        self, cuts: Iterator[BurstWindow], no_choice: str | None
    ) -> Iterator[tuple[BurstWindow, Epoch]]:
        while some := list(islice(cuts, _BURSTS_TOGETHER)):
            windows = [cut.window for cut in some]
            if no_choice:
                measured = [self._tracker.withhold(window, no_choice) for window in windows]
            else:
                measured = self._tracker.measure_all(windows)
            yield from zip(some, measured, strict=True)

    def _choose_from_bursts(self, windows: list[Window]) -> str | None:
        grids = [(window, window.grid) for window in windows if window.grid]
        history = FaultHistory(self._setup)
        for window, grid in grids:
            history.add(grid.faults, window.t_s)
        lasting = history.lasting()
        undisturbed = [(w, grid) for w, grid in grids if not grid.faults[lasting == 0].any()]
        windows = [replace(w, grid=grid.without(lasting)) for w, grid in undisturbed or grids]
        return self._tracker.choose(windows, final=True) if windows else reasons.GAP

    def _choose(self, indices: Sequence[int], lasting: Faults) -> str | None:
        faults, setup = self._survey.faults, self._setup
        if setup.channels is None:  # the user's own channels count for as long as they work
            faults[indices] = np.where(lasting, lasting, faults[indices])
        active = [index for index in indices if self._survey.idle_reasons[index] is None]
        jolted = faults[active][:, lasting == 0].sum(axis=1)
        undisturbed = list(compress(active, jolted == 0)) or active
        least, most = (setup.epochs_in(seconds) for seconds in _CHOICE_S)
        spread = _spread(undisturbed, min(max(len(active) // 4, least), most))
        windows = self._with_samples([range(index, index + 1) for index in spread])
        return self._tracker.choose(list(windows), final=True)

    def _measured(
        self, spans: list[range], no_choice: str | None
    ) -> Iterator[tuple[Window, Epoch]]:
        """Short spans are measured together, so this runs ahead of what is taken from it."""
        if no_choice:
            for window in map(self._window, chain(*spans)):
                yield window, self._tracker.withhold(window, window.idle_reason or no_choice)
            return
        windows = self._with_samples(spans)
        while some := list(islice(windows, self._segment.epochs_in_batch)):
            yield from zip(some, self._tracker.measure_all(some), strict=True)

    def _with_samples(self, spans: list[range]) -> Iterator[Window]:
        """Less the electrodes that are by now known to be faulty."""
        kept, faults = self._survey.kept, self._survey.faults
        for span in spans:
            if kept:
                grids = ((grid := kept[k]) and grid.without(faults[k]) for k in span)
                yield from map(self._window, span, grids)
            else:
                yield from map(self._window, span, self._segment.epochs(span, faults))

    def _entered(
        self, measured: Iterator[tuple[Window, Epoch]], *, in_bout: bool = False
    ) -> Iterator[Epoch]:
        """A contraction's epochs, each as it goes into the summary."""
        for window, epoch in measured:
            self._next += 1
            self._running.add(epoch, self._tracker.placement)
            if not in_bout:
                self._show(window, epoch, is_of_like_phase=self._running.is_at_lift_phase)
            yield epoch
        self._running.end_contraction()

    def _show(self, window: Window, epoch: Epoch, *, is_of_like_phase: bool) -> None:
        if held := self._tracker.held:
            if is_of_like_phase and epoch.valid:
                self._running.watch_zone(held, window)
            if self._observe:
                self._observe(window, epoch, held)

    def _idle_until(self, stop: int) -> Iterator[Epoch]:
        for window in map(self._window, range(self._next, stop)):
            self._next += 1
            reason = window.idle_reason or reasons.TOO_BRIEF
            yield self._running.add(self._tracker.withhold(window, reason), None)

    def _window(self, index: int, grid: GridEpoch | None = None) -> Window:
        times_s = self._running.time_of(index), self._running.time_of(index + 1)
        idle_reason = self._survey.idle_reasons[index]
        return Window(*times_s, grid, idle_reason=idle_reason, force=self._forces[index])

    def _cut(self, span: Span) -> BurstWindow:
        read = source_of(self._segment.recording).read
        return BurstWindow.cut(span, lambda first, stop: read(max(first, 0), stop), self._setup)

    def _follow_faults(self, indices: Sequence[int]) -> None:
        self._history.restart()
        for index in indices:
            self._history.add(self._survey.faults[index], self._running.time_of(index))

    def _lasting_faults(self, indices: Sequence[int]) -> Faults:
        self._follow_faults(indices)
        self._running.name_faults(self._history.faulty_channels(ended=True))
        return self._history.lasting(ended=True)

    def _forces_in(self, starts_s: Sequence[float], stops_s: Sequence[float]) -> list[float | None]:
        if self._force is None:
            return [None] * len(starts_s)
        means = self._force.means(starts_s, stops_s).tolist()
        return [mean if math.isfinite(mean) else None for mean in means]


def _spread(items: Sequence[_Item], count: int) -> list[_Item]:
    """Up to `count` of them, evenly from first to last."""
    count = min(max(count, 1), len(items))
    return [items[int((place + 0.5) / count * len(items))] for place in range(count)]

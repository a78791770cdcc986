"""The first pass over a file: where the muscle works, how, and which electrodes fail."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from mfcv.blocks import SampleBlock
from mfcv.conditioning.activity import Activity, ContractionFinder, detect_activities
from mfcv.conditioning.envelope import Envelope
from mfcv.conditioning.epochs import Faults, GridEpoch
from mfcv.conditioning.segment import Segment
from mfcv.conditioning.settings import Setup
from mfcv.conditioning.stimuli import StimulationWatch, epochs_reached
from mfcv.contractions.bursts import Span, are_brief, find_bouts
from mfcv.contractions.log import LEAST_HOLD_S
from mfcv.results import reasons

# So many short contractions, with rests too short to stick an array on anew, are repeated lifts.
_LEAST_LIFTS = 3
_LONGEST_REST_S = 10.0
_LEAST_REMAINDER_S = 1.0  # less, beside a bout, is only a burst that was cut off
_MOST_KEPT_VALUES = 1 << 23  # 32 MB, a minute of 64 channels; a longer file is filtered again


@dataclass(frozen=True)
class Work:
    """What shares one choice of channels: a hold, repeated lifts, or a bout of bursts.

    `contractions` are ranges of epochs. `bursts` count samples from the recording's start.
    """

    contractions: list[range]
    bursts: list[Span] = field(default_factory=list)

    @property
    def epochs(self) -> range:
        return range(self.contractions[0].start, self.contractions[-1].stop)


@dataclass(frozen=True)
class Survey:
    """Each epoch's level, faults, and why it is idle if it is; and the work, in order of time.

    `kept` are the conditioned epochs, unless they would take too much memory.
    """

    levels_uv: list[float]
    faults: Faults
    idle_reasons: list[str | None]
    work: list[Work]
    kept: list[GridEpoch | None]


def survey_of(segment: Segment, report: Callable[[float], None]) -> Survey:
    setup = segment.setup
    activities: list[Activity | None] = []
    faults = np.zeros((segment.count, *setup.layout.indices.shape), np.uint8)
    envelope, frames = Envelope(setup), []
    kept: list[GridEpoch | None] = []
    keeps = faults.size * setup.epoch_samples <= _MOST_KEPT_VALUES
    watch, onsets = StimulationWatch(setup.layout, setup.fs_hz), []
    for indices, batch in segment.batches(range(segment.count), to_keep=keeps):
        onsets += watch.feed(SampleBlock(indices.start * setup.epoch_samples, batch.raw_uv))
        found = zip(detect_activities(batch.grids_uv, setup), batch.has_gap, strict=True)
        activities += [None if has_gap else activity for activity, has_gap in found]
        frames.append(envelope(batch.grids_uv))
        faults[indices.start : indices.stop] = batch.faults
        kept += batch if keeps else []
        report(indices.stop / segment.count)

    power = np.concatenate(frames).reshape(segment.count, -1)
    stimulated = epochs_reached(onsets, setup) if watch.is_stimulated else set()
    for index in stimulated.intersection(range(segment.count)):
        activities[index], faults[index], power[index] = None, 0, np.nan
    idle_reasons, contractions = _split(activities, setup)
    idle_reasons = [
        reasons.STIMULATED if index in stimulated else why for index, why in enumerate(idle_reasons)
    ]
    bouts = []
    for bursts in find_bouts(power.ravel(), setup):
        own, contractions = _claim(bursts, contractions, idle_reasons, setup)
        if own:
            bouts.append(Work(own, [span.moved(segment.first) for span in bursts]))
    work = sorted([*bouts, *_sets(contractions, bouts, setup)], key=lambda each: each.epochs.start)
    levels_uv = [activity.level_uv if activity else np.nan for activity in activities]
    return Survey(levels_uv, faults, idle_reasons, work, kept)


def _split(activities: list[Activity | None], setup: Setup) -> tuple[list[str | None], list[range]]:
    """Why each epoch is idle, if it is; and the epochs of each contraction."""
    levels_uv = [activity.level_uv for activity in activities if activity and activity.has_wave]
    finder = ContractionFinder(setup, float(np.quantile(levels_uv or [0], 0.9)))
    idle_reasons: list[str | None] = []
    contractions: list[range] = []
    for index, activity in enumerate(activities):
        continues = finder.in_contraction
        idle_reasons.append(finder.step(activity))
        if idle_reasons[-1] is None:
            contractions.append(range(contractions.pop().start if continues else index, index + 1))
    # The best of many channels in a single epoch can show a wave by chance.
    least = min(2, len(activities))
    for span in contractions:
        if len(span) < least:
            idle_reasons[span.start] = reasons.TOO_BRIEF
    return idle_reasons, [span for span in contractions if len(span) >= least]


def _claim(
    bursts: list[Span], contractions: list[range], idle_reasons: list[str | None], setup: Setup
) -> tuple[list[range], list[range]]:
    """A bout's contractions, and those that are left. Brief bursts are one contraction together."""
    length = setup.epoch_samples
    touched = {k for b in bursts for k in range(b.first // length, (b.stop - 1) // length + 1)}
    first, stop = min(touched), max(touched) + 1
    if not any(idle_reasons[index] in (None, reasons.TOO_BRIEF) for index in touched):
        return [], contractions  # nothing travels, so these are no muscle's bursts
    inside = [range(max(c.start, first), min(c.stop, stop)) for c in contractions]
    left = []
    for span in contractions:
        if span.stop <= first or stop <= span.start:
            left.append(span)
            continue
        for part in (range(span.start, first), range(stop, span.stop)):
            if len(part) >= setup.epochs_in(_LEAST_REMAINDER_S):
                left.append(part)
                continue
            for index in part:
                idle_reasons[index] = idle_reasons[index] or reasons.TOO_BRIEF
    if any(inside) and not are_brief(bursts, setup):
        return [span for span in inside if span], left
    for index in range(first, stop):
        if idle_reasons[index] in (None, reasons.TOO_BRIEF, reasons.NO_WAVE):
            idle_reasons[index] = None if index in touched else reasons.REST
    return [range(first, stop)], left


def _sets(contractions: list[range], bouts: list[Work], setup: Setup) -> Iterator[Work]:
    hold, rest = setup.epochs_in(LEAST_HOLD_S), setup.epochs_in(_LONGEST_REST_S)
    sets: list[list[range]] = []
    for before, span in zip([None, *contractions], contractions, strict=False):
        goes_on = (
            before is not None
            and max(len(before), len(span)) < hold
            and span.start - before.stop <= rest
            and not any(before.start < bout.epochs.start < span.start for bout in bouts)
        )
        if not goes_on:
            sets.append([])
        sets[-1].append(span)
    for spans in sets:
        yield from [Work(spans)] if len(spans) >= _LEAST_LIFTS else (Work([s]) for s in spans)

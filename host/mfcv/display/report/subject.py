"""What a report is about."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import groupby
from typing import TYPE_CHECKING, Any

from mfcv.conditioning.epochs import GridEpoch
from mfcv.conditioning.segment import Segment
from mfcv.conditioning.settings import Setup
from mfcv.evoked.records import Evoked
from mfcv.recording import Annotation, Recording
from mfcv.results.records import Analysis, Contraction, Summary, longest_of

if TYPE_CHECKING:
    from mfcv.motor_units.records import MotorUnits
    from mfcv.motor_units.velocity import Averaging
    from mfcv.placement.flow import Flow


@dataclass(frozen=True)
class Example:
    """One epoch's signals, from the longest contraction if there is one."""

    t_s: float
    grid: GridEpoch


@dataclass(frozen=True)
class Subject:
    """One grid of one file, or one live session: `stream` is None for a file."""

    name: str
    analysis: Analysis
    setup: Setup
    example: Example | None
    markers: Sequence[Annotation] = ()
    origin: str | None = None
    stream: str | None = None
    notch_hz: float | None = None
    lost_samples: int | None = None
    flow: "Flow | None" = None
    units: "MotorUnits | None" = None
    averaging: "Averaging | None" = None
    evoked: Evoked | None = None

    @classmethod
    def of_file(cls, name: str, recording: Recording, analysis: Analysis, **more: Any) -> "Subject":
        given = analysis.settings
        layout, fs_hz, montage = recording.layout, recording.fs_hz, recording.montage
        setup = Setup(layout, fs_hz, montage, given.epoch_s, given.method, given.channels)
        segment = Segment(recording, setup, round(given.start_s * fs_hz), len(analysis.epochs))
        index = _middle_epoch(analysis)
        (grid,) = segment.epochs(range(index, index + 1))
        markers = [m for m in recording.annotations if given.start_s <= m.onset_s <= given.stop_s]
        example = Example(analysis.epochs[index].t_s, grid) if grid else None
        return cls(name, analysis, setup, example, markers, recording.name or None, **more)

    @classmethod
    def of_evoked(cls, name: str, recording: Recording, result: Evoked) -> "Subject":
        given = result.settings
        layout, fs_hz, montage = recording.layout, recording.fs_hz, recording.montage
        setup = Setup(layout, fs_hz, montage, given.epoch_s, given.method, given.channels)
        summary = {each.name: getattr(result, each.name) for each in fields(Summary)}
        analysis = Analysis(**summary, epochs=result.responses)
        example = next((Example(trace.t_s, trace.grid) for trace in result._traces), None)
        return cls(name, analysis, setup, example, origin=recording.name or None, evoked=result)

    @cached_property
    def longest(self) -> Contraction | None:
        return longest_of(self.analysis.contractions)

    @cached_property
    def withheld_spans_s(self) -> dict[str, list[tuple[float, float]]]:
        """For each reason, the unbroken runs of epochs withheld for it."""
        length_s = self.setup.epoch_samples / self.setup.fs_hz
        spans: dict[str, list[tuple[float, float]]] = {}
        for reason, run in groupby(self.analysis.epochs, lambda epoch: epoch.reason):
            times_s = [epoch.t_s for epoch in run]
            if reason:
                spans.setdefault(reason, []).append((times_s[0], times_s[-1] + length_s))
        return spans


def _middle_epoch(analysis: Analysis) -> int:
    epochs, longest = analysis.epochs, longest_of(analysis.contractions)
    places = [
        k for k, e in enumerate(epochs) if longest and longest.start_s <= e.t_s < longest.stop_s
    ]
    places = [k for k in places if epochs[k].valid] or places or [len(epochs) // 2]
    return places[len(places) // 2]

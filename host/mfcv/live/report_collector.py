"""Keeps what the report on a live session needs."""

from dataclasses import fields

from mfcv.contractions.log import ContractionLog
from mfcv.display.report import Subject
from mfcv.display.report.subject import Example
from mfcv.evoked.records import Evoked
from mfcv.live.session import Event, Session
from mfcv.results.records import Analysis, Epoch, Summary, longest_of


class ReportCollector:
    """Every epoch's result, but the signals of only two: this contraction's and the longest's."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._epochs: list[Epoch] = []
        self._examples: dict[float | None, Example] = {}  # by their contraction's start
        self._contraction: ContractionLog | None = None
        self._longest: ContractionLog | None = None
        self._valid_epochs = 0

    def listen(self, event: Event) -> None:
        if not isinstance(event, Epoch):
            return
        self._epochs.append(event)
        analysis = self._session.analysis
        contraction = analysis.running.open_contraction
        if contraction and contraction is not self._contraction:
            ended = filter(None, (self._longest, self._contraction))
            self._longest = max(ended, key=lambda log: log.stop_s - log.start_s, default=None)
            self._examples = {
                t: e
                for t, e in self._examples.items()
                if self._longest and t == self._longest.start_s
            }
            self._contraction, self._valid_epochs = contraction, 0
        self._valid_epochs += event.valid
        # Taken anew whenever the count has doubled, an example is from the contraction's body.
        due = event.valid and self._valid_epochs.bit_count() == 1
        if analysis.latest and (due or not self._contraction):
            key = contraction.start_s if contraction else None
            self._examples[key] = Example(event.t_s, analysis.latest)

    def subject(self, name: str) -> Subject:
        session = self._session
        whole = session.summary()
        summary = Summary(**{each.name: getattr(whole, each.name) for each in fields(Summary)})
        longest = longest_of(summary.contractions)
        notch_hz = session.source.settings.get("notch_hz")
        return Subject(
            name,
            Analysis(**vars(summary), epochs=tuple(self._epochs)),
            session.analysis.setup,
            self._examples.get(longest.start_s if longest else None),
            session.markers,
            origin=session.source.name,
            stream=session.source.stream,
            notch_hz=notch_hz if isinstance(notch_hz, int | float) else None,
            lost_samples=session.lost_samples,
            evoked=whole if isinstance(whole, Evoked) else None,
        )

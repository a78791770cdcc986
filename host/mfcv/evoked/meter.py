"""Measures M-waves as windows of the one tracker, and adds them up. For files and live alike."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from statistics import median
from typing import Any

import numpy as np

from mfcv.conditioning.fault_history import FaultHistory
from mfcv.conditioning.settings import Setup
from mfcv.contractions.sample_channels import SampleChannels, choose_sample_channels
from mfcv.contractions.summary import RunningSummary
from mfcv.contractions.tracker import ChannelTracker
from mfcv.contractions.trend import fit_velocity_trend
from mfcv.contractions.windows import Window
from mfcv.evoked.artefact import LEAST_BLANK_S, Doubles
from mfcv.evoked.averaging import PAUSE_S, MWave
from mfcv.evoked.records import SHAPE, Evoked, Response, Trace
from mfcv.evoked.shape import describe
from mfcv.evoked.wiring import ENOUGH_RESPONSES, MISMATCH, is_miswired
from mfcv.placement.lines import named_by_user
from mfcv.results import reasons
from mfcv.results.cautions import Caution, distinct
from mfcv.results.records import Contraction, Epoch, longest_of
from mfcv.velocity.methods import setup_problem, warn_of_setup

_LONG_ARTEFACT = Caution(
    "long_artefact",
    "the stimulus artefact lasts into the response, so latency, amplitude and duration miss its "
    "start; lower the amplifier's gain, or stimulate farther from the array",
)


class _TrainSummary(RunningSummary):
    """Its time is set by the stimuli, where that of epochs follows from their count."""

    until_s = 0.0

    @property
    def next_t_s(self) -> float:
        return self.until_s


class ResponseMeter:
    """A train of stimuli counts as a contraction. The channels are held from train to train."""

    def __init__(self, setup: Setup, start_s: float = 0.0) -> None:
        if setup.channels is not None:
            named_by_user(setup.channels, setup)
        warn_of_setup(setup.fs_hz, setup.layout.spacing_mm)
        self.setup = setup
        self.running = _TrainSummary(setup, start_s)
        self.tracker = ChannelTracker(setup, choose_sample_channels)
        self.responses: list[Response] = []
        self._centres_s: list[float] = []
        self._traces: list[Trace] = []
        self._faults = FaultHistory(setup)
        self._latest_uv: deque[Doubles] = deque(maxlen=ENOUGH_RESPONSES)
        self._wiring_is_known = False

    def choose(self, waves: Sequence[MWave], *, final: bool = False) -> str | None:
        """From the stronger half of the responses, spread over time. Returns why not, if not."""
        answered = [wave for wave in waves if wave.grid and not wave.idle_reason]
        if not answered or self._is_unsupported:
            return reasons.NO_RESPONSE
        least_uv = median(wave.level_uv for wave in answered)
        strong = [wave for wave in answered if wave.level_uv >= least_uv]
        faults = [np.count_nonzero(wave.grid.faults) for wave in strong if wave.grid]
        sound = list(compress(strong, faults <= np.median(faults)))
        picks = np.unique(np.linspace(0, len(sound) - 1, ENOUGH_RESPONSES).astype(int))
        chosen = [sound[k] for k in picks]
        return self._check_wiring(chosen, final=final) or self.tracker.choose(
            [self._window(wave) for wave in chosen], final=final
        )

    def measure(self, wave: MWave, withheld: str | None = None, rate_ratio: float = 1) -> Response:
        """Channels are chosen from this wave if none are held. `withheld` is a reason not to."""
        window, running = replace(self._window(wave), rate_ratio=rate_ratio), self.running
        if self.responses and wave.t_s - self.responses[-1].t_s > PAUSE_S and self._was_a_train():
            running.end_contraction()
        running.greatest_level_uv = float(np.fmax(running.greatest_level_uv, wave.level_uv))
        if wave.grid and MISMATCH not in running.cautions:
            at_rest = wave.idle_reason is not None
            self._faults.add(wave.grid.faults, wave.t_s, at_rest=at_rest)
            running.name_faults(self._faults.faulty_channels())
        reason = reasons.UNSUPPORTED_SETUP if self._is_unsupported else withheld or wave.idle_reason
        if not reason:
            reason = self._check_wiring([wave]) if self.tracker.held else self.choose([wave])
        if reason:
            epoch = self.tracker.withhold(window, reason)
        else:
            epoch = self.tracker.step(window, self._faults.lasting())
        response = self._described(epoch, wave)
        running.until_s = window.stop_s
        running.add(response, self.tracker.placement)
        self.responses.append(response)
        self._centres_s.append(wave.centre_s)
        return response

    def result(self, stimuli_from: str, stop_s: float) -> Evoked:
        self.running.until_s = stop_s
        self.running.name_faults(self._faults.faulty_channels(ended=True))
        summary = self.running.summary()
        trains = tuple(map(self._with_trend_of_averages, summary.contractions))
        longest = longest_of(trains)
        shaped = [r for r in self.responses if r.valid] or [
            r for r in self.responses if r.amplitude_uv is not None
        ]
        fields: dict[str, Any] = vars(summary) | {
            "reason": summary.reason if self.responses else reasons.NO_STIMULUS,
            "contractions": trains,
            "trend": longest.trend if longest else None,
            "responses": tuple(self.responses),
            "stimuli_from": stimuli_from if self.responses else None,
        }
        for name in (quantity.name for quantity in SHAPE):
            fields[name] = median(getattr(r, name) for r in shaped) if shaped else None
        result = Evoked(**fields)
        result._traces.extend(self._traces)
        return result

    @property
    def _is_unsupported(self) -> bool:
        return setup_problem(self.setup.fs_hz, self.setup.layout.spacing_mm) is not None

    def _check_wiring(self, waves: Sequence[MWave], *, final: bool = False) -> str | None:
        """Until enough responses have fitted the layout. A miswired line can look well placed."""
        if self._wiring_is_known:
            return None
        self._latest_uv.extend(wave.samples_uv for wave in waves if wave.samples_uv is not None)
        is_enough = final or len(self._latest_uv) == ENOUGH_RESPONSES
        if self.tracker.held and not is_enough:
            return None
        others = tuple(caution for caution in self.running.cautions if caution != MISMATCH)
        if is_miswired(list(self._latest_uv), self.setup):
            self.tracker.release()
            self.running.cautions = (MISMATCH, *others)
            return reasons.LAYOUT_MISMATCH
        self.running.cautions = others
        self._wiring_is_known = final or (is_enough and self.tracker.held is not None)
        return None

    def _was_a_train(self) -> bool:
        """Single stimuli, however far apart, stay one series."""
        return len(self.responses) > 1 and self.responses[-1].t_s - self.responses[-2].t_s < 1.5

    def _window(self, wave: MWave) -> Window:
        stop_s = wave.t_s + self.setup.epoch_s
        if wave.grid is None:
            return Window(wave.t_s, stop_s, idle_reason=wave.idle_reason)
        return Window(
            wave.t_s,
            stop_s,
            grid=wave.grid,
            faults=wave.grid.faults,
            idle_reason=wave.idle_reason,
            level_uv=wave.level_uv,
        )

    def _described(self, epoch: Epoch, wave: MWave) -> Response:
        response, held = Response(**vars(epoch), averaged=wave.count), self.tracker.held
        if epoch.rms_uv is None or wave.samples_uv is None or not isinstance(held, SampleChannels):
            return response
        fs_hz, signals_uv = self.setup.fs_hz, held.single_differentials(wave.samples_uv)
        shape: dict[str, Any] = describe(signals_uv, wave.noise_uv, fs_hz)
        is_cut = shape["latency_ms"] / 1000 < wave.blank_s + 1 / fs_hz
        if is_cut and wave.blank_s > LEAST_BLANK_S + 1 / fs_hz:
            shape["cautions"] = (*epoch.cautions, _LONG_ARTEFACT)
            self.running.cautions = distinct((*self.running.cautions, _LONG_ARTEFACT))
        if epoch.valid and wave.grid:
            self._traces[1:] = [Trace(wave.t_s, fs_hz, signals_uv, wave.blank_s, wave.grid)]
        return replace(response, **shape)

    def _with_trend_of_averages(self, train: Contraction) -> Contraction:
        """An average belongs at its mean time, and shares its noise with its neighbours."""
        points = [
            (centre_s, response.velocity_m_s, response.averaged)
            for centre_s, response in zip(self._centres_s, self.responses, strict=True)
            if response.valid and train.start_s <= response.t_s < train.stop_s
        ]
        if not points or (overlap := median(count for *_, count in points)) == 1:
            return train
        centres_s, velocities_m_s, _ = np.array(points, float).T
        trend = (
            fit_velocity_trend(centres_s, velocities_m_s, overlap) if np.ptp(centres_s) else None
        )
        return replace(train, trend=trend)

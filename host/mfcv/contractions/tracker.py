"""Chooses channels, holds them and loses them: for files, live samples and a board's delays."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from mfcv.anatomy.margins import SAME_ANGLE_DEG
from mfcv.conditioning.epochs import Faults
from mfcv.conditioning.settings import Setup
from mfcv.contractions.windows import Window
from mfcv.results import reasons
from mfcv.results.records import Epoch, Placement
from mfcv.results.uncertainty import Uncertainty, assess

# Half a second holds a few firings of every active unit (they fire at 6 Hz or more); a second
# is as long as a person will wait for the first number.
_CHOICE_S = (0.5, 1.0)
# A hold's level grows by under 2 % a second with fatigue; by this factor, units are still being
# recruited, and channels chosen now would suit only the first of them.
_RISE_PER_S = 1.6
_LONGEST_RISE_S = 2.0  # twice the usual wait; on a slow ramp the choice is then made anyway
_LOST_WAVE_S = 3.0  # as long as a contraction goes on without a wave


class HeldChannels(Protocol):
    @property
    def placement(self) -> Placement: ...

    def measure(self, windows: Sequence[Window]) -> list[Epoch]:
        """Each with the interval of noise alone."""


Chooser = Callable[[Sequence[Window], Setup], HeldChannels | str]
RestOfChoice = Callable[[], HeldChannels | str]
ChoiceBeginner = Callable[[Sequence[Window], Setup], RestOfChoice]


class ChannelTracker:
    """A change of channels would pass for a change in the muscle, so they are held.

    A stream calls `step` for each window, and the choice is made early in each contraction. A
    file can look ahead, and calls `choose` first with windows from all through it. After a rest
    the choice is made again, and the former channels are kept if the array has stayed put.

    With a `beginner`, `step` shares the work of a choice between two windows.
    """

    def __init__(
        self, setup: Setup, chooser: Chooser, beginner: ChoiceBeginner | None = None
    ) -> None:
        self._setup, self._chooser, self._beginner = setup, chooser, beginner
        self._begun: tuple[list[Window], RestOfChoice] | None = None
        self._refusal: str | None = None  # of the latest choice in this contraction
        self.held: HeldChannels | None = None
        self._former: HeldChannels | None = None
        self._is_final = False
        self._candidates: list[Window] = []
        self._waited_s = 0.0
        self._valid_until_s: float | None = None

    @property
    def placement(self) -> Placement | None:
        return self.held.placement if self.held else None

    def begin_choice(self, windows: Sequence[Window]) -> bool:
        """Whether some of the work has been done ahead, for `choose` on the same windows."""
        if self._beginner:
            self._begun = list(windows), self._beginner(windows, self._setup)
        return self._begun is not None

    def choose(self, windows: Sequence[Window], *, final: bool = False) -> str | None:
        """None, or why there is no choice. A `final` one is never lost: none would be better."""
        former, begun, self._begun = self.held or self._former, self._begun, None
        chosen = begun[1]() if begun else self._chooser(windows, self._setup)
        if isinstance(chosen, str):
            self.held, self._former = None, former
            return chosen
        self.held = former if former and self._stayed_put(former, chosen, windows) else chosen
        self._is_final, self._valid_until_s = final, None
        return None

    def rest(self) -> None:
        """The contraction is over, so the array may be moved."""
        self._former = self.held or self._former
        self.held = self._begun = self._refusal = None
        self._candidates, self._waited_s = [], 0.0

    def release(self) -> None:
        """Forget the channels altogether."""
        self.rest()
        self._former = None

    def step(self, window: Window, lasting_faults: Faults | None = None) -> Epoch:
        """Measure a window, after choosing channels if none are held."""
        if self.held is None:
            reason = window.idle_reason or self._try_to_choose(window)
            if reason:
                return self.withhold(window, reason)
        return self.measure(window) if self._is_final else self._watch(window, lasting_faults)

    def measure(self, window: Window) -> Epoch:
        return self.measure_all([window])[0]

    def measure_all(self, windows: Sequence[Window]) -> list[Epoch]:
        """On the held channels, whatever becomes of them."""
        wanted = [w for w in windows if w.idle_reason not in reasons.NOTHING_TO_MEASURE]
        if self.held is None or not wanted:
            return [self.withhold(w, w.idle_reason or reasons.CHOOSING) for w in windows]
        measured, uncertainty = iter(self.held.measure(wanted)), self.held.placement.uncertainty
        return [
            self.withhold(window, window.idle_reason)
            if window.idle_reason in reasons.NOTHING_TO_MEASURE
            else self._assessed(next(measured), window, uncertainty)
            for window in windows
        ]

    def _assessed(self, epoch: Epoch, window: Window, uncertainty: Uncertainty) -> Epoch:
        if epoch.velocity_m_s is None or epoch.ci95_m_s is None:
            return replace(epoch, force=window.force, cautions=uncertainty.cautions)
        # The converters' clock drifts with temperature, and velocity is in proportion to it.
        velocity, low, high = (v * window.rate_ratio for v in (epoch.velocity_m_s, *epoch.ci95_m_s))
        assessed = assess(velocity, (high - low) / 2, uncertainty)
        assessed["force"] = window.force
        if assessed["quality"]:
            assessed |= {"velocity_m_s": velocity, "ci95_m_s": (low, high)}
            return Epoch(**vars(epoch) | assessed)  # as `replace`, in half the time
        noise_decides = assess(velocity, 0, uncertainty)["quality"] == "good"
        reason = reasons.IMPRECISE if noise_decides else reasons.UNCERTAIN_PLACEMENT
        assessed |= {"velocity_m_s": None, "ci95_m_s": None, "direction": None}
        return replace(epoch, valid=False, reason=reason, **assessed)

    def withhold(self, window: Window, reason: str) -> Epoch:
        return Epoch(window.t_s, reason=reason, force=window.force)

    def _watch(self, window: Window, lasting_faults: Faults | None) -> Epoch:
        """Measure, and let go of channels that have failed or lost the wave."""
        epoch = self.measure(window)
        if epoch.valid or self._valid_until_s is None:
            self._valid_until_s = window.stop_s if epoch.valid else window.t_s
        tried = window.idle_reason not in reasons.NOTHING_TO_MEASURE
        if not epoch.valid and tried and self._setup.channels is None:
            failed = (
                epoch.reason_code == reasons.code_of(reasons.FAULTY_CHANNEL)
                and lasting_faults is not None
                and window.faults is not None
                and bool(np.any(lasting_faults[window.faults > 0]))
            )
            if failed or window.stop_s - self._valid_until_s >= _LOST_WAVE_S:
                self.release()
        return epoch

    def would_choose(self, window: Window) -> bool:
        """Whether `step` would spend this window on a choice, or on a part of one."""
        if self.held or window.idle_reason:
            return False
        candidates = _latest([*self._candidates, window])
        enough = _seconds_in(candidates) >= _CHOICE_S[0] - window.duration_s / 2
        waits = self._is_patient(window) and _still_rising(candidates)
        return bool(self._begun) or (enough and not waits)

    def _try_to_choose(self, window: Window) -> str | None:
        is_due, is_patient = self.would_choose(window), self._is_patient(window)
        self._candidates = _latest([*self._candidates, window])
        self._waited_s += window.duration_s
        if not is_due:
            return reasons.CHOOSING
        if self._begun or not self.begin_choice(self._candidates):
            self._refusal = self.choose(self._begun[0] if self._begun else self._candidates)
            if self.held:
                return None
        return self._refusal if self._refusal and not is_patient else reasons.CHOOSING

    def _is_patient(self, window: Window) -> bool:
        return self._waited_s + 1.5 * window.duration_s < _LONGEST_RISE_S

    def _stayed_put(
        self, former: HeldChannels, chosen: HeldChannels, windows: Sequence[Window]
    ) -> bool:
        """Whether the anatomy is where it was, and the former channels still show the wave."""
        before, now = former.placement, chosen.placement
        moves = (
            (before.angle_deg, now.angle_deg, SAME_ANGLE_DEG),
            (before.innervation_zone_mm, now.innervation_zone_mm, self._setup.layout.spacing_mm),
        )
        if any(a is not None and b is not None and abs(a - b) > most for a, b, most in moves):
            return False
        if 2 * len(set(before.channels) & set(now.channels)) < len(before.channels):
            return False
        # A caution that has come or gone means that the user has changed something.
        codes = [{c.code for c in placement.uncertainty.cautions} for placement in (before, now)]
        return codes[0] == codes[1] and former.measure(windows[-1:])[0].valid


def _latest(windows: list[Window]) -> list[Window]:
    while len(windows) > 2 and _seconds_in(windows) > _CHOICE_S[1] + windows[-1].duration_s / 2:
        del windows[0]
    return windows


def _still_rising(windows: list[Window]) -> bool:
    first, last = windows[0], windows[-1]
    expected_uv = first.level_uv * _RISE_PER_S ** (last.t_s - first.t_s)
    earlier_uv = max((window.level_uv for window in windows[:-1]), default=0)
    return bool(last.level_uv > max(expected_uv, 1.05 * earlier_uv))


def _seconds_in(windows: Sequence[Window]) -> float:
    return sum(window.duration_s for window in windows)

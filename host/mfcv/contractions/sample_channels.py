"""Windows of samples on the chosen channels: velocity, correlation, amplitude and frequency."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from mfcv.anatomy.spectra import turn, zero_filled
from mfcv.blocks import PairDelays
from mfcv.conditioning.epochs import Faults
from mfcv.conditioning.faults import Fault
from mfcv.conditioning.filtering import HIGH_HZ, Floats
from mfcv.conditioning.settings import Setup
from mfcv.contractions.windows import Window
from mfcv.placement.advice import describe_placement
from mfcv.placement.choice import Choice, begin_choice
from mfcv.results import reasons
from mfcv.results.records import Epoch, Placement
from mfcv.velocity.estimate import REASONS, SDS_IN_95_PERCENT, Verdict
from mfcv.velocity.methods import estimate_lines


@dataclass(frozen=True)
class SampleChannels:
    choice: Choice
    placement: Placement
    setup: Setup

    def measure(self, windows: Sequence[Window]) -> list[Epoch]:
        """Those of one length are measured together."""
        lengths = [window.grid and window.grid.grid_uv.shape[-1] for window in windows]
        measured = {
            length: iter(self._measure(list(compress(windows, (n == length for n in lengths)))))
            for length in set(lengths)
        }
        return [next(measured[length]) for length in lengths]

    def _measure(self, windows: Sequence[Window]) -> list[Epoch]:
        choice, setup = self.choice, self.setup
        grids_uv = np.stack([window.grid.grid_uv for window in windows if window.grid], axis=2)
        signals = choice.signals(grids_uv).swapaxes(0, 1)
        results = estimate_lines(
            signals,
            setup.fs_hz,
            choice.source.spacing_mm,
            setup.method,
            # Only a stream has a board's delays, and its windows come one by one.
            start_samples=self._coarse_delay(windows[0].delays),
            line_lengths=choice.line_lengths,
        )
        correlations = _neighbour_correlation(
            signals, choice.line_lengths, results["delay_samples"]
        )
        readings = _amplitude_and_frequency(self._best_line(grids_uv), setup.fs_hz)
        verdicts = list(map(self._verdict, results))
        is_broken = np.isnan(signals[..., 0].sum(axis=1))
        return [
            self._withheld_for_fault(window)
            if is_broken[k]
            else Epoch(window.t_s, correlation=correlations[k], **readings[k], **verdicts[k])
            for k, window in enumerate(windows)
        ]

    def _withheld_for_fault(self, window: Window) -> Epoch:
        assert window.grid is not None
        reason = name_fault(window.grid.faults, self.choice.places, self.setup)
        return Epoch(window.t_s, reason=reason)

    def _verdict(self, result: np.void) -> dict[str, Any]:
        if (verdict := int(result["verdict"])) != Verdict.VALID:
            return {"reason": REASONS[Verdict(verdict)]}
        direction = int(result["direction"]) * self.choice.lines[0].sign
        return velocity_fields(result["velocity_m_s"], result["sd_m_s"], direction)

    def _coarse_delay(self, coarse: PairDelays | None) -> float:
        """The board's delay under the best line, from which Newton's method starts."""
        line = self.choice.lines[0]
        if coarse is None or self.choice.anatomy.crosswise or len(line.places) < 4:
            return math.nan
        rows, columns = np.array(sorted(line.places)).T
        under = rows[:-3] < len(coarse.delay_samples)
        delays = coarse.delay_samples[rows[:-3][under], columns[1:-2][under]]
        delays = delays[np.isfinite(delays)]
        return line.sign * float(np.median(delays)) if len(delays) else math.nan

    def single_differentials(self, grid_uv: Floats) -> Floats:
        """Along the best line; differential recordings are taken as they are."""
        signals = self._best_line(grid_uv)
        return np.asarray(signals[~np.isnan(signals[:, 0])])

    def _best_line(self, grids_uv: Floats) -> Floats:
        rows, columns = np.array(self.choice.lines[0].places).T
        return np.diff(grids_uv[rows, columns], int(self.setup.montage == "monopolar"), axis=0)


def choose_sample_channels(windows: Sequence[Window], setup: Setup) -> SampleChannels | str:
    return begin_sample_choice(windows, setup)()


def begin_sample_choice(
    windows: Sequence[Window], setup: Setup
) -> Callable[[], SampleChannels | str]:
    """Does about half of the work, and returns the rest.

    Windows of unequal length are cut to the middle of the shortest.
    """
    grids_uv = [window.grid.grid_uv for window in windows if window.grid]
    length = min(grid_uv.shape[-1] for grid_uv in grids_uv)
    middles_uv = [g[..., (g.shape[-1] - length) // 2 :][..., :length] for g in grids_uv]
    choose = begin_choice(middles_uv, setup)

    def finish() -> SampleChannels | str:
        choice = choose()
        if isinstance(choice, str):
            return choice
        described = choice.places, choice.anatomy, setup.layout, choice.uncertainty
        return SampleChannels(choice, describe_placement(*described), setup)

    return finish


def velocity_fields(velocity_m_s: float, sd_m_s: float, direction: int) -> dict[str, Any]:
    """Those of a valid `Epoch`."""
    velocity_m_s, margin = float(velocity_m_s), SDS_IN_95_PERCENT * float(sd_m_s)
    return {
        "valid": True,
        "velocity_m_s": velocity_m_s,
        "ci95_m_s": (velocity_m_s - margin, velocity_m_s + margin),
        "direction": direction,
    }


def name_fault(faults: Faults, places: ArrayLike, setup: Setup) -> str:
    """The faulty electrode nearest to `places`: interpolation also uses their neighbours."""
    faulty = np.argwhere(faults)
    distances = np.abs(faulty[:, None] - np.asarray(places)).sum(axis=-1).min(axis=1)
    row, column = faulty[distances.argmin()]
    channel, fault = setup.layout.channels[row][column], Fault(faults[row, column])
    return reasons.FAULTY_CHANNEL.format(channel=channel, fault=fault.words)


def _neighbour_correlation(
    signals: Floats, line_lengths: Sequence[int], delays_samples: Floats
) -> list[float | None]:
    """The mean over neighbours k, k + 1 in a line of Pearson's r at the estimated delay θ:

    r = Re Σ conj(X_k) X_k+1 exp(iωθ) / sqrt(Σ|X_k|² Σ|X_k+1|²), over all frequencies but zero.
    `signals` are epochs × channels × samples.
    """
    spectra = fft.rfft(signals)[..., 1:]
    radians = 2 * np.pi / signals.shape[-1] * np.arange(1, spectra.shape[-1] + 1)
    advance = turn(np.outer(delays_samples, radians))[:, None]
    cross = np.vecdot(spectra[:, :-1], spectra[:, 1:] * advance).real
    norms = np.sqrt(np.vecdot(spectra, spectra).real.astype(float))
    correlations = cross / (norms[:, :-1] * norms[:, 1:] + 1e-300)
    between_lines = np.cumsum(line_lengths[:-1], dtype=int) - 1
    means = np.delete(correlations, between_lines, axis=1).mean(axis=1)
    return [mean if math.isfinite(mean) else None for mean in means.tolist()]


def _amplitude_and_frequency(signals_uv: Floats, fs_hz: float) -> list[dict[str, Any]]:
    """For each epoch of channels × epochs × samples, over the channels that work in it."""
    working = ~np.isnan(signals_uv[..., 0])
    signals_uv = zero_filled(signals_uv)
    counts = np.maximum(working.sum(axis=0), 1) * signals_uv.shape[-1]
    rms_uv = np.sqrt(np.vecdot(signals_uv, signals_uv).sum(axis=0) / counts)
    arv_uv = np.abs(signals_uv).sum(axis=(0, 2)) / counts
    bin_hz = fs_hz / signals_uv.shape[-1]
    powers = np.square(np.abs(fft.rfft(signals_uv)[..., : int(HIGH_HZ / bin_hz) + 1])).sum(axis=0)
    bins = np.arange(powers.shape[-1])
    centres, moments = bins + 0.5, powers @ bins
    return [
        {
            "rms_uv": float(rms_uv[k]),
            "arv_uv": float(arv_uv[k]),
            "mean_frequency_hz": float(bin_hz * moments[k] / running[-1]),
            "median_frequency_hz": float(bin_hz * np.interp(running[-1] / 2, running, centres)),
        }
        if running[-1] > 0
        else {}
        for k, running in enumerate(powers.cumsum(axis=1))
    ]

"""Whether one map fits the signal, and the next better map if it does not.

A high misfit alone proves little, since real muscle is uneven. A map is wrong if it falls into
separate arrays, if a rival fits clearly better, or if its misfit is beyond any muscle's. Every
threshold lies above what right maps give in `python -m tools.validate layouts`.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mfcv.conditioning.layout_check.grid_rivals import Rival, best_rival
from mfcv.conditioning.layout_check.likeness import Indices, Likeness
from mfcv.conditioning.layout_check.line_order import MISFIT_PER_CLARITY, best_order, wave_clarity
from mfcv.conditioning.layout_check.misfit import link_set, links_of, misfit
from mfcv.conditioning.middle import middle
from mfcv.conditioning.settings import Setup

FEWEST_ELECTRODES = 4  # three can be in any order: the middle one may lie on the zone
_LINE_SUSPECT = 0.35  # the misfit below which a line's other orders are not tried
_LINE_GAIN = 0.9  # in misfit, with the gain in clarity counted in
# Above the clarity that the best of many orders reaches by chance. Differentials share noise.
_CLEAR_WAVE = {"monopolar": 0.35, "single": 0.5, "double": 0.6}
_WITHOUT_WAVE = 0.7  # the further gain that an order needs if no clearer wave comes of it
_BEST_CLARITY = 0.85  # about the most that real muscle gives
_GRID_GAINS = (2.0, 4.0)  # from a grid that is otherwise even, to one that is not
# A rival with many new links has as many chances to be lucky.
_LINE_GAIN_PER_NEW_LINK = 0.15
_GRID_GAIN_PER_NEW_LINK = 0.03
# Differentials change shape at the zone and the tendons, so they need a stronger case.
_CAUTION = {"monopolar": 1.0, "single": 1.5, "double": 2.2}
_GROSS_PER_LINK = 0.25  # right maps reach 0.17
_GROSS = 5.0
_APART_RATIO = 4.0  # between two arrays, over the links within either; right maps reach 2.5


@dataclass(frozen=True)
class Wiring:
    """A map on trial. `places` index the likeness, whose channels have these `numbers`."""

    likeness: Likeness
    places: Indices
    numbers: tuple[int, ...]
    setup: Setup

    @property
    def is_line(self) -> bool:
        return 1 in self.places.shape

    @cached_property
    def misfit(self) -> float:
        return misfit(self.likeness, self.places)

    @cached_property
    def fits(self) -> bool:
        return not (self.cut or self.is_gross or self.rival)

    @property
    def is_gross(self) -> bool:
        first, second = links_of(self.places)
        judged = np.count_nonzero(self.likeness.sound[first] & self.likeness.sound[second])
        return bool(self.misfit > max(_GROSS * self._caution, _GROSS_PER_LINK * judged))

    @cached_property
    def cut(self) -> int:
        """How many of the channels belong to a first array, far from the rest; 0 if all are one."""
        sound = np.flatnonzero(self.likeness.sound)
        distance = self.likeness.unsigned[np.ix_(sound, sound)]
        # The least distance from any channel up to each one, to any channel after it.
        to_later = np.minimum.accumulate(distance[:, ::-1], axis=1)[:, ::-1]
        gaps = np.diag(np.minimum.accumulate(to_later, axis=0), 1)
        # Dead electrodes leave a gap too.
        gaps = gaps / np.where(np.diff(sound) > 2, np.diff(sound) ** 2, np.diff(sound))
        nearest = self.likeness.nearest[sound, 0]
        # A grid's columns may lie over different units, and differ more than its rows.
        limits = gaps / (_APART_RATIO * self._caution * (1 if self.is_line else 2))
        for last in np.flatnonzero(limits > np.maximum(nearest[:-1], nearest[1:])):
            sides = sound[last::-1], sound[last + 1 :]
            if all(self._usual_link(side) < limits[last] for side in sides):
                return _likeliest_cut(int(sound[last]) + 1, int(sound[last + 1]))
        return 0

    @cached_property
    def rival(self) -> Rival | None:
        """A map that fits clearly better."""
        return self._line_rival() if self.is_line else self._grid_rival()

    def rewired(self, places: Indices) -> "Wiring":
        return replace(self, places=places)

    def part(self, channels: Indices) -> "Wiring":
        """Of these channels only, with the map trimmed to them."""
        index = np.full(len(self.numbers) + 1, -1)
        index[channels] = np.arange(len(channels))
        places = index[self.places]
        places = places[np.ix_((places >= 0).any(axis=1), (places >= 0).any(axis=0))]
        numbers = tuple(self.numbers[channel] for channel in channels)
        return Wiring(self.likeness.of(channels), places, numbers, self.setup)

    @property
    def _caution(self) -> float:
        return _CAUTION[self.setup.montage]

    def _usual_link(self, channels: Indices) -> float:
        """Among these channels, or at the first of them if that is longer, as before a tendon.

        Infinite if they are too few to be an array.
        """
        first, second = links_of(np.where(np.isin(self.places, channels), self.places, -1))
        if len(channels) < FEWEST_ELECTRODES or not len(first):
            return np.inf
        links = self.likeness.distance[first, second]
        at_edge = links[(first == channels[0]) | (second == channels[0])]
        return float(max(middle(links), min(at_edge, default=0)))

    def _line_rival(self) -> Rival | None:
        if self.misfit < _LINE_SUSPECT:
            return None
        order, needed = self.places.ravel(), _LINE_GAIN * self._caution
        (clarity,) = wave_clarity(self.likeness, order[None], self.setup)
        if self.misfit + MISFIT_PER_CLARITY * max(_BEST_CLARITY - clarity, 0.1) < needed:
            return None
        better = best_order(self.likeness, order, self.setup)
        (new_clarity,) = wave_clarity(self.likeness, better[None], self.setup)
        rest = misfit(self.likeness, better[None])
        gain = self.misfit - rest
        is_clear = max(clarity, new_clarity) > _CLEAR_WAVE[self.setup.montage]
        if is_clear:
            # A faint wave, or one with dead electrodes, leaves more to chance.
            weight = self.likeness.sound.mean() * min(max(clarity, new_clarity) / _BEST_CLARITY, 1)
            gain += MISFIT_PER_CLARITY * (new_clarity - clarity) * weight**2
        if not is_clear or new_clarity <= clarity:
            gain -= _WITHOUT_WAVE * self._caution
        rival = Rival(better.reshape(self.places.shape))
        needed += rest / 2 + _LINE_GAIN_PER_NEW_LINK * (self._new_links(rival) - 1)
        return rival if gain > needed else None

    def _grid_rival(self) -> Rival | None:
        least, most = (gain * self._caution for gain in _GRID_GAINS)
        if self.misfit < least:
            return None
        rival = best_rival(self.likeness, self.places, self.numbers, self.setup.layout.spacing_mm)
        if rival is None:
            return None
        rest = misfit(self.likeness, rival.places)
        needed = min(least + rest / 2, most) + _GRID_GAIN_PER_NEW_LINK * self._new_links(rival)
        return rival if self.misfit - rest > needed else None

    def _new_links(self, rival: Rival) -> int:
        return len(link_set(rival.places) - link_set(self.places))


def _likeliest_cut(first: int, last: int) -> int:
    """Among dead channels, an array is likeliest to end at a multiple of the highest power of 2."""
    return max(range(first, last + 1), key=lambda count: count & -count)

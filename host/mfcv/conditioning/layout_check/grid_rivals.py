"""The maps that a grid may really have: known grids, plain shapes, and faults of its cables."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np

from mfcv.conditioning.layout_check.likeness import Indices, Likeness, Matrix
from mfcv.conditioning.layout_check.misfit import excess, link_set, links_of, misfit
from mfcv.conditioning.middle import middle
from mfcv.layout import Layout, known_layouts

_CONNECTOR_SIZES = (4, 8, 16, 32, 64, 128)
_MOST_CONNECTORS = 8
_SHARED_CHANNELS = 0.9  # a 13 × 5 grid has 64 electrodes or 65
_LEAST_GAIN = 1.0  # in misfit, for a swap to be tried in full
_KNOWN_BONUS = 2.0  # in misfit: a known map is likelier than a fault that happens to do as well


@dataclass(frozen=True)
class Rival:
    """`fault` says what is wrong with the cables; `layout` is the rival's own, if it has one."""

    places: Indices
    fault: str = ""
    layout: Layout | None = None


@dataclass(frozen=True)
class _Family:
    """Rivals, with each one's links as indices into a flat channels × channels matrix."""

    rivals: list[Rival]
    links: Indices
    firsts: Indices
    counts: Indices

    @classmethod
    def of(cls, rivals: list[Rival], channel_count: int) -> "_Family":
        ends = [links_of(rival.places) for rival in rivals]
        links = [first * channel_count + second for first, second in ends]
        counts = np.array([len(each) for each in links], np.intp)
        flat = np.concatenate([np.zeros(0, np.intp), *links])
        return cls(rivals, flat, np.cumsum(counts) - counts, counts)

    def means(self, cost: Matrix) -> Matrix:
        return np.add.reduceat(cost.ravel()[self.links], self.firsts) / self.counts


def best_rival(
    likeness: Likeness, places: Indices, numbers: tuple[int, ...], spacing_mm: float
) -> Rival | None:
    """The map with the least misfit, of those whose links are shorter than the present ones.

    `numbers` are the channel numbers of the likeness. Only each family's shortest is tried in full.
    """
    cost = _link_costs(likeness)
    first, second = links_of(places)
    present = cost[first, second].mean()
    contenders = list(_best_swap(likeness, places, numbers))
    for family in (
        _known_maps(numbers, spacing_mm),
        _cable_faults(tuple(map(tuple, places.tolist())), numbers),
    ):
        if family.rivals and (means := family.means(cost)).min() < present - 1 / len(first):
            contenders.append(family.rivals[means.argmin()])
    if len(contenders) < 2:
        return contenders[0] if contenders else None
    return min(contenders, key=lambda r: misfit(likeness, r.places) - _KNOWN_BONUS * bool(r.layout))


def prepare_rivals(layout: Layout) -> None:
    """List a grid's rivals beforehand. That takes longer than a live epoch may."""
    numbers, indices = tuple(layout.channel_numbers), layout.indices
    places = np.where(indices < 0, -1, np.searchsorted(numbers, indices + 1))
    _known_maps(numbers, layout.spacing_mm)
    _cable_faults(tuple(map(tuple, places.tolist())), numbers)


def best_known_map(likeness: Likeness, numbers: tuple[int, ...], spacing_mm: float) -> Rival | None:
    family = _known_maps(numbers, spacing_mm)
    return family.rivals[family.means(_link_costs(likeness)).argmin()] if family.rivals else None


def _link_costs(likeness: Likeness) -> Matrix:
    """The stretch of a link between any two channels."""
    least = np.maximum(likeness.nearest[:, 0], likeness.usual)
    return np.asarray(np.log(likeness.distance / np.maximum.outer(least, least)).clip(0))


def _best_swap(likeness: Likeness, places: Indices, numbers: tuple[int, ...]) -> Iterator[Rival]:
    """The two channels that gain most by changing places, if they gain much."""
    count = len(numbers)
    every = np.arange(count)
    gain = np.zeros((count, count))
    for lines in (places, places.T):
        linked = (lines[:-1] >= 0) & (lines[1:] >= 0)
        first, second = lines[:-1][linked], lines[1:][linked]
        if not len(first):
            continue
        usual = float(middle(likeness.distance[first, second]))
        cost = excess(likeness, every[:, None], every, usual)
        cost *= np.outer(likeness.sound, likeness.sound)
        np.fill_diagonal(cost, 0)
        at_place = np.zeros((count, count))  # of each channel, in the place of each other
        at_place[first] += cost[second]
        at_place[second] += cost[first]
        gain += np.diag(at_place)[:, None] - at_place
        gain[first, second] -= 2 * cost[first, second]  # their own link stays
    gain = (gain + gain.T) * np.outer(likeness.sound, likeness.sound)
    a, b = sorted(divmod(int(gain.argmax()), count))
    if gain[a, b] > _LEAST_GAIN:
        swapped = np.where(places == a, b, np.where(places == b, a, places))
        yield Rival(swapped, f"channels {numbers[a]} and {numbers[b]} are swapped")


@lru_cache(16)
def _cable_faults(rows: tuple[tuple[int, ...], ...], numbers: tuple[int, ...]) -> _Family:
    places = np.array(rows)
    rivals = [
        Rival(np.append(moved, -1)[places], fault) for moved, fault in _connector_faults(numbers)
    ]
    for lines, axis in ((places.T, 1), (places, 0)):
        name = ("row", "column")[axis]
        for index in range(len(lines)):
            turned = lines.copy()
            turned[index, lines[index] >= 0] = lines[index, lines[index] >= 0][::-1]
            rivals.append(Rival(turned.swapaxes(0, axis), f"{name} {index + 1} is reversed"))
        for a, b in combinations(range(len(lines) if len(lines) <= _MOST_CONNECTORS else 0), 2):
            swapped = lines.copy()
            swapped[[a, b]] = lines[[b, a]]
            fault = f"{name}s {a + 1} and {b + 1} are swapped"
            rivals.append(Rival(swapped.swapaxes(0, axis), fault))
    return _Family.of(rivals, len(numbers))


def _connector_faults(numbers: tuple[int, ...]) -> Iterator[tuple[Indices, str]]:
    """Where each channel's signal has gone. The largest connectors come first, to win a tie."""
    every = np.arange(len(numbers))
    for size in reversed(_CONNECTOR_SIZES):
        if not 1 <= len(numbers) // size <= _MOST_CONNECTORS:
            continue
        blocks = every[: len(numbers) // size * size].reshape(-1, size)
        names = [f"{numbers[block[0]]}-{numbers[block[-1]]}" for block in blocks]
        changes = [(blocks, blocks[:, ::-1], f"every connector of {size} is reversed")]
        changes = changes[: len(blocks) > 1]
        for block, name in zip(blocks, names, strict=True):
            changes.append((block, block[::-1], f"channels {name} are reversed"))
            changes.append((block, block ^ 1, f"channels {name} are swapped in pairs"))
        for a, b in combinations(range(len(blocks)), 2):
            fault = f"channels {names[a]} and {names[b]} are swapped"
            changes.append((blocks[[a, b]], blocks[[b, a]], fault))
        for old, new, fault in changes:
            moved = every.copy()
            moved[old] = new
            yield moved, fault


@lru_cache(16)
def _known_maps(numbers: tuple[int, ...], spacing_mm: float) -> _Family:
    """Of maps with the same links, the first wins: that of the nearest spacing, a name if any."""
    layouts = [*known_layouts(spacing_mm), *_shapes(numbers, spacing_mm)]
    layouts.sort(key=lambda layout: abs(np.log(layout.spacing_mm / spacing_mm)))
    index_of = {number: index for index, number in enumerate(numbers)}
    rivals: dict[frozenset[tuple[int, int]], Rival] = {}
    for layout in layouts:
        own = layout.channel_numbers
        shared = len(index_of.keys() & own)
        if layout.columns == 1 or shared < _SHARED_CHANNELS * max(len(own), len(numbers)):
            continue
        places = np.array([[index_of.get(n or 0, -1) for n in row] for row in layout.channels])
        rivals.setdefault(link_set(places), Rival(places, layout=layout))
    return _Family.of(list(rivals.values()), len(numbers))


def _shapes(numbers: tuple[int, ...], spacing_mm: float) -> Iterator[Layout]:
    """Every rectangle of these channels, straight and serpentine."""
    for rows in range(2, len(numbers) // 2 + 1):
        if len(numbers) % rows == 0:
            columns = np.reshape(numbers, (-1, rows))
            yield Layout(columns.T.tolist(), spacing_mm)
            columns[1::2] = columns[1::2, ::-1]
            yield Layout(columns.T.tolist(), spacing_mm)

"""How badly a map of the electrodes fits the likeness of their signals.

A link joins two electrodes that the map makes neighbours. Under the right map no link is much
longer than is usual, so with D from `likeness`

    stretch = ln(D / max(usual D, either end's D to the channel most like it)),
    misfit  = Σ max(0, stretch − ln 1.6).

A link that skips one electrode has a stretch of up to ln 4. A noisy electrode is far from every
channel, so its links have none. A map is rows × columns of indices into the likeness, or -1.
"""

from functools import cache

import numpy as np

from mfcv.conditioning.layout_check.likeness import Indices, Likeness, Matrix
from mfcv.conditioning.middle import middle

TOLERATED = float(np.log(1.6))  # the links of right maps vary by this much (`make validate`)
_BATCH = 1 << 17  # links, to bound the memory


def links_of(places: Indices) -> tuple[Indices, Indices]:
    """The two ends of every link: down the columns, then along the rows."""
    first = np.concatenate([places[:-1].ravel(), places[:, :-1].ravel()])
    second = np.concatenate([places[1:].ravel(), places[:, 1:].ravel()])
    both = (first >= 0) & (second >= 0)
    return first[both], second[both]


def link_set(places: Indices) -> frozenset[tuple[int, int]]:
    """Equal for maps that differ only by a turn or a mirror, which no signal can tell apart."""
    low, high = np.sort(links_of(places), axis=0).tolist()
    return frozenset(zip(low, high, strict=True))


def excess(likeness: Likeness, first: Indices, second: Indices, usual: float | Matrix) -> Matrix:
    """Each link's part in the misfit."""
    nearest = likeness.nearest[:, 0]
    expected = np.maximum(usual, np.maximum(nearest[first], nearest[second]))
    stretch = np.log(likeness.distance[first, second] / expected)
    return np.asarray(np.maximum(stretch - TOLERATED, 0))


def misfit(likeness: Likeness, places: Indices) -> float:
    if min(places.shape) == 1:
        return float(line_misfits(likeness, places.reshape(1, -1))[0])
    return float(grid_excess(likeness, places).sum())


def grid_excess(likeness: Likeness, places: Indices) -> Matrix:
    """The parts of the links between sound electrodes.

    Fibres make one direction more alike than the other, so each has its own usual distance: that
    from an electrode to the one most like it in the next row, or the next column.
    """
    parts = [np.zeros(0)]
    for lines in (places, places.T):
        sound = (lines >= 0) & likeness.sound[lines]
        linked = sound[:-1] & sound[1:]
        if linked.any():
            to_next = likeness.distance[lines[:-1, :, None], lines[1:, None, :]]
            best = np.where(sound[1:, None, :], to_next, np.inf).min(axis=-1)[linked]
            usual = max(float(middle(best)), likeness.usual)
            parts.append(excess(likeness, lines[:-1][linked], lines[1:][linked], usual))
    return np.concatenate(parts)


def line_misfits(likeness: Likeness, orders: Indices) -> Matrix:
    """For orders × places along one line.

    A line in a wholly wrong order has no usual link of its own, so it is also held to the usual
    distance of any neighbours. But electrodes equally far from the innervation zone see the same,
    and come between true neighbours: for this the line is folded wherever that suits it best.
    """
    folds = _folds(orders.shape[1])
    batches = np.array_split(orders, min(len(orders), 1 + len(orders) * folds.size // _BATCH))
    folded = [path_misfits(likeness, batch[:, folds], likeness.usual) for batch in batches]
    own = middle(likeness.distance[orders[:, :-1], orders[:, 1:]], axis=1)
    straight = path_misfits(likeness, orders, np.maximum(own, likeness.usual)[:, None])
    return np.asarray(np.maximum(np.vstack(folded).min(axis=-1), straight))


def path_misfits(likeness: Likeness, paths: Indices, usual: float | Matrix) -> Matrix:
    """A link passes over places without a sound electrode, and may be as much longer."""
    sound = (paths >= 0) & likeness.sound[paths]
    before = np.maximum.accumulate(np.where(sound, np.arange(paths.shape[-1]), -1), axis=-1)
    before, linked = before[..., :-1], sound[..., 1:] & (before[..., :-1] >= 0)
    steps = np.arange(1, paths.shape[-1]) - before
    parts = excess(likeness, np.take_along_axis(paths, before, axis=-1), paths[..., 1:], usual)
    return np.asarray((np.maximum(parts - 2 * np.log(steps), 0) * linked).sum(axis=-1))


@cache
def _folds(count: int) -> Indices:
    """A line's places in order of their distance from the zone, for each place of the zone."""
    zones = np.arange(-0.25, count - 1, 0.5)
    return np.argsort(np.abs(np.arange(count) - zones[:, None]), axis=1)

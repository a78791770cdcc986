"""The search for the order of a line's electrodes.

Likeness finds the orders that are possible. It cannot tell an electrode from its mirror image
beyond the innervation zone, so of those orders the one with the clearest travelling wave is taken.
"""

from itertools import combinations

import numpy as np

from mfcv.conditioning.layout_check.likeness import Indices, Likeness, Matrix
from mfcv.conditioning.layout_check.misfit import line_misfits, path_misfits
from mfcv.conditioning.middle import middle
from mfcv.conditioning.settings import Setup

# An electrode out of place costs about 1.5 in misfit and 0.3 in clarity (`make validate`).
MISFIT_PER_CLARITY = 5.0
_CUTS = 9  # the longest links, at which a line is cut and joined anew: all, on 8 electrodes
_SHORTLIST = 32
_MOST_MOVES = 6
_AS_GOOD = 0.3  # misfits that differ by less are within the scatter of right orders
# Of two orders that do as well, the one that keeps more of the declared links is the likelier.
_NEW_LINK_PRICE = 0.04  # in clarity
_MOST_PRICED_LINKS = 4
_VELOCITIES_M_S = 1 / np.linspace(1 / 7, 1 / 2.5, 16)  # a folded line seems twice as fast


def best_order(likeness: Likeness, order: Indices, setup: Setup) -> Indices:
    """`order` itself if no other fits as well."""
    unfolded = _unfoldings(_shortest_path(likeness, order))
    pools = [order[None], unfolded]
    for start in (order, unfolded[0]):
        current, least = start, np.inf
        for _ in range(_MOST_MOVES):
            found = _shortlist(likeness, _rewirings(likeness, current))
            pools.append(found)
            misfits = line_misfits(likeness, found)
            if not _AS_GOOD < misfits.min() < least:
                break
            current, least = found[misfits.argmin()], misfits.min()
    orders = np.vstack(pools)
    price = line_misfits(likeness, orders) / MISFIT_PER_CLARITY
    declared_place = np.zeros(len(likeness.distance) + 1, int)
    declared_place[order] = np.arange(len(order))
    new_links = np.count_nonzero(np.abs(np.diff(declared_place[orders])) > 1, axis=1)
    price += _NEW_LINK_PRICE * np.minimum(new_links, _MOST_PRICED_LINKS)
    cheapest = np.argsort(price, kind="stable")[:_SHORTLIST]
    orders, price = orders[cheapest], price[cheapest]
    return np.asarray(orders[np.argmax(wave_clarity(likeness, orders, setup) - price)])


def wave_clarity(likeness: Likeness, orders: Indices, setup: Setup) -> Matrix:
    """The mean correlation of neighbouring differentials, at the one delay that suits them best.

    Each pair may have either direction, as on the two sides of an innervation zone.
    """
    delays_s = 1e-3 * setup.layout.spacing_mm / _VELOCITIES_M_S
    phases = 2 * np.pi * np.outer(likeness.frequencies_hz, [delays_s, -delays_s])
    turns = np.exp(1j * phases).astype(np.complex64)
    differences = range(int(setup.montage == "monopolar"), 3 - setup.differences_taken)
    clarity = np.zeros(len(orders))
    for index, order in enumerate(orders):
        sound = (order >= 0) & likeness.sound[order]
        line = np.where(sound[:, None, None], likeness.spectra[order], np.nan)
        for taken in differences:
            signals = np.diff(line, taken, axis=0)
            norms = np.linalg.norm(signals, axis=(1, 2)) + 1e-15
            cross = (signals[1:] * signals[:-1].conj()).sum(axis=1)
            pairs = (cross @ turns).real / (norms[1:] * norms[:-1])[:, None]
            pairs = pairs[np.isfinite(pairs[:, 0])].reshape(-1, 2, len(delays_s)).max(axis=1)
            clarity[index] += pairs.sum(axis=0).max() / max(len(pairs), 1) / len(differences)
    return clarity


def _rewirings(likeness: Likeness, order: Indices) -> Indices:
    """Every order with one stretch reversed, two electrodes swapped, or two stretches swapped."""
    longest = np.argsort(-likeness.distance[order[:-1], order[1:]])[:_CUTS] + 1
    cuts = sorted({0, len(order), *longest.tolist()})
    line, found = order.tolist(), []
    for a, b in combinations(cuts, 2):
        found.append(line[:a] + line[a:b][::-1] + line[b:])
        if b - a > 3:
            found.append([*line[:a], line[b - 1], *line[a + 1 : b - 1], line[a], *line[b:]])
    found += [line[:a] + line[b:c] + line[a:b] + line[c:] for a, b, c in combinations(cuts, 3)]
    return np.array(found)


def _shortlist(likeness: Likeness, orders: Indices) -> Indices:
    links = likeness.distance[orders[:, :-1], orders[:, 1:]]
    usual = max(float(middle(links, axis=1).min()), likeness.usual)
    ranked = np.argsort(path_misfits(likeness, orders, usual), kind="stable")
    return orders[ranked[:_SHORTLIST]]


def _shortest_path(likeness: Likeness, order: Indices) -> Indices:
    """Joins the nearest ends first. Places without a sound electrode go to the widest gaps."""
    sound = (order >= 0) & likeness.sound[order]
    channels = order[sound]
    pieces = {channel: [channel] for channel in channels.tolist()}  # by their two ends
    first, second = channels[np.array(np.triu_indices(len(channels), 1))]
    path: list[int] = channels[:1].tolist()
    for link in np.argsort(likeness.distance[first, second]):
        a, b = int(first[link]), int(second[link])
        if a in pieces and b in pieces and pieces[a] is not pieces[b]:
            head, tail = pieces.pop(a), pieces.pop(b)
            path = (head if head[-1] == a else head[::-1]) + (tail if tail[0] == b else tail[::-1])
            pieces[path[0]] = pieces[path[-1]] = path
    gaps = likeness.distance[path[:-1], path[1:]].tolist()
    for spare in order[~sound].tolist():
        at = int(np.argmax(gaps)) if gaps else 0
        path.insert(at + 1, spare)
        gaps[at : at + 1] = [gaps[at] / 4] * 2 if gaps else []
    return np.array(path)


def _unfoldings(path: Indices) -> Indices:
    """The path, and the lines that fold into it: its first electrodes lie on alternate sides."""
    found = [path.tolist()]
    for line in (path.tolist(), path[::-1].tolist()):
        for count in range(2, len(line) + 1):
            near, far = line[count - 1 :: -2], line[count % 2 : count - 1 : 2]
            found.append(near + far + line[count:])
    return np.array(found)

"""Follows the rivals of a wrong map to one that fits, and writes it as flags to paste."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mfcv.conditioning.layout_check.grid_rivals import Rival, best_known_map
from mfcv.conditioning.layout_check.likeness import Indices
from mfcv.conditioning.layout_check.misfit import link_set, links_of
from mfcv.conditioning.layout_check.verdict import Wiring
from mfcv.conditioning.middle import middle
from mfcv.layout import Layout, known_layouts

_MOST_FAULTS = 4  # beyond this, mending one at a time only fits the noise
_RESTING_SHARE = 0.2  # of the stronger array's differentials; a real one at rest has 0.1
_CROSS_LINK_RATIOS = (0.25, 2.0)  # to the links along a line, if it is really a grid's columns
_CHECK_CABLES = "no known layout fits them; check the cables and the maker's map"


@dataclass(frozen=True)
class Advice:
    """`layouts` fit, the likeliest first. There are several if the channels are several arrays."""

    text: str
    layouts: tuple[Layout, ...] = ()


def advise(wiring: Wiring, whole: Wiring | None) -> Advice:
    """`whole` has all of the recording's channels, if the layout leaves some out."""
    if whole and not wiring.is_line and (known := _known_grid(whole)):
        return Advice(_use(known), (known,))
    if wiring.cut:
        return _separate_arrays(wiring)
    if wiring.rival and (rewired := wiring.rewired(wiring.rival.places)).cut:
        return _separate_arrays(rewired)
    layout, faults = _mended(wiring)
    if layout is None:
        return Advice(_CHECK_CABLES)
    cause = f"it looks as if {' and '.join(faults)}; " if faults else ""
    return Advice(cause + _use(layout), (layout,))


def flags_for(layout: Layout) -> str:
    """Double quotes, unlike single ones, work in every shell."""
    plain = Layout.parse(f"{layout.rows}x{layout.columns}@{layout.spacing_mm:g}")
    if layout.channels == plain.channels:
        return f"--layout {layout.name if _is_known(layout) else plain.name}"
    if _is_known(layout):
        return f"--layout {layout.name}"
    rows = [",".join(str(number or "-") for number in row) for row in layout.channels]
    places = ",".join(rows) if layout.columns == 1 else f'"{";".join(rows)}"'
    return f"--layout {places} --spacing {layout.spacing_mm:g}"


def _is_known(layout: Layout) -> bool:
    return layout in known_layouts(layout.spacing_mm)


def _use(layout: Layout) -> str:
    """The flags come last, so that no punctuation is pasted with them."""
    twins = [
        other.name
        for other in known_layouts(layout.spacing_mm)
        if other.channels == layout.channels and other.spacing_mm != layout.spacing_mm
    ]
    if twins and _is_known(layout):
        return (
            f"the map of {layout.name} fits ({', '.join(twins)} has it too, at another spacing), "
            f"so use {flags_for(layout)}"
        )
    return f"use {flags_for(layout)}"


def _mended(wiring: Wiring) -> tuple[Layout | None, list[str]]:
    """A layout that fits, if one is found, and the faults of the cables that lead to it."""
    if wiring.is_line and wiring.rival and (grid := _known_grid(wiring)):
        # A grid's columns, declared as one line: the best line then winds through that grid.
        winding = _layout_of(wiring.rewired(wiring.rival.places))
        columns = link_set(_columns_apart(grid.indices))
        line = link_set(_layout_of(wiring).indices)
        if columns <= line and link_set(winding.indices) <= link_set(grid.indices):
            return grid, []
    last, faults, declared = Rival(wiring.places), [], wiring
    for _ in range(_MOST_FAULTS):
        if not wiring.rival:
            break
        last = wiring.rival
        faults.append(last.fault)
        wiring = wiring.rewired(last.places)
    if not wiring.fits or (declared.is_gross and wiring.misfit > declared.misfit / 2):
        return None, []
    return last.layout or _layout_of(wiring), faults if all(faults) else []


def _known_grid(wiring: Wiring) -> Layout | None:
    """A line has no links across to compare with, so those of the grid must be like its others."""
    rival = best_known_map(wiring.likeness, wiring.numbers, wiring.setup.layout.spacing_mm)
    if rival is None or wiring.setup.montage != "monopolar":
        return None
    grid = wiring.rewired(rival.places)
    down, across = (
        float(middle(wiring.likeness.distance[links_of(_columns_apart(places))]))
        for places in (rival.places, rival.places.T)
    )
    low, high = _CROSS_LINK_RATIOS
    related = max(down, across) < wiring.likeness.chance
    even = not wiring.is_line or (low < across / down < high and not wiring.cut)
    return rival.layout if related and even and grid.fits else None


def _columns_apart(places: Indices) -> Indices:
    """As one line, with an empty place between its columns."""
    return np.vstack([places, np.full(places.shape[1], -1)]).T.reshape(-1, 1)


def _layout_of(wiring: Wiring) -> Layout:
    rows = [[wiring.numbers[i] if i >= 0 else None for i in row] for row in wiring.places.tolist()]
    if wiring.is_line:
        rows = [[number] for row in rows for number in row]
        rows = rows if (rows[0][0] or 0) < (rows[-1][0] or 0) else rows[::-1]
    return Layout(tuple(map(tuple, rows)), wiring.setup.layout.spacing_mm)


def _separate_arrays(wiring: Wiring) -> Advice:
    """A resting muscle shows its array's order too faintly, so that array gets no layout."""
    arrays = list(_arrays(wiring))
    names = [f"{array.numbers[0]}-{array.numbers[-1]}" for array in arrays]
    parts = [f"channels {', '.join(names[:-1])} and {names[-1]} are separate arrays"]
    levels = np.array([_level(array) for array in arrays])
    resting = levels < _RESTING_SHARE * levels.max()
    parts += [f"the muscle under {names[i]} is nearly at rest" for i in np.flatnonzero(resting)]
    layouts = []
    for index in np.argsort(-levels)[: np.count_nonzero(~resting)]:
        if layout := _mended(arrays[index])[0]:
            parts.append(f"for {names[index]} use {flags_for(layout)} ")
            layouts.append(layout)
        else:
            parts.append(f"no known layout fits {names[index]}")
    return Advice("; ".join(parts).rstrip(), tuple(layouts))


def _arrays(wiring: Wiring) -> Iterator[Wiring]:
    if not wiring.cut:
        yield wiring
        return
    for channels in np.split(np.arange(len(wiring.numbers)), [wiring.cut]):
        yield from _arrays(wiring.part(channels))


def _level(wiring: Wiring) -> float:
    """The usual size of the difference between neighbours, whatever their order."""
    spectra, partners = wiring.likeness.spectra, wiring.likeness.partners[:, 1]
    return float(np.median(np.linalg.norm(spectra - spectra[partners], axis=(1, 2))))

"""Names what widens the total interval, and what to move."""

from collections.abc import Iterator, Sequence
from math import inf

import numpy as np

from mfcv.anatomy import margins
from mfcv.anatomy.fibres import Anatomy
from mfcv.conditioning.settings import Setup
from mfcv.placement.lines import Line, Place, distance_mm
from mfcv.placement.misfit import SD_PER_MISFIT, Misfit
from mfcv.placement.pairs import Pairs
from mfcv.results.cautions import Caution, distinct
from mfcv.results.uncertainty import GOOD_SHARE

# With an epoch's noise on top, such a placement is `rough` about as often as `good`.
_WORTH_MENDING = 0.96 * GOOD_SHARE
_NAMED_SHARE = 0.6  # of the largest error's sd: a smaller one adds under a sixth to the interval
_MOST_NAMED = 2  # an array can be moved for only so many reasons at once
_FEW_PAIRS = 2  # their errors hardly average: a third pair nearly halves them

DELAYS_ONLY = Caution(
    "delays_only",
    "the board sends only coarse delays, which cannot show what distorts the wave; "
    "use --stream filtered if the link allows",
)
_STANDING = Caution(
    "standing_potentials",
    "part of the signal does not travel (fat, tendon or crosstalk); "
    "move the array to where the fat is thinnest",
)
_UNLIKE = Caution(
    "low_correlation",
    "neighbouring channels are unlike; turn the array along the fibres, or move it to where they "
    "lie flat",
)


def aslant(angle_deg: float) -> Caution:
    return Caution(
        "aslant",
        f"the named channels lie {abs(angle_deg):.0f}° across the fibres; turn the array, or leave "
        "out --channels so that mfcv measures along the fibres",
    )


def unlike_the_default(method: str, share: float) -> Caution:
    return Caution(
        "methods_disagree",
        f"the method {method} reads {100 * abs(share):.0f} % {'above' if share > 0 else 'below'} "
        "the default; use the default, or move the array until they agree",
    )


def explain(
    reach: float,
    misfit: Misfit,
    pairs: Pairs,
    lines: Sequence[Line],
    anatomy: Anatomy,
    setup: Setup,
    further: Sequence[tuple[float, Caution]],
) -> tuple[Caution, ...]:
    """The chief causes of an interval that reaches this far, the largest first."""
    if reach <= _WORTH_MENDING:
        return ()
    landmarks = list(_near_landmarks(lines[0], anatomy, setup))
    named = (_STANDING, _uneven(pairs, lines, setup), _fading(pairs, lines[0], setup), _UNLIKE)
    sds = (SD_PER_MISFIT * np.ravel(misfit)).tolist()
    errors = sorted([*zip(sds, named, strict=True), *further], key=lambda error: -error[0])
    chief = [caution for sd, caution in errors[:_MOST_NAMED] if sd >= _NAMED_SHARE * errors[0][0]]
    # A landmark close by accounts for any misfit, and for where to move.
    found = [*landmarks, *(caution for caution in chief if not (landmarks and caution in named))]
    if len(pairs.correlation) <= _FEW_PAIRS:
        found.append(
            Caution(
                "short_line",
                f"only {len({place for line in lines for place in line.places})} channels show the "
                "wave; use a longer array, or lay more of it between the zone and one tendon",
            )
        )
    return distinct(found)


def _near_landmarks(line: Line, anatomy: Anatomy, setup: Setup) -> Iterator[Caution]:
    middle, layout = np.mean(line.places, axis=0), setup.layout
    zone_mm = distance_mm(middle, anatomy.zone, anatomy.crosswise, layout) if anatomy.zone else inf
    if zone_mm < margins.REACH_MM:
        yield Caution(
            "near_innervation_zone",
            f"the channels in use lie {zone_mm:.0f} mm from the innervation zone; "
            + _slide(line.places[-1], setup),
        )
    for tendon in anatomy.tendons:
        if (tendon_mm := distance_mm(middle, tendon, anatomy.crosswise, layout)) < margins.REACH_MM:
            yield Caution(
                "near_tendon",
                f"the channels in use lie {tendon_mm:.0f} mm from a tendon; "
                + _slide(line.places[0], setup),
            )


def _fading(pairs: Pairs, line: Line, setup: Setup) -> Caution:
    own = pairs[: len(line.channels) - 1]
    if (own.log_gain * own.weight).sum() < 0:
        return Caution(
            "fading_wave",
            "the wave fades, as near a tendon or where fibres dive; "
            + _slide(line.places[0], setup),
        )
    return Caution(
        "growing_wave",
        "the wave grows, as it does among end plates; " + _slide(line.places[-1], setup),
    )


def _uneven(pairs: Pairs, lines: Sequence[Line], setup: Setup) -> Caution:
    delays = pairs.delay_samples
    spare = len(lines[0].places) - len(lines[0].channels)
    middles = [line.places[k + spare // 2] for line in lines for k in range(1, len(line.channels))]
    # Two pairs are equally far from their median. Disturbances shorten a delay, so blame that one.
    typical = delays.max() if len(delays) == 2 else np.median(delays)
    worst = middles[int(np.abs(delays - typical).argmax())]
    return Caution(
        "uneven_delays",
        f"the delay is uneven near {_name(worst, setup)}; press the electrodes down there, or "
        "move the array a little to one side",
    )


def _slide(place: Place, setup: Setup) -> str:
    return f"move the array {margins.FORMED_MM:.0f} mm along the fibres, towards " + _name(
        place, setup
    )


def _name(place: Place, setup: Setup) -> str:
    row, column = place
    channel = setup.layout.channels[row][column]
    return f"channel {channel}" if channel else f"row {row + 1}, column {column + 1}"

"""How busy the firmware keeps an emulated Pico and Pico 2, under stock MicroPython.

MFCV_UF2 and MFCV_UF2_PICO_2 name their UF2 files. Each takes about a minute.
"""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from mfcv.blocks import PairDelays
from mfcv.device import Board, flashing
from mfcv_firmware.core import slot_bytes
from tools.emulated_pico import EmulatedPico, Progress
from tools.parts import print_table

# By the variable that names the board's UF2 file. The last layout has the most channels.
CASES = {
    "MFCV_UF2": [("16@5", "delays", None), ("32@10", "filtered", 50)],
    "MFCV_UF2_PICO_2": [("16@5", "delays", None), ("64@10", "filtered", 50)],
}


def measure(
    pico: EmulatedPico, board: Board, layout: str, stream_name: str, notch_hz: int | None
) -> list[object]:
    """A row of the table, from the second epoch."""
    board.configure(layout, stream=stream_name, notch_hz=notch_hz)
    marks: list[Progress] = []
    with contextlib.closing(board.stream()) as stream:
        while len(marks) < 2:
            if isinstance(next(stream), PairDelays):
                marks.append(pico.progress())
    first, last = marks
    seconds = last.seconds - first.seconds
    busy, core = (last.busy_s - first.busy_s) / seconds, (last.core_s - first.core_s) / seconds
    ring_s = last.ring_bytes / slot_bytes(board.settings.chip_count) / board.fs_hz
    return [
        f"{board.description.name}, {layout}, {stream_name}{', notch' if notch_hz else ''}",
        *(f"{100 * share:.1f} %" for share in (core, busy - core, busy, board.load or 0)),
        f"{last.ring_bytes / 1000:.0f} kB, {ring_s:.2f} s",
        f"{board.fs_hz:.2f} Hz",
        board.lost_samples,
        board.allocated_bytes,
    ]


def rows(images: dict[str, Path]) -> Iterator[list[object]]:
    for variable, image in images.items():
        with EmulatedPico(image, CASES[variable][-1][0], 4.0) as pico:
            flashing.flash(pico.port, None, lambda step: print(step, file=sys.stderr))
            with Board.open(pico.port) as board:
                yield from (measure(pico, board, *case) for case in CASES[variable])


def main() -> None:
    images = {name: Path(os.environ[name]) for name in CASES if os.environ.get(name)}
    if not images:
        sys.exit(f"set {' or '.join(CASES)} to a MicroPython UF2, from micropython.org")
    shares = ["C core", "MicroPython", "Load", "Rehearsed"]
    print_table(["Stream", *shares, "Ring", "Rate", "Lost", "Allocated"], rows(images))

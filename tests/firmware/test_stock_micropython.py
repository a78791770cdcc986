"""From a fresh Pico or Pico 2 to a velocity, in an emulator. Each test takes some minutes."""

import os
import random
import shutil
from pathlib import Path

import numpy as np
import pytest
import serial

from mfcv.blocks import LeadOff, SampleBlock, Trigger
from mfcv.device import Board, flashing
from mfcv.device.injection import run_core
from mfcv.errors import DeviceError, InputError
from mfcv.layout import Layout
from mfcv_firmware.core import slot_bytes
from mfcv_protocol import messages
from tests.board_support import PROMISED_LAYOUTS, only, take, velocity_of
from tools.emulated_pico import RP2350JS, TRIGGER_EVERY, EmulatedPico

pytestmark = pytest.mark.needs_uf2


@pytest.fixture(params=["MFCV_UF2", "MFCV_UF2_PICO_2"])
def image(request):
    board = "Pico" if request.param == "MFCV_UF2" else "Pico 2"
    if not (path := os.environ.get(request.param)):
        pytest.skip(
            f"set {request.param} to a MicroPython UF2 for the {board}, from micropython.org"
        )
    if board == "Pico 2" and not (shutil.which("node") and (RP2350JS / "node_modules").exists()):
        pytest.skip("with Node.js installed: `npm install --prefix .cache/rp2350js rp2350js@2.0.1`")
    return Path(path)


def flash(pico, uart_baud=None):
    said = []
    return flashing.flash(pico.port, uart_baud, said.append), said


def test_stock_micropython_is_flashed_and_measures_the_velocity(image):
    with EmulatedPico(image, "12@5", 3.7, "clock-error=-2.5", "electrode-off=11@0.6") as pico:
        assert flash(pico)[0].channel_count == 16
        with Board.open(pico.port) as board:
            board.configure("12@5", notch_hz=50)
            # More than the ring holds, so that DMA has to start over; and past the lead-off.
            count = 20 + max(pico.progress().ring_bytes // slot_bytes(chips=2), 1400)
            items = take(board, count)
            assert board.fs_hz == pytest.approx(1950, rel=0.001)
            assert velocity_of(board, items) == pytest.approx(3.7, rel=0.01)
            assert (board.lost_samples, board.allocated_bytes) == (0, 0)
            assert [each.sample for each in only(Trigger, items)] == [
                *range(TRIGGER_EVERY, count, TRIGGER_EVERY)
            ]
            assert [each.channels for each in only(LeadOff, items)] == [(11,)]
            assert pico.progress().bias == "ffff 0b0b"

            board.configure("12@10", notch_hz=60, epoch_s=0.02, source="host")
            codes = np.random.default_rng(0).integers(-9000, 9000, (12, 40))
            expected = [message.pack() for message in run_core(board.settings, codes)]
            assert [message.pack() for message in board.inject(codes)] == expected

        with serial.Serial(pico.port, timeout=900) as terminal:
            terminal.write(b"\0\r\x03")
            assert terminal.read_until(b">>> ").endswith(b">>> ")
        with Board.open(pico.port) as board:
            assert board.description.channel_count == 16

        assert not any("copying mfcv" in step for step in flash(pico, uart_baud=9600)[1])
        with Board.open(pico.uart_port, baud=9600) as board:
            assert board.description.link_bytes_per_s == 960
            board.configure("12@5", stream="delays")
            assert velocity_of(board, take(board, 1000)) == pytest.approx(3.7, rel=0.01)
            assert (board.lost_samples, board.allocated_bytes) == (0, 0)
        assert flash(pico)[0].channel_count == 16  # and back to USB
        assert pico.progress().breaches == []


def test_a_stream_starts_however_full_of_garbage_the_heap_is(image):
    """Each request leaves some. If it reaches the largest free run, what stays alive splits that:
    on a Pico 2 with 1.24.1, the first release then found no 5 kB for its output."""
    with EmulatedPico(image, "64@5", 4.0) as pico:
        layout = "32@10" if flash(pico)[0].name == "Pico" else "64@10"
        for request_count in range(0, 16, 2):
            with Board.open(pico.port) as board:
                for _ in range(request_count):
                    board.link.ask(messages.Stop(), messages.Stopped)
                board.configure(layout)
                assert only(SampleBlock, take(board, 20))


def test_every_layout_starts_in_any_order_and_too_much_work_is_refused(image):
    """MFCV_STARTS sets how many starts."""
    with EmulatedPico(image, "64@5", 4.0) as pico:
        with pytest.raises(DeviceError, match="has MicroPython, but not mfcv's firmware"):
            Board.open(pico.port)
        flash(pico)
        with Board.open(pico.port) as board:
            most = board.description.max_samples_per_s
            layouts = [Layout.parse(name) for name in PROMISED_LAYOUTS]
            layouts = [each for each in layouts if 2000 * each.channel_count <= most]
            shuffler, order = random.Random(0), []
            while len(order) < int(os.environ.get("MFCV_STARTS", 100)):
                order += shuffler.sample(layouts, len(layouts))
            for place, layout in enumerate(order):
                if place < len(layouts):
                    board.configure(layout, notch_hz=50)
                    take(board, 20)
                else:  # the same allocations, without the wait for the chips
                    board.configure(layout, source="host")
                    assert board.inject(np.zeros((layout.channel_count, 1), int)) == []
            if board.description.name == "Pico":
                with pytest.raises(InputError, match=r"busy.*--rate 4000 \(\d\d%\)"):
                    board.configure("12@11.5", fs_hz=8000, notch_hz=50, epoch_s=0.02)
        assert pico.progress().breaches == []

"""The firmware and MicroPython's heap."""

import ast
import random
import subprocess
from pathlib import Path

import mfcv_firmware
import mfcv_protocol
from mfcv.device.settings import Settings
from mfcv.layout import Layout
from mfcv_protocol import framing, messages
from tests.board_support import PROMISED_LAYOUTS

SCRIPT = """
import gc, sys
sys.path += sys.argv[1:]
from mfcv_firmware.app import Firmware
from mfcv_firmware.port import Port

class Piped(Port):
    memory = bytearray(100_000)
    def read(self):
        return sys.stdin.buffer.read(64) or b"\\0\\r\\x03"
    def write(self, data, offset, length):
        return sys.stdout.buffer.write(data, offset, length)
    def wait(self, *_):
        pass
    keep_alive = wait

firmware, pieces = Firmware(Piped()), [None] * 400
gc.collect()
try:
    for place in range(400):
        pieces[place] = bytearray(3000)
except MemoryError:
    for place in range(0, 400, 2):
        pieces[place] = None
firmware.run()
"""


def test_every_layout_starts_a_hundred_times_with_no_free_piece_of_4_kb(micropython):
    order = [Settings(Layout.parse(name), source="host") for name in PROMISED_LAYOUTS] * 100
    random.Random(0).shuffle(order)
    requests = [each for s in order for each in (s.configure_message(), s.start_message(2000))]
    folders = [Path(package.__file__).parents[1] for package in (mfcv_firmware, mfcv_protocol)]
    done = subprocess.run(
        [micropython, "-X", "heapsize=320k", "-c", SCRIPT, *folders],
        input=b"".join(framing.escape(framing.encode(each.pack())) for each in requests),
        capture_output=True,
    )
    replies = [messages.unpack(payload) for payload in framing.Decoder(100).feed(done.stdout)]
    assert done.stderr == b""
    assert [type(each) for each in replies] == [messages.Configured, messages.Done] * len(order)


def test_no_small_constant_is_computed_from_a_long_integer():
    """MicroPython 1.23 would keep it long, and allocate at each use."""
    checked = 0
    for package in (mfcv_firmware, mfcv_protocol):
        for path in Path(package.__file__).parent.glob("*.py"):
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.BinOp) and is_of_integers(node):
                    parts = (node, node.left, node.right)
                    whole, *operands = (abs(eval(ast.unparse(part))) for part in parts)
                    assert whole >= 2**30 or max(operands) < 2**30, f"{path.name}:{node.lineno}"
                    checked += 1
    assert checked


def is_of_integers(node):
    if isinstance(node, ast.BinOp):
        return is_of_integers(node.left) and is_of_integers(node.right)
    return isinstance(node, ast.Constant) and type(node.value) is int

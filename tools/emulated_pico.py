"""Stock MicroPython on an emulated Pico, with the chip model on its pins.

    python -m tools.emulated_pico FILE.uf2 [--layout 8@5] [--velocity 4] [--fault NAME]

prints the ports of its USB and its UART, and serves them until standard input ends. A line on
standard input is answered with a `Progress` in JSON. The emulator tests logic: its flash has no
wait states, and its links have no speed limit. A trigger comes before every 250th conversion.
"""

import argparse
import contextlib
import json
import math
import os
import select
import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple, Self, cast
from unittest import mock

import numpy as np
from numpy.typing import NDArray
from rp2040py.boards import BoardSpec
from rp2040py.device.base_device import BaseDevice
from rp2040py.gpio_pin import GPIOPinState
from rp2040py.memory_map import FLASH_START_ADDRESS, RAM_START_ADDRESS
from rp2040py.peripherals.dma import CHN_DBG_TCR
from rp2040py.peripherals.uart import RPUART, UARTIMSC, UARTTXINTR
from rp2040py.rp2040 import RP2040
from rp2040py.usb.cdc import USBCDC

from mfcv.device.injection import travelling_wave_uv
from mfcv.layout import Layout
from mfcv.virtual.cascade import Cascade
from mfcv.virtual.chip import BIAS_SENSP, CLOCK_HZ, Chip
from mfcv.virtual.faults import Faults
from mfcv.virtual.line import Line, Pty
from mfcv.virtual.playback import Playback
from mfcv_firmware import pins, pio_program
from tools.build_firmware import ROOT, machine_code, module_path
from tools.emulated_pico_speed import compiled_rp2040py

CPU_HZ = 125_000_000
_CHIP_CLOCK_NS = 1e9 / (0.975 * CLOCK_HZ)  # at its slowest
_POWER_UP_NS = 1e9  # for the oscillator, and for VCAP1 to charge
_PIO_CYCLE_NS = 64
BATCH = 200
TRIGGER_EVERY = 250
_TRIGGER_NS = 10_000
RP2350JS = ROOT / ".cache" / "rp2350js"
_RP2040_FAMILY = 0xE48BFF56
_PATIENCE_S = 900
_PAUSE_S = 20
_LIMITS = (
    *("board.SILENCE_S", "board.STOP_S", "link.ANSWER_S"),
    *("prompt.ECHO_S", "prompt.BOOT_S", "flashing._REPL_S", "flashing._BOOT_S"),
)
_PROFILE_NS = 37_003  # in step with nothing that the firmware does


def frames(cascade: Cascade, chip_count: int, first: int) -> NDArray[np.uint8]:
    """A batch of conversions × chips, as the bytes that DOUT carries."""
    words = cascade.convert(first, BATCH, chip_count, cascade.rate_hz)
    return words.astype(">u4").view(np.uint8).reshape(BATCH, chip_count, -1, 4)[..., 1:]


def bias_registers(cascade: Cascade, chip_count: int) -> str:
    """BIAS_SENSP and BIAS_SENSN of each chip in turn, in hexadecimal."""
    chips = [cascade.chips[index] for index in range(chip_count)]
    return " ".join(chip.registers[BIAS_SENSP : BIAS_SENSP + 2].hex() for chip in chips)


class ChipPins:
    """Wires a cascade to the GPIOs, and lists every breach of the data sheet's bus rules."""

    def __init__(self, mcu: RP2040, cascade: Cascade, chip_count: int) -> None:
        self.breaches: set[str] = set()
        self.conversions = 0
        self._mcu, self._cascade, self._chip_count = mcu, cascade, chip_count
        self._dout, self._din, self._drdy = (mcu.gpio[n] for n in (pins.DOUT, pins.DIN, pins.DRDY))
        self._selected: int | None = None
        self._chip: Chip | None = None
        self._unread: dict[int, bytes] = {}
        self._frame = b""
        self._batch = np.empty(0, np.uint8)
        self._bit_count = self._byte_in = self._byte_out = 0
        self._last_sclk_ns = self._last_byte_ns = 0.0
        self._powered_ns = math.inf
        self._conversion = mcu.clock.create_alarm(self._convert)
        self._pulse = mcu.clock.create_alarm(partial(self._set_trigger, False))
        self._pulse_end = mcu.clock.create_alarm(partial(self._set_trigger, True))
        # The emulator steps PIO only with the processor or an alarm, so a sleeping one needs this.
        self._pacemaker = mcu.clock.create_alarm(self._keep_pio_running)

        self._drdy.set_input_value(True)
        mcu.gpio[pins.TRIGGER].set_input_value(True)
        echo = mcu.gpio[pins.TRIGGER_ECHO]  # the emulator's outputs do not read themselves back
        echo.set_input_value(False)
        echo.add_listener(lambda new, _: echo.set_input_value(new == GPIOPinState.HIGH))
        mcu.gpio[pins.SCLK].add_listener(self._on_sclk)
        mcu.gpio[pins.START].add_listener(self._on_start)
        mcu.gpio[pins.PWDN].add_listener(self._on_power)
        mcu.gpio[pins.RESET].add_listener(self._on_reset)
        for index, number in enumerate(pins.CHIP_SELECTS):
            mcu.gpio[number].add_listener(partial(self._on_select, index))

    def _on_power(self, new: GPIOPinState, _: GPIOPinState) -> None:
        self._powered_ns = self._mcu.clock.nanos if new == GPIOPinState.HIGH else math.inf

    def _on_reset(self, new: GPIOPinState, old: GPIOPinState) -> None:
        if (old, new) == (GPIOPinState.HIGH, GPIOPinState.LOW):
            if self._mcu.clock.nanos - self._powered_ns < _POWER_UP_NS:
                self.breaches.add("RESET fell before the chips had powered up")
            self._cascade.reset()

    def _on_start(self, new: GPIOPinState, _: GPIOPinState) -> None:
        self._conversion.cancel()
        self._unread.clear()
        self._drdy.set_input_value(True)
        if new == GPIOPinState.HIGH:
            self.conversions = 0
            self._conversion.schedule(4e9 / self._cascade.rate_hz)  # the filter settles first

    def _convert(self) -> None:
        rate_hz, place = self._cascade.rate_hz, self.conversions % BATCH
        if 0 in self._unread or self._selected is not None:
            self.breaches.add("a conversion was not read in time")
        if not place:
            self._batch = frames(self._cascade, self._chip_count, self.conversions)
        self._unread = {index: frame.tobytes() for index, frame in enumerate(self._batch[place])}
        self.conversions += 1
        self._conversion.schedule(1e9 / rate_hz)
        if not self.conversions % TRIGGER_EVERY:
            self._pulse.schedule(0.5e9 / rate_hz)
        self._drdy.set_input_value(True)
        self._drdy.set_input_value(False)
        self._keep_pio_running()

    def _keep_pio_running(self) -> None:
        if not self._mcu.pio[0].machines[0].waiting and not self._mcu.pio[0].stopped:
            self._pacemaker.schedule(_PIO_CYCLE_NS)
        elif not self._mcu.pio[1].machines[3].waiting and not self._mcu.pio[1].stopped:
            self._pacemaker.schedule(1e9 / pio_program.STRETCHER_HZ)

    def _set_trigger(self, level: bool) -> None:
        self._mcu.gpio[pins.TRIGGER].set_input_value(level)
        if not level:
            self._pulse_end.schedule(_TRIGGER_NS)
        self._keep_pio_running()

    def _on_select(self, index: int, new: GPIOPinState, _: GPIOPinState) -> None:
        now_ns = self._mcu.clock.nanos
        if new == GPIOPinState.LOW:
            if self._selected is not None:
                self.breaches.add("two chips were selected at once")
            self._selected, self._bit_count = index, 0
            self._chip = self._cascade.listener(index, now_ns / 1000)
            self._frame = self._unread.pop(index, b"")
            if self._chip:
                self._chip.select()
        elif index == self._selected:
            if now_ns - self._last_sclk_ns < 4 * _CHIP_CLOCK_NS:
                self.breaches.add("CS rose within four clock periods of SCLK")
            self._cascade.listener(index, now_ns / 1000)
            self._selected = self._chip = None
            self._dout.release_input()

    def _on_sclk(self, new: GPIOPinState, old: GPIOPinState) -> None:
        chip = self._chip
        if not chip:
            return
        place, bit = divmod(self._bit_count, 8)
        if new == GPIOPinState.HIGH:
            if not bit:
                self._byte_out = (
                    self._frame[place] if place < len(self._frame) else chip.next_byte()
                )
            self._dout.set_input_value(bool(self._byte_out << bit & 0x80))
        elif old == GPIOPinState.HIGH:
            if not self._bit_count:
                self._drdy.set_input_value(True)
            self._last_sclk_ns = self._mcu.clock.nanos
            self._byte_in = self._byte_in << 1 & 0xFF | self._din.output_value
            self._bit_count += 1
            if bit == 7:
                if self._byte_in and self._last_sclk_ns - self._last_byte_ns < 4 * _CHIP_CLOCK_NS:
                    self.breaches.add("a command's bytes came within four clock periods")
                self._last_byte_ns = self._last_sclk_ns
                chip.take_byte(self._byte_in)


class _UsbInput:
    """Answers the Pico's reads only when there are bytes. Left alone, the emulator answers each
    with an empty packet, which keeps the processor in its USB interrupt."""

    def __init__(self, cdc: USBCDC) -> None:
        self._usb = cdc.usb
        self._control = cdc.usb.on_endpoint_read
        self._waiting: tuple[int, int] | None = None
        cdc.usb.on_endpoint_read = self._on_read

    def deliver(self, data: bytearray) -> None:
        if data and self._waiting:
            (endpoint, size), self._waiting = self._waiting, None
            self._usb.endpoint_read_done(endpoint, data[:size])
            del data[:size]

    def _on_read(self, endpoint: int, size: int) -> None:
        if endpoint:
            self._waiting = endpoint, size
        elif self._control:
            self._control(endpoint, size)


def _quieten(uart: RPUART) -> None:
    """The emulator's UART sends at once, yet raises a transmit interrupt that cannot be cleared."""
    write = uart.write_uint32

    def write_without_it(offset: int, value: int) -> None:
        write(offset, value & ~UARTTXINTR if offset == UARTIMSC else value)

    uart.write_uint32 = write_without_it  # type: ignore[method-assign]


class _Profiler:
    """Looks at the program counter now and then, to tell the C core's time from the rest."""

    def __init__(self, mcu: RP2040) -> None:
        self.core_s = 0.0
        self._mcu = mcu
        self._code = machine_code(module_path("armv6m").read_bytes())
        self._alarm = mcu.clock.create_alarm(self._look)
        self._alarm.schedule(_PROFILE_NS)

    def _look(self) -> None:
        at = self._mcu.core.pc - RAM_START_ADDRESS
        if at >= 0 and not self._mcu.core.waiting:
            around = bytes(self._mcu.sram[at : at + 16])
            self.core_s += (around in self._code) * _PROFILE_NS / 1e9
        self._alarm.schedule(_PROFILE_NS)


class Progress(NamedTuple):
    """Times are emulated, from power-up. `busy_s` is all but sleep, and includes `core_s`."""

    seconds: float
    busy_s: float
    core_s: float
    ring_bytes: int
    breaches: list[str]
    bias: str


def serve(image: Path, cascade: Cascade, chip_count: int, faults: Faults) -> None:
    pico = BaseDevice(board=BoardSpec(image=image))
    mcu, uart = pico.mcu, pico.mcu.uart[pins.UART]
    chips, profiler = ChipPins(mcu, cascade, chip_count), _Profiler(mcu)
    usb_end, uart_end = Pty(None, faults), Pty(None, faults)
    usb_line, uart_line = Line(usb_end, faults, paced=False), Line(uart_end, faults, paced=False)
    usb_output, uart_output = bytearray(), bytearray()
    pico.cdc.on_serial_data, uart.on_byte = usb_output.extend, uart_output.append
    usb_input = _UsbInput(pico.cdc)
    _quieten(uart)
    mcu.core.pc = FLASH_START_ADDRESS
    pico.simulator.stopped = False
    while not pico.cdc.dtr:
        pico.simulator._execute_batch()
    print(usb_end.port, uart_end.port, flush=True)
    while True:
        pico.simulator._execute_batch()
        for line, output in ((usb_line, usb_output), (uart_line, uart_output)):
            if output:
                line.put(bytes(output))
                output.clear()
            line.serve(0)
        usb_input.deliver(usb_line.received)
        while uart_line.received and not uart.rx_fifo.full:
            uart.feed_byte(uart_line.received.pop(0))
        if select.select([sys.stdin], [], [], 0)[0]:
            if not os.read(sys.stdin.fileno(), 100):
                return
            progress = Progress(
                mcu.clock.nanos / 1e9,
                mcu.core.cycles / CPU_HZ,
                profiler.core_s,
                4 * max(channel.read_uint32(CHN_DBG_TCR) for channel in mcu.dma.channels),
                sorted(chips.breaches),
                bias_registers(cascade, chip_count),
            )
            print(json.dumps(progress), flush=True)


class EmulatedPico:
    """The image's emulator, in a process of its own. Meanwhile the host's time limits are
    stretched, because an emulator is ten to forty times slower than the board."""

    def __init__(self, image: Path, layout: str, velocity_m_s: float, *faults: str) -> None:
        is_pico = int.from_bytes(image.read_bytes()[28:32], "little") == _RP2040_FAMILY
        self._module = __name__ if is_pico else f"{__name__}_2"
        self._arguments = [str(image.resolve()), "--layout", layout, f"--velocity={velocity_m_s}"]
        self._arguments += [f"--fault={fault}" for fault in faults]

    def __enter__(self) -> Self:
        self._cleanup = contextlib.ExitStack()
        for limit in _LIMITS:
            self._cleanup.enter_context(mock.patch(f"mfcv.device.{limit}", _PATIENCE_S))
        for pause in ("link.REPEAT_S", "link.PROBE_S"):
            self._cleanup.enter_context(mock.patch(f"mfcv.device.{pause}", _PAUSE_S))
        command = [sys.executable, "-m", self._module, *self._arguments]
        paths = [str(compiled_rp2040py())] if self._module == __name__ else []
        paths += filter(None, [os.environ.get("PYTHONPATH")])
        process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            cwd=ROOT,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
        )
        self._cleanup.enter_context(process)
        self._input, self._output = cast(IO[str], process.stdin), cast(IO[str], process.stdout)
        self.port, self.uart_port = self._output.readline().split()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def progress(self) -> Progress:
        print(file=self._input, flush=True)
        return Progress(*json.loads(self._output.readline()))


def from_arguments() -> tuple[Path, Cascade, int, Faults]:
    """The image, and the chips with a wave on their electrodes."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("image", type=Path)
    parser.add_argument("--layout", type=Layout.parse, default="8@5")
    parser.add_argument("--velocity", type=float, default=4.0, help="in m/s")
    parser.add_argument("--fault", action="append", default=[], help="of the chips")
    given = parser.parse_args()
    wave_uv = travelling_wave_uv(given.layout, given.velocity, fs_hz=2000, count=4000)
    chip_count, faults = -(-given.layout.channel_count // 8), Faults(given.fault)
    cascade = Cascade(chip_count, Playback(wave_uv.astype(np.float32), 2000, loop=True), faults)
    return given.image, cascade, chip_count, faults


if __name__ == "__main__":
    serve(*from_arguments())

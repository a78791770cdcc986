"""What the firmware needs from the hardware under it."""

READY = "mfcv firmware ready"  # on USB, once it has started
# MicroPython's ticks_us wraps here. Written out: 1 << 30 is a long integer on a Pico, and in 1.23
# so is all that is computed from one, each on the heap.
TICKS_MASK = 0x3FFFFFFF


class Port:
    """What the streaming loop calls allocates nothing: `send_command`, and all from `write_slot`
    on but `sleep_ms` and `read`."""

    name: str
    link_bytes_per_s: int
    max_samples_per_s: int  # summed over the channels
    memory: bytearray  # for the core's state, its output and the ring
    first_stamp = 0

    def reset_chips(self) -> None:
        """Pulse the RESET line that all chips share."""
        raise NotImplementedError

    def transfer(self, chip: int, data: bytes) -> bytes:
        """Exchange bytes with one chip, slowly enough for commands."""
        raise NotImplementedError

    def start_capture(self, ring: memoryview, chips: int) -> None:
        """Raise START, and from then on put each conversion in the ring's next slot."""
        raise NotImplementedError

    def send_command(self, chip: int, command: bytearray) -> bool:
        """While capturing: send it between two conversions, unless another is still waiting."""
        raise NotImplementedError

    def stop_capture(self) -> None:
        raise NotImplementedError

    def write_slot(self) -> int:
        """The first slot that is not yet complete."""
        raise NotImplementedError

    def ticks_us(self) -> int:
        raise NotImplementedError

    def sleep_ms(self, duration_ms: int) -> None:
        raise NotImplementedError

    def wait(self, timeout_ms: int) -> None:
        """Let a little time pass. Bytes from the host end the wait."""
        raise NotImplementedError

    def readable(self) -> bool:
        raise NotImplementedError

    def read(self) -> bytes:
        """Bytes from the host, without waiting for any."""
        raise NotImplementedError

    def write(self, data: bytes | memoryview, offset: int, length: int) -> int:
        """Send bytes to the host, and say how many went. It may take a second, and send none."""
        raise NotImplementedError

    def keep_alive(self) -> None:
        """Feed the watchdog."""
        raise NotImplementedError

    def send(self, data: bytes | memoryview, length: int) -> None:
        """A frame is never cut short. While the host stalls, the ring fills and then overruns."""
        sent = 0
        while True:
            self.keep_alive()
            if sent < length:
                sent += self.write(data, sent, length - sent)
            if sent >= length:
                return

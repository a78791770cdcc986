"""From a port's name to a running session, for the command line and for a user's own loop."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from os import PathLike

from mfcv.auxiliary_input import AuxiliaryInput
from mfcv.blocks import LinkChange, MeasuredRate, Notice
from mfcv.conditioning.force import ForceRequest
from mfcv.conditioning.settings import EPOCH_LIMITS_S, Setup, named_channels
from mfcv.errors import InputError, MeasurementWarning, check_option, check_positive, check_range
from mfcv.formats.assembly import Flags
from mfcv.formats.layout_file import LayoutLike
from mfcv.formats.reading import checked_flags, read
from mfcv.live.evoked import EvokedSession, unfiltered
from mfcv.live.lsl_inlet import lsl_source
from mfcv.live.session import LiveSummary, Session
from mfcv.live.source import (
    LSL_PREFIX,
    VIRTUAL_PORT,
    BoardOptions,
    Source,
    board_source,
    virtual_source,
)
from mfcv.recording import Recording
from mfcv.results.reasons import LINK_DOWN_CODE
from mfcv.results.records import Epoch
from mfcv.velocity.methods import METHODS

Replay = Recording | str | PathLike[str]

_VIRTUAL_LAYOUT = "16@5"
_SIMULATED_S = 10


class Connection:
    """Iterate over it for the epochs, each as it ends. After a `break`, a new loop goes on."""

    def __init__(self, session: Session, seconds: float | None) -> None:
        self.layout, self.fs_hz = session.source.layout, session.source.fs_hz
        self._session = session
        self._events = session.events(seconds or session.source.duration_s)

    def __iter__(self) -> "Connection":
        return self

    def __next__(self) -> Epoch:
        for event in self._events:
            if isinstance(event, Epoch):
                return event
            if isinstance(event, Notice) and not isinstance(event, MeasuredRate):
                warnings.warn(event.message, MeasurementWarning, stacklevel=2)
            if isinstance(event, LinkChange) and event.state != "restored":
                # Or the caller would be left showing the last velocity.
                t_s = self._session.analysis.running.next_t_s
                return Epoch(t_s, reason=event.message, reason_code=LINK_DOWN_CODE)
        raise StopIteration

    def summary(self) -> LiveSummary:
        """Of the epochs so far, as `mfcv live` prints it at the end."""
        return self._session.summary()


@contextmanager
def connect(
    port: str | None = None,
    *,
    layout: LayoutLike | None = None,
    spacing_mm: float | None = None,
    seconds: float | None = None,
    epoch_s: float = 0.25,
    method: str = "weighted",
    channels: Sequence[int] | str | None = None,
    stream: str = BoardOptions.stream,
    baud: int = BoardOptions.baud,
    replay: Replay | None = None,
    fs_hz: float | None = None,
    montage: str | None = None,
    unit: str | None = None,
    grid: int | str | None = None,
    aux: Sequence[str] | str = (),
    force: str | int | None = None,
    force_unit: str | None = None,
    mvc: float | None = None,
    units: bool = False,
    evoked: bool = False,
    rate_hz: int = BoardOptions.rate_hz,
    gain: int = BoardOptions.gain,
    notch_hz: float | None = None,
) -> Iterator[Connection]:
    """Measure live, as `mfcv live` does; the keywords are its flags.

        with mfcv.connect("virtual", seconds=5) as live:
            for epoch in live:
                print(epoch.velocity_m_s or epoch.reason)

    `port` is a device, a pyserial URL, `"lsl://NAME"` or `"virtual"`; left out, a board is found.
    The virtual board plays `replay`, a `Recording` or a file, or else a simulated muscle.
    `rate_hz` is the board's sampling rate; `fs_hz` is that of a file or an LSL stream.
    """
    if seconds is not None:
        check_positive("the time in seconds", seconds)
    inputs = tuple(map(AuxiliaryInput.parse, [aux] if isinstance(aux, str) else aux))
    with open_session(
        port,
        checked_flags(layout, spacing_mm, fs_hz, montage, unit, grid),
        BoardOptions(stream, rate_hz, gain, notch_hz, baud, auxiliary=inputs),
        epoch_s=epoch_s,
        method=method,
        channels=named_channels(channels),
        force=ForceRequest(force, force_unit, mvc),
        replay=replay,
        evoked=evoked,
        units=units,
    ) as session:
        yield Connection(session, seconds)


@contextmanager
def open_session(
    port: str | None,
    flags: Flags,
    board: BoardOptions,
    *,
    epoch_s: float,
    method: str,
    channels: Sequence[int] | None,
    replay: Replay | None,
    force: ForceRequest | None = None,
    runtime: str = "cpython",
    faults: Sequence[str] = (),
    evoked: bool = False,
    units: bool = False,
) -> Iterator[Session]:
    check_option("the method", method, METHODS)
    check_range("the epoch in seconds", epoch_s, *EPOCH_LIMITS_S)
    kind = Session
    if units:  # the separation is slow to import
        from mfcv.live.units import UnitSession, check_request

        check_request(board.stream, evoked)
        kind = UnitSession
    if evoked and not (port or "").lower().startswith(LSL_PREFIX):
        board = unfiltered(board)
    for words in _idle_settings(board, epoch_s, force, evoked):
        warnings.warn(words, MeasurementWarning, stacklevel=2)
    with _opening(port, flags, board, epoch_s, replay, runtime, faults, evoked) as source:
        session = (
            EvokedSession(source, method, channels)
            if evoked
            else kind(source, epoch_s, method, channels, force)
        )
        with closing(session):
            yield session


def _idle_settings(
    board: BoardOptions, epoch_s: float, force: ForceRequest | None, evoked: bool
) -> Iterator[str]:
    if board.stream == "raw" and board.notch_hz:
        yield "--notch has no effect on raw samples, only on the board's coarse delays"
    if evoked and epoch_s != Setup.epoch_s:
        yield "--epoch has no effect on the result: --evoked measures each response"
    if evoked and force not in (None, ForceRequest()):
        yield "--force, --force-unit and --mvc have no effect: --evoked does not follow force"


def _opening(
    port: str | None,
    flags: Flags,
    board: BoardOptions,
    epoch_s: float,
    replay: Replay | None,
    runtime: str,
    faults: Sequence[str],
    evoked: bool,
) -> AbstractContextManager[Source]:
    if port != VIRTUAL_PORT and (replay or faults or runtime != "cpython"):
        raise InputError(
            "--replay, --fault and --runtime are for a virtual board; add --port virtual"
        )
    if port and port.lower().startswith(LSL_PREFIX):
        if board != BoardOptions():
            raise InputError(
                "--stream, --rate, --gain, --notch, --aux, --baud and --capture set up a board; "
                f"leave them out for {port} (the rate of a stream that states none is --fs)"
            )
        return lsl_source(port[len(LSL_PREFIX) :], flags)
    if replay is not None and not isinstance(replay, Recording):
        replay = read(replay, **vars(flags))
    elif any(flag is not None for flag in (flags.fs_hz, flags.montage, flags.unit, flags.grid)):
        raise InputError(
            "--fs, --montage, --unit and --grid describe a file or an LSL stream; name one with "
            "--replay or --port lsl://NAME (the board's own sampling rate is --rate)"
        )
    elif replay and flags.layout not in (None, replay.layout):
        raise InputError(f"the Recording has its own layout, {replay.layout.name}; give no other")
    if port != VIRTUAL_PORT:
        return board_source(port, flags.layout, epoch_s, board)
    loop = replay is None
    if replay is None:
        from mfcv.simulation import Stimulation, simulate

        replay = simulate(
            flags.layout or _VIRTUAL_LAYOUT,
            seconds=_SIMULATED_S,
            work=Stimulation(rest_s=0.25, trigger=True) if evoked else None,
            force_channel=bool(board.auxiliary),
        ).recording
    return virtual_source(replay, epoch_s, board, loop=loop, runtime=runtime, faults=faults)

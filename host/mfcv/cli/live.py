"""mfcv live"""

from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from mfcv.cli import options, output
from mfcv.cli.guard import Use
from mfcv.destinations import GrowingFile
from mfcv.errors import check_positive

if TYPE_CHECKING:
    from mfcv.cli.watch import Listener

_EPOCHS_IN_A_BURST = 4  # one is cut by its start, two choose the pairs, and one is measured


def live(
    port: Annotated[
        str | None,
        Option(
            "--port",
            metavar="PORT",
            help="A device, a pyserial URL, lsl://NAME, or virtual. Default: find it.",
        ),
    ] = None,
    layout: options.BoardLayout = None,
    spacing: options.Spacing = None,
    seconds: options.Seconds = None,
    stream: Annotated[
        str,
        Option(
            metavar="filtered|raw|delays", help="What the board sends; delays suits slow links."
        ),
    ] = "filtered",
    record: options.Record = None,
    report: options.Report = None,
    overwrite: options.Overwrite = False,
    web: options.Web = False,
    listen: options.Listen = None,
    lsl: options.Lsl = False,
    lsl_name: options.LslName = "mfcv",
    epoch: options.Epoch = 0.25,
    method: options.Method = "weighted",
    channels: options.Channels = None,
    force: options.Force = None,
    force_unit: options.ForceUnit = None,
    mvc: options.Mvc = None,
    rate: Annotated[int, Option(metavar="HZ", help="The board's sampling rate.")] = 2000,
    gain: Annotated[int, Option(metavar="N", help="The amplifiers' gain.")] = 12,
    notch: Annotated[
        int | None, Option(metavar="50|60", help="Have the board filter out mains.")
    ] = None,
    aux: options.Auxiliary = None,
    baud: options.Baud = 115_200,
    capture: Annotated[
        Path | None,
        Option(metavar="FILE", help="Save the wire traffic; --port replay:FILE plays it back."),
    ] = None,
    replay: Annotated[
        Path | None,
        Use.INPUT,
        Option(metavar="FILE", help="A recording for the virtual board to play."),
    ] = None,
    fs: options.Fs = None,
    montage: options.Montage = None,
    unit: options.Unit = None,
    grid: options.Grid = None,
    runtime: Annotated[
        str, Option(metavar="cpython|micropython", help="What runs the virtual board's firmware.")
    ] = "cpython",
    fault: options.Faults = None,
    json: options.Json = False,
    units: Annotated[
        bool, Option("--units", help="Learn single motor units, and follow each; 16+ channels.")
    ] = False,
    evoked: Annotated[
        bool,
        Option("--evoked", help="Measure responses to electrical stimulation, on the raw stream."),
    ] = False,
) -> None:
    """Measure from a board, or from an amplifier on Lab Streaming Layer."""
    from mfcv.auxiliary_input import AuxiliaryInput
    from mfcv.cli.report import check_report, report_session
    from mfcv.cli.watch import watch
    from mfcv.conditioning.force import ForceRequest
    from mfcv.conditioning.settings import named_channels
    from mfcv.formats.reading import checked_flags
    from mfcv.live.connect import open_session
    from mfcv.live.lsl_outlet import publishing
    from mfcv.live.source import BoardOptions

    if seconds is not None:
        check_positive("--seconds", seconds)
    check_report(report)
    inputs = tuple(map(AuxiliaryInput.parse, aux or ()))
    with ExitStack() as stack:
        listeners: list[Listener] = []
        if capture:
            capture = _keep_older_capture(stack, listeners, capture, overwrite)
        session = stack.enter_context(
            open_session(
                port,
                checked_flags(layout, spacing, fs, montage, unit, grid),
                BoardOptions(stream, rate, gain, notch, baud, capture, inputs),
                epoch_s=epoch,
                method=method,
                channels=named_channels(channels),
                force=ForceRequest(force, force_unit, mvc),
                replay=replay,
                runtime=runtime,
                faults=fault or (),
                evoked=evoked,
                units=units,
            )
        )
        if report:
            listeners.append(report_session(stack, report, overwrite, session, replay or record))
        if lsl:
            listeners.append(stack.enter_context(publishing(session, lsl_name, output.note)))
        if web or listen:
            from mfcv.cli.web import open_monitor

            listeners.append(open_monitor(stack, session, listen, record))
        if record:
            session.start_recording(record, overwrite=overwrite)
        source = session.source
        output.note(f"{source.name}: {source.layout.name}, {source.fs_hz:.1f} samples/s")
        if stream == "delays":
            output.note("coarse delays alone give a lower precision, and no fibre angle")
            output.note(
                f"they resolve bursts of {_EPOCHS_IN_A_BURST * epoch:g} s or more, 0.5 s apart, as "
                "contractions; for shorter ones use --stream filtered"
            )
        watch(session, seconds or source.duration_s, json=json, listeners=listeners)


def _keep_older_capture(
    stack: ExitStack, listeners: list["Listener"], path: Path, overwrite: bool
) -> Path:
    """Where to write the traffic, which replaces an older file only once measurements arrive."""
    from mfcv.blocks import Notice

    file = stack.enter_context(closing(GrowingFile(path, overwrite)))
    listeners.append(lambda event: None if isinstance(event, Notice) else file.has_content())
    return file.path

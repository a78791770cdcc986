"""mfcv view"""

from contextlib import suppress

from mfcv.cli import options, output


def view(
    file: options.File,
    layout: options.Layout = None,
    spacing: options.Spacing = None,
    fs: options.Fs = None,
    montage: options.Montage = None,
    unit: options.Unit = None,
    grid: options.Grid = None,
    start: options.Start = 0.0,
    stop: options.Stop = None,
    epoch: options.Epoch = 0.25,
    method: options.Method = "weighted",
    channels: options.Channels = None,
    force: options.Force = None,
    force_unit: options.ForceUnit = None,
    mvc: options.Mvc = None,
    listen: options.Listen = None,
) -> None:
    """Play a recording in the monitor."""
    from mfcv import formats
    from mfcv.cli.watch import stop_on_signals
    from mfcv.cli.web import announce
    from mfcv.conditioning.segment import Segment
    from mfcv.conditioning.settings import Setup, named_channels
    from mfcv.contractions.stored import analyze
    from mfcv.display.monitor import Address
    from mfcv.live.player import Player

    address = Address.parse(listen or "0")
    named = named_channels(channels)
    recording = formats.read(
        file, layout=layout, spacing_mm=spacing, fs_hz=fs, montage=montage, unit=unit, grid=grid
    )
    setup = Setup(recording.layout, recording.fs_hz, recording.montage, epoch, method, named)
    segment = Segment.of(recording, setup, start, stop)
    output.note(f"Analysing {file.name}")
    analysis = analyze(
        recording,
        start_s=start,
        stop_s=stop,
        epoch_s=epoch,
        method=method,
        channels=named,
        force=force,
        force_unit=force_unit,
        mvc=mvc,
    )
    player = Player(file.name, segment, analysis)
    stop_on_signals()
    with suppress(KeyboardInterrupt), player.serving(address) as access:
        announce(access)
        player.run()

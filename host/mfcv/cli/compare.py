"""mfcv compare"""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from mfcv.cli import options, output
from mfcv.errors import InputError

if TYPE_CHECKING:
    from mfcv.studies.task import Outcome, Result

_OF_EACH = ("velocity_m_s", "total_ci95_m_s", "quality", "cautions", "reason", "reason_code")


def compare(
    first: Annotated[Path, Argument(metavar="FIRST", help="The recording to compare with.")],
    later: Annotated[
        list[Path], Argument(metavar="LATER...", help="Later recordings, or folders of them.")
    ],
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
    json: Annotated[
        bool, Option("--json", help="Print JSON: one line for each grid of each later file.")
    ] = False,
) -> None:
    """The change in velocity from a first recording, and whether placement could explain it."""
    from mfcv.cli.progress import FileProgress
    from mfcv.conditioning.settings import named_channels
    from mfcv.formats import find_recordings
    from mfcv.formats.reading import checked_flags
    from mfcv.studies.study import run_study
    from mfcv.studies.task import Request

    flags = checked_flags(layout, spacing, fs, montage, unit, grid)
    named = named_channels(channels)
    request = Request(flags, start, stop, epoch, method, named)
    firsts = find_recordings([first])
    if len(firsts) != 1:
        raise InputError(f"{first} holds {len(firsts)} recordings; give one of them as FIRST")
    files = [*firsts, *find_recordings(later)]
    outcomes: list[Outcome] = []
    with closing(FileProgress(len(files))) as progress:
        for outcome in run_study(files, request, progress=progress.show):
            outcomes.append(outcome)
            with progress.file_finished():
                for message in outcome.warnings:
                    output.warn(message)
                for failure in outcome.failures:
                    output.note(f"error: {failure.message}")
            if outcomes[0].failures:
                break
    statuses = [failure.status for outcome in outcomes for failure in outcome.failures]
    baseline, *others = (outcome.results for outcome in outcomes)
    comparable = [results for results in others if len(results) == len(baseline)]
    for place, reference in enumerate(baseline if comparable else []):
        _print(reference, [results[place] for results in comparable], json)
    if odd := [results for results in others if results and results not in comparable]:
        raise InputError(
            f"{odd[0][0].file} gave {len(odd[0])} grids and {first} gave {len(baseline)}; "
            "choose one with --grid"
        )
    if statuses:
        raise Exit(min(statuses))


def _print(first: "Result", later: list["Result"], json: bool) -> None:
    from mfcv.display.comparison import change_lines, recording_lines
    from mfcv.placement.comparison import compare

    def name(result: "Result") -> str:
        return ", ".join(filter(None, [result.file, result.grid]))

    lines = list(recording_lines("First", name(first), first.analysis))
    for result in later:
        change = compare(first.analysis, result.analysis)
        lines += ["", *recording_lines("Later", name(result), result.analysis)]
        lines += change_lines(change)
        if json:
            both = {"first": _described(first), "later": _described(result)}
            output.print_json(result.origin | output.plain(change) | both)
    if not json:
        print("\n".join(lines), flush=True)


def _described(result: "Result") -> dict[str, Any]:
    analysis = result.analysis
    measured = {key: getattr(analysis, key) for key in (*_OF_EACH, "channels", "trend")}
    return {"file": result.file, "grid": result.grid} | measured

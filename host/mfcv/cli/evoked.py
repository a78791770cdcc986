"""mfcv evoked"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from mfcv.cli import options, output
from mfcv.errors import check_option

if TYPE_CHECKING:
    from mfcv.evoked.records import Evoked


def evoked(
    file: options.File,
    layout: options.Layout = None,
    spacing: options.Spacing = None,
    fs: options.Fs = None,
    montage: options.Montage = None,
    unit: options.Unit = None,
    grid: options.Grid = None,
    start: options.Start = 0.0,
    stop: options.Stop = None,
    trigger: Annotated[
        str | None,
        Option(
            metavar="NAME|none",
            help="The channel, or the annotations' text, that marks the stimuli; with none they "
            "are found from their artefacts. Default: whichever there is.",
        ),
    ] = None,
    method: options.Method = "weighted",
    channels: options.Channels = None,
    csv: Annotated[
        Path | None, Option(metavar="FILE", help="Write a table with a row for each response.")
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw it to a .png, .svg or .pdf.")
    ] = None,
    report: options.Report = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Velocity, latency, amplitude and duration of responses to electrical stimulation."""
    from mfcv.cli.report import check_report, report_evoked
    from mfcv.conditioning.settings import named_channels
    from mfcv.destinations import new_file
    from mfcv.display import evoked_text
    from mfcv.evoked.stored import analyze_evoked
    from mfcv.formats import read
    from mfcv.results.provenance import origin_of

    if plot:
        check_option("the plot's ending", plot.suffix.lower(), (".png", ".svg", ".pdf"))
    check_report(report)
    named = named_channels(channels)
    recording = read(
        file, layout=layout, spacing_mm=spacing, fs_hz=fs, montage=montage, unit=unit, grid=grid
    )
    result = analyze_evoked(
        recording, start_s=start, stop_s=stop, trigger=trigger, method=method, channels=named
    )
    origin = origin_of(file, recording, **vars(result.settings), stored_unit=unit, trigger=trigger)
    if csv:
        _write_table(csv, overwrite, origin, result)
        output.note(f"Wrote {csv}")
    if plot:
        with new_file(plot, overwrite) as draft:
            result.plot().savefig(draft, format=plot.suffix[1:].lower(), dpi=130)
        output.note(f"Wrote {plot}")
    if report:
        report_evoked(report, overwrite, file, recording, result)
    if json:
        output.print_json(origin | output.plain(result) | origin)
    else:
        course = [*evoked_text.course_lines(result.responses), ""] if result.responses else []
        print(*course, f"File       {file}", *evoked_text.summary_lines(result), sep="\n")


def _write_table(path: Path, overwrite: bool, origin: dict[str, Any], result: "Evoked") -> None:
    from mfcv.evoked.records import Response
    from mfcv.formats import write_csv
    from mfcv.results.provenance import as_columns
    from mfcv.results.quantities import cells

    made_by = as_columns(origin)
    columns = dict.fromkeys(["file", "grid", *dict(cells(Response(0))), *made_by])
    rows = (made_by | dict(cells(response)) for response in result.responses)
    write_csv(path, rows, columns=list(columns), overwrite=overwrite)

"""mfcv analyze"""

import os
import sys
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from mfcv.cli import options, output
from mfcv.errors import InputError

if TYPE_CHECKING:
    from mfcv.studies.task import Failure, Result

_MOST_JOBS = 1024


def analyze(
    paths: Annotated[
        list[Path],
        Argument(
            metavar="FILE...",
            help="Recordings, or folders of them: .otb+, .otb4, .mat, EDF, BDF, EMG-BIDS, XDF, "
            "Poly5, OpenBCI text, openhdemg's .json, CSV or .npy.",
        ),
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
    force: options.Force = None,
    force_unit: options.ForceUnit = None,
    mvc: options.Mvc = None,
    csv: Annotated[
        Path | None, Option(metavar="FILE", help="Write a table with a row for each epoch.")
    ] = None,
    contractions_csv: Annotated[
        Path | None, Option(metavar="FILE", help="Write a table with a row for each contraction.")
    ] = None,
    bursts_csv: Annotated[
        Path | None, Option(metavar="FILE", help="Write a table with a row for each burst.")
    ] = None,
    report: options.Report = None,
    overwrite: options.Overwrite = False,
    jobs: Annotated[
        int, Option(metavar="N", help="How many files to analyse at once; 0 is one for each core.")
    ] = 1,
    scheduler: Annotated[
        str | None,
        Option(metavar="ADDRESS", help="Run on a Dask cluster that sees the same files."),
    ] = None,
    json: Annotated[
        bool, Option("--json", help="Print JSON: one line for each grid of each file.")
    ] = False,
) -> None:
    """Velocity in every epoch or burst of a recording or a whole study, and its trends."""
    from mfcv.cli.progress import FileProgress
    from mfcv.cli.report import check_report, report_study
    from mfcv.conditioning.force import ForceRequest
    from mfcv.conditioning.settings import named_channels
    from mfcv.formats.output import new_table
    from mfcv.formats.reading import checked_flags
    from mfcv.results import tables
    from mfcv.results.provenance import as_columns
    from mfcv.studies.study import find_files, run_study
    from mfcv.studies.task import Request

    if not -1 <= jobs <= _MOST_JOBS:  # -1 is how other tools ask for every core
        raise InputError(f"--jobs is {jobs}; give 1 to {_MOST_JOBS}, or 0 for one on each core")
    if scheduler and jobs != 1:
        raise InputError("--jobs is for this machine and --scheduler for a cluster; give only one")
    flags = checked_flags(layout, spacing, fs, montage, unit, grid)
    named = named_channels(channels)
    request = Request(
        flags, start, stop, epoch, method, named, ForceRequest(force, force_unit, mvc)
    )
    files, failures = find_files(paths)
    destinations = [path for path in (csv, contractions_csv, bursts_csv) if path]
    check_report(report)
    _report(failures)

    has_other_readers = bool(destinations or report)
    printer = _Printer(json=json, is_study=len(files) > 1, has_other_readers=has_other_readers)
    reported: list[Result] = []
    with ExitStack() as stack:
        progress = stack.enter_context(closing(FileProgress(len(files))))
        outcomes = run_study(files, request, jobs=jobs, scheduler=scheduler, progress=progress.show)
        writers = [
            (stack.enter_context(new_table(path, columns, overwrite)), rows_of)
            for path, columns, rows_of in (
                (csv, tables.EPOCH_COLUMNS, tables.epoch_rows),
                (contractions_csv, tables.CONTRACTION_COLUMNS, tables.contraction_rows),
                (bursts_csv, tables.BURST_COLUMNS, tables.burst_rows),
            )
            if path
        ]
        for outcome in stack.enter_context(closing(outcomes)):
            with progress.file_finished():
                for message in outcome.warnings:
                    output.warn(message)
                _report(outcome.failures)
                failures += outcome.failures
                reported += outcome.results if report else []
                for result in outcome.results:
                    printer.add(result)
                    for add_rows, rows_of in writers:
                        origin = as_columns(result.origin)
                        add_rows(origin | row for row in rows_of(result.analysis))
        if not printer.count:  # leaving this way writes no table, so an older one is kept
            raise Exit(min(failure.status for failure in failures))
    for path in destinations:
        output.note(f"Wrote {path}")
    if report:
        report_study(report, overwrite, reported, flags, [each.message for each in failures])
    printer.finish()
    if failures:
        lines = "".join(f"\n  {failure.message}" for failure in failures)
        status = min(failure.status for failure in failures)
        output.fail(f"{len(failures)} of {len(failures) + printer.count} failed:{lines}", status)


def _report(failures: Sequence["Failure"]) -> None:
    for failure in failures:
        output.note(f"error: {failure.message}")


class _Printer:
    """JSON goes out result by result. Text waits, so that it is the last thing on the screen."""

    def __init__(self, *, json: bool, is_study: bool, has_other_readers: bool) -> None:
        self._json, self._is_study, self._has_other_readers = json, is_study, has_other_readers
        self._lines: list[str] = []
        self._rows: list[tuple[str, ...]] = []
        self.count = 0

    def add(self, result: "Result") -> None:
        from mfcv.display import study_text

        self.count += 1
        if self._json:
            self._print_json(result)
        elif self._is_study:
            self._rows.append(study_text.study_row(result.file, result.grid, result.analysis))
        else:
            self._lines += [""] * (self.count > 1)
            self._lines += study_text.analysis_lines(result.file, result.grid, result.analysis)

    def finish(self) -> None:
        from mfcv.display import study_text

        for line in self._lines or study_text.study_lines(self._rows):
            print(line, flush=True)

    def _print_json(self, result: "Result") -> None:
        measured = {
            key: value for key, value in output.plain(result.analysis).items() if key != "settings"
        }
        try:
            output.print_json(result.origin | measured)
        except BrokenPipeError:
            if not self._has_other_readers:
                raise
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # tables are still due

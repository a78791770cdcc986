"""Writes recordings in the format that a name asks for."""

import re
import warnings
from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from mfcv.destinations import check_destination
from mfcv.errors import InputError, MeasurementWarning, check_option, check_positive
from mfcv.formats import export, openhdemg
from mfcv.formats.firings import read_firings
from mfcv.recording import Recording, check_recording

_FORMAT_OF_SUFFIX = {".bdf": "bdf", "": "bids", ".json": "openhdemg"}


def write(
    path: str | PathLike[str],
    recording: Recording,
    *,
    to: str | None = None,
    firings: str | None = None,
    subject: str = "01",
    task: str = "contraction",
    mains_hz: float | None = None,
    overwrite: bool = False,
) -> Path:
    """Save a recording as `mfcv convert` does: NAME.bdf, NAME.json (openhdemg) or a BIDS folder.

    The keywords are that command's flags. Returns the file that holds the signals.
    """
    check_recording("write", recording)
    to = checked_format(Path(path), to, firings, mains_hz)
    written = write_all(Path(path), [recording], to, firings, subject, task, mains_hz, overwrite)
    ((target, _),) = written
    return target


def write_all(
    out: Path,
    recordings: Sequence[Recording],
    to: str,
    firings: str | None,
    subject: str,
    task: str,
    mains_hz: float | None,
    overwrite: bool,
) -> Iterator[tuple[Path, int]]:
    """Each file as it is written, and how many motor units it holds."""
    labels = _labels(recordings)
    if to != "bids" and (subject, task, mains_hz) != ("01", "contraction", None):
        warnings.warn(
            f"--subject, --task and --mains-hz are for EMG-BIDS, and have no effect on {out.name}",
            MeasurementWarning,
            stacklevel=3,
        )
    if to == "bids":
        targets = [export.bids_path(out, subject, task, label) for label in labels]
    else:
        targets = [out.with_stem(f"{out.stem}_{label}") if label else out for label in labels]
    for target in targets:
        if to != "bids" or target.parent.exists():
            check_destination(target, overwrite)
    for recording, target in zip(recordings, targets, strict=True):
        units = _firings_s(recording, firings) if to == "openhdemg" else []
        if to == "bdf":
            export.write_bdf(target, recording, overwrite=overwrite)
        elif to == "bids":
            export.write_bids(target, recording, mains_hz=mains_hz, overwrite=overwrite)
        else:
            openhdemg.write_openhdemg(target, recording, units, overwrite=overwrite)
        yield target, len(units)


def checked_format(out: Path, to: str | None, firings: str | None, mains_hz: float | None) -> str:
    if to is not None:
        check_option("--to", to.lower(), _FORMAT_OF_SUFFIX.values())
    to = to.lower() if to else "bids" if out.is_dir() else _FORMAT_OF_SUFFIX.get(out.suffix.lower())
    if to is None:
        raise InputError(
            f"{out} does not tell the format; end it in .bdf or .json, or add --to bids"
        )
    if to == "bids" and out.is_file():
        raise InputError(f"{out} is a file; EMG-BIDS needs a folder")
    if firings and to != "openhdemg":
        raise InputError("only openhdemg's JSON holds motor units; leave --firings out")
    if mains_hz is not None:
        check_positive("--mains-hz", mains_hz)
    return to


def _labels(recordings: Sequence[Recording]) -> list[str]:
    """What tells the files of several grids apart."""
    if len(recordings) == 1:
        return [""]
    labels = [re.sub("[^A-Za-z0-9]", "", recording.name)[:60] for recording in recordings]
    if all(labels) and len({label.lower() for label in labels}) == len(labels):
        return labels
    return [f"grid{number}" for number in range(1, len(labels) + 1)]


def _firings_s(recording: Recording, firings: str | None) -> Sequence[Any]:
    if firings == "none":
        return []
    if firings == "stored" and not recording.firings_s:
        raise InputError("the recording holds no motor units; leave --firings out")
    if firings in (None, "stored"):
        return recording.firings_s
    return list(read_firings(str(firings)).values())

"""Muscle fibre conduction velocity from surface EMG arrays.

The names in `__all__` are the public interface; the submodules are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mfcv.contractions.stored import analyze
    from mfcv.errors import DeviceError, InputError, MeasurementWarning
    from mfcv.evoked.stored import analyze_evoked
    from mfcv.formats import read, read_all
    from mfcv.formats.writing import write
    from mfcv.layout import Layout
    from mfcv.live.connect import connect
    from mfcv.live.stream import Stream
    from mfcv.placement.comparison import compare
    from mfcv.placement.flow import find_anatomy
    from mfcv.recording import Recording
    from mfcv.results.provenance import VERSION as __version__
    from mfcv.simulation.flags import simulate
    from mfcv.studies.reports import write_report
    from mfcv.studies.units import find_units
    from mfcv.velocity.methods import estimate_velocity

# Imported on first use, so that the command line starts without NumPy.
_MODULE_OF = {
    "DeviceError": "errors",
    "InputError": "errors",
    "Layout": "layout",
    "MeasurementWarning": "errors",
    "Recording": "recording",
    "Stream": "live.stream",
    "analyze": "contractions.stored",
    "analyze_evoked": "evoked.stored",
    "compare": "placement.comparison",
    "connect": "live.connect",
    "estimate_velocity": "velocity.methods",
    "find_anatomy": "placement.flow",
    "find_units": "studies.units",
    "read": "formats",
    "read_all": "formats",
    "simulate": "simulation.flags",
    "write": "formats.writing",
    "write_report": "studies.reports",
}

__all__ = [
    "DeviceError",
    "InputError",
    "Layout",
    "MeasurementWarning",
    "Recording",
    "Stream",
    "__version__",
    "analyze",
    "analyze_evoked",
    "compare",
    "connect",
    "estimate_velocity",
    "find_anatomy",
    "find_units",
    "read",
    "read_all",
    "simulate",
    "write",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("mfcv.results.provenance").VERSION
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'mfcv' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"mfcv.{_MODULE_OF[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__

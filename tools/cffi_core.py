"""How the core is compiled, and its build for CPython. Run from the project's root."""

import runpy
import sys
from pathlib import Path

from cffi import FFI

CORE = Path("firmware/core")
SOURCES = [CORE / name for name in ("filter.c", "correlate.c", "wire.c", "inputs.c", "stream.c")]


def defines(root: Path) -> list[tuple[str, str]]:
    """The protocol's constants as macros. The package is not yet installed while it is built."""
    constants = runpy.run_path(str(root / "shared/mfcv_protocol/constants.py"))
    return [(f"MFCV_{name}", str(value)) for name, value in constants.items() if type(value) is int]


def builder() -> FFI:
    ffi = FFI()
    ffi.cdef("""
        uint32_t mfcv_stream_size(uint32_t);
        int32_t mfcv_stream_start(void *, void *, uint32_t, uint32_t, uint32_t, uint32_t);
        int32_t mfcv_stream_step(void *, void *, uint32_t, uint32_t, void *);
    """)
    ffi.set_source(
        "mfcv_firmware._core_cffi",
        '#include "core.h"',
        sources=[source.as_posix() for source in SOURCES],
        include_dirs=[CORE.as_posix()],
        define_macros=defines(Path()),
        extra_compile_args=["/std:c11"] if sys.platform == "win32" else [],  # for `restrict`
    )
    return ffi

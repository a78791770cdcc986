"""Builds each `kernel` folder of the host package as a cffi module; run by setup.py."""

import sys
from pathlib import Path

from cffi import FFI

# Not -ffast-math: the kernels have to see NaN.
_VECTORISING_FLAGS = [
    "-O3",
    "-fassociative-math",
    "-fno-math-errno",
    "-fno-signed-zeros",
    "-fno-trapping-math",
    "-fno-wrapv",
]
_MSVC_FLAGS = ["/O2", "/std:c11", "/utf-8"]  # its default dialect lacks `restrict`


def _builder(package: str) -> FFI:
    folder = Path("host/mfcv", package, "kernel")
    builder = FFI()
    builder.cdef((folder / "api.h").read_text(encoding="utf-8"))
    builder.set_source(
        f"mfcv.{package}._kernel",
        '#include "api.h"',
        sources=sorted(path.as_posix() for path in folder.glob("*.c")),
        depends=sorted(path.as_posix() for path in folder.glob("*.h")),
        include_dirs=[folder.as_posix()],
        extra_compile_args=_MSVC_FLAGS if sys.platform == "win32" else _VECTORISING_FLAGS,
    )
    return builder


conditioning = _builder("conditioning")
velocity = _builder("velocity")

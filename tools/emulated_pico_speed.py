"""Makes rp2040py four times faster, by compiling the C files that it ships for this very Python.

Its wheel is built for Python's stable ABI, where every call between its classes goes by name.
"""

import shlex
import shutil
import subprocess
import sysconfig
import tempfile
from importlib.metadata import version
from pathlib import Path

import rp2040py

from tools.build_firmware import ROOT


def compiled_rp2040py() -> Path:
    """A folder for PYTHONPATH. The first call takes under a minute."""
    compiler, suffix, abi = sysconfig.get_config_vars("LDSHARED", "EXT_SUFFIX", "SOABI")
    folder = ROOT / ".cache" / f"rp2040py-{version('rp2040py')}-{abi}"
    if not folder.exists():
        folder.parent.mkdir(exist_ok=True)
        flags = ["-O2", "-DNDEBUG", "-fPIC", "-fwrapv", "-w", f"-I{sysconfig.get_path('include')}"]
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            copy = Path(scratch, "built", "rp2040py")
            shutil.copytree(Path(rp2040py.__file__).parent, copy)
            for source in copy.glob("native/*.c"):
                module = source.with_suffix(suffix)  # which Python prefers to the wheel's
                subprocess.run([*shlex.split(compiler), *flags, source, "-o", module], check=True)
            try:
                copy.parent.rename(folder)
            except OSError:
                if not folder.exists():  # otherwise a test beside this one has built it meanwhile
                    raise
    return folder

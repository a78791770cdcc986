"""The host's kernels under the address and undefined-behaviour sanitizers."""

import subprocess
from pathlib import Path

import pytest

from tests import needs

TESTS = Path(__file__).parent


@pytest.mark.parametrize(
    ("package", "defines"),
    # The last takes the plain C that compilers without GCC's vectors get.
    [("velocity", []), ("conditioning", []), ("conditioning", ["-DMFCV_PLAIN_C"])],
)
def test_no_shape_of_epoch_reads_or_writes_out_of_bounds(package, defines, tmp_path):
    """Each program prints how often it reached its rarer paths."""
    needs.program("gcc")
    kernel = TESTS.parent / "host/mfcv" / package / "kernel"
    sources = [TESTS / package / "exercise_kernel.c", *kernel.glob("*.c")]
    flags = ["-O1", "-Wall", "-Wextra", "-Werror", "-fno-sanitize-recover=all", *defines]
    flags.append("-fsanitize=address,undefined,float-cast-overflow")
    program = tmp_path / "exercise"
    subprocess.run(["gcc", *flags, f"-I{kernel}", *sources, "-lm", "-o", program], check=True)
    run = subprocess.run([program], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    assert min(map(int, run.stdout.split())) > 10

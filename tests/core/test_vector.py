"""The vector exp and log in ulps: vector_check.c, built for each instruction set and compiler."""

import shutil
import subprocess
from pathlib import Path

import pytest

from gfam._core import AVAILABLE

HERE = Path(__file__).parent
FLAGS = {"baseline": [], "avx2": ["-mavx2", "-mfma"], "avx512": ["-mavx2", "-mfma", "-mavx512f", "-mavx512dq"]}
LANES = {"baseline": 2, "avx2": 4, "avx512": 8}


def needs(*tools):
    return pytest.mark.skipif(not all(map(shutil.which, tools)), reason=f"needs {' and '.join(tools)}")


def check(folder, compiler, points, emulator=()):
    program, headers = folder / "vector_check", HERE.parents[1] / "src" / "gfam" / "_core" / "simd"
    build = [*compiler, "-O2", "-ffp-contract=fast", f"-I{headers}", HERE / "vector_check.c", "-lm", "-o", program]
    built = subprocess.run(build, capture_output=True, text=True)
    if "wider than a double" in built.stderr:
        pytest.skip("long double is no wider than double here")
    if "simde/x86/avx512.h" in built.stderr.partition("fatal error")[2]:
        pytest.skip("needs the SIMDe headers")
    assert built.returncode == 0, built.stderr
    run = subprocess.run([*emulator, program, str(points)], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    return run.stdout


@pytest.mark.parametrize("name", AVAILABLE)
@pytest.mark.parametrize("compiler", [pytest.param(name, marks=needs(name)) for name in ("gcc", "clang")])
def test_error_bounds(compiler, name, tmp_path):
    assert check(tmp_path, [compiler, *FLAGS[name]], 20_000).startswith(f"{LANES[name]} lanes")


@needs("cc")
def test_error_bounds_with_emulated_avx512(tmp_path):
    compiler = ["cc", "-D__AVX512F__", f"-I{HERE / 'avx512_emulation'}", *FLAGS["avx2"] * ("avx2" in AVAILABLE)]
    assert check(tmp_path, compiler, 10_000).startswith("8 lanes")


@needs("aarch64-linux-gnu-gcc", "qemu-aarch64")
def test_error_bounds_on_arm(tmp_path):
    assert check(tmp_path, ["aarch64-linux-gnu-gcc", "-static"], 1500, ["qemu-aarch64"]).startswith("2 lanes")

"""Build the core for Windows or ARM64 Linux, and run its tests there under Wine or QEMU.

    python tools/portability.py windows|arm64 FOLDER [PYTEST_ARGUMENT ...]

FOLDER keeps the other platform's Python and the build, so a second run is quicker. It needs x86-64 Linux, Meson, Ninja,
Cython, micromamba, and these packages of Debian's:

    windows: wine wine64 gcc-mingw-w64-x86-64-posix
    arm64:   qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross
"""

import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
PYTHON = "3.11"
PACKAGES = ["numpy", "scipy", "pytest", "colorama", "mpmath", "gmpy2", "pandas", "tzdata", "dask[array]"]
CORE_TESTS = [
    "tests/core/test_expsums.py",
    "tests/steps/test_special.py",
    "tests/evaluation/test_likelihood.py",
    "tests/embedding/test_by_row.py",
    "tests/inference/test_many.py",
]


class Target(NamedTuple):
    conda: str
    wheels: list[str]
    compiler: str
    system: str
    cpu: str


TARGETS = {
    "windows": Target("win-64", ["win_amd64"], "x86_64-w64-mingw32-gcc-posix", "windows", "x86_64"),
    "arm64": Target(
        "linux-aarch64",
        ["manylinux_2_28_aarch64", "manylinux2014_aarch64"],
        "aarch64-linux-gnu-gcc",
        "linux",
        "aarch64",
    ),
}


def run(*command: object) -> None:
    subprocess.run([str(word) for word in command], check=True, cwd=ROOT)


def install(target: Target, folder: Path) -> None:
    """The platform's Python in `python`, and the packages that the tests need in `site`."""
    python = folder / "python"
    if not python.exists():
        run(
            "micromamba",
            "create",
            "-y",
            "-p",
            python,
            "--platform",
            target.conda,
            "-c",
            "conda-forge",
            f"python={PYTHON}",
        )
    if target.system == "windows" and not (python / "Include").exists():
        (python / "Include").symlink_to("include")  # Meson asks for this spelling
    if not (folder / "site").exists():
        options = [
            "--python-version",
            PYTHON,
            "--only-binary",
            ":all:",
            *(f"--platform={tag}" for tag in target.wheels),
        ]
        run(sys.executable, "-m", "pip", "install", "--quiet", "--target", folder / "site", *options, *PACKAGES)


def interpreter(target: Target, folder: Path) -> Path:
    """A script that runs the platform's Python, and prints its paths as Linux spells them."""
    python, paths = folder / "python", [folder / "installed", folder / "site"]
    settings = {"OPENBLAS_NUM_THREADS": "1", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    if target.system == "windows":
        settings |= {
            "WINEPREFIX": str(folder / "wine"),
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": "mscoree=;mshtml=;winedbg.exe=;ucrtbase=n,b",  # NumPy needs Microsoft's C runtime
            "WINEPATH": f"Z:{python};Z:{python}/Library/bin",
            "PYTHONPATH": ";".join(f"Z:{path}" for path in paths),
        }
        command = rf"""wine {shlex.quote(f"{python}/python.exe")} "$@" </dev/null 2>&1 | sed -u 's/Z://g; s#\\\\#/#g'"""
        if not (folder / "wine").exists():
            run("env", *map("=".join, settings.items()), "wine", "winecfg", "-v", "win10")
    else:
        settings |= {"PYTHONPATH": ":".join(map(str, paths)), "OPENBLAS_CORETYPE": "ARMV8"}
        command = f'qemu-aarch64 -cpu cortex-a72 -L /usr/aarch64-linux-gnu {shlex.quote(f"{python}/bin/python")} "$@"'
    script, exports = folder / "run-python", shlex.join(map("=".join, settings.items()))
    script.write_text(f"#!/bin/bash\nset -o pipefail\nexport {exports}\n{command}\n")
    script.chmod(0o755)
    return script


def build(target: Target, folder: Path, python: Path) -> None:
    """With the project's own Meson files, into `installed`."""
    (cross := folder / "cross.ini").write_text(
        f"[binaries]\nc = '{target.compiler}'\ncython = 'cython'\npython = '{python}'\n"
        f"[built-in options]\npython.platlibdir = '{folder}/installed'\n"
        f"[host_machine]\nsystem = '{target.system}'\ncpu_family = '{target.cpu}'\ncpu = '{target.cpu}'\n"
        "endian = 'little'\n"
    )
    if not (folder / "build" / "build.ninja").exists():
        run("meson", "setup", folder / "build", "--cross-file", cross)
    run("ninja", "-C", folder / "build")
    shutil.rmtree(folder / "installed", ignore_errors=True)
    run("meson", "install", "--quiet", "-C", folder / "build")


def main(name: str, place: str, *arguments: str) -> None:
    target, folder = TARGETS[name], Path(place).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    install(target, folder)
    build(target, folder, python := interpreter(target, folder))
    run(python, "-m", "pytest", "-q", "-p", "no:cacheprovider", *(arguments or CORE_TESTS))


if __name__ == "__main__":
    if len(sys.argv) < 3 or sys.argv[1] not in TARGETS:
        sys.exit(__doc__)
    main(*sys.argv[1:])

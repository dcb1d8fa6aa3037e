"""The compiled core. `kernels` and `expsums` are the builds for the instruction set in use."""

import os
from importlib import import_module
from typing import TYPE_CHECKING

from gfam._core.cpu import instruction_sets

AVAILABLE = instruction_sets()
INSTRUCTION_SET = os.environ.get("GFAM_SIMD", "").strip().lower() or AVAILABLE[-1]
if INSTRUCTION_SET not in AVAILABLE:
    raise ImportError(f"GFAM_SIMD is {INSTRUCTION_SET!r}, but this processor runs only {', '.join(AVAILABLE)}")

if TYPE_CHECKING:
    from gfam._core import expsums, kernels
else:
    kernels = import_module(f"gfam._core.kernels_{INSTRUCTION_SET}")

    def __getattr__(name: str) -> object:
        if name != "expsums":  # which only a series needs
            raise AttributeError(name)
        return import_module(f"gfam._core.expsums_{INSTRUCTION_SET}")


__all__ = ["AVAILABLE", "INSTRUCTION_SET", "expsums", "kernels"]

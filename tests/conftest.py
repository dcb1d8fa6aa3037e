import functools
import gc
import sys
from importlib import import_module

import pytest

import gfam
from gfam import _core
from gfam._compiler.assemble import Compiled

CACHE = type(functools.cache(print))
LISTINGS = ("gfam._evaluation.programs", "gfam._evaluation.terms", "gfam._model.blueprint")


def _use_kernels(kernels):
    """Do what GFAM_SIMD does at import: put `kernels` wherever the package holds them, and forget their programs."""
    kernels.set_thread_limit(gfam.get_num_threads())
    for module in [module for name, module in sys.modules.items() if name.startswith("gfam.")]:
        if "kernels" in vars(module):
            module.kernels = kernels
        for member in vars(module).values():
            if isinstance(member, CACHE) and not member.__module__.startswith(LISTINGS):
                member.cache_clear()
    for compiled in gc.get_objects():  # their listings stay, as writing them takes most of the suite's time
        if type(compiled) is Compiled:
            vars(compiled).pop("program", None)


@pytest.fixture(scope="module", params=_core.AVAILABLE)
def instruction_set(request):
    """Each instruction set that the processor has, in one process, so that they share the reference's values."""
    before = _core.kernels
    _use_kernels(import_module(f"gfam._core.kernels_{request.param}"))
    yield request.param
    _use_kernels(before)


@pytest.fixture
def threads():
    """`gfam.set_num_threads`, undone after the test."""
    before = gfam.get_num_threads()
    yield gfam.set_num_threads
    gfam.set_num_threads(before)

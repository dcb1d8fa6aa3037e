"""The private modules that released pickles name. They have moved, so each is served as a view of `gfam` itself."""

from __future__ import annotations

from importlib.machinery import ModuleSpec
from types import ModuleType

_MODULES = {
    "gfam": "_catalogue _dask _distribution _estimate _likelihood _parse _runtime _sample _scipy_law _to_scipy"
    " _warnings",
    "gfam._catalogue": "baselines combinations families generators",
    "gfam._inference": "bootstrap compare fitting gof intervals lr_test profile result runaway simulate storage",
    "gfam._properties": "behaviour shape",
    "gfam._series": "result",
}
_RENAMED = {
    "DaskLikelihood": "Likelihood",
    "ScipyLaw": "_restore_scipy_family",
    "named_law": "_restore_scipy_family",
    "_unpickle": "_restore_distribution",
    "from_dict": "_restore_fit",
    "to_scipy": "_random_variable",
}


class ReleasedModules:
    """A finder and loader, for the end of ``sys.meta_path``."""

    def __init__(self, package: ModuleType) -> None:
        self.package = package

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        parent, _dot, child = name.rpartition(".")
        if child not in _MODULES.get(parent, "").split():
            return None
        return ModuleSpec(name, self, is_package=name in _MODULES)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = self._member

    def _member(self, name: str) -> object:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(self.package, _RENAMED.get(name, name))

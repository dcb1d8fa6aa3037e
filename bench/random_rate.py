"""The tests' random models, in a longer run on seeds of their own. An argument moves the seeds; faults go to stderr."""

import json
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module

from page import ROOT

sys.path.insert(0, str(ROOT / "tests"))  # first, as both folders have an accuracy.py
models = import_module("random_models")

COUNTS = {"stack": 250, "formula": 150, "compressed": 100}


def is_wrong(kind: str, seed: int) -> bool:
    warnings.simplefilter("ignore")
    if kind == "stack":
        faults = models.stack_faults(models.random_stack(seed))
    elif kind == "formula":
        faults = models.formula_faults(*models.random_formula(seed))
    else:
        faults = list(models.compression_faults(seed))
    if faults:
        print(kind, seed, *faults, sep="\n    ", file=sys.stderr)
    return bool(faults)


def measure(first: int) -> dict[str, tuple[int, int]]:
    """For each kind, the number drawn and the number with any fault."""
    with ProcessPoolExecutor() as pool:
        return {
            kind: (count, sum(pool.map(is_wrong, [kind] * count, range(first, first + count))))
            for kind, count in COUNTS.items()
        }


if __name__ == "__main__":
    print(json.dumps(measure(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000)))

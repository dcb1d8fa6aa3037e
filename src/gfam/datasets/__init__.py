"""The data sets on which the five families were first fitted, all complete samples; and a table with covariates."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

__all__ = ["describe", "load", "names", "table"]


def names() -> list[str]:
    """List the bundled data sets.

    Returns
    -------
    list of str
        Names for `load` and `describe`, in alphabetical order.

    Examples
    --------
    >>> from gfam import datasets
    >>> datasets.names()[:3]
    ['chemotherapy', 'components', 'conductors']
    """
    return sorted(name for name, record in _records().items() if record.get("listed", True))


def load(name: str) -> NDArray[np.float64]:
    """Load a data set.

    Parameters
    ----------
    name : str
        One of `names`, or ``"devices_as_printed"``.

    Returns
    -------
    numpy.ndarray
        A new one-dimensional float64 array, in the published order.

    Raises
    ------
    ValueError
        If there is no such data set.

    Examples
    --------
    >>> from gfam import datasets
    >>> datasets.load("electronics")[:4]
    array([0.03, 0.12, 0.22, 0.35])
    """
    if "columns" in (record := _record(name)):
        raise ValueError(f"{name} has several columns; load them with gfam.datasets.table({name!r})")
    return np.array(record["values"], dtype=np.float64)


def table(name: str) -> dict[str, NDArray[np.int64]]:
    """Load a data set that has censoring and covariates. There is one, "gbsg", whose columns `describe` lists.

    Returns
    -------
    dict of numpy.ndarray
        The columns by name, ready for `gfam.regress` or ``pandas.DataFrame``.

    Examples
    --------
    >>> from gfam import datasets
    >>> datasets.table("gbsg")["rfstime"][:2]
    array([1838,  403])
    """
    from importlib import resources

    from gfam._base.checks import unknown_name

    if name not in (tables := [key for key, record in _records().items() if "columns" in record]):
        raise unknown_name("table", name, tables)
    header, *rows = resources.files(__name__).joinpath(f"{name}.csv").read_text(encoding="utf-8").splitlines()
    return dict(zip(header.split(","), np.loadtxt(rows, np.int64, delimiter=",").T.copy(), strict=True))


def describe(name: str) -> str:
    """Say what a data set measures, in what unit, where it comes from and how it was misprinted.

    Parameters
    ----------
    name : str
        As for `load` or `table`.

    Returns
    -------
    str
        Plain text, for printing.

    Raises
    ------
    ValueError
        If there is no such data set.

    Examples
    --------
    >>> from gfam import datasets
    >>> print(datasets.describe("components"))
    components: Failure times of components
    Size:      50
    Unit:      thousands of hours
    Source:    Murthy, D. N. P., Xie, M. and Jiang, R. (2004). Weibull Models. Wiley.
    Paper:     ehlow_tl_g, mo_tlhl_g
    Misprints: none known
    """
    import textwrap

    record = _record(name)
    values = record.get("values") or next(iter(table(name).values()))
    fields = {"Size": str(len(values)), "Unit": record["unit"], "Source": record["source"]}
    if "columns" in record:
        fields["Columns"] = record["columns"]
    else:
        fields |= {"Paper": ", ".join(record["used_by"]), "Misprints": record.get("misprints", "none known")}
    lines = [
        textwrap.fill(f"{label + ':':11}{text}", 88, subsequent_indent=" " * 11, break_on_hyphens=False)
        for label, text in fields.items()
    ]
    return "\n".join([f"{name}: {record['title']}", *lines])


@functools.cache
def _records() -> dict[str, dict[str, Any]]:
    # Imported on first use, to keep them out of the cost of `import gfam`.
    import tomllib
    from importlib import resources

    return tomllib.loads(resources.files(__name__).joinpath("datasets.toml").read_text(encoding="utf-8"))


def _record(name: str) -> dict[str, Any]:
    records = _records()
    if isinstance(name, str) and name in records:
        return records[name]

    import difflib

    nearest = difflib.get_close_matches(str(name).strip().lower(), records, n=1, cutoff=0.5)
    hint = f"did you mean {nearest[0]!r}? The" if nearest else "the"
    raise ValueError(f"no data set is named {name!r}; {hint} data sets are {', '.join(names())}")

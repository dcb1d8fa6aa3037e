"""The powers and weights of an expansion as a table, with every digit that their sum needs."""

from __future__ import annotations

from decimal import Decimal
from typing import Any

from gfam._series.expand import SeriesRecord
from gfam._series.flat import DOUBLE_DIGITS, flat_powers, flat_weights, rounded
from gfam._tables.table import Table, json_ready


class TermTable(Table):
    """A row for each term. The cells are floats if doubles can sum them, and `Decimal`s if not."""

    def __init__(self, series: SeriesRecord, proof: tuple[float, float] | None = None) -> None:
        self.series, self.proof, digits = series, proof, series.digits
        in_doubles = digits <= DOUBLE_DIGITS
        rows = [
            {
                name: float(value) if in_doubles else rounded(value, digits)
                for name, value in (("power", power), ("weight", weight))
            }
            for power, weight in zip(flat_powers(series.terms).tolist(), flat_weights(series.terms), strict=True)
        ]
        notes = [
            f"The cdf of {series.law!r} is the sum of weight G^power, where G is the cdf of {series.base!r}.",
            f"Method {series.verdict}.",
            "Add the terms in doubles, with all their digits." if in_doubles else series.caution,
            series.note,
            str(proof or ""),
        ]
        super().__init__(rows, [note for note in notes if note])

    def _cells(self) -> list[list[str]]:
        return [
            list(self.columns),
            *([str(value).lower().removesuffix(".0") for value in row.values()] for row in self),
        ]

    def to_dict(self) -> dict[str, Any]:
        series = self.series
        facts = {name: getattr(series, name) for name in _FACTS} | {"pdf_error": series.measured().pdf_error}
        if self.proof:
            facts["proof"] = dict(zip(("lower", "upper"), self.proof, strict=True))
        rows = [{name: str(v) if isinstance(v, Decimal) else v for name, v in row.items()} for row in self]
        return {
            "dist": repr(series.law),
            "base": repr(series.base),
            **json_ready(facts),
            **super().to_dict(),
            "rows": rows,
        }


_FACTS = ("method", "converged", "error", "tol", "upto", "valid_upto", "digits")

"""Rows of results that print well, and convert to pandas, Markdown, LaTeX and HTML."""

from __future__ import annotations

import html
import math
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from gfam._tables.markup import latex, markdown, one_line


class Remark(NamedTuple):
    """A note beneath a table. One about a model begins with its name, the `subject`, which is the user's own text."""

    text: str
    subject: str = ""
    on_paper: str | None = None  # its words for a paper's reader, who sees neither the library nor its column names
    statistic: str = ""  # if it has one, a paper has the remark only where that is shown

    def __str__(self) -> str:
        return f"{self.subject} {self.text}" if self.subject else self.text


def paragraphs(notes: Sequence[str]) -> list[str]:
    return [textwrap.fill(one_line(note), 100, break_on_hyphens=False, break_long_words=False) for note in notes]


def json_ready(value: Any) -> Any:
    """`value` with None for each nan and infinity, which JSON cannot hold."""
    if isinstance(value, dict):
        return {key: json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    return (float(value) if math.isfinite(value) else None) if isinstance(value, float) else value


def _cell(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if not isinstance(value, float):
        return one_line(str(value))
    if value == 0 or 0.1 <= abs(value) < 1e13:
        return f"{value:.{4 if abs(value) < 100 else 3 if abs(value) < 1e4 else 2}f}"
    return f"{value:#.4g}"


class Table(Sequence[dict[str, Any]]):
    """A sequence of rows, each a dict by column name. ``table["name"]`` is a column.

    Attributes
    ----------
    columns : tuple of str
    notes : tuple of str
        What a reader of the numbers needs to know.
    """

    _remarks: tuple[tuple[Any, ...], ...] = ()  # the fields of each note's `Remark`; an old pickle has none

    def __init__(
        self, rows: Sequence[dict[str, Any]], notes: Sequence[Remark | str] = (), shown: Sequence[str] | None = None
    ) -> None:
        self._rows = list(rows)
        self.columns = tuple(self._rows[0]) if self._rows else ()
        self.notes = tuple(map(str, notes))
        self._remarks = tuple((note,) if isinstance(note, str) else tuple(note) for note in notes)
        self._shown = self.columns if shown is None else tuple(shown)

    def _as_remarks(self) -> list[Remark]:
        return [Remark(*fields) for fields in self._remarks] or list(map(Remark, self.notes))

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return map(dict, self._rows)

    def __getitem__(self, key: Any) -> Any:
        return [row[key] for row in self._rows] if isinstance(key, str) else list(self)[key]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and self._comparable() == other._comparable()

    def _comparable(self) -> list[list[tuple[str, Any]]]:
        """The rows, with one object for every nan, so that a list finds them equal."""
        return [[(name, value if value == value else math.nan) for name, value in row.items()] for row in self._rows]

    __hash__ = None  # type: ignore[assignment]

    def _cells(self) -> list[list[str]]:
        return [list(self._shown), *([_cell(row[name]) for name in self._shown] for row in self._rows)]

    def _is_text(self) -> list[bool]:
        return [any(isinstance(row[name], str) for row in self._rows) for name in self._shown]

    def _aligned(self, cells: list[list[str]]) -> list[list[str]]:
        widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
        layout = list(zip(widths, self._is_text(), strict=True))
        return [
            [cell.ljust(width) if left else cell.rjust(width) for cell, (width, left) in zip(row, layout, strict=True)]
            for row in cells
        ]

    def __repr__(self) -> str:
        grid = "\n".join("  ".join(row).rstrip() for row in self._aligned(self._cells()))
        return "\n\n".join([grid, *paragraphs(self.notes)])

    def to_markdown(self) -> str:
        """The printed columns as a Markdown table, with the notes beneath it."""
        head, *body = self._aligned([[markdown(cell) for cell in row] for row in self._cells()])
        rule = [
            ":" + "-" * (len(cell) - 1) if left else "-" * (len(cell) - 1) + ":"
            for cell, left in zip(head, self._is_text(), strict=True)
        ]
        grid = "\n".join(f"| {' | '.join(row)} |" for row in (head, rule, *body))
        return "\n\n".join([grid, *map(markdown, self.notes)])

    def to_latex(self) -> str:
        """The printed columns as a LaTeX ``tabular``, which needs no package. The notes follow as comments."""
        head, *body = (
            " & ".join(row) + r" \\" for row in self._aligned([[latex(cell) for cell in row] for row in self._cells()])
        )
        alignment = "".join("l" if left else "r" for left in self._is_text())
        lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}"]
        return "\n".join(lines + [f"% {' '.join(one_line(note).split())}" for note in self.notes])

    def _repr_html_(self) -> str:
        sides = ["left" if left else "right" for left in self._is_text()]
        head, *body = (
            "".join(
                f'<{tag} style="text-align: {side}">{html.escape(cell)}</{tag}>'
                for cell, side in zip(row, sides, strict=True)
            )
            for row, tag in zip(self._cells(), ["th"] + ["td"] * len(self), strict=True)
        )
        rows = "".join(f"<tr>{row}</tr>" for row in body)
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        table = f"<table><thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{table}{notes}</div>'  # or Jupyter would typeset $...$

    def to_dict(self) -> dict[str, Any]:
        """Every column and the notes, ready for ``json.dumps``: nan and inf become None."""
        return {"rows": json_ready(self._rows), "notes": list(self.notes)}

    def to_pandas(self) -> Any:
        """Every column, as a ``pandas.DataFrame``, with the notes in ``attrs["notes"]``."""
        try:
            import pandas as pd
        except ImportError as error:
            raise ImportError("to_pandas needs pandas: install gfam with its extra, gfam[pandas]") from error
        frame = pd.DataFrame(self._rows)
        frame.attrs["notes"] = list(self.notes)
        return frame

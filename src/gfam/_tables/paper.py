"""The table of a paper, in LaTeX. A result says what goes in which cell, and this module sets it."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from gfam._base.checks import unknown_name, whole_number
from gfam._tables.markup import GREEK, latex
from gfam._tables.table import Remark, Table

Row: TypeAlias = Sequence[str]  # cells in LaTeX

USUAL_STATISTICS = ("neg2loglik", "aic", "bic", "w_star", "a_star", "ks", "ks_pvalue")
_HEADINGS = {
    "loglik": r"$\log L$",
    "neg2loglik": r"$-2 \log L$",
    "aicc": "AICc",
    "delta": r"$\Delta$",
    "w_star": "$W^*$",
    "a_star": "$A^*$",
    "ks_pvalue": "$p$-value",
    "cv_se": "SE of CV",
    "mean_se": "Mean SE",
    "k": "$k$",
    "n": "$n$",
} | {name: name.upper() for name in ("aic", "bic", "hqic", "ks", "ss", "cv", "mse", "rmse")}
# These are read by their differences, so that their size calls for no other format.
_LOG_LIKELIHOODS = ("loglik", "neg2loglik", "aic", "aicc", "bic", "hqic", "delta", "cv", "cv_se")
_SYMBOLS = {name: "\\" + name for name in GREEK if name != "o"} | {"lam": r"\lambda"}
_PLAIN_EXPONENTS = range(-4, 7)  # beyond them a power of ten is narrower


class Style(NamedTuple):
    """What the author chose, and the cells that follow from it."""

    statistics: Sequence[str] | None
    digits: int
    escape: bool

    def chosen(self, known: Collection[str], usual: Iterable[str]) -> list[str]:
        for name in self.statistics or ():
            if name not in known:
                raise unknown_name("statistic", name, known)
        return list(usual if self.statistics is None else self.statistics)

    def text(self, label: str) -> str:
        """The cell for words of the author's own."""
        return latex(label) if self.escape else label

    def notes(self, remarks: Iterable[Remark], shown: Collection[str]) -> list[str]:
        """The remarks as a paper words them, beneath the statistics that are `shown`."""
        remarks = (one for one in remarks if not one.statistic or one.statistic in shown)
        worded = ((one.subject, one.text if one.on_paper is None else one.on_paper) for one in remarks)
        return [f"{self.text(subject)} {latex(text)}".lstrip() for subject, text in worded]

    def number(self, value: float | None, statistic: str = "") -> str:
        """The cell for a number: with `digits` decimals, and more if that would leave under two significant digits."""
        if value is None or math.isnan(value):
            return "--"
        if isinstance(value, int) or math.isinf(value):
            return f"${value}$".replace("inf", r"\infty")
        if statistic in _LOG_LIKELIHOODS:
            return f"${value:.{min(self.digits, 2)}f}$"
        mantissa, exponent = f"{value:.{max(self.digits - 2, 1)}e}".split("e")
        if int(exponent) not in _PLAIN_EXPONENTS:
            return rf"${mantissa} \times 10^{{{int(exponent)}}}$"
        return f"${value:.{max(self.digits, 1 - int(exponent))}f}$"

    def error(self, value: float) -> str:
        """A standard error, for the cell beneath its estimate."""
        return "" if math.isnan(value) else f"({self.number(value)})"


def heading(statistic: str) -> str:
    return _HEADINGS.get(statistic) or latex(statistic.capitalize())


def symbol(parameter: str) -> str:
    """A parameter as a paper writes it. After a colon comes a covariate, which stays text."""
    own, colon, covariate = parameter.partition(":")
    name, number = match.groups() if (match := re.fullmatch(r"(.+?)_?(\d+)", own)) else (own, "")
    subscript = f"_{{{number}}}" if number else ""
    if name in _SYMBOLS or re.fullmatch("[a-zA-Z]", name):
        own = f"${_SYMBOLS.get(name, name)}{subscript}$"
    else:
        own = f"{latex(name)}${subscript}$" if number else latex(name)
    return f"{own}: {latex(covariate)}" if colon else own


def spanning(cell: str, columns: int) -> str:
    return rf"\multicolumn{{{columns}}}{{c}}{{{cell}}}"


class PaperTable(NamedTuple):
    """The cells of a paper's table. All of it is LaTeX, and rows that are blank are left out."""

    title: str  # the caption, unless the author gives one
    sides: str  # l, c or r for each column
    head: Row
    blocks: Sequence[Sequence[Row]]  # with a gap between them
    notes: Sequence[str]
    groups: Sequence[tuple[str, int]] = ()  # headings above the last columns, and how many each spans


def one_model(
    style: Style,
    title: str,
    estimates: Mapping[str, float],
    errors: Mapping[str, float],
    statistics: Mapping[str, float],
    remarks: Sequence[Remark],
) -> PaperTable:
    """Estimates down the page with their standard errors beneath, then statistics. `title` is plain text."""
    rows = [
        row
        for name, value in estimates.items()
        for row in ([symbol(name), style.number(value)], ["", style.error(errors[name])])
    ]
    usual = [name for name in USUAL_STATISTICS if not math.isnan(statistics.get(name, math.nan))]
    shown = style.chosen(statistics, ["n", *usual])
    scores = [[heading(name), style.number(statistics[name], name)] for name in shown]
    notes = [*errors_note(errors.values()), *style.notes(remarks, shown)]
    return PaperTable(latex(title), "lr", ["Parameter", "Estimate"], [rows, scores], notes)


def errors_note(errors: Iterable[float]) -> list[str]:
    return [] if all(map(math.isnan, errors)) else ["Standard errors are in parentheses."]


class Publishable:
    """A result that can be set as the table of a paper."""

    def _paper_table(self, style: Style) -> PaperTable:
        raise NotImplementedError

    def to_latex(
        self,
        *,
        paper: bool = False,
        statistics: str | Iterable[str] | None = None,
        caption: str | None = None,
        label: str | None = None,
        digits: int | None = None,
        escape: bool = True,
    ) -> str:
        r"""The table of a paper: estimates with standard errors beneath, headings, a caption and notes.

        It needs the packages booktabs and graphicx, and shrinks to the width of the text if it must. With no
        argument, a comparison or a simulation gives its printed columns instead, as a bare ``tabular`` that needs
        no package.

        Parameters
        ----------
        paper : bool
            Asks for the table of a paper, as each of the other arguments does.
        statistics : str or iterable of str, optional
            Which to show, and in what order: names of columns, or of the fields of `gof`.
        caption, label : str, optional
        digits : int, optional
            Decimals, by default 4. Log-likelihoods and information criteria have at most 2.
        escape : bool
            If false, the caption and the names that you gave to models are taken as LaTeX.

        Examples
        --------
        >>> import gfam
        >>> table = gfam.compare({"Exponential": "exponential()"}, [1, 2, 4, 9])
        >>> print(table.to_latex(statistics=["neg2loglik", "w_star"], caption="Lives", label="tab:lives"))
        % Needs \usepackage{booktabs,graphicx}
        \begin{table}[htbp]
        ...
        Model & \multicolumn{1}{c}{Estimates} & $-2 \log L$ & $W^*$ \\
        \midrule
         & scale &  &  \\
        Exponential & $4.0000$ & $19.09$ & $0.0295$ \\
         & ($2.0000$) &  &  \\
        ...
        """
        is_default = not paper and escape and all(option is None for option in (statistics, caption, label, digits))
        if is_default and isinstance(self, Table):
            return Table.to_latex(self)
        if label is not None and not re.fullmatch(r"[\w:./+ -]+", label, re.ASCII):
            raise ValueError(f"label is a key for \\ref, of letters, digits and : . / + - _, so not {label!r}")
        if statistics is not None:
            statistics = list(dict.fromkeys([statistics] if isinstance(statistics, str) else statistics))
        style = Style(statistics, whole_number(4 if digits is None else digits, "digits", 0, 15), escape)
        layout = self._paper_table(style)
        return _typeset(layout, layout.title if caption is None else style.text(caption), label)


def _lines(rows: Iterable[Row]) -> str:
    return "\n".join(" & ".join(row) + r" \\" for row in rows if any(row))


def _group_lines(layout: PaperTable) -> list[str]:
    cells, rules = [], []
    first = end = len(layout.sides) - sum(span for _, span in layout.groups)
    for name, span in layout.groups:
        cells.append(spanning(name, span))
        rules.append(rf"\cmidrule(l){{{end + 1}-{end + span}}}")
        end += span
    return [_lines([[""] * first + cells]), " ".join(rules)] if cells else []


def _typeset(layout: PaperTable, caption: str, label: str | None) -> str:
    lines = [
        r"% Needs \usepackage{booktabs,graphicx}",
        r"\begin{table}[htbp]",
        r"\centering",
        rf"\caption{{{caption}}}" + (rf"\label{{{label}}}" if label else ""),
        r"\smallskip",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{layout.sides}}}",
        r"\toprule",
        *_group_lines(layout),
        _lines([layout.head]),
        r"\midrule",
        "\n\\addlinespace\n".join(filter(None, map(_lines, layout.blocks))),
        r"\bottomrule",
        r"\end{tabular}}",
    ]
    if layout.notes:
        lines += [r"\par\smallskip{\footnotesize", *layout.notes, r"\par}"]
    return "\n".join([*lines, r"\end{table}"])

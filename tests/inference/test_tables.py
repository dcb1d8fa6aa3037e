"""Tables in Markdown, HTML and LaTeX, and as a paper sets them."""

import html
import pickle
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

import gfam
from gfam._tables.paper import Style, symbol

X = [1, 2, 4, 9]  # the exponential's estimate is 4, with a standard error of 2
LABELS = [
    "<b>x</b> &amp;",
    "[a](b) ![c](d) www.example.org",
    "*a* _b_ c_d `e` ~~f~~",
    r"a\|b | c \x",
    "$x^$ 50% #1 {",
    "# title",
    "1. first",
    "- item",
    "> quote",
    '\N{GREEK SMALL LETTER ALPHA} ≤ "b" -- c',
]


@pytest.fixture(scope="module")
def labelled():
    """Every model fails, so that each label also begins a note."""
    return gfam.compare(dict.fromkeys(LABELS, "kumaraswamy()"), X)


def cells(latex):
    return [[cell.strip() for cell in line[:-2].split(" & ")] for line in latex.splitlines() if line.endswith(r"\\")]


@pytest.mark.parametrize("form", ["markdown", "html"])
def test_labels_stay_text_on_a_page(labelled, form):
    reader = MarkdownIt("commonmark").enable(["table", "strikethrough"])
    page = reader.render(labelled.to_markdown()) if form == "markdown" else labelled._repr_html_()
    assert set(re.findall(r"<(\w+)", page)) <= {"div", "table", "thead", "tbody", "tr", "th", "td", "p"}
    assert [html.unescape(cell) for cell in re.findall(r"<tr>\s*<td[^>]*>(.*?)</td>", page)] == LABELS
    assert [html.unescape(note) for note in re.findall(r"<p>([^<]*) failed", page)] == LABELS


def test_a_label_stays_on_its_line():
    table = gfam.compare({"a\n\nb\x1b": "exponential()"}, X)
    for text in (str(table), table.to_markdown(), table.to_latex(), table.to_latex(paper=True)):
        assert "a b" in text and "\x1b" not in text


def test_the_default_latex_is_a_bare_tabular():
    lines = gfam.compare(["exponential()"], gfam.Sample(X, [1, 1, 1, 0])).to_latex().splitlines()
    assert lines[:7] == [
        r"\begin{tabular}{llrrrrr}",
        r"\hline",
        r"model         & status    &   k &  delta & neg2loglik &     aic &     bic \\",
        r"\hline",
        r"exponential() & converged &   1 & 0.0000 &    16.0439 & 18.0439 & 17.4302 \\",
        r"\hline",
        r"\end{tabular}",
    ]


def test_comparison_for_a_paper():
    table = gfam.compare({"E": "exponential()", "K": "kumaraswamy()"}, X)
    text = table.to_latex(statistics=["aic", "neg2loglik", "k"], caption="5% of $", label="tab:a_1", digits=3)
    assert cells(text) == [
        ["Model", r"\multicolumn{1}{c}{Estimates}", "AIC", r"$-2 \log L$", "$k$"],
        ["", "scale", "", "", ""],
        ["E", "$4.000$", "$21.09$", "$19.09$", "$1$"],  # 8 (1 + log 4)
        ["", "($2.000$)", "", "", ""],
        ["K", "", "--", "--", "--"],
    ]
    assert r"\caption{5\% of \$}\label{tab:a_1}" in text and "K failed" in text and "p-value" not in text
    assert "$W^*$ & $A^*$" in table.to_latex(paper=True) and "$p$" not in table.to_latex(paper=True)
    raw = gfam.compare({"$K_1$": "kumaraswamy()"}, X).to_latex(caption=r"\emph{a}", escape=False)
    assert r"\caption{\emph{a}}" in raw and raw.count("$K_1$") == 2


def test_fit_for_a_paper():
    assert cells(gfam.fit("exponential()", X).to_latex(statistics=["n", "loglik"]))[1:] == [
        ["scale", "$4.0000$"],
        ["", "($2.0000$)"],
        ["$n$", "$4$"],
        [r"$\log L$", "$-9.55$"],
    ]
    assert "parentheses" not in gfam.fit("exponential()", X, method="cvm").to_latex()


def test_simulation_for_a_paper():
    study = gfam.simulate("exponential(scale=2)", [10, 40], 20, methods=["mle", "cvm"])
    _, head, values, errors, *rest = cells(study.to_latex(statistics=["mse", "coverage"]))
    mle, cvm = (((study.estimates[10, method] - 2) ** 2).ravel() for method in ("mle", "cvm"))
    assert head == ["$n$", "Parameter", "True", "MSE", "Coverage", "MSE"] and len(rest) == 2
    assert values[:4] + values[5:] == ["$10$", "scale", "$2.0000$", f"${mle.mean():.4f}$", f"${cvm.mean():.4f}$"]
    assert errors[5] == f"(${cvm.std(ddof=1) / 20**0.5:.4f}$)"


def test_released_tables_can_be_set():
    objects = pickle.loads((Path(__file__).parents[1] / "stored" / "types-0.1.0.pickle").read_bytes())["objects"]
    assert all("shape" in objects[name].to_latex(paper=True) for name in ("Comparison", "Simulation"))
    assert objects["Simulation"].start is None


def test_numbers_and_symbols():
    assert [Style(None, 4, True).number(x) for x in (-0.5, 0.0, 0.000123, 1.234e-7, 9.9999e9, -float("inf"))] == [
        "$-0.5000$",
        "$0.0000$",
        "$0.00012$",
        r"$1.23 \times 10^{-7}$",
        r"$1.00 \times 10^{10}$",
        r"$-\infty$",
    ]
    assert [symbol(name) for name in ("lam", "beta_2", "scale_2", "c:dose_1=5%")] == [
        r"$\lambda$",
        r"$\beta_{2}$",
        "scale$_{2}$",
        r"$c$: dose\_1=5\%",
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"statistics": "aci"}, "unknown statistic"), ({"label": "a}"}, "label"), ({"digits": 99}, "at most 15")],
)
def test_bad_options(labelled, options, message):
    with pytest.raises(ValueError, match=message):
        labelled.to_latex(**options)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(labelled, tmp_path):
    table = gfam.compare(["hlllw()", "burr_xii()"], gfam.datasets.load("kevlar"))
    study = gfam.simulate("weibull(shape=2, scale=3)", [20], 5, methods=["mle", "mps"])
    tables = [labelled.to_latex(), table.best.to_latex(), study.to_latex(statistics=[])]
    tables += [one.to_latex(caption=" ".join(LABELS), label="tab:a_1") for one in (labelled, table, study)]
    preamble = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    (tmp_path / "paper.tex").write_text("\n\n".join([preamble, *tables, r"\end{document}"]), encoding="utf-8")
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "paper"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout

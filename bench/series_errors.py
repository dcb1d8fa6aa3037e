"""Draw docs/images/series.png, and print the table of steep cases in docs/series.md."""

import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import gfam

IMAGE = Path(__file__).parent.parent / "docs" / "images" / "series.png"
STEEP = [
    gfam.wtl_g(gfam.logistic(0, 1), alpha=2, beta=2),
    gfam.ehlow_tl_g(gfam.logistic(0, 1), alpha=9.25, beta=1.2, delta=0.164),
    gfam.mo_tlhl_g(gfam.logistic(0, 1), b=1.1, delta=0.02),
]
TOL = 1e-9


def name(dist):
    return repr(dist).replace("logistic(loc=0, scale=1), ", "")


def draw_taylor(axes):
    dist = gfam.wtl_g(gfam.uniform(scale=1), alpha=2, beta=1)
    series = dist.expansion(1e-14, "taylor", upto=0.38)
    for upto in (0.2, 0.3, 0.38, 0.45):
        g = np.linspace(0, upto, 500)[:, None]
        errors = np.abs(np.cumsum(series.weights * g**series.powers, axis=1) - dist.cdf(g)).max(axis=0)
        axes.semilogy(np.arange(len(errors)) + 1, errors, linewidth=1, label=f"upto={upto}")
    axes.set(title="Taylor: wtl_g(alpha=2, beta=1), radius 0.414", ylabel="largest error of the cdf", xlim=(0, 200))
    axes.legend(loc="center right", bbox_to_anchor=(1, 0.66), frameon=False)


def draw_fitted(axes):
    base, counts = gfam.logistic(0, 1), [2, *range(5, 105, 5)]
    for dist in (
        gfam.mo_tlhl_g(base, b=1.09, delta=2.05),
        gfam.wtl_g(base, alpha=1.096, beta=0.099),
        gfam.wtl_g(base, alpha=1.5, beta=0.7),
        STEEP[0],
    ):
        sums = [dist.expansion(1e-14, "fitted", max_terms=count, exact=False) for count in counts]
        axes.semilogy([len(s.powers) for s in sums], [s.error for s in sums], ".-", linewidth=1, label=name(dist))
    axes.set(title="Fitted: all of [0, 1]")
    axes.legend(loc="upper right", frameon=False)


def least_weight(dist, tol):
    """A lower bound on sum |weights| for any sum of real powers within `tol` of F on [0, 1].

    In s = log(-log G), every term G^p has modulus at most 1 for |Im s| <= pi / 2. Average it against exp(i w s) in
    a Gaussian window, and move the contour to that edge: the result is at most exp(pi^2 / (8 width^2) - pi w / 2).
    So the same average of F, less `tol`, is at most sum |weights| times that.
    """
    step, frequencies = 1 / 128, np.arange(1, 70, 0.25)
    s = np.arange(-14, 14, step)
    cdf = dist.cdf(-np.exp(s) - np.log(-np.expm1(-np.exp(s))))
    waves, bound = np.exp(1j * np.outer(frequencies, s)), 0.0
    for width in (0.3, 0.4, 0.5, 0.7, 1, 1.4):
        windows = np.exp(-0.5 * ((s[:, None] - np.arange(-3, 3, 0.25)) / width) ** 2)
        averages = np.abs(waves @ (cdf[:, None] * windows / windows.sum(axis=0))).max(axis=1)
        bound = max(bound, ((averages - tol) * np.exp(np.pi * frequencies / 2 - np.pi**2 / (8 * width**2))).max())
    return bound


def main():
    warnings.simplefilter("ignore", gfam.AccuracyWarning)
    plt.rcParams["font.size"] = 9
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
    draw_taylor(left)
    draw_fitted(right)
    for axes in (left, right):
        axes.set(xlabel="terms", ylim=(1e-17, 1e4))
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(IMAGE, dpi=100)

    for dist in STEEP:
        reach = next(upto for upto in np.arange(9, 0, -1) / 10 if dist.expansion(TOL, upto=upto, exact=False).converged)
        error = dist.expansion(TOL, exact=False).error
        print(f"| `{name(dist)}` | {error:.1e} | {least_weight(dist, TOL):.1e} | {reach} |")


if __name__ == "__main__":
    main()

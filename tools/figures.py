"""Draw the manual's figures that no benchmark draws."""

from pathlib import Path

import pandas as pd

import gfam

IMAGES = Path(__file__).parent.parent / "docs" / "images"


def main() -> None:
    kevlar = gfam.datasets.load("kevlar")
    gfam.fit(gfam.hlllw(), kevlar).plot().savefig(IMAGES / "fit.png", dpi=110)
    gfam.discover(kevlar).plot().figure.savefig(IMAGES / "discovery.png", dpi=110)

    hours = [410, 620, 730, 900, 1050, 1200, 1340, 1500, 1720, 2000]
    lives = gfam.Sample(hours, event=[1, 1, 0, 1, 1, 0, 1, 1, 1, 0], weights=[1] * 9 + [4])
    ax = gfam.plots.probability_paper(gfam.fit(gfam.weibull(), lives), "weibull", level=0.9)
    ax.axhline(0.1, color="grey", linestyle=":")
    ax.figure.savefig(IMAGES / "paper.png", dpi=100)

    gbsg = pd.DataFrame(gfam.datasets.table("gbsg")).astype({"grade": "category"})
    lives = gfam.Sample(gbsg.rfstime, event=gbsg.status)
    fit = gfam.regress(gfam.weibull(), lives, gbsg, on={"scale": ["hormon", "nodes", "grade"]})
    fit.plot(by="grade").savefig(IMAGES / "regression.png", dpi=100)


if __name__ == "__main__":
    main()

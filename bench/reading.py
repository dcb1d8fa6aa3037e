"""The whole of `gfam fit` on a file of a million rows, beside a script that reads it with pandas and fits the same.

A number of rows given as an argument takes the place of the million.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

SCRIPT = """
import json, sys, gfam, pandas
frame = pandas.read_csv(sys.argv[1], **json.loads(sys.argv[2]))
print(json.dumps(gfam.fit(gfam.weibull(), gfam.Sample(frame["hours"], frame["failed"])).to_dict()))
"""
# The header, the format of a row, its decimal mark, and the arguments that pandas needs.
FILES = {
    "plain": ("id,hours,failed", "{0},{1:.6f},{2}", ".", {}),
    "decimal commas": ("id;hours;failed", "{0};{1:.6f};{2}", ",", {"sep": ";", "decimal": ","}),
    "quoted commas in text": ("id,site,hours,failed", '{0},"Hall {3}, north",{1:.2f},{2}', ".", {}),
    "quoted commas in numbers": ("id,hours,failed", '{0},"{1:,.2f}",{2}', ".", {"thousands": ","}),
}


def write(path: Path, header: str, row: str, mark: str, size: int) -> None:
    rng = np.random.default_rng(0)
    lives = zip(1 + 5000 * rng.weibull(1.5, size), rng.binomial(1, 0.8, size), strict=True)
    with path.open("w") as file:
        print(header, file=file)
        for i, (hours, failed) in enumerate(lives):
            print(row.format(i + 1, hours, failed, i % 40).replace(".", mark), file=file)


def run(arguments: list[str]) -> tuple[float, float, float]:
    """The seconds of processor time, the peak megabytes and the log-likelihood of a Python process."""
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE) as process:
        loglik = json.load(process.stdout)["loglik"]
        usage = os.wait4(process.pid, 0)[2]
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), loglik


def main(size: int) -> None:
    print("| File | gfam, s | pandas, s | Ratio | gfam, MB | pandas, MB |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "lives.csv")
        command = ["-m", "gfam", "fit", str(path), "--column", "hours", "--event", "failed", "--model", "weibull()"]
        for name, (header, row, mark, settings) in FILES.items():
            write(path, header, row, mark, size)
            rounds = [
                (run([*command, "--json"]), run(["-c", SCRIPT, str(path), json.dumps(settings)])) for _ in range(3)
            ]
            (ours, memory, loglik), (theirs, their_memory, their_loglik) = map(min, zip(*rounds, strict=True))
            assert math.isclose(loglik, their_loglik, rel_tol=1e-12)
            print(f"| {name} | {ours:.2f} | {theirs:.2f} | {ours / theirs:.2f} | {memory:.0f} | {their_memory:.0f} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10**6)

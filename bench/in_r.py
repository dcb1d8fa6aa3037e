"""Timing a call in R, which must be on the PATH with its packages survival and flexsurv."""

import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from timing import LEAST_SECONDS

_SCRIPT = """
suppressMessages(library(flexsurv))
d <- read.csv("data.csv")
best <- Inf; rounds <- 0; end <- Sys.time() + {seconds}
while (rounds < 3 || Sys.time() < end) {{
  start <- Sys.time(); fit <- {call}
  best <- min(best, as.numeric(Sys.time() - start, units = "secs")); rounds <- rounds + 1
}}
cat(sprintf("%.17g", c(best, logLik(fit))))
"""


def best_in_r(call: str, columns: Mapping[str, np.ndarray]) -> tuple[float, float]:
    """The least seconds of `call`, which fits a model to the data frame d; and its log-likelihood."""
    with tempfile.TemporaryDirectory() as folder:
        rows = np.column_stack(list(columns.values()))
        np.savetxt(Path(folder, "data.csv"), rows, "%.17g", ",", header=",".join(columns), comments="")
        Path(folder, "time.R").write_text(_SCRIPT.format(call=call, seconds=LEAST_SECONDS))
        seconds, loglik = map(float, subprocess.check_output(["Rscript", "time.R"], cwd=folder).split())
    return seconds, loglik

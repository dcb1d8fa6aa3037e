"""What the two generated pages share."""

import json
import os
import subprocess
import sys
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import geometric_mean

from gfam._core import INSTRUCTION_SET

ROOT = Path(__file__).parent.parent


def output(script: str, *arguments: str, build: str = INSTRUCTION_SET) -> str:
    """What a benchmark prints. It is kept in build/, and with --resume on the command line it is read from there."""
    kept = ROOT / "build" / "bench" / " ".join([script, *arguments, build])
    if not (kept.exists() and "--resume" in sys.argv):
        print(kept.name, file=sys.stderr)
        command = [sys.executable, Path(__file__).with_name(f"{script}.py"), *arguments]
        printed = subprocess.check_output(command, env=os.environ | {"GFAM_SIMD": build})
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_bytes(printed)
    return kept.read_text(encoding="utf-8").strip()


def run(script: str, *arguments: str, build: str = INSTRUCTION_SET) -> dict:
    return json.loads(output(script, *arguments, build=build))


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 20 else f"{value:.1f}" if value >= 2 else f"{value:.2f}"


def ratio(times: dict, ours: str = "gfam") -> float:
    return min(times[peer] for peer in ("peer", "JAX", "NumPy") if peer in times) / times[ours]


def judged(value: float) -> str:
    """A ratio, in bold if it is a loss."""
    return figure(value) if value >= 1 else f"**{figure(value)}**"


def mean_ratio(contests: Iterable[dict], ours: str = "gfam") -> float:
    return geometric_mean(ratio(times, ours) for times in contests)


def mean_time(contests: Iterable[dict], ours: str = "gfam") -> float:
    return geometric_mean(times[ours] for times in contests)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in [header, ["---"] * len(header), *rows])


def write(name: str, blocks: Iterable[str]) -> None:
    """Write docs/`name`.md from headings, tables and paragraphs."""
    banner = f"<!-- Written by `python bench/{name}.py`. Edit that, not this file. -->"
    filled = (
        block
        if block.startswith(("#", "|", "!["))
        else textwrap.fill(" ".join(block.split()), 120, break_on_hyphens=False)
        for block in blocks
    )
    (ROOT / "docs" / f"{name}.md").write_text("\n\n".join([banner, *filled]) + "\n", encoding="utf-8")

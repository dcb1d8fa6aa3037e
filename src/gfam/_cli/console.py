"""What the commands write."""

from __future__ import annotations

import io
import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gfam._base.files import write_whole


def report(kind: str, message: object) -> None:
    """Write a note, a warning or an error to standard error, on one line."""
    print(f"gfam: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


def print_json(value: Any) -> None:
    print(json.dumps(value, allow_nan=False))


def print_table(table: Any, style: str, **settings: Any) -> None:
    """Print a table as text, json, markdown or latex."""
    if style == "json":
        print_json(table.to_dict())
        return
    try:
        print(table if style == "text" else getattr(table, f"to_{style}")(**settings))
    except ValueError:
        print(table)  # a misspelt statistic must not cost the result of a long run
        raise


def plotter(file: str | None, plot: str, **settings: Any) -> Callable[[Any], None]:
    """A function that draws `gfam.plots.<plot>` into `file`. It fails now, before the work, if it is bound to."""
    if file is None:
        return lambda _: None
    from gfam import plots
    from gfam.plots._canvas import require_matplotlib

    require_matplotlib()
    from matplotlib import pyplot
    from matplotlib.backend_bases import FigureCanvasBase

    path, formats = Path(file), FigureCanvasBase.get_supported_filetypes()
    if path.suffix[1:].lower() not in formats:
        raise ValueError(f"--plot {file}: the name must end in an image format, such as .png, .pdf or .svg")
    if not path.parent.is_dir():
        raise ValueError(f"--plot {file}: there is no folder {path.parent}")
    pyplot.switch_backend("agg")

    def draw(subject: Any) -> None:
        figure, image = getattr(plots, plot)(subject, **settings).figure, io.BytesIO()
        figure.savefig(image, format=path.suffix[1:], dpi=150)
        pyplot.close(figure)
        write_whole(path, image.getvalue())

    return draw

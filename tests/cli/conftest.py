import io
import shlex
import sys

import pytest

from gfam._cli import data, main
from gfam._cli.parser import parse


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, stdin=""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin.encode())))
        return main(arguments), *capsys.readouterr()

    return run


@pytest.fixture
def read(tmp_path):
    """What the command makes of a file, under options as they are typed."""

    def read(content, options="", covariates=()):
        path = tmp_path / "data"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return data.load(parse(["fit", str(path), "--model", "weibull()", *shlex.split(options)]), covariates)

    return read

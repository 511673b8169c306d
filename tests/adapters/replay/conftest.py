import csv
import io
import json
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from ktstream.adapters.cli import main


@dataclass
class Run:
    status: int
    output: str
    messages: str

    @property
    def rows(self):
        assert self.status == 0, self.messages
        return list(csv.DictReader(io.StringIO(self.output)))

    @property
    def records(self):
        assert self.status == 0, self.messages
        return [json.loads(line) for line in self.output.splitlines()]

    def column(self, name):
        return [float(row[name]) if row[name] else None for row in self.rows]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def wave():
    """Give noisy readings as a file would hold them."""

    def wave(count, seed=0, level=0.0):
        noise = np.random.default_rng(seed).normal(0, 0.2, count)
        return np.round(level + np.sin(np.arange(count) / 6) + noise, 3)

    return wave


@pytest.fixture
def replay(caplog):
    """Run `ktstream replay in.csv ...` in this process. `content` is the file's text, or its columns by name."""

    def replay(content, *arguments):
        if isinstance(content, dict):
            rows = [content, *zip(*content.values(), strict=True)]
            content = "".join(",".join(map(str, row)) + "\n" for row in rows)
        if content is not None:
            Path("in.csv").write_text(content, "utf-8")
        caplog.clear()
        result = CliRunner().invoke(main, ["replay", "in.csv", *map(str, arguments)], catch_exceptions=False)
        return Run(result.exit_code, result.stdout, "\n".join([*caplog.messages, result.stderr]))

    return replay


@pytest.fixture
def spawn():
    """Start `ktstream replay` in a process of its own, with a pipe on each side."""
    with ExitStack() as stack:

        def spawn(*arguments):
            command = [sys.executable, "-m", "ktstream.adapters.cli", "replay", *map(str, arguments)]
            pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
            process = stack.enter_context(subprocess.Popen(command, bufsize=0, **pipes))
            stack.callback(process.kill)
            return process

        yield spawn

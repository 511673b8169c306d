"""Wrong calls and failures: the exit status, and a message that names the cause."""

import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["--column", "depth"], 2, "The choices are x, note"),
        (["--column", "note"], 2, "holds no numbers"),
        (["--time", "note"], 2, "which is not a time"),
        (["--timescale", "soon"], 2, "not a duration"),
        (["--timescale", "5min"], 2, "needs times"),
        (["--timescale", "-3"], 2, "timescale"),
        (["--noise-std", "nan"], 2, "noise"),
        (["--valid-range", "5", "1"], 2, "range"),
        (["--lag", "-1"], 2, "lag"),
        (["--horizon", "-1"], 2, "--horizon"),
        (["--speed", "0"], 2, "above zero"),
        (["--speed", "2"], 2, "needs times"),
        (["--encoding", "runes"], 2, "unknown"),
        (["--delimiter", "ab"], 2, "one character"),
        (["--limit", "rows=4"], 2, "line, depth"),
        (["--sheet", "a"], 2, "workbook"),
        (["--to", "http://127.0.0.1"], 2, "mqtt"),
        (["-o", "out.xlsx"], 2, ".csv, .jsonl or .parquet"),
        (["-o", "absent/out.csv"], 1, "cannot write absent/out.csv"),
        (["--report", "absent/out.html"], 1, "cannot write the report"),
        (["--limit", "line=4"], 1, "--limit line=8"),
    ],
    ids=str,
)
def test_refusals(replay, arguments, status, message):
    run = replay("x,note\n1.5,a\n2.5,b\n", *arguments)
    assert (run.status, run.output) == (status, "")
    assert message in run.messages


def test_a_file_that_is_not_there(replay):
    run = replay(None)
    assert run.status == 1
    assert "in.csv: No such file" in run.messages


def test_help_loads_no_heavy_library():
    code = (
        "import sys; from ktstream.adapters.cli import main\n"
        "for arguments in (['--help'], ['replay', '--help']): main(arguments, standalone_mode=False)\n"
        "sys.exit(' '.join({'numpy', 'numba', 'faiss', 'pyarrow'} & set(sys.modules)) or None)"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert (result.returncode, result.stderr) == (0, "")
    assert "--timescale" in result.stdout


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no device that is always full")
def test_a_full_disk(replay):
    run = replay("x\n1.5\n", "-o", "/dev/full")
    assert run.status == 1
    assert "No space left on device: free some" in run.messages


def test_parquet_is_not_sent_to_a_terminal(replay, monkeypatch):
    monkeypatch.setattr("os.isatty", lambda descriptor: True)
    run = replay("x\n1.5\n", "--format", "parquet")
    assert (run.status, run.output) == (2, "")

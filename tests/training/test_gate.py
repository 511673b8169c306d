"""The quick part of the gate, and that the gate can fail."""

import numpy as np
import pytest

from ktstream._core.mixing.weights import CONTRACT, SHIPPED, read_weights, write_weights
from training.gate import __main__ as gate
from training.gate.cases import cases
from training.gate.comparison import compare, table
from training.gate.record import read_record
from training.gate.trials import QUICK_SENSORS, simulated
from training.gate.worker import run_job


def test_no_kind_of_sensor_is_clearly_worse_than_recorded():
    trials, record = list(simulated(QUICK_SENSORS)), read_record()
    names = [trial.name for trial in trials]
    assert names == list(record), "the simulator has changed: run python -m training.gate --promote"
    now = [trial.figures(run_job(*trial.job)) for trial in trials]
    rows = compare(names, [trial.sensor.kind for trial in trials], list(record.values()), now)
    assert not any(row.clearly_worse for row in rows.values()), table(rows)
    assert max(row.mean for (kind, _), row in rows.items() if kind == "all") < 1.01, table(rows)


@pytest.mark.parametrize("case", cases(), ids=lambda case: case.trial.name)
def test_a_past_fault_has_not_come_back(case):
    assert case.figure(run_job(*case.trial.job)) <= case.limit


def test_weights_that_pass_every_reading_through_are_not_promoted(tmp_path, monkeypatch, capsys):
    arrays, _ = read_weights(SHIPPED)
    arrays["output_bias"][CONTRACT["outputs"].index("value.reading")] += 100
    write_weights(tmp_path / "raw.npz", arrays, {})
    (tmp_path / "own").mkdir()
    (tmp_path / "own" / "probe.csv").write_text("t,y\n" + "".join(f"{k},{np.sin(k / 9):.3f}\n" for k in range(200)))
    monkeypatch.setattr(gate, "SENSORS", 30)
    monkeypatch.setattr(gate, "SHIPPED", tmp_path / "shipped.npz")
    monkeypatch.setattr(gate, "_export", lambda revision, folder: gate.ROOT)  # which is already compiled
    arguments = [tmp_path / "raw.npz", "--promote", "--plot", tmp_path / "gate.png", "--recordings", tmp_path / "own"]
    assert gate.main(list(map(str, arguments))) == 1
    printed = capsys.readouterr().out
    assert "all: value" in printed.splitlines()[-1]
    assert "probe.csv" in printed
    assert (tmp_path / "gate.png").stat().st_size > 10_000
    assert not (tmp_path / "shipped.npz").exists()

import numpy as np
import pytest
from click.testing import CliRunner

from demos.benchmark import main
from demos.benchmarks import accuracy, classic, forecasts
from demos.systems import noisy


def rows_of(markdown):
    return [line.strip("| ").split(" | ") for line in markdown.splitlines() if line.startswith("|")]


@pytest.fixture
def recording(tmp_path):
    lines = [f"{k},{'' if k == 7 else np.sin(k / 5)},3,ok" for k in range(400)]
    path = tmp_path / "probe.csv"
    path.write_text("\n".join(["seconds,level,battery,status", *lines]))
    return str(path)


def test_a_recording_is_scored_without_its_clock_constants_and_text(recording):
    result = CliRunner().invoke(main, ["--quick", "--csv", recording], catch_exceptions=False)
    scored = [row for row in rows_of(result.stdout) if row[0].startswith("probe")]
    assert [row[0] for row in scored] == ["probe: level"] * 3  # one level of noise, and two horizons
    assert np.isfinite([float(cell) for row in scored for cell in row[2:]]).all()


@pytest.mark.parametrize(
    ("arguments", "named"),
    [(["--column", "level", "--column", "depth"], "depth"), (["--column", "status"], "no column"), (["speed"], "only")],
)
def test_a_wrong_call_is_explained(recording, arguments, named):
    result = CliRunner().invoke(main, ["--csv", recording, *arguments])
    assert result.exit_code == 2
    assert named in result.stderr


def test_tuning_finds_the_best_exponential_average():
    truth = np.random.default_rng(1).normal(0, 0.1, 5000).cumsum()
    readings = noisy(truth, 1)
    scan = [accuracy.error(accuracy.exponential_average(readings, w), truth) for w in np.linspace(0.005, 1, 200)]
    tuned = accuracy.tuned_error(accuracy.PEERS["Exponential average"], readings, truth)
    assert tuned == pytest.approx(min(scan), rel=0.002)


def test_an_exact_forecaster_scores_no_error():
    class Ramp:
        seen = 0

        def learn_one(self, _):
            self.seen += 1

        def forecast(self, horizon):
            return list(range(self.seen, self.seen + horizon))

    assert forecasts.errors(Ramp(), np.arange(100.0)).tolist() == [0, 0]


def test_filter_record_is_timed_against_a_filter_of_equal_accuracy(capsys):
    classic.run(quick=True)
    rows = rows_of(capsys.readouterr().out)[2:]
    assert len(rows) == 2
    for *_, ours, plain in rows:
        assert float(ours) == pytest.approx(float(plain), rel=0.02)

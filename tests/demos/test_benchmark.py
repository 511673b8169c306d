import numpy as np
import pytest
from click.testing import CliRunner

from demos.benchmark import main
from demos.benchmarks import _tracker, accuracy, classic, days, forecasts, noise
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
    assert [row[0] for row in scored] == ["probe: level"] * 5  # accuracy, two horizons, the rate and the smoother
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


def test_the_tracker_is_the_kalman_filter_in_its_steady_state():
    readings = noisy(np.arange(400.0), 4)
    kalman = accuracy.constant_velocity(readings, 0.01)
    gain = (accuracy.constant_velocity(readings + (np.arange(400) == 399), 0.01) - kalman)[-1]
    assert _tracker.tracked_level(readings, gain)[200:] == pytest.approx(kalman[200:])
    assert _tracker.tracked_slope(3 * np.arange(400.0), gain, 2)[-1] == pytest.approx(3)


def test_the_running_median_sees_only_the_past():
    assert noise.running_median(np.array([0.0, 0, 9, 0, 0, 5, 5, 5]), 3).tolist() == [0, 0, 0, 0, 0, 0, 5, 5]


def test_a_reference_in_other_units_is_matched_to_a_sensor_with_spikes():
    truth = np.sin(np.arange(2000) / 50)
    readings = noisy(truth, 1e-4) + 5 * (np.arange(2000) % 20 == 0)
    assert noise.matched(32 + 1.8 * truth, readings) == pytest.approx(truth, abs=0.01)


def test_the_usual_day_is_exact_where_all_days_are_alike():
    day = np.random.default_rng(0).normal(size=days.STEPS_A_DAY)
    assert days.usual_day(np.tile(day, 4), 3, 16) == pytest.approx(day)


def test_pairs_and_timed_recordings_go_to_their_own_sections(tmp_path):
    hours, truth = np.datetime64("2026-01-05T00:00:00") + 3600 * np.arange(150), np.sin(np.arange(150) / 3.82)
    rows = zip(hours, noisy(truth, 0.01), truth, strict=True)
    (path := tmp_path / "tank.csv").write_text("time,y,ref\n" + "".join(f"{t},{y},{x}\n" for t, y, x in rows))
    result = CliRunner().invoke(main, ["--quick", "--pair", str(path), "--timed", str(path)], catch_exceptions=False)
    scored = [row for row in rows_of(result.stdout) if row[0].startswith("tank")]
    assert [row[0] for row in scored] == ["tank", "tank: y", "tank: ref"]
    assert np.isfinite([float(cell) for row in scored for cell in row[1:4]]).all()


def test_an_exact_forecaster_scores_no_error():
    class Ramp:
        seen = 0

        def learn_one(self, _):
            self.seen += 1

        def forecast(self, horizon):
            return list(range(self.seen, self.seen + horizon))

    assert forecasts.errors(Ramp(), np.arange(100.0)).tolist() == [0, 0]


@pytest.mark.long
def test_filter_record_is_timed_against_a_filter_of_equal_accuracy(capsys):
    classic.run(quick=True)
    rows = rows_of(capsys.readouterr().out)[2:]
    assert len(rows) == 2
    for *_, ours, plain in rows:
        assert float(ours) == pytest.approx(float(plain), rel=0.02)

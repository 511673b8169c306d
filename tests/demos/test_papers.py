import numpy as np
import pytest
from click.testing import CliRunner

from demos.papers import deterministic, filtering, forecasts, noise_bias
from demos.papers.__main__ import EXPERIMENTS, main
from demos.papers.trials import CLASSIC, CLASSIC_2, CLASSIC_4, errors, trials
from demos.papers.variants import Variant
from demos.papers.workers import each, workers
from demos.systems import rmse

ALLOWANCE = 1.04  # over a published RMSE


@pytest.mark.long
@pytest.mark.parametrize("noise", filtering.PUBLISHED)
def test_the_2017_figures_reproduce(noise):
    assert np.mean(errors(trials(CLASSIC_2, False, noise))) < ALLOWANCE * filtering.PUBLISHED[noise][1]


@pytest.mark.long
def test_the_2016_lorenz63_figure_reproduces():
    runs = trials(CLASSIC_4, False, 0.0, deterministic.L63_R, deterministic.L63_SAMPLES)
    assert np.mean(errors(runs)) < ALLOWANCE * deterministic.L63_PUBLISHED


@pytest.mark.long
def test_the_2016_lorenz96_figure_reproduces():
    error = rmse(*deterministic.lorenz96_run(CLASSIC, deterministic.L96_SAMPLES, seed=0))
    assert error < ALLOWANCE * deterministic.L96_PUBLISHED


def test_noise_in_the_searched_vectors_is_what_correlates_the_forecasts_errors():
    assert noise_bias.model_error((20, 0))[1] > 0.6
    assert noise_bias.model_error((0, 20))[1] < 0.3


@pytest.mark.long
def test_the_plain_variant_filters_as_well_as_the_library():
    (plain_R, error, _), _ = noise_bias.with_variant(8000, Variant())
    library_R, library_error, _ = noise_bias.with_settings(8000, {})
    assert plain_R == pytest.approx(library_R, rel=0.1)
    assert error == pytest.approx(library_error, rel=0.03)


def test_raw_analogs_forecast_the_samples_from_each_origin_on():
    readings = np.arange(1000.0) % 25
    ahead = forecasts.raw_analogs(readings, 800, range(900, 901))
    assert ahead[0] == pytest.approx(readings[900 : 900 + forecasts.HORIZON])


def test_workers_return_results_in_the_order_of_the_calls():
    with workers(2):
        assert each(pow, [(2, 3), (3, 2), (5, 1)]) == [8, 9, 5]


@pytest.mark.long
def test_the_quick_run_writes_a_table_and_a_plot_for_each_experiment(tmp_path):
    result = CliRunner().invoke(main, ["--quick", "--jobs", "1", "--output", str(tmp_path)], catch_exceptions=False)
    assert result.exit_code == 0
    for name in EXPERIMENTS:
        text = (tmp_path / f"{name}.md").read_text(encoding="utf-8")
        assert text in result.stdout
        assert "| --- |" in text
        assert "nan" not in text
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")

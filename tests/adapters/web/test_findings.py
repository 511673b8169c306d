import numpy as np
import pytest

from ktstream import KalmanTakens
from ktstream.adapters.web.advice import Trial, advice
from ktstream.adapters.web.findings import findings
from ktstream.adapters.web.tally import Tally
from tests.adapters.web.made import records, wave


def said(*some, suggested=None, **options):
    tally, trial = Tally(), Trial()
    for made in some:
        tally.add(made, options.get("period"))
        trial.add(made)
    return " ".join(findings(tally, lambda: advice(tally, options, suggested, trial)).values())


def test_the_figures_are_those_of_the_readings():
    flicker = np.resize([1.0, -1.0], 200)
    text = said(records("a", 10 + flicker, 10 + flicker / 4, predicted=10, noise=1.25))
    assert "moved a reading by 0.75 on average" in text
    assert "next by 75%" in text
    assert "off by 1 on average, 50% less than repeating" in text
    assert "highly predictable" in text


def test_a_random_walk_is_called_hard_to_predict():
    walk = np.random.default_rng(0).normal(size=500).cumsum()
    text = said(records("a", walk, predicted=np.roll(walk, 1), noise=0.01))
    assert "hard to predict" in text
    assert "kept nearly all the change" in text


@pytest.mark.parametrize("noise", [0.01, 1, 100])
@pytest.mark.parametrize("every", [1, 50])
def test_predictions_that_lose_to_repeating_earn_no_praise_whatever_the_noise(noise, every):
    raw = np.random.default_rng(0).normal(size=500).cumsum().repeat(every)
    text = said(records("a", raw, predicted=np.roll(raw, 5), noise=noise))
    assert "hard to predict" in text
    assert "predictable" not in text
    assert ("seldom changes" in text) == (every > 1)


def test_outliers_and_missing_readings_are_counted_and_left_out_of_the_averages():
    raw = np.resize([11.0, 9.0], 200)
    raw[[50, 90, 91]] = 1e9, np.nan, np.nan
    text = said(records("a", raw, 10, outliers=[50]))
    assert "by 1 on average" in text
    assert "set aside 1 outlier. 2 readings were missing." in text


def test_angles_differ_the_short_way_round():
    assert "by 2 on average" in said(records("a", np.resize([358, 2], 200), 0), period=360)


def test_batch_size_does_not_change_the_sentences():
    whole = wave("a", 200)
    assert said(*(records("a", *pair) for pair in zip(whole.raw, whole.estimates.value, strict=True))) == said(whole)


@pytest.mark.parametrize(
    ("made", "details", "words"),
    [
        (records("a", np.sin(np.arange(500))), {"suggested": 48}, "`--timescale 48`. Tried on the last 500 readings"),
        (records("a", np.arange(500)), {"suggested": 48}, "`--smooth`"),  # a timescale would change nothing
        (wave("a"), {"suggested": 48}, "`--smooth`"),  # the jitter is gone, whatever the filter suggests
        (wave("a", spikes=range(0, 500, 10)), {}, "Zoom in"),  # they are set aside without a valid range
        (records("a", wave("a").raw, wave("a").estimates.value, outliers=range(0, 500, 10)), {}, "Zoom in"),
        (wave("a"), {"smooth": True}, "`--timescale N`"),
        (wave("a"), {"timescale": 8}, "Raise `--timescale`"),
        (wave("a"), {}, "`--lag 10`"),
        (wave("a", 25), {}, "too few usable readings"),
        (records("a", np.ones(100)), {}, "not stuck"),
    ],
)
def test_the_advice_fits_the_stream(made, details, words):
    assert words in said(made, **details)


def test_a_valid_range_is_advised_where_it_keeps_junk_out_of_the_line():
    raw = wave("a", 4000).raw
    raw[100:3000:10] = raw[3500:3560] = -127
    out = KalmanTakens().filter(raw)
    text = said(records("a", raw, out.value, outliers=np.flatnonzero(out.outlier)))
    valid_range = [float(end) for end in text.split("`--valid-range ")[1].split("`")[0].split()]
    assert out.value.min() < 0 < 15 < KalmanTakens(valid_range=valid_range).filter(raw).value[:3500].min()
    assert -127 < valid_range[0] < raw[raw > 0].min()

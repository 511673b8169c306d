import subprocess
import sys
from datetime import date, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from ktstream import KalmanTakens
from ktstream._frames import from_frame
from ktstream._inputs import as_times

FIELDS = ["value", "std", "predicted", "smoothed", "outlier", "score"]
COUNT = 60
Y = np.sin(np.arange(COUNT) / 5)[:, None] + np.random.default_rng(0).normal(0, 0.1, (COUNT, 2))
# Clocks in Berlin go back an hour within this span.
INDEX = pd.date_range("2026-10-24 22:00", periods=COUNT, freq="10min", tz="Europe/Berlin", name="when")
SECONDS = INDEX[0].timestamp() + 600.0 * np.arange(COUNT)


def names_for(name):
    return [name, *(f"{name}_{field}" for field in FIELDS[1:])]


def test_a_series_comes_back_with_its_index_and_name():
    model = KalmanTakens()
    frame = model.filter(pd.Series(Y[:, 0], INDEX, name="level")).to_frame()
    expected = KalmanTakens().filter(Y[:, 0], SECONDS)
    pd.testing.assert_index_equal(frame.index, INDEX)
    assert list(frame) == names_for("level")
    for column, field in zip(frame, FIELDS, strict=True):
        assert_array_equal(frame[column], getattr(expected, field))
    assert model.step == pytest.approx(600)


@pytest.mark.parametrize(("make", "kind"), [(pd.Series, pd), (pl.Series, pl), (np.array, pd)])
def test_readings_without_a_name_give_the_plain_fields(make, kind):
    frame = KalmanTakens().filter(make(Y[:, 0])).to_frame()
    assert isinstance(frame, kind.DataFrame)
    assert list(frame.columns) == FIELDS


@pytest.mark.parametrize("library", [pd, pl])
@pytest.mark.parametrize("names", [["a"], ["a", "b"]])
def test_columns_are_channels_and_a_datetime_column_is_the_time(library, names):
    given = library.DataFrame({"when": library.Series(INDEX), **dict(zip(names, Y.T, strict=False))})
    model = KalmanTakens()
    frame = model.filter(given, horizon=2).to_frame()
    expected = KalmanTakens().filter(Y[:, : len(names)], SECONDS, horizon=2)
    assert frame["when"].equals(given["when"])
    assert model.step == pytest.approx(600)
    for c, name in enumerate(names):
        assert_array_equal(frame[name].to_numpy(), expected.value[:, c])
        assert_array_equal(frame[f"{name}_forecast_2"].to_numpy(), expected.forecast[:, 1, c])
        assert_array_equal(frame[f"{name}_forecast_std_1"].to_numpy(), expected.forecast_std[:, 0, c])


@pytest.mark.parametrize(
    ("index", "seconds"),
    [
        (INDEX, SECONDS),
        (INDEX.as_unit("s"), SECONDS),
        (INDEX.tz_convert(None), SECONDS),
        (pd.Index(pd.Series(INDEX).convert_dtypes(dtype_backend="pyarrow")), SECONDS),
        (INDEX - INDEX[0], SECONDS - SECONDS[0]),
        (pd.period_range("1970-01-02", periods=2, freq="D"), [86_400, 172_800]),
        (pd.DatetimeIndex(["1970-01-02", None], tz="UTC"), [86_400, np.nan]),
        (pd.Index([date(1970, 1, 2), None]), [86_400, np.nan]),
        (pd.Index([pd.Timestamp("1970-01-01 01:00+01:00"), pd.Timestamp("1970-01-01 03:00+02:00")]), [0, 3600]),
        (pd.RangeIndex(2), [np.nan, np.nan]),
        (pd.MultiIndex.from_tuples([("a", 1), ("a", 2)]), [np.nan, np.nan]),
    ],
)
def test_an_index_of_times_gives_the_times(index, seconds):
    _, t, _ = from_frame(pd.Series(1.0, index), None)
    assert_array_equal(as_times(t, len(index)), seconds)


@pytest.mark.parametrize("t", [INDEX, pd.Series(INDEX), pl.Series(INDEX), SECONDS])
@pytest.mark.parametrize("values", [Y[:, 0], pd.Series(Y[:, 0], INDEX + timedelta(days=1))])
def test_given_times_come_before_the_index(values, t):
    assert_array_equal(as_times(from_frame(values, t)[1], COUNT), SECONDS)


@pytest.mark.parametrize("library", [pd, pl])
def test_t_may_name_a_column(library):
    model = KalmanTakens()
    frame = model.filter(library.DataFrame({"a": Y[:, 0], "elapsed": np.arange(COUNT) / 4}), "elapsed").to_frame()
    assert list(frame.columns) == ["elapsed", *names_for("a")]
    assert model.step == pytest.approx(0.25)


@pytest.mark.parametrize("kind", [pd.Series, pd.DataFrame])
def test_t_may_name_a_level_of_the_index(kind):
    index = pd.MultiIndex.from_product([["roof"], INDEX], names=["site", "when"])
    assert_array_equal(as_times(from_frame(kind(Y[:, 0], index), "when")[1], COUNT), SECONDS)
    with pytest.raises(ValueError, match="'then'"):
        from_frame(kind(Y[:, 0], index), "then")


@pytest.mark.parametrize(
    "series",
    [
        pd.Series([1, None, 3], dtype="Int64"),
        pd.Series([1, None, 3], dtype="float64[pyarrow]"),
        pd.Series([Decimal(1), pd.NA, 3], dtype=object),
        pl.Series([1, None, 3]),
        pl.Series([Decimal(1), None, Decimal(3)]),
    ],
)
def test_nulls_are_missing_readings(series):
    assert_array_equal(from_frame(series, None)[0], [1, np.nan, 3])


def test_polars_gets_nulls_for_missing_numbers():
    frame = KalmanTakens().filter(pl.Series("a", [1.0, 2.0, None])).to_frame()
    assert frame["a_score"][2] is None


def test_a_repeated_index_and_names_that_are_not_text_survive():
    columns = pd.MultiIndex.from_tuples([("lab", "a"), ("lab", "b")])
    frame = KalmanTakens().filter(pd.DataFrame(Y, [7] * COUNT, columns)).to_frame()
    assert list(frame.index) == [7] * COUNT
    assert list(frame["lab"]) == names_for("a") + names_for("b")
    assert list(KalmanTakens().filter(pd.DataFrame(Y)).to_frame())[:2] == [0, "0_std"]


@pytest.mark.parametrize("library", [pd, pl])
def test_an_empty_series_gives_an_empty_frame(library):
    assert KalmanTakens().filter(library.Series(np.empty(0))).to_frame().shape == (0, len(FIELDS))


@pytest.mark.parametrize("library", [pd, pl])
@pytest.mark.parametrize(
    ("columns", "t", "error", "message"),
    [
        ({"a": [1.0], "site": ["roof"]}, None, TypeError, "'site'.*leave it out"),
        ({"a": [1.0]}, "when", ValueError, r"'when'.*\['a'\]"),
        ({"sent": INDEX, "seen": INDEX, "a": Y[:, 0]}, None, ValueError, "'sent', 'seen'"),
        ({"sent": INDEX, "seen": INDEX, "a": Y[:, 0]}, "sent", TypeError, "'seen'"),
        ({"when": INDEX}, None, ValueError, "no column of readings"),
        ({"a": [1.0], "a_std": [0.1]}, None, ValueError, "'a_std'.*rename"),
    ],
)
def test_errors_name_the_column(library, columns, t, error, message):
    with pytest.raises(error, match=message):
        KalmanTakens().filter(library.DataFrame(columns), t).to_frame()


def test_a_lazy_frame_is_refused():
    with pytest.raises(TypeError, match="collect"):
        KalmanTakens().filter(pl.LazyFrame({"a": [1.0]}))


def test_neither_library_is_needed_until_a_frame_is_asked_for():
    program = """
import sys
from ktstream import KalmanTakens
out = KalmanTakens().filter([1.0, 2.0])
assert not {"pandas", "polars"} & set(sys.modules)
sys.modules["pandas"] = None
print(type(out.to_frame()).__module__)
sys.modules["polars"] = None
out.to_frame()
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=False)
    assert done.stdout.startswith("polars")
    assert "needs pandas or Polars" in done.stderr

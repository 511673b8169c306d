"""The filter as river estimators.

There are three classes because river decides how to call and check an estimator by its one base class.
"""

import math
from collections.abc import Hashable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

from river import base, time_series

from ktstream import Estimate, KalmanTakens

__all__ = ["AnomalyDetector", "Denoiser", "Forecaster"]

Sample = Mapping[Hashable, Any]


def _new_filter(options: Mapping[str, Any]) -> KalmanTakens:
    if options.get("lag"):
        raise ValueError("river wants each answer at once, so lag has no effect here: use KalmanTakens for smoothing")
    return KalmanTakens(**options)


def _time_of(x: Sample | None, feature: Hashable) -> Any:
    if feature is None:
        return None
    if x is None or feature not in x:
        raise KeyError(f"the time feature {feature!r} is not among {list(x or ())}: pass it, as None when unknown")
    return x[feature]


def _is_number(entry: Any) -> bool:
    return isinstance(entry, Real | Decimal) and not isinstance(entry, bool)


class _FeatureFilters:
    """One filter for each numeric feature, so that features may come and go."""

    def __init__(self, *, time: Hashable = None, **options: Any) -> None:
        self.time = time
        self.options = options
        self._unused = _new_filter(options)  # answers for the features that have not been learnt yet
        self._filters: dict[Hashable, KalmanTakens] = {}
        self._learnt: dict[Hashable, str] | None = None
        self._estimates: dict[Hashable, Estimate] = {}

    def learn_one(self, x: Sample) -> None:
        """Advance the filter of each feature in the sample."""
        t, estimates = _time_of(x, self.time), {}
        for name, reading in self._readings(x).items():
            if name not in self._filters:
                self._filters[name] = _new_filter(self.options)
            estimates[name] = self._filters[name].update(reading, t)
        self._learnt, self._estimates = _fingerprint(x), estimates

    def _estimate(self, x: Sample) -> dict[Hashable, Estimate]:
        # Pipelines ask about a sample again after learning it. A preview would then count the reading twice.
        if _fingerprint(x) == self._learnt:
            return self._estimates
        t = _time_of(x, self.time)
        return {
            name: self._filters.get(name, self._unused).preview(reading, t)
            for name, reading in self._readings(x).items()
        }

    def _readings(self, x: Sample) -> dict[Hashable, Any]:
        """Pick the numbers, and take whatever else a known feature holds, such as "unavailable", as missing."""
        return {
            name: entry if _is_number(entry) else None
            for name, entry in x.items()
            if name in self._filters or (_is_number(entry) and name != self.time)
        }


def _fingerprint(x: Sample) -> dict[Hashable, str]:
    """Return a copy of a sample in which NaN equals NaN."""
    return {name: repr(entry) for name, entry in x.items()}


class Denoiser(_FeatureFilters, base.Transformer):
    """Replace each numeric feature by its denoised value, and fill in its missing readings.

    Only `learn_one` advances the filters. `transform_one` gives the same answer just before and just after it.

    Parameters
    ----------
    time
        The feature that holds each sample's time, if any. It passes through, as do text and booleans.
    options
        Settings for each feature's `KalmanTakens`.
    """

    def transform_one(self, x: Sample) -> dict[Hashable, Any]:
        estimates = self._estimate(x)
        return {**x, **{name: e.value for name, e in estimates.items() if not math.isnan(e.value)}}


class AnomalyDetector(_FeatureFilters, base.AnomalyDetector):
    """Score a sample by how far its most surprising feature lies from the prediction, in standard deviations.

    Only `learn_one` advances the filters. The score is 0 while there is nothing to compare with.

    Parameters
    ----------
    time
        The feature that holds each sample's time, if any. It is not scored, nor are text and booleans.
    options
        Settings for each feature's `KalmanTakens`.
    """

    def score_one(self, x: Sample) -> float:
        scores = (float(e.score) for e in self._estimate(x).values())
        return max((score for score in scores if not math.isnan(score)), default=0.0)


class Forecaster(time_series.base.Forecaster):
    """Forecast the true signal behind `y` from its own past. Forecasts are NaN until a reading has been learnt.

    Parameters
    ----------
    time
        The feature of `x` that holds each reading's time, if any. Other features are ignored.
    options
        Settings for `KalmanTakens`.
    """

    def __init__(self, *, time: Hashable = None, **options: Any) -> None:
        self.time = time
        self.options = options
        self._filter = _new_filter(options)

    def learn_one(self, y: float | None, x: Sample | None = None) -> None:
        self._filter.update(y, _time_of(x, self.time))

    def forecast(self, horizon: int, xs: list[dict[Hashable, Any]] | None = None) -> list[float]:
        means: list[float] = self._filter.forecast(horizon).mean.tolist()
        return means

"""The network's inputs and outputs, by name. The weights file holds these names, and must match them.

Distances are in units of the stream's scale. Signed features are mirrored so that the stream has lately been rising.
"""

from typing import Any

import numpy as np

from ..base.records import Array, Record, array
from .bank import AVERAGES, TRACKERS
from .statistics import LAGS

MEDIAN_WIDTHS = np.array([3, 5, 9, 21])
SPECTRUM_PARTS = 4


class Features(Record):
    mirrored_anew: float
    # The reading, less:
    less_last: float
    less_second_last: float
    less_last_accepted: float
    less_prediction: float
    less_tracker: float
    less_average: float
    less_median: Array = array(len(MEDIAN_WIDTHS))
    less_blend: Array = array(2)
    # Where the estimates lie among one another:
    last_step: float
    bend: float
    kalman_correction: float
    predicted_step: float
    prediction_less_average: float
    median_less_average: Array = array(2)
    last_innovation: float
    band: Array = array(AVERAGES - 1)  # each average less the next slower one
    tracker_less_prediction: Array = array(TRACKERS)
    tracker_slope: Array = array(TRACKERS)
    blend_less_kalman: Array = array(2)
    blend_slope: Array = array(2)
    room_behind: float  # from the reading to each end of the range
    room_ahead: float
    range_width: float
    # What the stream usually does. Each `_error` is relative to the Kalman-Takens filter's.
    recent_band: Array = array(AVERAGES)
    usual_band: Array = array(AVERAGES)
    usual_innovation: float
    recent_innovation: float
    last_reading_error: float
    median_error: float
    average_error: Array = array(AVERAGES)
    tracker_error: Array = array(TRACKERS)
    innovation_agreement: Array = array(LAGS)
    innovation_lean: float
    recent_bend: float
    repeat_share: float
    rise_share: float
    hopping: float
    readings: float
    readings_since_step: float
    repeats: float
    # Time:
    unseen: float  # typical intervals without a reading since the last accepted one
    shortness: float  # of the interval, where it is below the typical one
    previous_interval: float
    kalman_step: float
    unevenness: float
    silent_share: float
    on_change: float
    step_rate: float  # from the last accepted reading
    steps_one_way: float  # in a row
    surprise: float
    blend_gain: Array = array(2)
    # Outliers and excursions:
    held: float
    outlier_share: float
    outliers_lately: float
    like_last_outlier: float
    from_last_outlier: float
    is_zero: float
    range_ends_at_zero: float
    beyond_range: float
    excursion_length: float
    excursion_offset: float
    like_last_excursion: float
    spikes: float
    runs: float
    run_length: float
    new_levels: float
    excursion_unevenness: float
    excursion_unlikeness: float
    excursion_lateness: float
    near_reading: float  # how many of the latest readings are at this level
    near_last_accepted: float
    precedents_returned: float
    precedents_lasted: float
    precedents_exact: float
    precedents_longest: float
    precedents_share: float
    is_burst: float
    burst_share: float
    # The Kalman-Takens filter:
    tracking: float
    prior_std: float
    noise_std: float
    posterior_std: float
    kalman_surprise: float
    learned_share: float
    analog_merit: float
    resolution: float
    noise_trust: float
    spectrum: Array = array(SPECTRUM_PARTS)


class Candidates(Record):
    """The estimates that the value is a weighted mean of."""

    prediction: float  # of the Kalman-Takens filter
    kalman: float  # its estimate after the reading
    reading: float
    last_accepted: float
    tracker_prediction: float
    blend_prediction: float
    blend: Array = array(2)
    average: Array = array(AVERAGES)
    tracker: Array = array(TRACKERS)


class Rates(Record):
    """The same for the rate, which is a change for each typical interval."""

    kalman: float
    lively_trend: float
    calm_trend: float
    zero: float
    step: float
    between_averages: Array = array(2)
    tracker: Array = array(TRACKERS)
    blend: Array = array(2)


class Outputs(Record):
    """Logits of each candidate's weight, and two more numbers."""

    value: Candidates
    last_value: float
    last_value_moved_on: float
    rate: Rates
    last_rate: float
    log_std: float
    outlier: float


def names(kind: Any, prefix: str = "") -> list[str]:
    """Name each number of a record, in order: `rate.tracker[2]`."""
    kind = np.dtype(kind)
    if kind.names:
        return [name for field in kind.names for name in names(kind[field], f"{prefix}.{field}".lstrip("."))]
    return [f"{prefix}[{i}]" for i in range(kind.shape[0])] if kind.shape else [prefix]


FEATURES, CANDIDATES, RATES, OUTPUTS = (len(names(kind)) for kind in (Features, Candidates, Rates, Outputs))
HELD, MOVED_ON, FIRST_RATE, LOG_STD, OUTLIER = map(
    names(Outputs).index, ("last_value", "last_value_moved_on", "rate.kalman", "log_std", "outlier")
)
KALMAN, READING = map(names(Candidates).index, ("kalman", "reading"))

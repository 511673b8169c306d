"""What the Kalman-Takens filter makes of a reading, in the sensor's units."""

import math

from ..._jit import step
from ..admit.units import outward
from ..base.records import Record
from ..kalman.blend import CALM, LEARNED, LIVELY
from ..kalman.sensor import Sensor, is_tracking


class Opinion(Record):
    predicted: float
    calm_predicted: float
    lively_predicted: float
    value: float
    calm: float
    lively: float
    learned: float


@step
def consult(opinion: Opinion, sensor: Sensor, reading: float, last: float, shift: float) -> None:
    """A filter that has lost the signal expects the `last` value, and believes the reading, if there is one."""
    kalman, units = sensor.kalman, sensor.units
    if is_tracking(sensor):
        opinion.predicted = outward(units, kalman.mean + kalman.blend.share[LEARNED] * shift)
        opinion.calm_predicted = outward(units, kalman.predictors.calm.mean)
        opinion.lively_predicted = outward(units, kalman.predictors.lively.mean)
        opinion.value, opinion.learned = outward(units, kalman.value), outward(units, kalman.blend.value[LEARNED])
        opinion.calm, opinion.lively = (
            outward(units, kalman.blend.value[CALM]),
            outward(units, kalman.blend.value[LIVELY]),
        )
    else:
        opinion.predicted = opinion.calm_predicted = opinion.lively_predicted = last
        opinion.value = opinion.calm = opinion.lively = opinion.learned = last if math.isnan(reading) else reading

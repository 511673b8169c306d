"""What an executor does with one stream's rows, in a batch and in a streaming query alike."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pyspark.sql.types import ArrayType, BooleanType, DataType, DoubleType, StringType, StructField, StructType

from ktstream import Alarm, KalmanTakens

from ..pipeline import FilterBank, Readings
from ..settings import RATE_UNITS

Runner = Callable[[NDArray[np.float64], NDArray[np.float64]], dict[str, NDArray[Any]]]

_STREAM = "stream"  # each bank holds only one
_OF_ALARM = ("alarm", "time_to")


@dataclass(frozen=True)
class Job:
    """The settings that are sent to the executors. `limits` are the keywords of an `Alarm`, if one is wanted."""

    options: Mapping[str, Any]
    horizon: int
    rate: str | None = None
    health: bool = False
    limits: Mapping[str, Any] | None = None

    @classmethod
    def checked(
        cls,
        options: Mapping[str, Any],
        horizon: int,
        rate: bool | str | None = None,
        health: bool = False,
        alarm: Alarm | None = None,
    ) -> Self:
        """Try the settings on one reading, so that a mistake is raised at the call and not inside a task."""
        unit = "s" if rate is True else rate or None
        if unit not in (None, *RATE_UNITS):
            raise ValueError(f"rate must be True or one of {', '.join(map(repr, RATE_UNITS))}, not {rate!r}")
        if not (alarm is None or isinstance(alarm, Alarm)):
            raise TypeError(f"alarm must be an Alarm, such as Alarm(above=800), not {alarm!r}")
        model = KalmanTakens(**options)
        model.filter([0.0], [0.0], horizon=horizon)
        return cls(model.options, horizon, unit, health, alarm.options if alarm else None)

    @property
    def results(self) -> dict[str, DataType]:
        """The fields of `Estimates` and `Records` that become columns."""
        number = DoubleType()
        fields: dict[str, DataType] = {"value": number, "std": number, "outlier": BooleanType(), "score": number}
        if self.health:
            fields["health"] = StringType()
        if self.limits:
            fields["alarm"], fields["time_to"] = BooleanType(), number
        if self.rate:
            fields["rate"] = number
        if self.options["lag"]:
            fields["smoothed"] = number
        if self.horizon:
            fields["forecast"] = fields["forecast_std"] = ArrayType(number)
        return fields

    def schema(self, readings: StructType) -> StructType:
        """Return the columns of the readings, followed by the results."""
        columns = {field.name: field.dataType for field in readings} | self.results
        return StructType([StructField(name, kind) for name, kind in columns.items()])

    def new_filter(self) -> KalmanTakens:
        return KalmanTakens(**self.options)

    def new_alarm(self) -> Alarm | None:
        return Alarm(**self.limits) if self.limits else None

    def runner(self, model: KalmanTakens, alarm: Alarm | None) -> Runner:
        """Return a function that advances one stream over its next values and seconds, and gives each result column."""
        bank = FilterBank(lambda _: model, self.horizon, self.rate)
        if alarm is not None:
            bank.alarms[_STREAM] = alarm

        def run(raw: NDArray[np.float64], seconds: NDArray[np.float64]) -> dict[str, NDArray[Any]]:
            (records,) = bank.process(Readings(_STREAM, raw, seconds))
            return {name: getattr(records if name in _OF_ALARM else records.estimates, name) for name in self.results}

        return run

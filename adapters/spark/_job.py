"""What an executor does with one stream's rows, in a batch and in a streaming query alike."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pyspark.sql.types import ArrayType, BooleanType, DataType, DoubleType, StructField, StructType

from ktstream import KalmanTakens

from ..settings import RATE_UNITS


@dataclass(frozen=True)
class Job:
    """The settings that are sent to the executors."""

    options: Mapping[str, Any]
    horizon: int
    rate: str | None = None

    @classmethod
    def checked(cls, options: Mapping[str, Any], horizon: int, rate: bool | str | None = None) -> Self:
        """Try the settings on one reading, so that a mistake is raised at the call and not inside a task."""
        unit = "s" if rate is True else rate or None
        if unit not in (None, *RATE_UNITS):
            raise ValueError(f"rate must be True or one of {', '.join(map(repr, RATE_UNITS))}, not {rate!r}")
        model = KalmanTakens(**options)
        model.filter([0.0], [0.0], horizon=horizon)
        return cls(model.options, horizon, unit)

    @property
    def results(self) -> dict[str, DataType]:
        """The fields of `Estimates` that become columns."""
        number = DoubleType()
        fields: dict[str, DataType] = {"value": number, "std": number, "outlier": BooleanType(), "score": number}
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

    def run(
        self, model: KalmanTakens, raw: NDArray[np.float64], seconds: NDArray[np.float64]
    ) -> dict[str, NDArray[Any]]:
        """Advance `model` over consecutive readings, and return each result column."""
        out = model.filter(raw, seconds, horizon=self.horizon)
        if self.rate and out.rate is not None:
            out.rate *= RATE_UNITS[self.rate]
        return {name: getattr(out, name) for name in self.results}

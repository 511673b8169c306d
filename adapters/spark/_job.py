"""What an executor does with one stream's rows, in a batch and in a streaming query alike."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pyspark.sql.types import ArrayType, BooleanType, DataType, DoubleType, StructField, StructType

from ktstream import KalmanTakens


@dataclass(frozen=True)
class Job:
    """The settings that are sent to the executors."""

    options: Mapping[str, Any]
    horizon: int

    @classmethod
    def checked(cls, options: Mapping[str, Any], horizon: int) -> Self:
        """Try the settings on one reading, so that a mistake is raised at the call and not inside a task."""
        model = KalmanTakens(**options)
        model.filter([0.0], [0.0], horizon=horizon)
        return cls(model.options, horizon)

    @property
    def results(self) -> dict[str, DataType]:
        """The fields of `Estimates` that become columns."""
        number = DoubleType()
        fields: dict[str, DataType] = {"value": number, "std": number, "outlier": BooleanType(), "score": number}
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
        return {name: getattr(out, name) for name in self.results}

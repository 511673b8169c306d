"""pandas and Polars objects in and out, without importing either until one is met."""

from dataclasses import dataclass
from typing import Any

from ._results import Estimates


@dataclass(frozen=True)
class Labels:
    """What is needed to give a result the look of the frame it came from."""


def from_frame(values: Any, t: Any) -> tuple[Any, Any, Labels | None]:
    """Split a Series or DataFrame into values, times and labels. Anything else passes through."""
    return values, t, None


def to_frame(estimates: Estimates, labels: Labels | None) -> Any:
    """Build the frame for `Estimates.to_frame`."""
    raise NotImplementedError

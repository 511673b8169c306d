"""Forecasts over a duration, which live in `_ahead`."""

from ._ahead.duration import as_steps, forecast_duration

__all__ = ["as_steps", "forecast_duration"]

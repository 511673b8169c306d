"""Denoise and forecast sensor streams with no model and no tuning."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._ahead.results import Forecast, TimeTo
    from ._alarm import Alarm
    from ._archive import StateError
    from ._classic import ClassicKalmanTakens, UnscentedFilter
    from ._filter import KalmanTakens
    from ._results import Estimate, Estimates, Smoothed
    from ._streams import filter_streams

__all__ = [
    "Alarm",
    "ClassicKalmanTakens",
    "Estimate",
    "Estimates",
    "Forecast",
    "KalmanTakens",
    "Smoothed",
    "StateError",
    "TimeTo",
    "UnscentedFilter",
    "filter_streams",
]

# Names load on first use, so that `ktstream --help` does not wait for NumPy, Numba and FAISS.
_HOMES = {
    "Alarm": "._alarm",
    "ClassicKalmanTakens": "._classic",
    "Estimate": "._results",
    "Estimates": "._results",
    "Forecast": "._ahead.results",
    "KalmanTakens": "._filter",
    "Smoothed": "._results",
    "StateError": "._archive",
    "TimeTo": "._ahead.results",
    "UnscentedFilter": "._classic",
    "filter_streams": "._streams",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'ktstream' has no attribute {name!r}")
        globals()[name] = found = getattr(import_module(_HOMES[name], __name__), name)
        return found

    def __dir__() -> list[str]:
        return __all__

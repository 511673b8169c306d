"""Denoise and forecast sensor streams with no model and no tuning."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._alarm import Alarm
    from ._archive import StateError
    from ._classic import ClassicKalmanTakens, UnscentedFilter
    from ._filter import KalmanTakens
    from ._results import Estimate, Estimates, Forecast, Smoothed

__all__ = [
    "Alarm",
    "ClassicKalmanTakens",
    "Estimate",
    "Estimates",
    "Forecast",
    "KalmanTakens",
    "Smoothed",
    "StateError",
    "UnscentedFilter",
]

# Names load on first use, so that `ktstream --help` does not wait for NumPy, Numba and FAISS.
_HOMES = {
    "Alarm": "._alarm",
    "ClassicKalmanTakens": "._classic",
    "Estimate": "._results",
    "Estimates": "._results",
    "Forecast": "._results",
    "KalmanTakens": "._filter",
    "Smoothed": "._results",
    "StateError": "._archive",
    "UnscentedFilter": "._classic",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'ktstream' has no attribute {name!r}")
        globals()[name] = found = getattr(import_module(_HOMES[name], __name__), name)
        return found

    def __dir__() -> list[str]:
        return __all__

"""The filters of Hamilton, Berry and Sauer, as published. docs/method.md has the equations."""

from ._known_model import UnscentedFilter
from ._takens import ClassicKalmanTakens

__all__ = ["ClassicKalmanTakens", "UnscentedFilter"]

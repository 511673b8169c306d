"""The list of fitted models that predict beside the analogs and the trends.

A model is a module with the steps `predict` and `learn`, a `begin`, its FIRST_WEIGHT in the ensemble, and a record.
That has an RLS `model`, the prediction as `mean`, and, if it reads the delay vector, `slopes` on that vector's columns.
"""

import sys
from collections.abc import Callable
from typing import Any

from ..._jit import step
from ..base import rls
from ..base.records import Array, Record, field_getter
from ..memory.history import WIDTH, Embedding
from ..memory.past import Past
from .curve import Curve
from .linear import Linear


class Models(Record):
    """To add a model, name its record here."""

    linear: Linear
    curve: Curve


_MODULES = {name: sys.modules[kind.__module__] for name, kind in Models.__annotations__.items()}
MODELS = len(_MODULES)
FIRST_WEIGHTS = {name: module.FIRST_WEIGHT for name, module in _MODULES.items()}


def _in_turn(make: Callable[[str, int, Any, Any], Any]) -> Any:
    """Chain one step for each model, as compiled code cannot loop over records of different kinds."""
    chain = _nothing
    for number, (name, module) in enumerate(_MODULES.items()):
        chain = step(make(name, number, module, chain))
    return chain


@step
def _nothing(models: Any, first: Any, second: Any) -> None:
    pass


def _predicting(name: str, number: int, module: Any, others: Any) -> Any:
    own, get = module.predict, field_getter(name)

    def predict(models: Any, given: tuple[Embedding, Past], means: Array) -> None:
        others(models, given, means)
        own(get(models), given[0], given[1])
        means[number] = get(models).mean

    return predict


def _sloping(name: str, number: int, module: Any, others: Any) -> Any:
    get = field_getter(name)

    def add_slopes(models: Any, shares: Array, slopes: Array) -> None:
        others(models, shares, slopes)
        for column in range(WIDTH):
            slopes[column] += shares[number] * get(models).slopes[column]

    def add_none(models: Any, shares: Array, slopes: Array) -> None:
        others(models, shares, slopes)
        shares[number] = 0.0

    return add_slopes if "slopes" in (Models.dtype[name].names or ()) else add_none


def _learning(name: str, number: int, module: Any, others: Any) -> Any:
    own, get = module.learn, field_getter(name)

    def learn(models: Any, seen: tuple[float, float], loosening: float) -> None:
        others(models, seen, loosening)
        if loosening:
            rls.loosen(get(models).model, loosening)
        else:
            own(get(models), seen[0], seen[1])

    return learn


predict_models = _in_turn(_predicting)
add_model_slopes = _in_turn(_sloping)
teach_models = _in_turn(_learning)  # from a reading and its variance; or, given a share, by loosening the weights


def begin(models: Models, peers: int) -> None:
    for name, module in _MODULES.items():
        module.begin(getattr(models, name), peers)

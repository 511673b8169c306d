"""All the ways of predicting the next value. They are joined in `ensemble`."""

from collections.abc import Sequence

from ..._jit import step
from ..base import rls
from ..base.records import Array, Record, array
from ..memory.history import Embedding, History
from ..memory.past import Past
from . import analogs, models, trends
from .analogs import VIEWS, Fit, View, fit_locally, predict_globally
from .models import MODELS, Models, predict_models, teach_models
from .trends import Trends

CALM_PACE, LIVELY_PACE = 0.003, 0.1  # one bank seldom changes its mode, and the other often
LOOSEN = 0.03  # how much of their prior variance the predictors regain when the noise jumps


class Predictors(Record):
    views: Sequence[View] = array(VIEWS, View)
    models: Models
    model_means: Array = array(MODELS)
    calm: Trends
    lively: Trends
    past: Past


@step
def predict_each(own: Predictors, embedding: Embedding, history: History, centre: float, R: float, fit: Fit) -> None:
    """Let the models and each view's analogs predict from the present delay vector."""
    predict_models(own.models, (embedding, own.past), own.model_means)
    for v in range(VIEWS):
        predict_globally(own.views[v], embedding, centre)
        fit_locally(own.views[v], v, embedding, history, R, fit)


@step
def train_each(own: Predictors, reading: float, variance: float) -> None:
    teach_models(own.models, (reading, variance), 0.0)
    for v in range(VIEWS):
        rls.learn(own.views[v].model, reading - own.views[v].mean, variance, analogs.GLOBAL_MEMORY)


@step
def loosen(own: Predictors) -> None:
    teach_models(own.models, (0.0, 0.0), LOOSEN)
    for v in range(VIEWS):
        rls.loosen(own.views[v].model, LOOSEN)


def begin(own: Predictors, embedding: Embedding) -> None:
    for v in range(VIEWS):
        analogs.begin(own.views[v], v, embedding)
    models.begin(own.models, int(embedding.peers))
    trends.begin(own.calm, CALM_PACE)
    trends.begin(own.lively, LIVELY_PACE)

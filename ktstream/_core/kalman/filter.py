"""The Kalman-Takens filter for one channel: predict, update, adapt. All values are in its own units; see `units`."""

import math

from ..._jit import step
from ..admit.clock import LONG_GAP
from ..base import rls
from ..base.records import Array, Record, array
from ..memory import history
from ..memory.delay import Delay, condition, propagate, reset_delay
from ..memory.extent import Extent, bounds, observe_extent
from ..memory.history import SETTLING, WIDTH, Embedding, History, excess_unit, remember, spread_slopes
from ..memory.past import advance_past, reset_past
from ..predict import ensemble, predictors
from ..predict.ensemble import Ensemble, join_means, join_slopes, join_spreads, learn_ensemble, recalled, track_errors
from ..predict.pause import Pause, pause_or_wake
from ..predict.predictors import LOOSEN, Predictors, loosen, train_each
from ..predict.trends import learn_trends, predict_trends, reset_trends, update_trends
from . import blend, noise_bound
from .blend import CALM, LEARNED, LIVELY, Blend, learn_blend, mix, reshare, update_learned
from .burst import Burst, observe_burst
from .noise import FIRST_TRUST, Noise, check_noise, is_rising, observe_noise, settle_noise
from .noise_bound import LAGS, NoiseBound, observe_bound

ROUGHNESS_SHARE = 0.1  # of the usual squared error: the banks' unit of process noise where R is smaller
COARSE = 0.3  # the share of R from which rounding is treated as what it is, and not as more noise
JUMP = 2.0  # deviations; a longer move says no more about the values before it
Q_MEMORY = 100  # readings
LEAST_FRESH, MOST_FRESH = 0.1, 100.0  # bounds on one sample of Q: as a share of P, and in units of Q + R
CHANCE_EXCESS = 0.6  # how far, in units of R, the errors of a few dozen readings stray by chance
MEMORY_AFTER_JUMP = 20.0  # readings that the old errors count for once the noise has jumped


class Kalman(Record):
    state: Delay
    embedding: Embedding
    predictors: Predictors
    ensemble: Ensemble
    blend: Blend
    noise: Noise
    burst: Burst
    bound: NoiseBound
    extent: Extent
    pause: Pause
    slopes: Array = array(WIDTH)
    mean: float  # the prediction of the next value, and its variance about the signal
    P: float
    Q: float
    value: float  # the estimate if the reading in hand is accepted, and its variance
    variance: float
    missed: float  # steps since the last reading
    steps: int


@step
def predict(kalman: Kalman, elapsed: float, lateness: float) -> None:
    """Predict the next value, `elapsed` steps on. Doing it again changes nothing."""
    own, scale = kalman.predictors, max(kalman.noise.R, ROUGHNESS_SHARE * kalman.ensemble.slow)
    predict_trends(own.calm, scale, elapsed)
    predict_trends(own.lively, scale, elapsed)
    join_means(kalman.ensemble, own, lateness)
    join_slopes(kalman.ensemble, own, kalman.slopes)
    spread_slopes(kalman.embedding, kalman.slopes, kalman.state.F)
    propagate(kalman.state)
    join_spreads(kalman.ensemble, own, kalman.state, kalman.noise.R)
    _allow_for_gaps(kalman, elapsed)
    _blend_predictions(kalman)


@step
def propose(kalman: Kalman, reading: float, rounding: float, shift: float, explained: float) -> None:
    """Work out the update for a reading, which may be missing. Nothing is learned until `update`.

    Other channels' readings `shift` the prediction, and explain part of its variance.
    """
    members, own, R = kalman.blend, kalman.predictors, kalman.noise.R
    grid = math.sqrt(12.0 * rounding) if rounding > COARSE * R else 0.0
    for m, bank in ((CALM, own.calm), (LIVELY, own.lively)):
        members.value[m], members.variance[m], members.likelihood[m] = update_trends(bank, reading, R, grid)
    if math.isnan(reading):
        share = members.share[LEARNED]
        kalman.value, kalman.variance = kalman.mean + share * shift, kalman.P - share * explained * kalman.ensemble.P
        return
    mean, P = kalman.ensemble.mean + shift, kalman.ensemble.P * (1.0 - explained)
    learned = update_learned(members, mean, P, reading, R, grid)
    members.value[LEARNED], members.variance[LEARNED], members.likelihood[LEARNED] = learned
    reshare(members)
    kalman.value, kalman.variance = mix(members, members.proposed)


@step
def update(kalman: Kalman) -> None:
    """Condition the state on what was proposed."""
    prior = max(kalman.P, kalman.variance, ((kalman.value - kalman.mean) / JUMP) ** 2)
    condition(kalman.state, kalman.mean, prior, kalman.value, kalman.variance)


@step
def adapt(kalman: Kalman, past: History, reading: float, rounding: float, stuck: bool) -> None:
    """Learn from a reading that `update` has taken: the history, the predictors, Q and R."""
    R, error = kalman.noise.R, reading - kalman.ensemble.mean
    rising = is_rising(kalman.noise, kalman.burst.fast)
    excess = kalman.ensemble.slow if rising else error * error - R
    linear_error = reading - kalman.predictors.models.linear.mean
    remember(kalman.embedding, past, reading, linear_error, excess / excess_unit(R))
    kalman.steps += 1
    if math.isnan(reading):
        advance_past(kalman.predictors.past, kalman.value)
        kalman.missed += 1.0
        return
    if (kalman.embedding.age > SETTLING or kalman.steps <= SETTLING) and not rising:
        _adapt_predictors(kalman, reading)
        if not (kalman.missed or stuck):
            check_noise(kalman.noise, error, kalman.ensemble.P, kalman.state.carried, kalman.state.F[0])
    if not kalman.missed:
        _adapt_process_noise(kalman)
    learn_blend(kalman.blend)
    learn_trends(kalman.predictors.calm)
    learn_trends(kalman.predictors.lively)
    track_errors(kalman.ensemble, error, R)
    observe_extent(kalman.extent, reading)
    if not stuck:
        _adapt_sensor_noise(kalman, reading, rounding, rising)
    settle_noise(kalman.noise, rounding, kalman.bound, kalman.burst)
    advance_past(kalman.predictors.past, reading)
    kalman.missed = 0.0


@step
def reset(kalman: Kalman, level: float, variance: float) -> None:
    """Start the state again from `level`. The history and the learned weights stay."""
    reset_delay(kalman.state, level, variance)
    reset_past(kalman.predictors.past, level)
    reset_trends(kalman.predictors.calm, level, variance)
    reset_trends(kalman.predictors.lively, level, variance)
    kalman.embedding.age, kalman.extent.last = 0, level
    kalman.value, kalman.variance = level, variance
    kalman.noise.last_surprise = kalman.missed = 0.0


@step
def is_lost(kalman: Kalman) -> bool:
    """Whether so many readings were missed that the state is no guide to the next one."""
    return kalman.missed > LONG_GAP


@step
def _adapt_predictors(kalman: Kalman, reading: float) -> None:
    joined, R = kalman.ensemble, kalman.noise.R
    error, S = reading - joined.mean, joined.P + R
    train_each(kalman.predictors, reading, S)
    excess = max(joined.slow, joined.medium - CHANCE_EXCESS * R)
    pause_or_wake(kalman.pause, error, recalled(joined), S, excess / R, kalman.P / R)
    learn_ensemble(joined, error, R, kalman.missed == 0.0)


@step
def _adapt_process_noise(kalman: Kalman) -> None:
    """Q is the moving average of the predicted variance that the state did not carry in."""
    fresh = max(kalman.P - kalman.state.carried, LEAST_FRESH * kalman.P)
    kalman.Q += (min(fresh, MOST_FRESH * (kalman.Q + kalman.noise.R)) - kalman.Q) / min(kalman.steps, Q_MEMORY)


@step
def _adapt_sensor_noise(kalman: Kalman, reading: float, rounding: float, rising: bool) -> None:
    if not kalman.missed and kalman.embedding.age >= LAGS:
        raw = kalman.predictors.past.lags
        bound = observe_bound(kalman.bound, reading, raw, not rising)
        observe_burst(kalman.burst, reading, raw, bound, kalman.noise.R)
    if observe_noise(kalman.noise, reading, rounding):
        # The noise has jumped, and what suited the old noise must be learned again.
        kalman.ensemble.steps, kalman.bound.errors = min(kalman.ensemble.steps, MEMORY_AFTER_JUMP), 0.0
        rls.loosen(kalman.ensemble.means, LOOSEN)
        loosen(kalman.predictors)


@step
def _allow_for_gaps(kalman: Kalman, elapsed: float) -> None:
    """The learned variance holds for a whole delay vector and one even step. Widen it where either is lacking."""
    learned, extent = kalman.ensemble, kalman.extent
    if kalman.missed:
        low, high = bounds(extent, kalman.missed)
        learned.mean = min(max(learned.mean, low), high)
        learned.P = max(learned.P, min(kalman.state.carried, extent.spread) + kalman.Q)
    elif kalman.embedding.age < SETTLING:
        learned.P = max(learned.P, extent.stride - 2.0 * kalman.noise.R)
    learned.P += max(elapsed - 1.0, 0.0) * kalman.Q


@step
def _blend_predictions(kalman: Kalman) -> None:
    members, own = kalman.blend, kalman.predictors
    members.value[LEARNED], members.variance[LEARNED] = kalman.ensemble.mean, kalman.ensemble.P
    members.value[CALM], members.variance[CALM] = own.calm.mean, own.calm.P
    members.value[LIVELY], members.variance[LIVELY] = own.lively.mean, own.lively.P
    kalman.mean, kalman.P = mix(members, members.share)


def begin(kalman: Kalman, capacity: int, peers: int, delays: int | None) -> None:
    """Set up a filter that has learned nothing."""
    history.begin(kalman.embedding, capacity, peers, delays)
    predictors.begin(kalman.predictors, kalman.embedding)
    ensemble.begin(kalman.ensemble)
    blend.begin(kalman.blend)
    noise_bound.begin(kalman.bound)
    kalman.noise.log_trust = FIRST_TRUST

"""One channel of the Kalman-Takens filter: predict, update, adapt.

All values here are in the channel's own units; see `gauge`.
"""

import math

from .._jit import step
from . import analogs, ceiling, curve, history, linear, rls, stack, trends
from .analogs import VIEW, VIEWS, ask_for_search, fit_locally, predict_globally
from .blend import BLEND, CALM, LEARNED, LIVELY, MEMBERS, mix, reshare, update_learned
from .burst import BURST, burst_variance, observe_burst
from .ceiling import CEILING, observe_ceiling
from .curve import CURVE, learn_curve, predict_curve
from .delay import DELAY, condition, propagate, seat_delay
from .history import EMBEDDING, SETTLING, WIDTH, History, excess_unit, remember, spread_slopes
from .layout import COUNT, REAL, Array, Record, clip, record
from .linear import LINEAR, advance_past, predict_linear, seat_past
from .noise import NOISE, check_noise, is_rising, observe_noise, settle_noise
from .range import RANGE, bounds, observe_range
from .rest import REST, rest_or_wake
from .stack import STACK, curve_share, learn_stack, local_share, stack_mean, stack_spread, track_errors
from .trends import TRENDS, doubt_trends, predict_trends, seat_trends, update_trends

CALM_PACE, LIVELY_PACE = 0.003, 0.1  # one bank seldom changes its mode, and the other often
ROUGHNESS_SHARE = 0.1  # of the usual squared error: the banks' unit of process noise where R is smaller
COARSE = 0.3  # the share of R from which rounding is treated as what it is, and not as more noise
LOOSEN = 0.03  # how much of their prior doubt the predictors regain when the noise jumps
LONG_GAP = 32  # missed steps after which the state is no guide to the next reading
LONGEST_PREDICTION = 128  # missed steps after which the estimate stands still

# What is copied while a reading is in doubt. The channel's other parts wait until it is settled.
MEMO = record(
    state=DELAY,
    embedding=EMBEDDING,
    views=(VIEW, VIEWS),
    linear=LINEAR,
    calm=TRENDS,
    lively=TRENDS,
    stack=STACK,
    blend=BLEND,
    noise=NOISE,
    burst=BURST,
    range=RANGE,
    rest=REST,
    slopes=(REAL, WIDTH),
    mean=REAL,  # the prediction of the next value, and its variance about the signal
    P=REAL,
    Q=REAL,
    missed=REAL,  # steps since the last reading
    steps=COUNT,
)
CHANNEL = record(**{name: MEMO[name] for name in MEMO.names or ()}, curve=CURVE, ceiling=CEILING)


@step
def predict(channel: Record, elapsed: float, lateness: float) -> None:
    """Predict the next value, `elapsed` steps on. Doing it again changes nothing."""
    scale = max(channel.noise.R, ROUGHNESS_SHARE * channel.stack.slow)
    predict_trends(channel.calm, scale, elapsed)
    predict_trends(channel.lively, scale, elapsed)
    predict_linear(channel.linear)
    stack_mean(channel.stack, channel, lateness)
    _linearise(channel)
    propagate(channel.state)
    stack_spread(channel.stack, channel)
    _allow_for_gaps(channel, elapsed)
    _blend_predictions(channel)


@step
def update(channel: Record, reading: float, rounding: float, shift: float, explained: float) -> None:
    """Condition on a reading. Other channels' readings `shift` the prediction, and explain part of its variance."""
    blend, R = channel.blend, channel.noise.R
    mean, P = channel.stack.mean + shift, channel.stack.P * (1.0 - explained)
    grid = math.sqrt(12.0 * rounding) if rounding > COARSE * R else 0.0
    if channel.missed > LONG_GAP and not math.isnan(reading):
        doubt_trends(channel.calm)
        doubt_trends(channel.lively)
    blend.value[CALM], blend.variance[CALM], blend.likelihood[CALM] = update_trends(channel.calm, reading, R, grid)
    blend.value[LIVELY], blend.variance[LIVELY], blend.likelihood[LIVELY] = update_trends(
        channel.lively, reading, R, grid
    )
    if math.isnan(reading):
        share = blend.share[LEARNED]
        value, variance = channel.mean + share * shift, channel.P - share * explained * channel.stack.P
    else:
        learned = update_learned(blend, mean, P, reading, R, grid)
        blend.value[LEARNED], blend.variance[LEARNED], blend.likelihood[LEARNED] = learned
        reshare(blend)
        value, variance = mix(blend)
    # A move far beyond the prior was a jump, which says little about the values before it.
    prior = max(channel.P, variance, (value - channel.mean) ** 2 / 4.0)
    condition(channel.state, channel.mean, prior, value, variance)


@step
def adapt(channel: Record, past: History, reading: float, rounding: float, stuck: bool) -> None:
    """Learn from a reading that `update` has taken: the history, the predictors, Q and R."""
    R, error, regular = channel.noise.R, reading - channel.stack.mean, channel.missed == 0.0
    if channel.missed > LONG_GAP:
        channel.embedding.age = 0
    rising = is_rising(channel.noise, channel.burst.fast)
    excess = channel.stack.slow if rising else error * error - R
    remember(channel.embedding, past, reading, reading - channel.linear.mean, excess / excess_unit(R))
    channel.steps += 1
    if math.isnan(reading):
        advance_past(channel.linear.past, channel.state.x[0])
        channel.missed += 1.0
        return
    if channel.missed > LONG_GAP:
        seat(channel, channel.state.x[0], channel.state.P[0, 0])
    else:
        if (channel.embedding.age > SETTLING or channel.steps <= SETTLING) and not rising:
            _learn_predictors(channel, reading, regular)
            if regular and not stuck:
                check_noise(channel.noise, error, channel.stack.P, channel.state.carried, channel.state.F[0])
        if regular and not stuck and channel.embedding.age > 2:
            raw = channel.linear.past.lags
            bound = observe_ceiling(channel.ceiling, reading, raw, not (rising or channel.curve.paused))
            observe_burst(channel.burst, reading, raw, bound, R)
        advance_past(channel.linear.past, reading)
        track_errors(channel.stack, error, R)
        observe_range(channel.range, reading)
    if regular:
        fresh = max(channel.P - channel.state.carried, 0.1 * channel.P)
        channel.Q += (min(fresh, 100.0 * (channel.Q + R)) - channel.Q) / min(channel.steps, 100)
    channel.missed = 0.0
    if not stuck and observe_noise(channel.noise, reading, rounding):
        _loosen(channel)
    settle_noise(channel.noise, rounding, channel.ceiling)
    if not channel.noise.known:
        channel.noise.R = max(channel.noise.R, burst_variance(channel.burst, channel.noise.R))


@step
def _loosen(channel: Record) -> None:
    """The noise has jumped, and what suited the old noise must be learned again."""
    channel.stack.steps, channel.ceiling.errors = min(channel.stack.steps, 20.0), 0.0
    rls.loosen(channel.stack.means, LOOSEN)
    rls.loosen(channel.linear.model, LOOSEN)
    rls.loosen(channel.curve.model, LOOSEN)
    for v in range(VIEWS):
        rls.loosen(channel.views[v].model, LOOSEN)


@step
def look_up(channel: Record) -> bool:
    """Return whether any view wants its neighbours searched for."""
    wanted = False
    for v in range(VIEWS):
        if channel.rest.asleep:
            channel.views[v].found = 0
        else:
            wanted |= ask_for_search(channel.views[v], v, channel.embedding)
    return wanted


@step
def recall(channel: Record, past: History, space: Record, design: Array) -> None:
    """Let each view predict from the present delay vector."""
    predict_curve(channel.curve, channel.embedding)
    for v in range(VIEWS):
        predict_globally(channel.views[v], channel.embedding, channel.range.centre)
        fit_locally(channel.views[v], v, channel.embedding, past, channel.noise.R, space, design)


@step
def _linearise(channel: Record) -> None:
    """Set F from the views' slopes."""
    curved = clip(curve_share(channel.stack), 0.0, 1.0)
    for column in range(WIDTH):
        slope = curved * channel.curve.slopes[column]
        for v in range(VIEWS):
            view = channel.views[v]
            slope += (1.0 - curved) * view.model.weights[column] / VIEWS
            if view.support:
                slope += clip(local_share(channel.stack, v), 0.0, 1.0) * view.slopes[column]
        channel.slopes[column] = slope
    spread_slopes(channel.embedding, channel.slopes, channel.state.F)


@step
def _allow_for_gaps(channel: Record, elapsed: float) -> None:
    """The learned variance holds for a whole delay vector and one even step. Widen it where either is lacking."""
    learned, state, low_high = channel.stack, channel.state, bounds(channel.range, channel.missed)
    if channel.missed:
        learned.mean = clip(learned.mean, low_high[0], low_high[1])
        learned.P = max(learned.P, min(state.carried, channel.range.spread) + channel.Q)
    elif channel.embedding.age < SETTLING:
        learned.P = max(learned.P, channel.range.stride - 2.0 * channel.noise.R)
    learned.P += max(elapsed - 1.0, 0.0) * channel.Q


@step
def _blend_predictions(channel: Record) -> None:
    blend = channel.blend
    blend.value[LEARNED], blend.variance[LEARNED] = channel.stack.mean, channel.stack.P
    blend.value[CALM], blend.variance[CALM] = channel.calm.mean, channel.calm.P
    blend.value[LIVELY], blend.variance[LIVELY] = channel.lively.mean, channel.lively.P
    channel.mean, channel.P = mix(blend)


@step
def _learn_predictors(channel: Record, reading: float, regular: bool) -> None:
    R, error = channel.noise.R, reading - channel.stack.mean
    S = channel.stack.P + R
    rls.learn(channel.linear.model, reading - channel.linear.mean, S, linear.MEMORY)
    learn_curve(channel.curve, reading, S)
    recalled = 0.0
    for v in range(VIEWS):
        view = channel.views[v]
        rls.learn(view.model, reading - view.mean, S, analogs.GLOBAL_MEMORY)
        recalled += local_share(channel.stack, v) * view.correction
    excess = max(channel.stack.slow, channel.stack.medium - 0.6 * R)
    rest_or_wake(channel.rest, error, recalled, S, excess / R, channel.P / R)
    learn_stack(channel.stack, error, R, regular)


@step
def seat(channel: Record, level: float, variance: float) -> None:
    """Break with the past, and go on from `level`. What was learned stays."""
    seat_delay(channel.state, level, variance)
    seat_past(channel.linear.past, level)
    seat_trends(channel.calm, level, variance)
    seat_trends(channel.lively, level, variance)
    channel.embedding.age, channel.range.last = 0, level
    channel.noise.last_surprise = 0.0


def begin(channel: Record, capacity: int, peers: int, delays: int | None) -> None:
    """Set up a channel that has learned nothing."""
    history.begin(channel["embedding"], capacity, peers, delays)
    for v in range(VIEWS):
        analogs.begin(channel["views"][v], v, channel["embedding"])
    curve.begin(channel["curve"], peers)
    ceiling.begin(channel["ceiling"])
    linear.begin(channel["linear"])
    trends.begin(channel["calm"], CALM_PACE)
    trends.begin(channel["lively"], LIVELY_PACE)
    stack.begin(channel["stack"])
    channel["blend"]["share"], channel["blend"]["wide"] = 1 / MEMBERS, 0.05
    channel["noise"]["log_trust"] = 0.3

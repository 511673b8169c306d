"""Forecasts by steps: each predictor is run ahead, and weighted at each horizon by its past errors there."""

from collections.abc import Sequence

import numpy as np

from ..._jit import step
from ..base import rls
from ..base.numbers import GOLDEN, clip
from ..base.records import Array, Record, array
from ..base.rls import Rls
from ..kalman.filter import Kalman
from ..memory.extent import bounds
from ..memory.history import AGE, LINEAR_ERROR, OLDEST, READING, History
from ..predict.analogs import VIEWS
from ..predict.linear import Trial, extend
from ..predict.trends import extend_trends

# Skill is measured at these horizons, by a trial forecast every so many steps, and interpolated between them.
_HORIZONS = np.array([2, 4, 8, 16, 32, 64, 128, 256])
_PERIODS = np.array([7, 7, 7, 7, 14, 28, 56, 112])
KNOTS, TRIAL_PERIOD = len(_HORIZONS), int(_PERIODS[0])
OPEN_TRIALS = 3
SLIP = 101  # steps after which trial forecasts come one step sooner, so that they meet every phase of a cycle of seven
NEAREST, FARTHEST = 0.7, 1.25  # times a knot's horizon; a trial must close before its slot is needed again
MEMORY = 1500.0  # trials
ERROR_MEMORY, YOUTH = 400.0, 1 / 6  # trials, and the share of those so far that are remembered at first
FIRST_WEIGHT, WEIGHT_VARIANCE = 0.3, 0.2  # of the ways that need no history
PRIOR_TRIALS = 3.0  # how many trials the guess that errors grow like a random walk is worth

# The rows of `paths`. After `make_paths`, each row from LIVELY on holds what it adds to the one it builds on.
CALM, LIVELY, STILL, FIRST_STEP, LINEAR, CORRECTED = range(6)
DIRECT = CORRECTED + VIEWS
SPARE = DIRECT + VIEWS
MEAN, VARIANCE = SPARE + 1, SPARE + 2
PATHS = VARIANCE + 1
TERMS = SPARE - LIVELY


class Knot(Record):
    model: Rls = rls.sized(TERMS)
    variance: float
    trials: float
    due: Array = array(OPEN_TRIALS, int)
    terms: Array = array((OPEN_TRIALS, SPARE))


class Skill(Record):
    knots: Sequence[Knot] = array(KNOTS, Knot)


@step
def _reach(k: int, steps: int) -> int:
    """Vary a knot's horizon from trial to trial. Weights that fit one phase of a cycle would fail between the knots."""
    return max(int(_HORIZONS[k] * (NEAREST + (FARTHEST - NEAREST) * (steps // _PERIODS[k] * GOLDEN % 1.0)) + 0.5), 2)


@step
def _trial_horizon(steps: int) -> int:
    """Return how far the trial forecast at this step must look; 0 if none is due."""
    horizon = 0
    if steps % TRIAL_PERIOD == 0:
        for k in range(KNOTS):
            if steps % _PERIODS[k] == 0:
                horizon = max(horizon, _reach(k, steps))
    return horizon


@step
def make_paths(kalman: Kalman, past: History, trial: Trial, paths: Array, horizon: int) -> None:
    own, limits = kalman.predictors, bounds(kalman.extent, horizon + kalman.missed)
    extend_trends(own.calm, paths[CALM], horizon)
    extend_trends(own.lively, paths[LIVELY], horizon)
    for row in range(LINEAR, SPARE):
        for h in range(horizon):
            paths[row, h] = 0.0
    extend(own.models.linear, own.past, trial, paths[LINEAR, :horizon], limits)
    for v in range(VIEWS):
        if own.views[v].support:
            _follow_neighbors(kalman, v, past, paths, horizon)
            extend(own.models.linear, own.past, trial, paths[CORRECTED + v, :horizon], limits)
            for h in range(horizon):
                direct = kalman.state.x[0] + paths[DIRECT + v, h] / max(paths[SPARE, h], 0.5)
                paths[DIRECT + v, h] = clip(direct, limits[0], limits[1]) - paths[LINEAR, h]
                paths[CORRECTED + v, h] -= paths[LINEAR, h]
    for h in range(horizon):
        paths[LIVELY, h] -= paths[CALM, h]
        paths[LINEAR, h] -= paths[CALM, h]
        paths[STILL, h] = kalman.state.x[0] - paths[CALM, h]
        paths[FIRST_STEP, h] = kalman.mean - paths[CALM, 0]


@step
def _follow_neighbors(kalman: Kalman, v: int, past: History, paths: Array, horizon: int) -> None:
    """Apply the local regression to what came h steps after each neighbour: its rise, and the linear error."""
    view, entries, rows = kalman.predictors.views[v], kalman.embedding.entries, len(past.vectors)
    rises, errors, weights = paths[DIRECT + v], paths[CORRECTED + v], paths[SPARE]
    for h in range(horizon):
        weights[h] = 0.0
    for n in range(view.found):
        influence = past.influence[v, n]
        if influence == 0.0:
            continue
        entry = past.neighbors[v, n] + entries - view.searched_at
        row = entry % rows
        start, reach = past.vectors[row, 0], min(horizon, entries - entry, rows - row)
        if past.outcomes[AGE, row + reach - 1] < min(past.outcomes[AGE, row] + reach - 1, OLDEST):
            continue  # the stream broke off on the way
        readings, left_over = past.outcomes[READING, row:], past.outcomes[LINEAR_ERROR, row:]
        for h in range(reach):
            known = readings[h] == readings[h]
            rises[h] += influence * (readings[h] - start) if known else 0.0
            errors[h] += influence * left_over[h] if known else 0.0
            weights[h] += influence if known else 0.0


@step
def combine_paths(skill: Skill, kalman: Kalman, paths: Array, horizon: int) -> None:
    """Fill the rows MEAN and VARIANCE."""
    paths[MEAN, 0], paths[VARIANCE, 0] = kalman.mean, kalman.P
    k, doubt = 0, kalman.P if kalman.missed else 0.0
    for h in range(1, horizon):
        while k < KNOTS - 2 and _HORIZONS[k + 1] < h + 1:
            k += 1
        low, high = skill.knots[k], skill.knots[k + 1]
        along = (h + 1 - _HORIZONS[k]) / (_HORIZONS[k + 1] - _HORIZONS[k])
        mean, share = paths[CALM, h], min(along, 1.0)
        for i in range(TERMS):
            mean += ((1.0 - share) * low.model.weights[i] + share * high.model.weights[i]) * paths[LIVELY + i, h]
        start, end = _variance(low, kalman, _HORIZONS[k]), _variance(high, kalman, _HORIZONS[k + 1])
        paths[MEAN, h] = mean
        paths[VARIANCE, h] = max(start + along * (end - start) + doubt, paths[VARIANCE, h - 1])


@step
def _variance(knot: Knot, kalman: Kalman, horizon: int) -> float:
    guess = kalman.P + (horizon - 1) * kalman.Q
    return float(knot.variance + (guess - knot.variance) * PRIOR_TRIALS / (PRIOR_TRIALS + knot.trials**2))


@step
def try_forecasts(skill: Skill, kalman: Kalman, past: History, trial: Trial, paths: Array) -> None:
    """Score the trial forecasts that are due, and now and then make more."""
    if kalman.embedding.age and not kalman.missed:
        _close_trials(skill, kalman)
        beat = kalman.steps + kalman.steps // SLIP
        horizon = _trial_horizon(beat)
        if horizon:
            make_paths(kalman, past, trial, paths, horizon)
            _open_trials(skill, paths, beat, kalman.steps)


@step
def _open_trials(skill: Skill, paths: Array, beat: int, steps: int) -> None:
    for k in range(KNOTS):
        if beat % _PERIODS[k] == 0:
            knot, slot = skill.knots[k], beat // _PERIODS[k] % OPEN_TRIALS
            knot.due[slot] = steps + _reach(k, beat)
            for row in range(SPARE):
                knot.terms[slot, row] = paths[row, knot.due[slot] - steps - 1]


@step
def _close_trials(skill: Skill, kalman: Kalman) -> None:
    """Score the trial forecasts of this step against the filtered value, which is less noisy than the reading."""
    value, variance = kalman.state.x[0], kalman.state.P[0, 0]
    for k in range(KNOTS):
        knot, unbroken = skill.knots[k], kalman.embedding.age > FARTHEST * _HORIZONS[k]
        for slot in range(OPEN_TRIALS):
            if knot.due[slot] == kalman.steps and unbroken:
                for i in range(TERMS):
                    knot.model.inputs[i] = knot.terms[slot, LIVELY + i]
                error = value - knot.terms[slot, CALM] - rls.estimate(knot.model)
                knot.trials += 1.0
                # The predictors are still learning in the first trials, so those are soon forgotten.
                memory = min(1.0 + (knot.trials - 1.0) * YOUTH, ERROR_MEMORY)
                knot.variance += (error * error + variance - knot.variance) / memory
                rls.learn(knot.model, error, knot.variance, min(0.5 * knot.trials, MEMORY))


def begin(skill: Skill) -> None:
    for knot in skill.knots:
        rls.begin(knot.model, [WEIGHT_VARIANCE] * TERMS)
        knot.model.weights[[LIVELY - LIVELY, STILL - LIVELY, LINEAR - LIVELY]] = FIRST_WEIGHT
        knot.due = -1

"""The Takens predictor: what followed the stored delay vectors that are nearest to the present one.

A view looks at the first few columns of the vectors or at all of them. It has a global linear model, which a
weighted ridge regression over the neighbours corrects. A search serves several steps, because the successors of
one step's neighbours are near the next step's vector; they are weighted afresh each time.
"""

import math

import numpy as np

from .._jit import step
from . import rls
from .history import AGE, EXCESS, READING, SETTLING, WIDTH, History, excess_unit
from .layout import COUNT, FLAG, REAL, Array, Record, clip, record

NEAR, FAR = 0, 1
VIEWS = 2
NEAR_LAGS = 10  # columns, reaching some 30 steps back: they suit quick dynamics, and the whole vector slow shapes
NEIGHBORS = 256  # at most, unless the user says otherwise
NEIGHBORS_PER_ROOT = 3.0  # times the root of the history's size
FIRST_SEARCH = 64  # entries needed
LOCK_OUT = 16  # the newest entries overlap the query, and have no future to give
NEAR_STALE, FAR_STALE = 1.5, 1.5  # how far the log of the neighbours' squared distance may grow between searches
NEAR_INTERVAL, FAR_INTERVAL = 5.0, 8.0  # the most steps that one search serves
NEAR_RIDGE, FAR_RIDGE = 0.08, 0.15  # on the local slopes, in units of R for each neighbour
INTERCEPT_RIDGE = 2.0  # neighbours' worth of belief in the global model
NEAR_REACH, FAR_REACH = 2.0, 2.0  # times the mean squared distance: where a neighbour's weight ends
FAR_LEVEL = 0.2  # the weight of the absolute level in the long view, which mainly compares shapes
GLOBAL_MEMORY = 5000.0

VIEW = record(
    width=COUNT,
    key_level=(REAL, WIDTH),  # a key's column is key_level * the newest value + key_scale * the vector's column
    key_scale=(REAL, WIDTH),
    query=(np.float32, WIDTH),
    model=rls.rls_record(WIDTH),
    mean=REAL,  # the global model's prediction
    correction=REAL,  # what the neighbours add to it
    slopes=(REAL, WIDTH),  # and to its slopes
    excess=REAL,  # the neighbours' mean squared error, less R
    support=REAL,  # their total weight; 0 when there was no fit
    distance=REAL,  # their mean squared distance
    drift=REAL,  # how much its logarithm grows in the step after a search
    wanted=FLAG,  # a search is due
    found=COUNT,
    searched_at=COUNT,
)


FIT = record(moments=(REAL, (WIDTH + 2, WIDTH + 2)), solution=(REAL, WIDTH + 1), kernel=(REAL, WIDTH + 1))
DESIGN_ROWS = WIDTH + 3


@step
def predict_globally(view: Record, embedding: Record, centre: float) -> None:
    model = view.model
    for column in range(view.width):
        model.inputs[column] = embedding.vector[column]
    model.inputs[0] -= centre
    view.mean = embedding.vector[0] + rls.estimate(model)


@step
def ask_for_search(view: Record, which: int, embedding: Record) -> bool:
    entries, vector = embedding.entries, embedding.vector
    stale, longest = (NEAR_STALE, NEAR_INTERVAL) if which == NEAR else (FAR_STALE, FAR_INTERVAL)
    # The drift can be measured only in a step with no search, so now and then there is one.
    interval = clip(stale / max(view.drift, 1e-6), 1.0 if entries % 32 else 2.0, longest)
    view.wanted = entries >= FIRST_SEARCH + LOCK_OUT and not 0 <= entries - view.searched_at < interval
    if view.wanted:
        view.searched_at = entries
        for column in range(view.width):
            view.query[column] = view.key_level[column] * vector[0] + view.key_scale[column] * vector[column]
    return bool(view.wanted)


@step
def fit_locally(
    view: Record, which: int, embedding: Record, history: History, R: float, space: Record, design: Array
) -> None:
    """Correct the view's global prediction from its neighbours."""
    view.correction = view.support = 0.0
    count, width = view.found, view.width
    if count == 0 or embedding.age < SETTLING // 2:
        return
    weights = history.influence[which]
    _gather(view, history.neighbors[which], embedding, history, design, weights)
    before = view.distance
    support = _weigh(view, design, weights, NEAR_REACH if which == NEAR else FAR_REACH)
    if support < 1.0:
        return
    if embedding.entries == view.searched_at + 1 and before > 0.0:
        view.drift += (clip(math.log(view.distance / before + 1e-9), -2.0, 3.0) - view.drift) / 50.0
    moments, ridge = space.moments, (NEAR_RIDGE if which == NEAR else FAR_RIDGE) * support * R
    for i in range(width + 2):
        for j in range(min(i, width) + 1):
            total = np.float32(0.0)
            for n in range(count):
                total += design[i, n] * design[j, n]
            moments[i, j] = total
    for i in range(width):
        # The relative part covers the rounding of single floats.
        moments[i, i] += 1e-5 * moments[i, i] + ridge
    moments[width, width] += INTERCEPT_RIDGE
    if not _solve(moments, width + 1, space.solution, space.kernel):
        return
    view.correction, view.support = space.solution[width], support
    for i in range(width):
        view.slopes[i] = space.solution[i]
    excess = np.float32(0.0)
    for n in range(count):
        excess += weights[n] * design[WIDTH + 2, n]
        weights[n] = 0.0
    view.excess = excess / support * excess_unit(R)
    for i in range(width + 1):
        factor = np.float32(space.kernel[i])
        for n in range(count):
            weights[n] += factor * design[i, n] * design[width, n]


@step
def _gather(view: Record, found: Array, embedding: Record, history: History, design: Array, usable: Array) -> None:
    """Fill `design`: the neighbours' offsets from the present vector, ones, residuals, and last their excess."""
    rows, width, outcomes = len(history.vectors), view.width, history.outcomes
    oldest = max(embedding.entries - embedding.capacity, 0)
    for n in range(view.found):
        entry = found[n] + embedding.entries - view.searched_at
        row = np.uint64(entry % rows if entry >= rows else max(entry, 0))
        valid = found[n] >= 0 and oldest <= entry < embedding.entries and outcomes[AGE, row] >= SETTLING
        valid = valid and not math.isnan(outcomes[READING, row])
        usable[n] = valid
        for column in range(width):
            design[column, n] = history.vectors[row, column] if valid else 0.0
        design[width + 1, n] = outcomes[READING, row] - history.vectors[row, 0] if valid else 0.0
        design[WIDTH + 2, n] = outcomes[EXCESS, row] if valid else 0.0
    rise = np.float32(view.mean - embedding.vector[0])
    for n in range(view.found):
        design[width + 1, n] -= rise
    for column in range(width):
        here, slope = np.float32(embedding.vector[column]), np.float32(view.model.weights[column])
        for n in range(view.found):
            design[column, n] -= here
        for n in range(view.found):
            design[width + 1, n] -= slope * design[column, n]


@step
def _weigh(view: Record, design: Array, weights: Array, reach: float) -> float:
    """Turn the usable flags into weights by distance, scale `design` by their roots, and return their sum."""
    count, width, distance = view.found, view.width, design[view.width]
    for n in range(count):
        distance[n] = 0.0
    for column in range(width):
        level, scale = np.float32(view.key_level[column]), np.float32(view.key_scale[column])
        for n in range(count):
            apart = level * design[0, n] + scale * design[column, n]
            distance[n] += apart * apart
    total = usable = support = np.float32(0.0)
    for n in range(count):
        total += weights[n] * distance[n]
        usable += weights[n]
    view.distance = total / max(usable, np.float32(1.0))
    inverse = np.float32(usable / (reach * total + 1e-30))
    for n in range(count):
        root = weights[n] * max(np.float32(1.0) - distance[n] * inverse, np.float32(0.0))
        distance[n], weights[n] = root, root * root
        support += root * root
    for column in range(width + 2):
        if column != width:
            for n in range(count):
                design[column, n] *= distance[n]
    return float(support)


@step
def _solve(moments: Array, size: int, solution: Array, kernel: Array) -> bool:
    """Solve the normal equations by Cholesky; row `size` is their right side. `kernel` gets the inverse's last row."""
    for j in range(size):
        for i in range(j, size + 1):
            total = moments[i, j]
            for k in range(j):
                total -= moments[i, k] * moments[j, k]
            if i > j:
                moments[i, j] = total * moments[j, j]
            elif 0.0 < total < math.inf:
                moments[j, j] = 1.0 / math.sqrt(total)
            else:
                return False
    for i in range(size - 1, -1, -1):
        fitted, unit = moments[size, i], moments[i, i] if i == size - 1 else 0.0
        for k in range(i + 1, size):
            fitted -= moments[k, i] * solution[k]
            unit -= moments[k, i] * kernel[k]
        solution[i], kernel[i] = fitted * moments[i, i], unit * moments[i, i]
    return math.isfinite(solution[size - 1])


def begin(view: Record, which: int, embedding: Record) -> None:
    peers = int(embedding["peers"])
    width = int(min(embedding["width"], NEAR_LAGS + peers) if which == NEAR else embedding["width"])
    scale, level = np.ones(width), np.full(width, 1.0 if which == NEAR else FAR_LEVEL)
    scale[0], level[1 : 1 + peers] = 0.0, 0.0
    view["width"], view["key_scale"][:width], view["key_level"][:width] = width, scale, level
    view["searched_at"] = -(10**9)
    rls.begin(view["model"], [0.01] + [0.01] * peers + [0.5] * min(3, width - 1 - peers) + [0.05] * (width - 4 - peers))

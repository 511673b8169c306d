"""The Takens predictor: what followed the stored delay vectors that are nearest to the present one.

A view looks at the first few columns of the vectors or at all of them. It has a global linear model, which a
weighted ridge regression over the neighbours corrects. A search serves several steps, because the successors of
one step's neighbours are near the next step's vector; they are weighted afresh each time.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._jit import step
from ..base import rls
from ..base.numbers import clip
from ..base.records import Array, Record, aligned, array, records
from ..base.rls import Rls
from ..memory.history import AGE, EXCESS, READING, SETTLING, WIDTH, Embedding, History, excess_unit

NEAR, FAR = 0, 1
VIEWS = 2
NEAR_LAGS = 10  # columns, reaching some 30 steps back: they suit quick dynamics, and the whole vector slow shapes
SHORT_KEY = 8  # FAISS is quick only with keys of eight or sixteen numbers
NEIGHBORS = 256  # at most, unless the user says otherwise
NEIGHBORS_PER_ROOT = 3.0  # times the root of the history's size
FIRST_SEARCH = 64  # entries needed
LOCK_OUT = 16  # the newest entries overlap the query, and have no future to give
NEAR_STALE, FAR_STALE = 2.0, 1.5  # how far the log of the neighbours' squared distance may grow between searches
NEAR_INTERVAL, FAR_INTERVAL = 5.0, 8.0  # the most steps that one search serves
NEAR_RIDGE, FAR_RIDGE = 0.08, 0.15  # on the local slopes, in units of R for each neighbour
INTERCEPT_RIDGE = 2.0  # neighbours' worth of belief in the global model
NEAR_REACH, FAR_REACH = 2.0, 2.0  # times the mean squared distance: where a neighbour's weight ends
FAR_LEVEL = 0.2  # the weight of the absolute level in the long view, which mainly compares shapes
GLOBAL_MEMORY, DRIFT_MEMORY = 5000.0, 50.0  # readings, and searches
LEAST_DRIFT, MOST_DRIFT = -2.0, 3.0  # what one measured drift counts for
ROUNDING = 1e-5  # a relative ridge, which covers the rounding of single floats
PROBE_EVERY = 32  # steps; the drift can be measured only in a step with no search, so now and then there is one
LEVEL_PRIOR, RECENT_PRIOR, OLDER_PRIOR = 0.01, 0.5, 0.05  # variances of the global model's weights


class View(Record):
    width: int
    key_level: Array = array(WIDTH)  # a key's column is key_level * the newest value + key_scale * the vector's column
    key_scale: Array = array(WIDTH)
    key_place: Array = array(WIDTH, int)
    key_share: Array = array(WIDTH)
    query: Array = array(WIDTH, np.float32)
    model: Rls = rls.sized(WIDTH)
    mean: float  # the global model's prediction
    correction: float  # what the neighbours add to it
    slopes: Array = array(WIDTH)  # and to its slopes
    excess: float  # the neighbours' mean squared error, less R
    support: float  # their total weight; 0 when there was no fit
    distance: float  # their mean squared distance
    drift: float  # how much its logarithm grows in the step after a search
    found: int
    searched_at: int


class Equations(Record):
    moments: Array = array((WIDTH + 2, WIDTH + 2))
    solution: Array = array(WIDTH + 1)
    kernel: Array = array(WIDTH + 1)


class Fit(NamedTuple):
    """Room for one local regression."""

    equations: Sequence[Equations]  # one
    design: Array  # a row for each regressor, a column for each neighbour
    rows: Array  # of the history


def new_fit(neighbors: int) -> Fit:
    columns = neighbors // 16 * 16 + 16  # whole cache lines, and not so round a number that the rows would share a set
    return Fit(records(1, Equations), aligned((WIDTH + 3, columns), np.float32), np.zeros(neighbors, np.uint32))


@step
def predict_globally(view: View, embedding: Embedding, centre: float) -> None:
    model = view.model
    for column in range(view.width):
        model.inputs[column] = embedding.vector[column]
    model.inputs[0] -= centre
    view.mean = embedding.vector[0] + rls.estimate(model)


@step
def ask_for_search(view: View, which: int, embedding: Embedding) -> bool:
    entries, vector = embedding.entries, embedding.vector
    stale, longest = (NEAR_STALE, NEAR_INTERVAL) if which == NEAR else (FAR_STALE, FAR_INTERVAL)
    interval = clip(stale / max(view.drift, 1e-6), 1.0 if entries % PROBE_EVERY else 2.0, longest)
    wanted = entries >= FIRST_SEARCH + LOCK_OUT and not 0 <= entries - view.searched_at < interval
    if wanted:
        view.searched_at, view.found = entries, 0
        make_key(view, vector, view.query)
    return wanted


@step
def make_key(view: View, vector: Array, key: Array) -> None:
    """Write what the index knows a vector by. A view with a short key folds its oldest columns into pairs."""
    for column in range(len(key)):
        key[column] = 0.0
    for column in range(view.width):
        part = view.key_level[column] * vector[0] + view.key_scale[column] * vector[column]
        key[view.key_place[column]] += view.key_share[column] * part


@step
def fit_locally(view: View, which: int, embedding: Embedding, history: History, R: float, fit: Fit) -> None:
    """Correct the view's global prediction from its neighbours."""
    view.correction = view.support = 0.0
    count, width = view.found, view.width
    if count == 0 or embedding.age < SETTLING // 2:
        return
    weights, space, design = history.influence[which], fit.equations[0], fit.design
    _gather(view, history.neighbors[which], embedding, history, fit, weights)
    before = view.distance
    support = _weigh(view, design, weights, NEAR_REACH if which == NEAR else FAR_REACH)
    if support < 1.0:
        return
    if embedding.entries == view.searched_at + 1 and before > 0.0:
        drift = clip(math.log(view.distance / before + 1e-9), LEAST_DRIFT, MOST_DRIFT)
        view.drift += (drift - view.drift) / DRIFT_MEMORY
    moments, ridge = space.moments, (NEAR_RIDGE if which == NEAR else FAR_RIDGE) * support * R
    _multiply(design, width + 2, count, moments)
    for i in range(width):
        moments[i, i] += ROUNDING * moments[i, i] + ridge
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
    view.excess = float(excess) / support * excess_unit(R)
    for i in range(width + 1):
        factor = np.float32(space.kernel[i])
        for n in range(count):
            weights[n] += factor * design[i, n] * design[width, n]


@step
def _gather(view: View, found: Array, embedding: Embedding, history: History, fit: Fit, usable: Array) -> None:
    """Fill `design`: the neighbours' offsets from the present vector, ones, residuals, and last their excess."""
    count, width, outcomes, vectors, rows = view.found, view.width, history.outcomes, history.vectors, fit.rows
    oldest, design = max(embedding.entries - embedding.capacity, 0), fit.design
    turned = embedding.entries - embedding.entries % len(vectors)
    # Each loop is short, so that the processor can wait for many rows of the history at once.
    for n in range(count):
        entry = found[n] + embedding.entries - view.searched_at
        usable[n] = valid = (found[n] >= 0) & (entry >= oldest) & (entry < embedding.entries)
        rows[n] = (entry - turned + (len(vectors) if entry < turned else 0)) * valid
    for n in range(count):
        design[width + 1, n], design[width, n] = outcomes[READING, rows[n]], outcomes[AGE, rows[n]]
        design[WIDTH + 2, n] = outcomes[EXCESS, rows[n]]
    for column in range(width):
        for n in range(count):
            design[column, n] = vectors[rows[n], column]
    rise = np.float32(view.mean - embedding.vector[0])
    for n in range(count):
        valid = (usable[n] > 0) & (design[width, n] >= SETTLING) & (design[width + 1, n] == design[width + 1, n])
        usable[n] = valid
        design[width + 1, n] = design[width + 1, n] - design[0, n] - rise if valid else np.float32(0.0)
        design[WIDTH + 2, n] = design[WIDTH + 2, n] if valid else np.float32(0.0)
    for column in range(width):
        here, slope = np.float32(embedding.vector[column]), np.float32(view.model.weights[column])
        for n in range(count):
            design[column, n] -= here
        for n in range(count):
            design[width + 1, n] -= slope * design[column, n]


@step
def _weigh(view: View, design: Array, weights: Array, reach: float) -> float:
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
    view.distance = float(total / max(usable, np.float32(1.0)))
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
def _multiply(design: Array, size: int, count: int, moments: Array) -> None:
    """Fill the lower half of the design's product with itself, in blocks that load each row less often."""
    for i in range(0, size, 2):
        for j in range(0, i + 1, 2):
            a = b = c = d = np.float32(0.0)
            for n in range(count):
                a += design[i, n] * design[j, n]
                b += design[i, n] * design[j + 1, n]
                c += design[i + 1, n] * design[j, n]
                d += design[i + 1, n] * design[j + 1, n]
            moments[i, j], moments[i, j + 1], moments[i + 1, j], moments[i + 1, j + 1] = a, b, c, d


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


def begin(view: View, which: int, embedding: Embedding) -> None:
    peers = int(embedding.peers)
    width = int(min(embedding.width, NEAR_LAGS + peers) if which == NEAR else embedding.width)
    scale, level = np.ones(width), np.full(width, 1.0 if which == NEAR else FAR_LEVEL)
    scale[0], level[1 : 1 + peers] = 0.0, 0.0
    view.width, view.key_scale[:width], view.key_level[:width] = width, scale, level
    folded = 2 * (width - SHORT_KEY) if which == NEAR and width > SHORT_KEY else 0
    view.key_place[:width] = np.r_[: width - folded, width - folded + np.arange(folded) // 2]
    view.key_share[:width] = np.r_[np.ones(width - folded), np.full(folded, math.sqrt(0.5))]
    view.searched_at = -(10**9)
    recent = min(3, width - 1 - peers)
    priors = [LEVEL_PRIOR] * (1 + peers) + [RECENT_PRIOR] * recent + [OLDER_PRIOR] * (width - 4 - peers)
    rls.begin(view.model, priors)

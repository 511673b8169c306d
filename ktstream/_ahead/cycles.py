"""Ways to forecast cycles of any length, from delay vectors of the coarse means: by analogs, and by regression."""

from collections.abc import Iterator

import numpy as np

from .._inputs import Floats
from .series import Indexes, filled
from .ways import Trials

BLOCKS = 12  # means in an analog's delay vector
ANALOG_DAYS = (4.0, 0.125, 0.75)  # that such a vector spans
NEIGHBORS = 4
CANDIDATES = 1500  # moments that are searched: the latest, and for a long vector only every few
REGRESSION_BLOCKS, REGRESSION_DAYS = 24, 1.5  # ever longer means, and how far back they reach
REGRESSION_ROWS = 2000  # the latest moments, that it is fitted to
REFITS = 6  # among the trials, each of which may use only what came before it
RIDGE = 3.0  # rows that say that nothing changes, each with the variance of a step


def cycle_ways(past: Floats, trials: Trials) -> Iterator[Floats]:
    missing, past = np.concatenate([[0], np.cumsum(np.isnan(past))]), filled(past)
    sums = np.concatenate([[0.0], np.cumsum(past)])
    paths = np.repeat(past[trials.origins - 1, None], len(trials.leads), axis=1)
    for days in ANALOG_DAYS:
        width = max(round(days * trials.day / BLOCKS), 1)
        if len(past) > 2 * BLOCKS * width:
            moments = np.arange(len(past), BLOCKS * width - 1, -max(width // 8, 1))
            moments = _unbroken(moments, missing, BLOCKS * width, min(len(trials.leads), trials.day))[:CANDIDATES]
            if len(moments) > NEIGHBORS:
                paths, shifted = _analogs(past, sums, trials, width, moments)
                yield from (paths, shifted)
    ends = np.geomspace(1, REGRESSION_DAYS * trials.day, REGRESSION_BLOCKS)
    edges = np.append(0, np.maximum(np.round(ends).astype(int), np.arange(1, REGRESSION_BLOCKS + 1)))
    moments = _unbroken(np.arange(edges[-1], len(past) - len(trials.leads) + 1), missing, edges[-1], len(trials.leads))
    if len(moments) > 4 * REGRESSION_BLOCKS:
        yield _regression(past, sums, trials, edges, moments[-REGRESSION_ROWS:], paths)


def _unbroken(moments: Indexes, missing: Indexes, before: int, after: int) -> Indexes:
    """Keep the moments that have no gap so many bins before and after them."""
    return np.asarray(moments[missing[np.minimum(moments + after, len(missing) - 1)] == missing[moments - before]])


def _vectors(sums: Floats, moments: Indexes, edges: Indexes) -> Floats:
    """Return the means between `edges`, counted back from each moment."""
    return np.asarray(-np.diff(sums[np.maximum(moments[:, None] - edges, 0)], axis=1) / np.diff(edges))


def _analogs(past: Floats, sums: Floats, trials: Trials, width: int, moments: Indexes) -> Iterator[Floats]:
    """What followed the most similar moments. Where that runs into the origin, it starts over, as a cycle would."""
    origins, edges = trials.origins, width * np.arange(BLOCKS + 1)
    weights = np.linspace(1.0, 0.4, BLOCKS)
    earlier, present = (_vectors(sums, each, edges) * weights for each in (moments, origins))
    distances = (earlier**2).sum(axis=1) - 2.0 * present @ earlier.T
    ages = origins[:, None] - moments
    distances[ages < edges[-1] // 2] = np.inf  # the moments just before an origin resemble it, and say nothing
    nearest = np.argpartition(distances, NEIGHBORS, axis=1)[:, :NEIGHBORS]
    ages = np.clip(np.take_along_axis(ages, nearest, 1), 1, origins[:, None])
    starts = origins[:, None] - ages
    followed = past[starts[..., None] + trials.leads % ages[..., None]].mean(axis=1)
    yield followed
    departure = past[origins - 1] - past[np.maximum(starts - 1, 0)].mean(axis=1)
    yield followed + trials.faded(departure, 24.0 * edges[-1] / trials.day)


def _regression(
    past: Floats, sums: Floats, trials: Trials, edges: Indexes, moments: Indexes, otherwise: Floats
) -> Floats:
    """A linear map from the delay vector to each lead, which is what a sum of waves such as a tide needs.

    Trials that are too early for it get the paths `otherwise`.
    """
    origins, ahead = trials.origins, len(trials.leads)
    inputs, present = (_vectors(sums, each, edges) for each in (moments, origins))
    outcomes = np.lib.stride_tricks.sliding_window_view(past, ahead)[moments] - inputs[:, :1]
    for part in (inputs, present):
        part[:, 1:] -= part[:, :1]
    inputs, present = (np.column_stack([part, np.ones(len(part))]) for part in (inputs, present))
    gram = np.eye(inputs.shape[1]) * (RIDGE * np.mean(np.diff(past) ** 2) + 1e-9)
    cross, done = np.zeros((inputs.shape[1], ahead)), 0
    paths = otherwise.copy()
    for served in [*np.array_split(np.arange(len(origins) - 1, 0, -1), REFITS), np.array([0])]:
        if len(served):
            known = int(np.searchsorted(moments, origins[served[0]] - ahead, "right"))
            gram, cross = (
                gram + inputs[done:known].T @ inputs[done:known],
                cross + inputs[done:known].T @ outcomes[done:known],
            )
            done = known
            if known > 3 * len(gram):
                paths[served] = past[origins[served] - 1, None] + present[served] @ np.linalg.solve(gram, cross)
    return paths

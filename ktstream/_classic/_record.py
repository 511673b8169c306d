"""One pass over a whole record.

The steps are those of the online filter. Here the state stays inside compiled code between them, since handing its
arrays back and forth costs more than the algebra.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.core import types
from numba.experimental import structref

from .._jit import kernel
from .._results import Floats
from ._analogs import average_futures, shifted
from ._base import Row
from ._ensemble import Belief, Linearization, condition, predict
from ._index import NeighborIndex, Query, aim
from ._noise import Adaptation, Noise, adapt


class Search(NamedTuple):
    """How analogs are chosen and averaged."""

    neighbors: int
    weighted: bool
    reach: int  # half the lock-out


class Walk(NamedTuple):
    """What one step hands to the next."""

    belief: Belief
    noise: Noise
    before: Linearization


@structref.register
class _PassType(types.StructRef):  # type: ignore[misc, name-defined]
    """Numba's type for `_Pass`."""


class _Pass(structref.StructRefProxy):  # type: ignore[misc]
    """A mutable record that a kernel takes as one pointer."""


structref.define_proxy(
    _Pass, _PassType, ["walk", "readings", "source", "query", "adaptation", "weighted", "out", "states"]
)


def filter_pass(
    readings: Floats, source: Floats, index: NeighborIndex, walk: Walk, adaptation: Adaptation, search: Search
) -> tuple[Row, Floats, Walk]:
    """Filter `readings` with the successors in `source` of what `index` finds. Both have shape (samples, channels).

    Returns the results, the state after each reading, and where the pass ended.
    """
    states = np.empty((len(readings), len(walk.belief.x)))
    out = Row(*(np.empty(readings.shape) for _ in Row._fields))
    query = index.query(walk.belief.members, search.neighbors)
    this = _open(walk, readings, source, query, adaptation, search.weighted, out, states)
    for k in range(len(readings)):
        # The members stand at the sample before k.
        if not index.search(query, k - 1 - search.reach, k + search.reach, inside=False):
            raise ValueError(
                f"a record of {len(readings)} samples has fewer than {search.neighbors} gapless delay vectors outside "
                f"the lock-out of {2 * search.reach}: give a longer record, or lower lockout or neighbors"
            )
        _step(this, k)
    return out, states, _walk_of(this)


@kernel
def _open(
    walk: Walk,
    readings: Floats,
    source: Floats,
    query: Query,
    adaptation: Adaptation,
    weighted: bool,
    out: Row,
    states: Floats,
) -> Any:
    return _Pass(walk, readings, source, query, adaptation, weighted, out, states)


@kernel
def _walk_of(this: Any) -> Walk:
    walk: Walk = this.walk
    return walk


@kernel
def _step(this: Any, k: int) -> None:
    """Take reading `k`, given its ensemble's neighbours in the query, and aim the query at the next ensemble."""
    belief, noise, before = this.walk
    y, channels = this.readings[k], this.readings.shape[1]
    advanced = shifted(belief.members, average_futures(this.source, this.query, this.weighted, 1)[0][:, 0])
    prior = predict(advanced, noise.Q)
    step = condition(belief, advanced, prior, prior.members[:, :channels].copy(), y, noise.R)
    noise = adapt(noise, step.linearization, before, this.adaptation, k)
    this.walk = Walk(step.posterior, noise, step.linearization)
    aim(this.query, step.posterior.members)
    for j in range(len(step.posterior.x)):
        this.states[k, j] = step.posterior.x[j]
    for c in range(channels):
        this.out.value[k, c], this.out.std[k, c] = step.posterior.x[c], np.sqrt(step.posterior.P[c, c])
        this.out.predicted[k, c], this.out.score[k, c] = step.predicted[c], step.score[c]

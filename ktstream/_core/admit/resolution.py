"""The size of a sensor's rounding, found from readings that flicker or climb in equal steps.

A clean on/off signal also moves in equal steps. It neither flickers nor climbs, so it is not taken for rounding.
"""

from ..._jit import step
from ..base.records import Record

SAME_SIZE = 0.1  # how far two steps may differ, as a fraction, and count as equal
EXACT = 1e-3  # the same for a step that undoes or repeats the last one
FLICKER_DWELL = 8  # a step undone within this many readings is flicker
EVIDENCE_NEEDED = 2.5  # flickers, discounted by age; fewer would take a repeated glitch for rounding
EVIDENCE_MEMORY = 200.0
SMALLER_STEPS = 4.0  # finer steps, discounted likewise, that disprove a resolution


class Resolution(Record):
    size: float  # 0 while none is known
    candidate: float
    evidence: float
    against: float
    last_reading: float
    last_step: float
    repeats: int  # readings in a row that equalled the one before


@step
def observe_resolution(grid: Resolution, reading: float) -> None:
    change = reading - grid.last_reading
    size = abs(change)
    grid.evidence *= 1.0 - 1.0 / EVIDENCE_MEMORY
    grid.against *= 1.0 - 1.0 / EVIDENCE_MEMORY
    if size == 0.0:
        grid.repeats += 1
        return
    if size < (1.0 - SAME_SIZE) * grid.size:
        grid.against += 1.0
        if grid.against > SMALLER_STEPS:
            grid.size = grid.against = 0.0
    if size < (1.0 - SAME_SIZE) * grid.candidate:
        grid.evidence = 0.0
    flicker = abs(change + grid.last_step) < EXACT * size and grid.repeats < FLICKER_DWELL
    stair = abs(change - grid.last_step) < EXACT * size and grid.repeats > 0
    if flicker or stair:
        if abs(size - grid.candidate) < SAME_SIZE * size:
            grid.evidence += 1.0
        elif grid.evidence < 0.5:
            grid.candidate, grid.evidence = size, 1.0
        if grid.evidence > EVIDENCE_NEEDED and (grid.size == 0.0 or grid.candidate < grid.size):
            grid.size = grid.candidate
    grid.last_reading, grid.last_step, grid.repeats = reading, change, 0

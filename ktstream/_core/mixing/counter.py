"""Totals that only rise, but for a reset. A dropout to zero is not one."""

from ..._jit import step
from ..base.records import Record

RISES, RISES_AFTER_A_FALL = 8, 200  # in a row, after which a stream counts as a counter
RESET_BELOW, DECLARED_RESET_BELOW = 0.5, 0.9  # of the total; Home Assistant takes the second for a reset
LEAST_RESET = 8.0  # scales; a smaller fall is noise, however near to zero
DOUBTED = 2  # low readings that are held back
LONGEST_DIP = 30  # readings for which a declared counter ignores a small fall

ORDINARY, DROPOUT, RESET = range(3)


class Counter(Record):
    declared: bool
    rises: int


@step
def is_counting(counter: Counter) -> bool:
    return counter.declared or counter.rises >= RISES


@step
def classify_fall(counter: Counter, reading: float, previous: float, total: float, held: int, scale: float) -> int:
    """`previous` is the reading before, `total` the last accepted one, and `held` the number set aside since."""
    if not is_counting(counter) or reading >= total:
        return ORDINARY
    below = total * (DECLARED_RESET_BELOW if counter.declared else RESET_BELOW)
    if not 0.0 <= reading < min(below, total - LEAST_RESET * scale):
        if counter.declared:
            return DROPOUT if held < LONGEST_DIP or total - reading < LEAST_RESET * scale else RESET
        return DROPOUT if reading == 0.0 and held < DOUBTED else ORDINARY
    counts_again = held > 0 and previous < reading
    stays = held >= DOUBTED and (reading > 0.0 or not counter.declared)
    return RESET if counts_again or stays else DROPOUT


@step
def observe_count(counter: Counter, reading: float, total: float) -> None:
    """Note a accepted reading that was no reset."""
    if reading > total:
        counter.rises = min(counter.rises + 1, RISES)
    elif reading < total:
        restarted = 0.0 <= reading < RESET_BELOW * total and counter.rises >= 0
        counter.rises = 0 if restarted else RISES - RISES_AFTER_A_FALL

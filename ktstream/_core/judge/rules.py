"""Where the network's word on junk is not the last: promises to users, which it could only keep most of the time."""

from ..._jit import step
from ..admit.clock import LONG_GAP
from . import steps
from .counter import DROPOUT, RESET, observe_count, rule_on_fall
from .evidence import Dossier, has_shown_runs, usual_step
from .excursions import SURPRISE
from .habits import offset
from .scale import FIRST, is_hop
from .verdict import Judge, mixed

UNJUDGED = 4  # first readings, which nothing can be measured against
ORDINARY = 3.5  # usual steps, within which a reading is never junk
LONGEST_JUNK, MORE_FOR_A_RUN = 30.0, 5.0  # readings in a row, after which the judge itself is taken to be wrong
JUMP, FEW, REGULAR = 8.0, 0.3, 0.15  # scales; a tally of excursions; the unevenness of their intervals
UNHEARD_OF = 10.0  # widths of the range so far
PASSED_OVER = 0.7  # of a surprising reading's offset: with more of it left out of the value, it is junk


@step
def rule(judge: Judge, reading: float, trusting: bool) -> None:
    """Settle whether the reading is junk, and whether it confirms a new level."""
    dossier = judge.dossier
    known, last, raw, scale = dossier.habits, dossier.smoothers.last, dossier.medians.raw, dossier.scale.size
    insists = known.held >= steps.READINGS - 1 and steps.agree(raw, last, scale)
    stepped = (insists or steps.is_left_behind(judge.steps, raw, scale)) and not has_shown_runs(dossier)
    overdue = known.held >= LONGEST_JUNK + MORE_FOR_A_RUN * dossier.excursions.runs
    judge.junk |= _is_passed_over(judge, reading) or _is_unheard_of(dossier, reading)
    if trusting or stepped or overdue or _is_ordinary(dossier, reading):
        judge.junk = False
    ruling = rule_on_fall(judge.counter, reading, raw[1], last, known.held, scale)
    judge.junk = ruling == DROPOUT or (judge.junk and ruling != RESET)
    judge.leapt = ruling == RESET or ((insists or overdue) and not judge.junk)
    judge.fell = reading < last and not judge.junk
    if stepped and known.readings > UNJUDGED:
        judge.steps.following = steps.FOLLOWED_FOR
    if not judge.junk and ruling != RESET:
        observe_count(judge.counter, reading, last)


@step
def _is_ordinary(dossier: Dossier, reading: float) -> bool:
    """Whether there is nothing to hold against a reading: it is among the first, near, or plausible after a gap."""
    known = dossier.habits
    near = offset(known) <= ORDINARY * usual_step(dossier) or is_hop(dossier.scale, known.errors[0])
    moved_unseen = known.missed > LONG_GAP and _outside(dossier, reading) <= known.high - known.low
    return known.readings <= UNJUDGED or near or moved_unseen


@step
def _is_unheard_of(dossier: Dossier, reading: float) -> bool:
    """A jump is not believed at once if none has lasted or recurred on this stream, or if it dwarfs all before it."""
    known, past = dossier.habits, dossier.excursions
    if dossier.scale.changes <= FIRST or (known.held and known.junk_offset * known.errors[0] > 0.0):
        return False
    jump = offset(known) > JUMP * max(dossier.scale.size, known.misses[0])
    first = not past.length and past.stays + past.runs < FEW and past.unevenness > REGULAR
    return (jump and first) or _outside(dossier, reading) > UNHEARD_OF * (known.high - known.low) > 0.0


@step
def _is_passed_over(judge: Judge, reading: float) -> bool:
    """Whether the mix all but ignores a surprising reading, which the filter should then not learn from either."""
    known = judge.dossier.habits
    surprising = offset(known) >= SURPRISE * max(judge.dossier.scale.size, known.misses[0])
    return surprising and abs(reading - mixed(judge)) > PASSED_OVER * offset(known)


@step
def _outside(dossier: Dossier, reading: float) -> float:
    return max(reading - dossier.habits.high, dossier.habits.low - reading)

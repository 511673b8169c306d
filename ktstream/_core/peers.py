"""How the channels of one stream help each other."""

import math
from collections.abc import Sequence

from .._jit import step
from .admit.clock import LONG_GAP
from .admit.units import LARGEST, SMALLEST_UNIT, inward
from .base.numbers import clip, finite
from .base.records import Array
from .channel import Channel
from .kalman.coupling import MEMORY, PRIOR_STEPS, WILD, Tie, couple
from .kalman.regression import Regression, learn_regression, set_input, stand_in
from .kalman.sensor import is_predicting
from .mixing.counter import is_counting
from .outlook.estimate import plausible


@step
def couple_channels(channels: Sequence[Channel], ties: Sequence[Tie], pairs: Array, steps: int) -> None:
    """Work out what each channel's reading says about the others."""
    for c in range(len(channels)):
        sensor, kalman, tie = channels[c].sensor, channels[c].sensor.kalman, ties[c]
        P, S = kalman.ensemble.P, kalman.ensemble.P + kalman.noise.R if sensor.units.unit else 1.0
        surprise = (inward(sensor.units, channels[c].reading) - kalman.ensemble.mean) / math.sqrt(S)
        tie.signal, tie.peers = math.sqrt(P / S), kalman.embedding.peers
        tie.surprise = surprise if is_predicting(sensor) and abs(surprise) <= WILD else math.nan
        for p in range(tie.peers + 1):
            doubt = channels[(c + p) % len(channels)].sensor.kalman.state.P[0, 0]
            tie.slopes[p] = (kalman.slopes[p] if p else kalman.state.F[0]) * math.sqrt(doubt / (P + 1e-300))
    couple(ties, pairs, 1.0 / min(steps + PRIOR_STEPS, MEMORY))
    for c in range(len(channels)):
        kalman = channels[c].sensor.kalman
        ties[c].shift *= math.sqrt(kalman.ensemble.P + kalman.noise.R)


@step
def uncouple(ties: Sequence[Tie], pairs: Array) -> None:
    """Forget how the channels' errors were correlated."""
    for i in range(len(ties)):
        ties[i].shift = ties[i].explained = 0.0
        for j in range(len(ties)):
            pair = pairs[i, j]
            pair.product = pair.weight = pair.correlation = pair.usual = 0.0


@step
def carry_missing(channels: Sequence[Channel], regressions: Sequence[Regression]) -> None:
    """Let a missing channel follow those that report. The longer it is missing, the less its own prediction counts."""
    reporting = accepted = 0
    for channel in channels:
        reporting += not math.isnan(channel.reading)
        accepted += not (math.isnan(channel.reading) or channel.mixer.outlier)
    for c in range(len(channels) if reporting else 0):
        channel, own, regression = channels[c], channels[c].estimate, regressions[c]
        for j in range(len(channels)):
            other = channels[j]
            value = other.estimate.value if math.isnan(other.reading) or other.mixer.outlier else other.reading
            set_input(regression, j, value, other.sensor.units.unit)
        if accepted == len(channels) and regression.unit[c]:
            learn_regression(regression, c)
        elif math.isnan(channel.reading) and regression.trials > LONG_GAP and _can_be_carried(channel):
            value, std = stand_in(regression, c)
            std = clip(math.hypot(std, channel.mixer.std), SMALLEST_UNIT, LARGEST)
            share = max(1.0 - channel.sensor.kalman.missed / LONG_GAP, 0.0) / (1.0 + min(own.std / std, 1e6) ** 2)
            width = channel.mixer.stats.high - channel.mixer.stats.low
            value = clip(value, channel.mixer.stats.low - width, channel.mixer.stats.high + width)
            if finite(value + std):
                own.value, own.std = (
                    plausible(channel.mixer, value + share * (own.value - value)),
                    std + share * (own.std - std),
                )


@step
def _can_be_carried(channel: Channel) -> bool:
    return not (channel.sensor.units.period or is_counting(channel.mixer.counter))

"""R, the variance of the sensor's noise: the floor of a moving spectrum.

The innovations alone cannot give R, because the predictor is learned from them. They only bound it and, through
their lag-one correlation, reveal a floor that is really signal.
"""

import math

import numpy as np

from ..._jit import step
from ..base.numbers import clip
from ..base.records import Array, Record, array
from .burst import Burst, burst_variance
from .noise_bound import NoiseBound

LEAST_NOISE = 1e-12  # in the channel's own units, which are about one typical step
WINDOW, HOP = 32, 16  # readings in a periodogram, and between two
SPECTRUM_MEMORY = 400.0  # periodograms
QUIET_MARGIN = 4.5  # over the root of their number: how far above the lowest bin another still counts as floor
BURST_LIMIT = 1.5  # the most that one periodogram may stand out, in log power; bursts are signal
SUDDEN_SLACK, SUDDEN_ALARM = 0.45, 5.0  # a cumulative-sum test for a jump in the noise
SUSPICION = 0.4  # the sum from which learning waits for the result of that test
WHITER = 1.5  # times the floor: how noisy the latest readings must also look for learning to wait
GRADUAL_SLACK, GRADUAL_ALARM = 0.12, 9.0  # a cumulative-sum test for a drift in the noise
MEMORY_AFTER_JUMP, MEMORY_AFTER_DRIFT = 3.0, 24.0  # periodograms that the old spectrum then counts for
RECENT_SPECTRA = 2.5  # periodograms that stand for the new noise after a jump
FIRST_SPECTRA = 4.0  # periodograms needed before one can stand out
EMPTY = 1e-3  # of the least noise: less power than this is none
FEWEST_BINS = 4.0  # a floor of fewer is tested as if it had these
ERROR_MEMORY = 300.0  # readings over which the innovations bound R
ERROR_BOUND, SIZE_BOUND, CUBIC_BOUND = 1.1, 1.25, 1.2  # margins, so that chance alone seldom lowers R
DISTRUST_RATE = 0.015  # how fast correlated innovations lower R
LARGEST_SURPRISE = 2.5  # deviations that one innovation counts for in that
LEAST_TRUST, FIRST_TRUST, MOST_TRUST = -12.0, 0.3, 0.6  # logarithms; what is above zero is a reserve
DISTRUST_DEAD_ZONE = 0.08  # without it, a random walk would lose its R by chance


def _transform() -> tuple[np.ndarray, np.ndarray]:
    """Return rows that remove a window's straight line, taper it, and give each bin's cosine and sine."""
    k = np.arange(WINDOW)
    line = np.linalg.qr(np.column_stack([np.ones(WINDOW), k]))[0]
    waves = np.exp(2j * np.pi * np.outer(np.arange(2, WINDOW // 2), k) / WINDOW) * np.hanning(WINDOW + 2)[1:-1]
    waves -= waves @ line @ line.T
    waves /= np.linalg.norm(waves, axis=1, keepdims=True)
    return np.ascontiguousarray(waves.real), np.ascontiguousarray(waves.imag)


_COSINES, _SINES = _transform()
BINS = len(_COSINES)


class Noise(Record):
    R: float
    known: float  # the user's figure, or 0
    floor: float
    log_trust: float
    last_surprise: float
    error_power: float
    error_size: float  # the mean absolute error, less what the state carried; a few large errors barely move it
    errors: float
    readings: int
    window: Array = array(WINDOW)
    spectra: float
    spectrum: Array = array(BINS)  # the moving average of log power
    newest: Array = array(BINS)
    quiet: Array = array(BINS)  # 1 for the bins that make the floor
    sudden: Array = array(2)  # evidence of a rise, and of a fall
    gradual: Array = array(2)
    lately: Array = array(BINS)  # the spectrum of the last few windows


@step
def observe_noise(noise: Noise, reading: float, rounding: float) -> bool:
    """Take a real reading into the spectrum. Returns whether the noise was found to have jumped."""
    count = noise.readings
    noise.window[count % WINDOW] = reading
    noise.readings += 1
    if 2 <= count < WINDOW - 1:
        bend = reading - 2.0 * noise.window[count - 1] + noise.window[count - 2]
        noise.floor += (bend * bend / 6.0 - noise.floor) / (count - 1)
    if noise.readings < WINDOW or noise.readings % HOP:
        return False
    _periodogram(noise, max(rounding, LEAST_NOISE))
    jumped = _average_spectrum(noise)
    _find_floor(noise)
    return jumped


@step
def is_rising(noise: Noise, lately: float) -> bool:
    """Whether the noise may have just jumped up, so that errors would count for far more than they are worth.

    `lately` is a quick measure of white noise, which a burst of signal does not raise.
    """
    return bool(noise.sudden[0] > SUSPICION and lately > WHITER * noise.floor)


@step
def _periodogram(noise: Noise, least: float) -> None:
    total = 0.0
    for b in range(BINS):
        real = imaginary = 0.0
        for k in range(WINDOW):
            value = noise.window[(noise.readings + k) % WINDOW]
            real += _COSINES[b, k] * value
            imaginary += _SINES[b, k] * value
        noise.newest[b] = real * real + imaginary * imaginary
        total += noise.newest[b]
    for b in range(BINS):
        # Euler's constant undoes the bias of averaging logarithms. A window of equal readings has no power at all.
        power = noise.newest[b] + EMPTY * least if total > EMPTY * least else 0.5 * least
        noise.newest[b] = math.log(power) + np.euler_gamma


@step
def _average_spectrum(noise: Noise) -> bool:
    excess = bins = 0.0
    for b in range(BINS):
        excess += noise.quiet[b] * (noise.newest[b] - noise.spectrum[b])
        bins += noise.quiet[b]
    excess = excess / bins if bins else 0.0
    limited = clip(excess, -BURST_LIMIT, BURST_LIMIT)
    evidence = limited * math.sqrt(max(bins, FEWEST_BINS) / BINS)
    jumped = drifted = False
    for side in range(2):
        signed = -evidence if side else evidence
        noise.sudden[side] = max(
            noise.sudden[side] + signed - SUDDEN_SLACK * math.sqrt(max(bins, FEWEST_BINS) / BINS), 0.0
        )
        noise.gradual[side] = max(noise.gradual[side] + signed - GRADUAL_SLACK, 0.0)
        jumped |= noise.sudden[side] > SUDDEN_ALARM
        drifted |= noise.gradual[side] > GRADUAL_ALARM
    noise.spectra = min(noise.spectra + 1.0, SPECTRUM_MEMORY)
    burst = max(excess - BURST_LIMIT, 0.0) if noise.spectra > FIRST_SPECTRA else 0.0
    for b in range(BINS):
        noise.lately[b] += (noise.newest[b] - noise.lately[b]) / min(noise.spectra, RECENT_SPECTRA)
        noise.spectrum[b] += (noise.newest[b] - burst - noise.spectrum[b]) / noise.spectra
        if jumped:
            noise.spectrum[b] = noise.lately[b]
    if jumped or drifted:
        noise.spectra = min(noise.spectra, MEMORY_AFTER_JUMP if jumped else MEMORY_AFTER_DRIFT)
        noise.sudden[0] = noise.sudden[1] = noise.gradual[0] = noise.gradual[1] = 0.0
    if jumped:
        noise.errors = 0.0
    return jumped


@step
def _find_floor(noise: Noise) -> None:
    spectrum, lowest = noise.spectrum, math.inf
    for b in range(1, BINS - 1):
        lowest = min(lowest, (spectrum[b - 1] + spectrum[b] + spectrum[b + 1]) / 3.0)
    ceiling = lowest + QUIET_MARGIN / math.sqrt(noise.spectra)
    total = bins = 0.0
    for b in range(BINS):
        noise.quiet[b] = spectrum[b] <= ceiling
        total += noise.quiet[b] * spectrum[b]
        bins += noise.quiet[b]
    noise.floor = math.exp(total / bins)


@step
def check_noise(noise: Noise, error: float, P: float, carried: float, slope: float) -> None:
    """Test the floor against an innovation.

    Its prediction had the variance P, of which the part `carried` came from the state, and a `slope` on the last value.
    """
    noise.errors = min(noise.errors + 1.0, ERROR_MEMORY)
    noise.error_power += (error * error - noise.error_power) / noise.errors
    noise.error_size += (
        abs(error) * math.sqrt(noise.R / (noise.R + min(carried, P))) - noise.error_size
    ) / noise.errors
    surprise = clip(error / math.sqrt(P + noise.R), -LARGEST_SURPRISE, LARGEST_SURPRISE)
    lag_one = surprise * noise.last_surprise * clip(2.0 * slope, -1.0, 1.0)
    noise.log_trust = clip(noise.log_trust - DISTRUST_RATE * (lag_one - DISTRUST_DEAD_ZONE), LEAST_TRUST, MOST_TRUST)
    noise.last_surprise = surprise


@step
def settle_noise(noise: Noise, rounding: float, bound: NoiseBound, burst: Burst) -> None:
    """Set R from the floor, its bounds and any burst."""
    R = noise.floor * math.exp(min(noise.log_trust, 0.0))
    if noise.errors > WINDOW:
        R = min(R, ERROR_BOUND * noise.error_power, SIZE_BOUND * 0.5 * math.pi * noise.error_size**2)
    if bound.errors > 2 * WINDOW:
        R = min(R, CUBIC_BOUND * bound.R)
    R = max(R, rounding, LEAST_NOISE)
    noise.R = noise.known if noise.known else max(R, burst_variance(burst, R))

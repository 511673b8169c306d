"""Many simple ways of forecasting are tried on the series' own past, and share the forecast by how they did there."""

import numpy as np
from numpy.typing import NDArray

from .._inputs import Floats
from .band import guessed_variances, variances
from .cycles import cycle_ways
from .jumps import find_jumps
from .limits import nightly_ceiling, resting_floor
from .refills import expect_refills
from .series import TINY, filled, fit_line, noise_of
from .ways import Trials, level_ways, trend_ways

Singles = NDArray[np.float32]

TRIALS, TRIAL_DAYS = 64, 21  # more make the shares and the band steadier, and cost time
BANDS = np.array([1 / 24, 1 / 6, 1 / 2, 1.0])  # of the horizon: the leads up to each have their own shares
ACROSS_BANDS = 0.5  # how much a way's errors at all leads count, beside those at the leads in question
SHARPNESS, LEAST_SHARPNESS = (
    0.5,
    2.0,
)  # shares go by a power of the errors: so much for each separate trial, plus so much
FORGETTING = 1.0  # the oldest trial counts e to this power less than the newest
HARDEST = 10.0  # times the usual error: a trial that all ways failed counts for no more
NIGHT_VARIANCE = 0.05  # of what the trials give, at hours when the stream has always rested
STRAIGHT = 30.0  # times what departs from its line, that a series must have moved for a trend to last as long again


def forecast_bins(
    past: Floats, ahead: int, day: int, together: int = 1, noise: float = 0.0, present: float = np.nan
) -> tuple[Floats, Floats]:
    """Return the next bins, and the variance of means over so many of them `together`.

    `past` starts and ends with a known bin. It is scaled to a range of about 1, and so are the sensor's `noise`
    and the `present` value.
    """
    trials, jumps = _trials(past, ahead, day), find_jumps(past)
    if len(jumps.stops) and jumps.stops[-1] == len(past) - 1 and (present - past[-1]) * jumps.sizes[-1] > 0.0:
        past = np.append(past[:-1], present)  # the last bin holds only a part of that jump
        jumps = find_jumps(past)
    origins, leads = trials.origins, trials.leads
    whole, floor = filled(past), resting_floor(past)
    trends = _damped(np.array(list(trend_ways(jumps.steady, trials)), np.float32), filled(jumps.steady))
    trends += whole[origins - 1, None].astype(np.float32)
    refills = expect_refills(whole, jumps, trials, np.median(trends, axis=0) if jumps.refill else trends[0])
    trends += refills.added.astype(np.float32)
    levels = list(level_ways(past, trials, floor))
    if len(jumps.sizes) and not jumps.refill:  # the level may have shifted for good
        shifts = (whole - filled(jumps.steady))[origins - 1, None].astype(np.float32)
        levels += [way + shifts for way in level_ways(jumps.steady, trials, None)]
    ways = np.array([*levels, *trends, *cycle_ways(past, trials)], np.float32)
    if floor is not None:
        np.maximum(ways, np.float32(whole.min()), out=ways)
    at = origins[:, None] + leads
    truth = np.append(past, np.full(ahead, np.nan))[at]
    next_jump = np.append(jumps.starts, len(past))[np.searchsorted(jumps.stops, origins)]
    truth[(at > next_jump[:, None]) & ~refills.foreseen[:, None]] = np.nan  # that is no way's fault
    paths = np.einsum("wl,wol->ol", _shares(ways, truth, trials).astype(np.float32), ways).astype(float)
    variance = variances(paths - truth, trials, together, guessed_variances(jumps.steady, trials, noise))
    ceiling = nightly_ceiling(past, day, floor)[leads % day]
    if floor is not None and len(past) > day and past[-1] > nightly_ceiling(past[:-1], day, floor)[0] + 2 * noise:
        ceiling[:] = np.inf  # it is on tonight, for once
    variance *= np.where(np.isfinite(ceiling) & (len(past) > 3 * day), NIGHT_VARIANCE, 1.0)
    return np.minimum(paths[0], ceiling), variance + refills.variance


def _trials(past: Floats, ahead: int, day: int) -> Trials:
    """Spread the origins over the last weeks, leaving out those in or soon after a gap."""
    known = len(past)
    # A trial is fair to the usual day, or week, only once there has been one.
    first = 7 * day + 1 if known > 17 * day else day + 1 if known > 1.5 * day else max(known // 4, 2)
    span = max(min(known - first, max(TRIAL_DAYS * day, 3 * ahead)), 0)
    stride = (span // TRIALS) | 1  # odd, so that the trials meet all times of day
    origins = known - np.arange(0, span + 1, stride)
    missing = np.concatenate([[0], np.cumsum(np.isnan(past))])
    unbroken = missing[origins] == missing[np.maximum(origins - max(day // 4, 1), 0)]
    return Trials(origins[unbroken | (origins == known)], np.arange(ahead), day)


def _damped(rises: Singles, steady: Floats) -> Singles:
    """Beyond as long as it was seen, a trend dies away: the sooner, the less straight the series has been."""
    beyond = np.maximum(np.arange(1, rises.shape[2] + 1) - len(steady), 0)
    if not beyond.any():
        return rises
    slope, left = fit_line(steady)
    noise = noise_of(steady)
    crooked = np.sqrt(max(left**2 - noise**2, 0.0)) + 0.2 * noise + TINY
    lasting = len(steady) * abs(slope) * len(steady) / (STRAIGHT * crooked) * (len(steady) > 4) + TINY
    lost = beyond + lasting * np.expm1(-beyond / lasting)
    return np.asarray(rises - rises[..., -1:] * lost / rises.shape[2], np.float32)


def _shares(ways: Singles, truth: Floats, trials: Trials) -> Floats:
    """Return each way's share of the forecast at each lead."""
    known, leads = np.isfinite(truth), trials.leads
    if not known.any():
        return np.full((len(ways), len(leads)), 1.0 / len(ways))
    bands = np.searchsorted(BANDS * len(leads), leads + 1) == np.arange(len(BANDS))[:, None]
    bands = bands[(bands & known.any(axis=0)).any(axis=1)]
    errors = ways - np.nan_to_num(truth).astype(np.float32)
    errors *= known
    losses = (np.square(errors, out=errors) @ bands.T.astype(np.float32)).astype(float)  # ways, trials, bands
    counts = known @ bands.T.astype(float)
    best = np.partition(losses, len(ways) // 10, axis=0)[len(ways) // 10] / np.maximum(counts, 1)
    usual = np.array([np.median(each[count > 0]) for each, count in zip(best.T, counts.T, strict=True)])
    weights = np.exp(-np.linspace(0.0, FORGETTING, len(truth)))[:, None] / (best / HARDEST + usual + TINY)
    scores, sizes = np.log((losses * weights).sum(axis=1) + TINY), np.sqrt(bands.sum(axis=1))
    scores += ACROSS_BANDS * ((scores @ sizes / sizes.sum())[:, None] - scores)
    apart = (trials.origins[0] - trials.origins[-1]) / min(trials.day, 2 * len(leads))
    power = SHARPNESS * min(apart, TRIAL_DAYS) + LEAST_SHARPNESS
    shares = np.exp(-power * (scores - scores.min(axis=0)))
    middles = bands @ leads / bands.sum(axis=1)
    between = np.array([np.interp(leads, middles, row) for row in np.eye(len(middles))])
    return np.asarray(shares / shares.sum(axis=0) @ between)

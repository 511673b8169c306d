"""The 2017 paper's claim that the estimate of R stays near 20 while trace(Q) follows the dynamical noise."""

import numpy as np

from demos.systems import Floats
from demos.tables import table

from .report import COLORS, Result, add_legend, panels, plot_runs, spread
from .trials import FILTERS, LOW_NOISE, SENSOR_NOISE, dynamical_noises, make, noise_of, record, trials
from .workers import each

LONG_RECORD = 60_000  # samples: 15 times the memory of Q, so that the second half owes nothing to the start values
LOOKS = 120  # at R, along the long record


def course_of_R(name: str, readings: Floats) -> Floats:
    """The estimate of R at even intervals, as a filter takes the readings online."""
    model, course = make(name), []
    for part in np.array_split(readings, LOOKS):
        model.filter(part)
        course.append(noise_of(model)[0])
    return np.array(course)


def run(quick: bool) -> Result:
    """Give the estimates at the end of the paper's record, and where R settles on a much longer one."""
    noises, readings = dynamical_noises(quick), record(3000 if quick else LONG_RECORD, LOW_NOISE)[1]
    figure, (R_axes, Q_axes, course_axes) = panels(1, 3)
    R_rows, Q_rows = [], []
    for name, course in zip(FILTERS, each(course_of_R, [(name, readings) for name in FILTERS]), strict=True):
        R = [[trial.R for trial in trials(name, quick, noise)] for noise in noises]
        Q = [[trial.trace_Q for trial in trials(name, quick, noise)] for noise in noises]
        R_rows.append([name, *map(spread, R), course[LOOKS // 2 :].mean()])
        Q_rows.append([name, *map(spread, Q)])
        plot_runs(R_axes, noises, R, name)
        plot_runs(Q_axes, noises, Q, name)
        course_axes.plot(np.arange(1, LOOKS + 1) * len(readings) / LOOKS / 1000, course, color=COLORS[name])

    for axes in (R_axes, course_axes):
        axes.axhline(SENSOR_NOISE, color="black", linestyle=":", label="Truth")
        axes.set_ylim(0, 1.5 * SENSOR_NOISE)
    Q_axes.plot(noises, 3 * np.array(noises), "k:")
    R_axes.set(title="R at the end of the record", xlabel="ξ² per sample")
    Q_axes.set(title="trace(Q) at the end of the record", xlabel="ξ² per sample")
    course_axes.set(title=f"R over a long record, ξ² = {LOW_NOISE}", xlabel="Thousands of samples")
    add_legend(figure)
    columns = [f"ξ² = {noise:g}" for noise in noises]
    tables = [table(["R (truly 20)", *columns, "Settled"], R_rows), table(["trace(Q)", *columns], Q_rows)]
    return Result("The estimates of R and Q", tables, figure)

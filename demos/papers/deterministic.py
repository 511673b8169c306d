"""The 2016 paper's results on Lorenz-63 and Lorenz-96, which have no dynamical noise."""

import numpy as np

from demos.systems import Floats, lorenz96, lorenz96_model, noisy, rmse
from demos.tables import table
from ktstream import ClassicKalmanTakens, KalmanTakens, UnscentedFilter

from .report import Result, add_legend, excess, panels, plot_excerpt, spread
from .trials import CLASSIC, CLASSIC_4, DEFAULT, KNOWN, QUICK_SAMPLES, RAW, denoise, errors, record, seeds, trials
from .workers import each

L63_SAMPLES, L63_R, L63_PUBLISHED = 6000, 4.76**2, 3.04
L96_SAMPLES, L96_R, L96_PUBLISHED, L96_PUBLISHED_KNOWN = 10_000, 2.16**2, 1.36, 1.17
L96_KNOWN_RUNS = 2  # each of its steps runs the model for 80 members
L96_NODES, L96_OBSERVED, L96_DELAYS = 40, np.array([0, 1, 39]), 3  # x1 and its two neighbours on the ring


def lorenz96_run(name: str, samples: int, seed: int) -> tuple[Floats, Floats]:
    """The true x1, and one filter's estimate of it."""
    truth = lorenz96(samples, nodes=L96_NODES, seed=seed)[:, L96_OBSERVED]
    readings = noisy(truth, L96_R, seed=seed)
    models = {
        KNOWN: UnscentedFilter(lorenz96_model, lambda state: state[L96_OBSERVED], L96_NODES),
        CLASSIC: ClassicKalmanTakens(delays=L96_DELAYS),
        DEFAULT: KalmanTakens(),
    }
    return truth[:, 0], (readings if name == RAW else denoise(models[name], readings))[:, 0]


def _row(system: str, found: dict[str, list[float]], paper_known: float | str, paper: float) -> list[float | str]:
    classic = [paper, spread(found[CLASSIC]), excess(found[CLASSIC], paper)]
    return [system, spread(found[RAW]), paper_known, spread(found[KNOWN]), *classic, spread(found[DEFAULT])]


def run(quick: bool) -> Result:
    """Compare the RMSE with the paper's."""
    figure, (upper, lower) = panels(2, 1)
    names = {RAW: RAW, KNOWN: KNOWN, CLASSIC: CLASSIC_4, DEFAULT: DEFAULT}

    runs = {label: trials(name, quick, 0.0, L63_R, L63_SAMPLES) for label, name in names.items()}
    rows = [_row("Lorenz-63, d = 4", {label: errors(runs[label]) for label in names}, "", L63_PUBLISHED)]
    plot_excerpt(upper, record(len(runs[RAW][0].values), 0.0)[0], {label: runs[label][0].values for label in names})

    samples = QUICK_SAMPLES if quick else L96_SAMPLES
    used = dict.fromkeys(names, seeds(quick)) | {KNOWN: range(L96_KNOWN_RUNS)}
    pairs = {label: each(lorenz96_run, [(label, samples, seed) for seed in used[label]]) for label in names}
    found = {label: [rmse(*pair) for pair in pairs[label]] for label in names}
    rows.append(_row("Lorenz-96, d = 3", found, L96_PUBLISHED_KNOWN, L96_PUBLISHED))
    plot_excerpt(lower, pairs[RAW][0][0], {label: pairs[label][0][1] for label in names})

    upper.set(title="Lorenz-63, from x", ylabel="x")
    lower.set(title="Lorenz-96, from x1, x2 and x40", ylabel="x1")
    add_legend(figure)
    header = [
        "System",
        RAW,
        "Known model, paper",
        KNOWN,
        "Kalman-Takens, paper",
        CLASSIC,
        "Classic over paper",
        DEFAULT,
    ]
    return Result("The deterministic systems", [table(header, rows)], figure)

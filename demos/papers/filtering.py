"""The 2017 paper's filtering of stochastic Lorenz-63, at two levels of dynamical noise."""

from demos.systems import SAMPLE_TIME
from demos.tables import table

from .report import Result, add_legend, excess, panels, plot_excerpt, spread
from .trials import CLASSIC_2, DEFAULT, KNOWN, RAW, errors, record, trials

PUBLISHED = {0.8: (2.34, 2.95), 5.0: (3.21, 3.29)}  # ξ²: the RMSE of the known model, and of Kalman-Takens with d = 2
TIME_BASES = {"per sample": 1.0, "per unit time": SAMPLE_TIME}  # the paper does not say which it means


def run(quick: bool) -> Result:
    """Compare the RMSE with the paper's, under both readings of ξ²."""
    rows = []
    for basis, factor in TIME_BASES.items():
        for noise, (paper_known, paper_classic) in PUBLISHED.items():
            raw, known, classic, default = (
                errors(trials(name, quick, noise * factor)) for name in (RAW, KNOWN, CLASSIC_2, DEFAULT)
            )
            row = [f"{noise:g} {basis}", spread(raw), paper_known, spread(known), paper_classic, spread(classic)]
            rows.append([*row, excess(classic, paper_classic), spread(default)])
    header = ["ξ²", RAW, "Known model, paper", KNOWN, "Kalman-Takens, paper", CLASSIC_2, "Classic over paper", DEFAULT]

    figure, all_axes = panels(2, 1)
    for axes, noise in zip(all_axes, PUBLISHED, strict=True):
        estimates = {name: trials(name, quick, noise)[0].values for name in (RAW, KNOWN, CLASSIC_2, DEFAULT)}
        plot_excerpt(axes, record(len(estimates[RAW]), noise)[0], estimates)
        axes.set(title=f"Lorenz-63, ξ² = {noise:g} per sample, R = 20", ylabel="x")
    add_legend(figure)
    return Result("Filtering with dynamical noise", [table(header, rows)], figure)

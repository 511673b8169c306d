"""The 2017 paper's RMSE over dynamical noise, for three levels of sensor noise."""

from demos.tables import table

from .report import Result, add_legend, panels, plot_runs, spread
from .trials import FILTERS, RAW, dynamical_noises, errors, trials

SENSOR_NOISES = (5.0, 20.0, 60.0)


def run(quick: bool) -> Result:
    """Sweep both kinds of noise."""
    noises, names, rows = dynamical_noises(quick), (RAW, *FILTERS), []
    figure, all_axes = panels(1, len(SENSOR_NOISES))
    for axes, R in zip(all_axes, SENSOR_NOISES, strict=True):
        found = {name: [errors(trials(name, quick, noise, R)) for noise in noises] for name in names}
        rows += [[f"{R:g}", f"{noise:g}", *(spread(found[n][i]) for n in names)] for i, noise in enumerate(noises)]
        for name in names:
            plot_runs(axes, noises, found[name], name)
        axes.set(title=f"R = {R:g}", xlabel="ξ² per sample", ylabel="RMSE")
    add_legend(figure)
    return Result("Error over both kinds of noise", [table(["R", "ξ²", *names], rows)], figure)

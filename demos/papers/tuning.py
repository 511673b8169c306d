"""The question that the papers leave open: how many delays and neighbours?"""

from typing import Any

from demos.systems import rmse
from demos.tables import table
from ktstream import ClassicKalmanTakens

from .report import COLORS, Result, add_legend, panels
from .trials import CLASSIC, DEFAULT, LOW_NOISE, QUICK_SAMPLES, SAMPLES, record, trials
from .workers import each

DELAYS, NEIGHBORS = (1, 2, 4, 6, 9, 14), (5, 20, 50, 100)
STYLES = {
    5: {"color": "#56b4e9", "marker": "o"},
    20: {"color": COLORS[CLASSIC], "marker": "s"},
    50: {"color": "#cc79a7", "marker": "^"},
    100: {"color": "0.4", "marker": "D"},
}
VARIANTS = {  # the classic filter's other choices, as its settings and its number of passes (0 for online)
    "As published": ({}, 1),
    "`exact=True`": ({"exact": True}, 1),
    '`weights="distance"`': ({"weights": "distance"}, 1),
    "`passes=2`": ({}, 2),
    "Online, from a cold start": ({}, 0),
}


def error(samples: int, passes: int, settings: dict[str, Any]) -> float:
    """The classic filter's RMSE on the record that every setting meets."""
    (truth, readings), model = record(samples, LOW_NOISE), ClassicKalmanTakens(**settings)
    return rmse((model.filter_record(readings, passes=passes) if passes else model.filter(readings)).value, truth)


def run(quick: bool) -> Result:
    """Filter one record with each setting, beside the default filter, which is given none."""
    samples = QUICK_SAMPLES if quick else SAMPLES
    all_delays, all_neighbors = (DELAYS[1:3], NEIGHBORS[1:3]) if quick else (DELAYS, NEIGHBORS)

    def over_delays(choices: tuple[int, ...], settings: dict[str, Any], passes: int = 1) -> list[float]:
        return each(error, [(samples, passes, settings | {"delays": delays}) for delays in choices])

    grid = {count: over_delays(all_delays, {"neighbors": count}) for count in all_neighbors}
    default = trials(DEFAULT, quick, LOW_NOISE)[0].rmse
    rows = [[f"{count} neighbours", *found, default] for count, found in grid.items()]
    variants = [[name, *over_delays((2, 4), *variant)] for name, variant in VARIANTS.items()]

    figure, axes = panels(1, 1)
    for count, found in grid.items():
        axes.plot(all_delays, found, **STYLES[count], label=f"{count} neighbours")
    axes.axhline(default, color=COLORS[DEFAULT], label="Default, with no settings")
    axes.margins(y=0.15)
    axes.set(title=f"Lorenz-63, ξ² = {LOW_NOISE} per sample, R = 20", xlabel="Delays", ylabel="RMSE", xticks=all_delays)
    add_legend(figure)
    tables = [
        table(["RMSE", *(f"d = {delays}" for delays in all_delays), DEFAULT], rows),
        table(["RMSE, 20 neighbours", "d = 2", "d = 4"], variants),
    ]
    return Result("Delays and neighbours", tables, figure)

"""The sink behind `replay --report`."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO

from ktstream import Forecast, KalmanTakens

from ..errors import AdapterError
from ..pipeline import Clock, Filtered
from .advice import Trial, advice
from .figure import HORIZON, figure, published_forecast
from .findings import findings
from .outline import Outline, fair_share
from .report_page import Section, render
from .rows import pack
from .tally import Tally

# Together these hold a report under 10 MB, of which plotly.js takes 2.
MAX_PLOTS = 1000  # later streams get a line in the table only
MAX_ROWS = 130_000  # for all plots together, at 49 bytes each
MAX_SHADED = 10_000  # faults and alarms, for all plots together
MAX_TRIALS = 100  # streams for which settings are tried; each takes some hundredths of a second
ROWS_PER_SECTION = 70  # the room that a section's text and forecast take, counted in rows


@dataclass(slots=True)
class _Plot:
    clock: Clock
    outline: Outline = field(default_factory=Outline)
    forecast: Forecast | None = None
    rate_per: str | None = None
    trial: Trial | None = None


class Report:
    """Gathers results in bounded memory, and writes them as one HTML file that needs no network.

    Parameters
    ----------
    title
        The heading, usually the recording's name.
    options
        The settings that the user gave.
    options_of
        Gives the keywords of a stream's filter, if they may be more than those.
    limit
        The keywords of the alarms.
    smooth
        Whether the values are those of the whole-record smoother.
    """

    def __init__(
        self,
        path: Path,
        title: str,
        options: Mapping[str, Any] | None = None,
        smooth: bool = False,
        *,
        options_of: Callable[[str], Mapping[str, Any]] | None = None,
        limit: Mapping[str, Any] | None = None,
    ) -> None:
        # Better to hear of this now than after filtering for an hour.
        if path.exists() and not path.is_file():
            raise AdapterError(f"cannot write the report to {path}: it is not a file. Give a name like report.html")
        if not (folder := path.resolve().parent).is_dir() or not os.access(folder, os.W_OK):
            raise AdapterError(f"cannot write the report to {path}: {folder} is missing or read-only. Choose another")
        self._title, self._limit = title, limit or {}
        self._options = {**(options or {}), "smooth": smooth}
        self._options_of = cache(lambda stream: {**(options_of(stream) if options_of else {}), **self._options})
        self._tallies: dict[str, Tally] = {}
        self._plots: dict[str, _Plot] = {}
        self._rows_since_thinning = 0

    @property
    def plotted(self) -> list[str]:
        """The streams whose filters `finish` will ask for."""
        return list(self._plots)

    async def write(self, batch: Filtered) -> None:
        for records in batch.records:
            if records.estimates.duplicate.all():
                if records.stream in self._tallies:
                    self._tallies[records.stream].repeats += len(records.raw)
                continue
            if (tally := self._tallies.get(records.stream)) is None:
                tally = self._tallies[records.stream] = Tally(records.clock)
                if len(self._plots) < MAX_PLOTS:
                    self._plots[records.stream] = _Plot(
                        records.clock, trial=Trial() if len(self._plots) < MAX_TRIALS else None
                    )
            if (plot := self._plots.get(records.stream)) is not None:
                plot.outline.extend(pack(records, tally.readings))
                plot.forecast, plot.rate_per = published_forecast(records), records.rate_per
                self._rows_since_thinning += len(records.raw)
                if plot.trial:
                    plot.trial.add(records)
            tally.add(records, self._options_of(records.stream).get("period"))
        if self._rows_since_thinning > MAX_ROWS:
            self._thin()

    def finish(self, filters: Mapping[str, KalmanTakens], forecasts: Mapping[str, Forecast], file: BinaryIO) -> None:
        """Write the page. `filters` give the advice, and the forecast of a stream that is not in `forecasts`."""
        for name, plot in self._plots.items():
            plot.forecast = forecasts.get(name, plot.forecast)
        self._thin()
        sections = [self._section(name, plot, filters.get(name)) for name, plot in self._plots.items()]
        page = render(self._title, {**self._options, **self._limit}, self._tallies, sections)
        file.write(page.encode(errors="replace"))
        file.flush()

    def _thin(self) -> None:
        outlines = [plot.outline for plot in self._plots.values()]
        limit = fair_share([len(outline) for outline in outlines], MAX_ROWS - ROWS_PER_SECTION * len(outlines))
        for outline in outlines:
            outline.thin(limit)
        self._rows_since_thinning = 0

    def _section(self, name: str, plot: _Plot, model: KalmanTakens | None) -> Section:
        rows, tally, forecast = plot.outline.rows(), self._tallies[name], plot.forecast
        if forecast is None and model is not None:
            forecast = model.forecast(HORIZON)
        if forecast is not None:
            # A long horizon counts against the size of the file like any other rows.
            steps = max(HORIZON, MAX_ROWS // 10 // len(self._plots))
            forecast = Forecast(forecast.mean[:steps], forecast.std[:steps], forecast.step)
        options, suggested = self._options_of(name), None if model is None else model.suggested_timescale
        forecast = forecast if forecast is not None and forecast.mean.ndim == 1 else None
        drawn = figure(rows, plot.clock, forecast, plot.rate_per, tally.episodes.kept[: MAX_SHADED // len(self._plots)])
        drawn["limits"] = [self._limit[side] for side in ("above", "below") if side in self._limit]
        return Section(
            name,
            findings(tally, lambda: advice(tally, options, suggested, plot.trial)),
            drawn,
            rows_drawn=len(rows),
            outliers_drawn=int(rows["outlier"].sum()),
        )

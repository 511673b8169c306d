"""The report's HTML. Every name passes through `_text`, and none reaches a script or a plot label."""

import base64
import hashlib
import html
import itertools
import re
from collections.abc import Mapping
from dataclasses import dataclass
from string import Template
from typing import Any

import orjson

from .findings import amount, counted
from .static import PLOT_SCRIPTS, asset, plotly_gzipped, plotly_script
from .tally import Tally

MAX_LISTED = 10_000  # lines in the table of streams
MAX_NAME = 200  # characters shown of a name
NOISE_DIFFERS = 2  # times, beyond which the last estimate of the noise does not speak for the whole stream


@dataclass(slots=True)
class Section:
    """One stream's part of the report."""

    name: str
    findings: dict[str, str]
    figure: dict[str, Any]
    rows_drawn: int
    outliers_drawn: int


def render(title: str, options: Mapping[str, Any], tallies: Mapping[str, Tally], sections: list[Section]) -> str:
    """Return the whole page. `sections` are those of the first streams in `tallies`."""
    script = asset(*PLOT_SCRIPTS, "report.js")
    totals = (
        counted(len(tallies), "stream"),
        counted(sum(tally.readings for tally in tallies.values()), "reading"),
        counted(sum(tally.outliers for tally in tallies.values()), "outlier"),
        ", ".join(name if value is True else f"{name} {value}" for name, value in options.items() if value)
        or "default settings",
    )
    body = "\n".join(_section(k, section, tallies[section.name]) for k, section in enumerate(sections))
    return Template(asset("report.html")).substitute(
        title=_text(title),
        totals=html.escape(" \N{MIDDLE DOT} ".join(totals)),
        table=_table(tallies, len(sections)) if len(tallies) > 1 else "",
        sections=body or '<p class="card">The recording held no readings.</p>',
        style=asset("theme.css", "report.css"),
        script=script,
        plotly=base64.b64encode(plotly_gzipped()).decode(),
        script_hashes=f"{_hash(script.encode())} {_hash(plotly_script())}",
    )


def _text(name: str) -> str:
    if len(name) > MAX_NAME:
        name = f"{name[: MAX_NAME // 2]}\N{HORIZONTAL ELLIPSIS}{name[-MAX_NAME // 2 :]}"
    return html.escape(name)


def _hash(script: bytes) -> str:
    """Return the form in which a content security policy allows one script."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script).digest()).decode()}'"


def _table(tallies: Mapping[str, Tally], plotted: int) -> str:
    lines = []
    for k, (name, tally) in enumerate(itertools.islice(tallies.items(), MAX_LISTED)):
        label = f'<a href="#s{k}">{_text(name)}</a>' if k < plotted else _text(name)
        lines.append(f"<tr><td>{label}<td>{tally.readings:,}<td>{amount(tally.noise_std)}<td>{tally.outliers:,}")
    notes = [
        f'<p class="note">The first {shown:,} of {len(tallies):,} streams are {verb}.</p>'
        for shown, verb in ((plotted, "plotted"), (len(lines), "listed"))
        if shown < len(tallies)
    ]
    return Template(asset("report-table.html")).substitute(lines="\n".join(lines), notes="".join(notes))


def _section(k: int, section: Section, tally: Tally) -> str:
    facts = (counted(tally.readings, "reading"), _noise(tally), counted(tally.outliers, "outlier"))
    sentences = "".join(f"<dt>{heading}<dd>{html.escape(text)}" for heading, text in section.findings.items())
    sentences = re.sub("`(.*?)`", r"<code>\1</code>", sentences)
    return (
        f'<section class="card" id="s{k}">'
        f"<header><h2>{_text(section.name)}</h2><p>{' &middot; '.join(facts)}</p></header>"
        f'<div class="plot{" tall" if section.figure["ratePer"] else ""}"></div>'
        f'<div class="below"><dl>{sentences}</dl></div>{_thinning_note(section, tally)}'
        f'<script type="application/json">{orjson.dumps(section.figure).decode()}</script></section>'
    )


def _noise(tally: Tally) -> str:
    last, usual = tally.noise_std, tally.noise / tally.compared if tally.changed else 0.0
    if usual and not usual / NOISE_DIFFERS < last < usual * NOISE_DIFFERS:
        return f"noise {amount(usual)} on average, {amount(last)} at the end"
    return f"noise {amount(last)}"


def _thinning_note(section: Section, tally: Tally) -> str:
    if section.rows_drawn == tally.readings:
        return ""
    outliers = "every outlier" if section.outliers_drawn == tally.outliers else "the most extreme outliers"
    return (
        f'<p class="note">The plot holds {section.rows_drawn:,} of the readings: '
        f"the highest and lowest of each stretch, and {outliers}.</p>"
    )

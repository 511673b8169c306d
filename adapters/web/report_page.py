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

from ..pipeline.episodes import ALARM
from .findings import amount, counted
from .incidents import began, ended, in_a_sentence, lasted, why
from .static import PLOT_SCRIPTS, asset, plotly_gzipped, plotly_script
from .tally import Tally

MAX_LISTED = 10_000  # lines in the table of streams
MAX_EPISODES = 2500  # lines in all tables of faults and alarms together
MAX_ATTENTION = 100  # lines in the list of them at the top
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
        ", ".join(
            name if value is True else f"{name} {value}" for name, value in options.items() if _is_set(name, value)
        )
        or "default settings",
    )
    body = "\n".join(
        _section(k, section, tallies[section.name], MAX_EPISODES // len(sections)) for k, section in enumerate(sections)
    )
    return Template(asset("report.html")).substitute(
        title=_text(title),
        totals=html.escape(" \N{MIDDLE DOT} ".join(totals)),
        attention=_attention(tallies, len(sections)),
        table=_table(tallies, len(sections)) if len(tallies) > 1 else "",
        sections=body or '<p class="card">The recording held no readings.</p>',
        style=asset("theme.css", "report.css"),
        script=script,
        plotly=base64.b64encode(plotly_gzipped()).decode(),
        script_hashes=f"{_hash(script.encode())} {_hash(plotly_script())}",
    )


def _is_set(name: str, value: Any) -> bool:
    return bool(value) or name in ("above", "below")


def _text(name: str) -> str:
    if len(name) > MAX_NAME:
        name = f"{name[: MAX_NAME // 2]}\N{HORIZONTAL ELLIPSIS}{name[-MAX_NAME // 2 :]}"
    return html.escape(name)


def _hash(script: bytes) -> str:
    """Return the form in which a content security policy allows one script."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script).digest()).decode()}'"


def _link(k: int, name: str, plotted: int) -> str:
    return f'<a href="#s{k}">{_text(name)}</a>' if k < plotted else _text(name)


def _badge(kind: str) -> str:
    return f'<span class="badge {"alarm" if kind == ALARM else "fault"}">{kind}</span>'


def _attention(tallies: Mapping[str, Tally], plotted: int) -> str:
    """Sum up the faults and alarms of all streams, where there are several."""
    found = [
        (k, name, tally, kind) for k, (name, tally) in enumerate(tallies.items()) for kind in tally.episodes.counts
    ]
    if not found or len(tallies) == 1:
        return ""
    lines = [
        f"<li>{_link(k, name, plotted)}: {html.escape(in_a_sentence(kind, tally.episodes, tally.clock))}"
        for k, name, tally, kind in found[:MAX_ATTENTION]
    ]
    more = f"<li>and {len(found) - len(lines):,} more" * (len(found) > len(lines))
    items = f'<ul class="scroll">{"".join(lines)}{more}</ul>'
    return f'<div class="card" id="attention"><h2>Faults and alarms</h2>{items}</div>'


def _episodes(tally: Tally, most: int) -> str:
    if not (total := tally.episodes.counts.total()):
        return ""
    shown = sorted(tally.episodes.kept, key=lambda episode: episode.kind == ALARM)[:most]
    lines = "".join(
        f"<tr><td>{_badge(episode.kind)}<td>{began(episode, tally.clock)}<td>{ended(episode, tally.clock)}"
        f"<td>{lasted(episode)}<td>{html.escape(why(episode))}"
        for episode in sorted(shown, key=lambda episode: episode.first)
    )
    note = f'<p class="note">{len(shown):,} of {total:,} are listed.</p>' * (len(shown) < total)
    headings = "<th>Fault or alarm<th>From<th>To<th>For<th>Why"
    return (
        f'<div class="scroll episodes"><table><thead><tr>{headings}</thead><tbody>{lines}</tbody></table></div>{note}'
    )


def _table(tallies: Mapping[str, Tally], plotted: int) -> str:
    lines = []
    for k, (name, tally) in enumerate(itertools.islice(tallies.items(), MAX_LISTED)):
        label, health = _link(k, name, plotted), " ".join(map(_badge, tally.episodes.counts)) or "ok"
        figures = f"{tally.readings:,}<td>{amount(tally.typical_noise)}<td>{tally.outliers:,}"
        lines.append(f"<tr><td>{label}<td>{health}<td>{figures}")
    notes = [
        f'<p class="note">The first {shown:,} of {len(tallies):,} streams are {verb}.</p>'
        for shown, verb in ((plotted, "plotted"), (len(lines), "listed"))
        if shown < len(tallies)
    ]
    return Template(asset("report-table.html")).substitute(lines="\n".join(lines), notes="".join(notes))


def _section(k: int, section: Section, tally: Tally, most_episodes: int) -> str:
    facts = (counted(tally.readings, "reading"), _noise(tally), counted(tally.outliers, "outlier"))
    sentences = "".join(f"<dt>{heading}<dd>{html.escape(text)}" for heading, text in section.findings.items())
    sentences = re.sub("`(.*?)`", r"<code>\1</code>", sentences)
    return (
        f'<section class="card" id="s{k}">'
        f"<header><h2>{_text(section.name)}</h2><p>{' &middot; '.join(facts)}</p></header>"
        f'<div class="plot{" tall" if section.figure["ratePer"] else ""}"></div>'
        f'{_episodes(tally, most_episodes)}<div class="below"><dl>{sentences}</dl></div>'
        f"{_thinning_note(section, tally)}"
        f'<script type="application/json">{orjson.dumps(section.figure).decode()}</script></section>'
    )


def _noise(tally: Tally) -> str:
    last, usual = tally.noise_std, tally.typical_noise
    if usual and not usual / NOISE_DIFFERS < last < usual * NOISE_DIFFERS:
        return f"noise {amount(usual)} on average, {amount(last)} at the end"
    return f"noise {amount(usual)}"


def _thinning_note(section: Section, tally: Tally) -> str:
    if section.rows_drawn == tally.readings:
        return ""
    outliers = "every outlier" if section.outliers_drawn == tally.outliers else "the most extreme outliers"
    return (
        f'<p class="note">The plot holds {section.rows_drawn:,} of the readings: '
        f"the highest and lowest of each stretch, and {outliers}.</p>"
    )

"""A tournament's page, which needs nothing from outside."""

import base64
import io
from dataclasses import replace
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from upstream.agents import CD, GC, Strategy
from upstream.experiments import Tournament
from upstream.inputs.errors import InputError, quietly
from upstream.inputs.files import named_output, replacing
from upstream.inputs.loading import name_of
from upstream.model.running.input_files import input_files
from upstream.networks.building import build_network

from .axes import Canvas, literal
from .replay import page
from .replay.recording import MOST_PLAYERS, Frame, Recording
from .style import dashes, strategy_colours

MOST_NAMED = 8  # lines in the plot
HEAD = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>Upstream: a tournament</title>
<style>
body { font: 16px/1.5 system-ui, sans-serif; max-width: 60rem; margin: 2rem auto; padding: 0 1rem }
img { max-width: 100% } iframe { width: 100%; height: 56rem; border: 1px solid #ddd }
table { border-collapse: collapse; width: 100% }
th, td { text-align: left; vertical-align: top; padding: .4rem; border-bottom: 1px solid #ddd }
td, p { overflow-wrap: anywhere } td:first-child { overflow-wrap: normal }
small { color: #55616e } .about { white-space: pre-line } .warning { color: #a84a00 }
.share { width: 32% } svg { display: block; width: 100%; height: 14px }
</style>
<h1>A tournament of upstream reciprocity</h1>
"""


def save_tournament(found: Tournament, path: str | Path) -> None:
    """Write what `tournament` returns as one .html file: the ranking, the shares and a replay."""
    if not isinstance(found, Tournament):
        raise InputError("save_tournament takes what tournament returns")
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"a tournament's page ends in .html (got {Path(path).name!r})")
    with replacing(named_output(path, [*found._inputs, *input_files([found.parameters])])) as file:
        file.write_bytes(render(found).encode(errors="replace"))


def render(found: Tournament) -> str:
    """The page as text. All that students have written is escaped."""
    game, colours = found.parameters, strategy_colours(found.series.columns[1:])
    setting = (
        f"{len(colours)} strategies played {found.runs:,} runs of {game.rounds:,} rounds on "
        f"{Path(str(game.network)).name}, with {game.n:,} players, b = {game.b:g}, c = {game.c:g}, "
        f"the {name_of(game.rule)} rule, {game.updates:,} updates a round and seed {found.seed}. "
        "In each run, every player began with a random one of them."
    )
    parts = [
        f"<p>{escape(setting)}</p><h2>Ranking</h2>",
        "<p>By the mean share of the players at the end, with its 95% interval. Where two "
        "intervals overlap, the order may be luck.</p>",
        _ranking(found.ranking, colours),
        *(["<h2>Left out</h2>", _left_out(found.left_out)] if len(found.left_out) else []),
        "<h2>Shares over time</h2>",
        f'<img alt="Mean shares by round" src="data:image/png;base64,{_plot(found, colours)}">',
    ]
    if game.n <= MOST_PLAYERS:
        replay = escape(page.render([_first_run(found)]))
        parts.append(f'<h2>Replay</h2><iframe title="Replay" srcdoc="{replay}"></iframe>')
    parts.append(
        "<p><small>Entries are programs, and ran with the rights of whoever played the tournament. "
        "This page holds none of their code.</small></p>"
    )
    return HEAD + "\n".join(parts) + "\n</html>\n"


def _ranking(table: pd.DataFrame, colours: dict[str, str]) -> str:
    rows, scale = [], 100 / table["high"].max()
    for row in table.itertuples():
        bar = (
            f'<svg aria-hidden="true"><rect width="{scale * row.share:.1f}%" height="14" '
            f'fill="{colours[row.strategy]}"/><line x1="{scale * row.low:.1f}%" '
            f'x2="{scale * row.high:.1f}%" y1="7" y2="7" stroke="#777" stroke-width="2"/></svg>'
        )
        rows.append(
            f"<tr><td>{row.rank}</td><td><b>{escape(row.strategy)}</b> <small>{escape(row.file)}"
            f'</small><div class="about">{escape(row.about)}</div><small class="warning">'
            f'{escape(row.warnings)}</small></td><td class="share">{row.share:.1%} '
            f"<small>({row.low:.1%} to {row.high:.1%})</small>{bar}</td></tr>"
        )
    return f"<table><tr><th>Rank<th>Strategy<th>Share</tr>{''.join(rows)}</table>"


def _left_out(table: pd.DataFrame) -> str:
    return f"<ul>{''.join(f'<li>{escape(text)}</li>' for text in reasons(table))}</ul>"


def reasons(left_out: pd.DataFrame) -> list[str]:
    """A sentence for each entry that was left out."""
    return [
        row.file
        + ("" if pd.isna(row.line) else f", line {row.line}")
        + f" ({row.strategy})" * bool(row.strategy)
        + f": {row.reason}"
        for row in left_out.itertuples()
    ]


def _plot(found: Tournament, colours: dict[str, str]) -> str:
    canvas, series = Canvas(1, size=(8, 4.2)), found.series
    named = [*dict.fromkeys([*found.ranking["strategy"][:MOST_NAMED], "GC", "CD"])]
    [panel], styles = canvas.axes, dashes({name: colours[name] for name in named})
    for name in (one for one in colours if one not in named):
        panel.plot(series["round"], series[name], color="0.8", linewidth=0.8)
    lines = [
        panel.plot(series["round"], series[x], styles[x], color=colours[x], label=literal(x))[0]
        for x in named
    ]
    panel.set(xlabel="round", ylabel="mean share of the players", ylim=(0, None))
    canvas.legend(lines)
    canvas.finish(None, "The others are grey" * (len(named) < len(colours)))
    canvas.figure.savefig(image := io.BytesIO(), format="png", dpi=120)
    return base64.b64encode(image.getvalue()).decode()


def _first_run(found: Tournament) -> Recording:
    """From the recorded strategies. Empty classes stand for the entries, which never run here."""
    names, game = found.series.columns[3:], found.parameters._for_run(found.seed)
    stand_ins: list[Any] = [type(name, (Strategy,), {"p": 0, "q": 0}) for name in names]
    with quietly():
        game = replace(game, strategies=[GC, CD, *stand_ins])
    network = build_network(game, found.seed)
    recording, edges = Recording(network, game, "The first run"), network.edges()
    for number, codes in zip(found.series["round"].tolist(), found._first_run, strict=False):
        ties = network.slice(game._slice_after(number)).edges() if game.time else edges
        recording.frames[number] = Frame(np.array([codes], np.uint8), ties)
    return recording

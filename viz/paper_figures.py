"""The paper's figures, drawn from their tables."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from upstream.experiments.replication.figures import FIGURES, NETWORKS, Panel
from upstream.experiments.replication.mechanism import COURSES, TIMES
from upstream.model import theory
from upstream.networks.network import Network

from .axes import as_fraction, panels
from .networks import draw_network
from .style import LINE_STYLES, NETWORK_COLOURS, NETWORK_MARKERS, STRATEGY_COLOURS, dashes
from .sweeps import draw_means, run_count

B_TICKS = (1, 1.5, 2, 3, 4, 6, 8, 10)


def draw_figure(number: int, table: pd.DataFrame) -> Figure:
    """One figure, with its size and its runs under the title."""
    figure, note = {1: _sketches, 2: _mechanism}.get(number, _fractions)(number, table)
    figure.suptitle(f"Figure {number}. {FIGURES[number].title}\n{note}", fontsize=11)
    return figure


def _sketches(_: int, table: pd.DataFrame) -> tuple[Figure, str]:
    names = list(NETWORK_MARKERS)
    figure, axes = panels(len(names), columns=3, size=(3.3, 3.4))
    for letter, panel, name in zip("ABCDE", axes, names, strict=True):
        edges = table[table["network"] == name]
        n = int(edges["n"].iloc[0])
        network = Network.from_edges(n, edges[["source", "target"]].to_numpy(), label=name)
        draw_network(panel, network, NETWORK_COLOURS[name], NETWORK_MARKERS[name])
        panel.set_title(f"{letter}  {name}, N = {n}", loc="left", fontsize=10)
    return figure, "Small examples; size is degree. The lattice wraps round at its edges."


def _mechanism(_: int, table: pd.DataFrame) -> tuple[Figure, str]:
    figure, axes = panels(6, columns=2, size=(5, 2.9))
    for letter, panel in zip([*TIMES, *COURSES], axes, strict=True):
        for name, points in table[table["panel"] == letter].groupby("strategy"):
            colour = STRATEGY_COLOURS[str(name)]
            if letter in TIMES:
                panel.vlines(points["x"], points["low"], points["high"], colour, alpha=0.4)
                fill = colour if name == "GC" else "none"
                panel.plot(points["x"], points["mean"], "o", c=colour, mfc=fill, ms=3.5, label=name)
            else:
                style = LINE_STYLES[str(name)]
                panel.plot(points["x"], points["mean"], style, color=colour, label=name)
        if letter in TIMES:
            panel.set(xlabel="degree", ylabel="mean payoff", xscale="log")
            panel.set_yscale("symlog", linthresh=1, linscale=0.5)
            panel.set_ylim(-1.5, 2 * max([1, *table[table["panel"].isin(TIMES)]["mean"]]))
            panel.yaxis.set_major_formatter("{x:g}")
            panel.xaxis.set_major_formatter("{x:g}")
        else:
            panel.set(xlabel="t", ylabel=COURSES[letter].replace("_", " "))
        title = f"t = {TIMES[letter]}" if letter in TIMES else "over time"
        panel.set_title(f"{letter}  {title}", loc="left", fontsize=10)
        if letter in "AE" and panel.lines:
            panel.legend(frameon=False)
    wins = table[table["statistic"] == "GC wins"].iloc[0]
    return figure, (
        f"N = {wins['n']:,}. The first run that GC wins; it wins {wins['mean'] * wins['runs']:.0f} "
        f"of {wins['runs']:.0f} (95%: {wins['low']:.0%} to {wins['high']:.0%}). "
        "Bars: 95% intervals over players."
    )


def _fractions(number: int, table: pd.DataFrame) -> tuple[Figure, str]:
    specs = FIGURES[number].panels
    figure, axes = panels(len(specs), columns=2, size=(7.5, 4.4) if len(specs) == 1 else (5.2, 3.2))
    for spec, panel in zip(specs, axes, strict=True):
        rows = table[table["panel"] == spec.letter]
        (_networks if len(spec.networks) > 1 else _strategies)(panel, spec, rows)
        panel.set(xlabel="benefit b (cost 1)", xscale="log", xlim=(1, 10.4))
        panel.set_xticks(B_TICKS, labels=map(str, B_TICKS))
        panel.minorticks_off()
        panel.set_title(f"{spec.letter}  {spec.title}", loc="left", fontsize=10)
    entries: dict[str, Any] = {}
    for panel in axes:
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    columns = 3 if len(specs) == 1 else 5
    figure.legend(
        entries.values(), list(entries), loc="outside lower center", ncols=columns, frameon=False
    )
    return (
        figure,
        f"N = {table['n'].iloc[0]:,}; means of {run_count(table)} a point; 95% intervals.",
    )


def _networks(panel: Axes, spec: Panel, rows: pd.DataFrame) -> None:
    for name in (one for one in NETWORKS if one in spec.networks):
        points = rows[(rows["network"] == name) & (rows["strategy"] == "GC")]
        look = NETWORK_COLOURS[name], NETWORK_MARKERS[name], name, dashes(NETWORK_COLOURS)[name]
        draw_means(panel, points, "b", *look)
    as_fraction(panel, "final fraction of GC")
    if spec.theory:
        b, colour = (
            getattr(theory, spec.theory)(spec.changes.get("p", 0.8)),
            NETWORK_COLOURS["cycle"],
        )
        panel.axvline(
            b, color=colour, linestyle=":", label=f"{spec.theory}(p): theory for the cycle"
        )


def _strategies(panel: Axes, spec: Panel, rows: pd.DataFrame) -> None:
    [network] = spec.networks
    for name, colour in STRATEGY_COLOURS.items():
        points = rows[rows["strategy"] == name]
        draw_means(panel, points, "b", colour, NETWORK_MARKERS[network], name, LINE_STYLES[name])
    as_fraction(panel, "final fraction")

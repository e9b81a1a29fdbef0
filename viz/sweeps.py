"""The picture of a sweep: a phase diagram, or lines in small multiples."""

from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from upstream.experiments.summary import STATISTICS, summarize
from upstream.inputs.errors import InputError
from upstream.inputs.values import refuse_model, suggestion

from . import phases, style, varied
from .axes import Canvas, as_fraction, line_width, literal, marker_size

MOST_LINES, MOST_PANELS, MOST_CATEGORIES = 6, 24, 30


class Look(NamedTuple):
    """What the user has asked of a plot. `usual_title` and `label` replace those of a sweep."""

    ax: Any = None
    title: Any = None
    dodge: bool = False
    usual_title: str = ""
    label: str = ""


def plot_sweep(
    results: Any,
    x: str | None = None,
    *,
    of: Any = None,
    interval: str | None = None,
    ax: Any = None,
    title: str | None = None,
    dodge: bool = False,
) -> Figure:
    """Mean final fractions, or time means, with a panel for each strategy, or one for two.

    Takes what `sweep`, `summarize` or Mesa's `batch_run` returns. Two numeric parameters give a
    phase diagram. Otherwise, or if you name `x` for the horizontal axis, there are up to six lines
    with their 95% intervals. Further parameters get panels; past 24, each is shown on its own.

    Args:
        of, interval: As for `summarize`.
        ax: Matplotlib's axes to draw in, one for each panel. An error says how many it needs.
        title: Replaces ours; "" leaves it out.
        dodge: Move the lines a few points apart, so that no interval hides another.
    """
    refuse_model(results, "plot_sweep", "the table of sweep(...) or of batch_run")
    table = pd.DataFrame(results)
    if not (set(STATISTICS[1:]) <= set(table) and {"strategy", "measure"} & set(table)):
        table = summarize(table, of, interval)
    elif of is not None or interval is not None:
        raise InputError("this is a summary already; give `of` and `interval` to summarize")
    if table.empty:
        raise InputError("the results have no values to plot")
    return draw_summary(varied.as_strategies(table), x, Look(ax, title, dodge))


def draw_summary(table: pd.DataFrame, x: str | None, look: Look, may_colour: bool = True) -> Figure:
    """Draw means with their intervals. Without `may_colour`, there is never a phase diagram."""
    table = varied.with_shares_as_numbers(varied.named(table), but=x)
    if x is not None and x not in table:
        raise InputError(f"the results have no {x!r}; {suggestion(x, table.columns)}", "x")
    names = varied.varied_parameters(table)
    numbers = [name for name in names if varied.is_number(table[name])]
    numbers.sort(key=lambda name: -table[name].nunique())
    if x is None and len(numbers) > 1 and may_colour:
        across, up = sorted(numbers[:2], key=lambda name: name != "b")
        figure = _phase_diagram(table, across, up, [x for x in names if x not in numbers[:2]], look)
    elif names or x:
        x = x or next(iter(numbers), None) or max(names, key=lambda name: table[name].nunique())
        figure = _lines(table, x, [name for name in names if name != x], look)
    else:
        figure = _lines(table.assign(**{"": ""}), "", [], look)
    return figure or _one_by_one(table, names, look)


def _panels(table: pd.DataFrame, names: list[str], look: Look) -> tuple[Canvas, list[Any]] | None:
    """A panel for each strategy and each setting of `names`, with its rows and its strategy."""
    groups = table.assign(_panel=varied.labels(table, names)).groupby(
        ["_panel", "strategy"], sort=False
    )
    if (count := groups.ngroups) > MOST_PANELS:
        return None
    strategies = table["strategy"].nunique()
    columns = 2 if count == 4 else strategies if 2 < strategies < 5 else 3 if count < 10 else 4
    canvas = Canvas(count, columns, ax=look.ax)
    for panel, ((title, strategy), _) in zip(canvas.axes, groups, strict=True):
        if title := ", ".join(filter(None, [strategy * (strategies > 1), title])):
            panel.set_title(literal(title))
    return canvas, [(x, rows, key[1]) for x, (key, rows) in zip(canvas.axes, groups, strict=True)]


def _phase_diagram(
    table: pd.DataFrame, x: str, y: str, others: list[str], look: Look
) -> Figure | None:
    if len(table.drop_duplicates(others or ["strategy"])) > len(table) / 2 and others:
        return None
    if not (made := _panels(table, others, look)):
        return None
    canvas, parts = made
    span = (table["mean"].min(), table["mean"].max()) if varied.is_measure(table) else None
    colours, *_ = (phases.draw_phases(panel, rows, x, y, span) for panel, rows, _ in parts)
    canvas.colorbar(
        colours, varied.axis_label(table, parts[0][2] * (table["strategy"].nunique() == 1))
    )
    if not span and canvas.is_ours:  # In the user's axes it would cover the cells.
        canvas.legend(phases.key())
    return canvas.finish(look.title, f"Means of {run_count(table)} a point")


def _lines(table: pd.DataFrame, x: str, others: list[str], look: Look) -> Figure | None:
    as_lines: list[str] = []
    for name in sorted(others, key=lambda name: -table[name].nunique()):
        if len(table.drop_duplicates([*as_lines, name])) <= MOST_LINES:
            as_lines.append(name)
    table = table.assign(_line=varied.labels(table, [one for one in others if one in as_lines]))
    numeric = varied.is_number(table[x])
    if not numeric:
        table[x] = table[x].astype(object).fillna("default").map(literal)
    if not numeric and table[x].nunique() > MOST_CATEGORIES:
        return None
    if not (made := _panels(table, [name for name in others if name not in as_lines], look)):
        return None
    canvas, parts = made
    lines, categories = list(dict.fromkeys(table["_line"])), list(dict.fromkeys(table[x]))
    colours = style.assign(lines, style.NETWORK_COLOURS, style.LINE_COLOURS)
    markers, dashes = (
        style.assign(lines, style.NETWORK_MARKERS, style.LINE_MARKERS),
        style.dashes(colours),
    )
    own_colours, legend = style.strategy_colours(table["strategy"]), {}
    for panel, rows, strategy in parts:
        for line, points in rows.groupby("_line", sort=False):
            place = lines.index(line) - (len(lines) - 1) / 2  # side by side, so that all bars show
            if not numeric:
                points = points.assign(**{x: points[x].map(categories.index) + 0.08 * place})
            colour = colours[line] if as_lines else own_colours[strategy]
            how = (dashes[line], 3 * place * look.dodge) if numeric else ("none", 0)
            draw_means(panel, points, x, colour, markers[line], literal(line), *how)
            legend[line] = panel.lines[-1]
        _label_axis(panel, x, table[x], None if numeric else categories)
        _label_means(panel, table, look, strategy)
    if as_lines:
        canvas.legend(legend.values(), list(map(literal, legend)))
    usual = look.usual_title or f"Means of {run_count(table)} a point, with 95% intervals"
    return canvas.finish(look.title, usual)


def _one_by_one(table: pd.DataFrame, names: list[str], look: Look) -> Figure:
    """Every point against each parameter in turn, where there are too many for anything else."""
    colours = style.strategy_colours(table["strategy"])
    canvas, dashes = Canvas(len(names), 3, ax=look.ax), style.dashes(colours, style.LINE_STYLES)
    for panel, name in zip(canvas.axes, names, strict=True):
        numeric = varied.is_number(table[name])
        values = table[name] if numeric else table[name].astype(object).fillna("default")
        categories = list(dict.fromkeys(values))
        places = values if numeric else values.map(categories.index)
        groups = (
            pd.qcut(places, 10, duplicates="drop") if numeric and len(categories) > 15 else places
        )
        for strategy, colour in colours.items():
            rows = table.assign(_x=places, _group=groups)[table["strategy"] == strategy]
            panel.plot(rows["_x"], rows["mean"], ".", color=colour, alpha=0.25, ms=marker_size(0.7))
            means = rows.groupby("_group", observed=True)[["_x", "mean"]].mean()
            line = dashes[strategy] if numeric else "none"
            panel.plot(*means.to_numpy().T, marker="o", ls=line, color=colour, label=strategy)
        _label_axis(panel, name, values, None if numeric else list(map(literal, categories)))
        _label_means(panel, table, look)
    canvas.legend(canvas.axes[0].lines[1::2][-len(colours) :])
    return canvas.finish(
        look.title, "Each small dot is one setting; large ones average over the rest"
    )


def _label_means(panel: Axes, table: pd.DataFrame, look: Look, strategy: str = "") -> None:
    if varied.is_measure(table):
        panel.set_ylabel(literal(look.label or varied.axis_label(table)))
    else:
        as_fraction(panel, varied.axis_label(table, strategy))


def _label_axis(panel: Axes, name: str, values: pd.Series, categories: list[str] | None) -> None:
    panel.set_xlabel(literal(name))
    if categories is None:
        if (
            values.min() > 0
            and values.max() > 15 * values.min()
            and values.median() <= values.max() / 4
        ):
            panel.set_xscale("log")
            panel.xaxis.set_major_formatter("{x:g}")
            panel.xaxis.set_minor_formatter("")
        return
    places = range(0, len(categories), -(-len(categories) // MOST_CATEGORIES))
    texts = [one if len(one) < 32 else f"…{one[-30:]}" for one in (categories[x] for x in places)]
    slant: dict[str, Any] = {"rotation": 35, "ha": "right"} if len("".join(texts)) > 40 else {}
    panel.set_xticks(places, texts, **slant)
    panel.set_xlim(-0.5, len(categories) - 0.5)


def draw_means(
    panel: Axes,
    points: pd.DataFrame,
    x: str,
    colour: str,
    marker: str,
    label: str,
    line: str = "-",
    shift: float = 0,
) -> None:
    """Means with a bar for each interval, drawn `shift` typographic points to the right."""
    points = points.sort_values(x)
    look: dict[str, Any] = {
        "color": colour,
        "marker": marker,
        "ms": marker_size(0.75),
        "label": label,
    }
    [means] = panel.plot(points[x], points["mean"], linestyle=line, **look)
    bars = panel.vlines(
        points[x], points["low"], points["high"], colour, alpha=0.35, lw=line_width(0.8)
    )
    if shift:
        moved = panel.transData + ScaledTranslation(shift / 72, 0, panel.figure.dpi_scale_trans)
        means.set_transform(moved)
        bars.set_transform(moved)


def run_count(table: pd.DataFrame) -> str:
    """The runs at a point, in words."""
    fewest, most = int(table["runs"].min()), int(table["runs"].max())
    return f"{fewest:,} runs" if fewest == most else f"{fewest:,} to {most:,} runs"

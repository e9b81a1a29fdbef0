"""One colour a strategy and one marker a network, in every picture.

The colours are Okabe and Ito's, which colour-blind readers can tell apart.
"""

from collections.abc import Iterable, Mapping
from colorsys import hsv_to_rgb
from itertools import cycle
from typing import Any

import numpy as np

STRATEGY_COLOURS = {"GC": "#0072B2", "CD": "#D55E00", "CC": "#009E73", "PO": "#CC79A7"}
SPARE_COLOURS: tuple[str, ...] = ("#000000", "#E69F00", "#56B4E9", "#999999", "#882255", "#6B6B00")
# For a tournament: hues that step round the wheel by the golden angle, dark and light in turn.
SPARE_COLOURS += tuple(
    "#" + bytes(round(255 * x) for x in hsv_to_rgb(0.382 * step % 1, *shade)).hex().upper()
    for step, shade in zip(range(58), cycle([(0.8, 0.85), (0.9, 0.5), (0.4, 0.9)]))
)
LINE_STYLES = {"GC": "-", "CD": "--", "CC": "-.", "PO": ":"}
STRATEGY_SHAPES = {"GC": "o", "CD": "s", "CC": "D", "PO": "^"}  # in pictures of the network
NETWORK_MARKERS = {
    "scale-free": "o",
    "regular-random": "X",
    "lattice": "s",
    "extended-cycle": "D",
    "cycle": "^",
}
# Where every curve is the same strategy, colour tells the networks apart. No strategy has these.
NETWORK_COLOURS = {
    "scale-free": "#000000",
    "regular-random": "#999999",
    "lattice": "#882255",
    "extended-cycle": "#E69F00",
    "cycle": "#56B4E9",
}
LINE_COLOURS = (*NETWORK_COLOURS.values(), "#332288", "#44AA99", "#999933", "#AA4499")
LINE_MARKERS = ("v", "P", "*", "<", ">", "h", *NETWORK_MARKERS.values())
TITLES = {
    "GC": "generous cooperator",
    "CD": "classical defector",
    "CC": "classical cooperator",
    "PO": "passer-on",
}


def assign(names: Iterable[str], fixed: dict[str, str], spare: Iterable[str]) -> dict[str, str]:
    """Each name's fixed style, or else the next spare one that is free."""
    names = list(dict.fromkeys(names))
    taken = {fixed[name] for name in names if name in fixed}
    spares = cycle([style for style in spare if style not in taken] or list(spare))
    return {name: fixed.get(name) or next(spares) for name in names}


def strategy_colours(names: Iterable[str]) -> dict[str, str]:
    """A colour for each of these strategies."""
    return assign(names, STRATEGY_COLOURS, SPARE_COLOURS)


def dashes(colours: Mapping[str, Any], fixed: Mapping[str, str] | None = None) -> dict[str, str]:
    """A style for each line, such that two whose colours are alike in grey never share one."""
    from matplotlib.colors import to_rgb  # only now, since the app has no need of Matplotlib

    greys = {x: float(np.dot(to_rgb(one), (0.299, 0.587, 0.114))) for x, one in colours.items()}
    found = {name: style for name, style in (fixed or {}).items() if name in colours}
    for place, name in enumerate(colours):
        alike = [style for other, style in found.items() if abs(greys[other] - greys[name]) < 0.12]
        in_turn = [*LINE_STYLES.values()] * 2
        found.setdefault(name, min(in_turn[place % 4 :][:4], key=alike.count))
    return found

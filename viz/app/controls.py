"""The app's controls, their defaults, and the limits of a browser."""

from typing import Any, NamedTuple

from upstream.agents.rules import RULES
from upstream.inputs.wording import reword
from upstream.model.parameters import PAYOFFS, SPECS
from upstream.networks.catalogue import KINDS, LAYOUTS, NAMED

MAX_PLAYERS, MAX_EDGES, MAX_ROUNDS = 5000, 40_000, 200_000
MAX_HOPS = 200_000  # expected in a round, if everybody is as generous as can be
HEAD_START = 0.05  # the share of the players that a special start gives the first strategy
UPLOAD, ORIGINAL, OWN = "upload", "original", "own"  # of network or nodes, rival and rule
MAX_UPLOAD = 5_000_000  # bytes, also when unpacked
NETWORKS = (*KINDS, *NAMED)
YES_OR_NO = {"false": "no", "true": "yes"}
STARTS = {
    "random": "everybody draws a strategy",
    "hubs": "first strategy on the top 5% only",
    "fringe": "first strategy on the bottom 5% only",
}
SPEEDS = (1, 3, 10, 40, 120, 600)


class Control(NamedTuple):
    """How a setting is shown. Parameters take their help from `Parameters`."""

    label: str
    options: Any = None  # values, or a mapping from values to words
    slider: tuple[float, float, float] | None = None  # its ends and step; typing may go beyond
    folded: bool = False
    about: str = ""
    suggestions: tuple[str, ...] = ()
    uploads: str = ""  # the words on its button for a file


CONTROLS = {
    "network": Control(
        "Kind of network", NETWORKS, about="Who can help whom.", uploads="Upload your own network"
    ),
    "n": Control(
        "Players (n)",
        slider=(20, 2000, 10),
        about=f"Up to {MAX_PLAYERS:,}. A real network has its own.",
    ),
    "b": Control("Benefit of help (b)", slider=(1, 10, 0.1), about="What the recipient gains."),
    "p": Control(
        "Chance of passing help on (p)",
        slider=(0, 0.95, 0.05),
        about="How likely GC and PO are to help in turn.",
    ),
    "strategies": Control("Strategies", suggestions=("GC,CD", "GC,CC", "GC,PO", "GC,CD,CC,PO")),
    "seed": Control("Seed", about="The same seed repeats a run."),
    "variant": Control("Variant", about="A change to how players help or learn."),
    "rival": Control("Compare with", NETWORKS, folded=True, about="What is on the second side."),
    "evolve": Control(
        "Traits that evolve",
        folded=True,
        about="With p,q each player has its own chances of passing on and of starting help, which "
        "mutate in small steps and are copied.",
        suggestions=("p,q", "p", "q"),
    ),
    "nodes": Control(
        "Table of nodes",
        {"": "none"},
        folded=True,
        about="A row for each player. Its columns show on hover, and can colour the players.",
        uploads="Upload a table of nodes",
    ),
    "start": Control(
        "Start", STARTS, folded=True, about="Who begins with what. Top and bottom go by degree."
    ),
    "k": Control("Mean neighbours (k)", folded=True),
    "c": Control("Cost of helping (c)", folded=True, about="What the giver pays."),
    "rule": Control(
        "How players learn",
        tuple(RULES),
        folded=True,
        about="Whom a player copies: deterministic takes the best-paid neighbour, and "
        "the others leave room for chance.",
    ),
    "beta": Control("Strength of selection (beta)", folded=True),
    "payoff": Control("Payoff that players compare", PAYOFFS, folded=True),
    "updates": Control("Updates a round", folded=True),
    "mutation": Control("Mutation", folded=True),
    "mutation_size": Control("Size of a trait's step", folded=True),
    "rounds": Control("Last round", folded=True),
    "directed": Control("Directed links", YES_OR_NO, folded=True),
    "columns": Control("Columns of your file", folded=True),
    "layout": Control(
        "Layout of your file", {"": "as is evident"} | {x: x for x in LAYOUTS}, folded=True
    ),
    "no_tie": Control("Values that mean no tie", folded=True),
    "time": Control("Column of times", folded=True),
    "window": Control("Length of a slice", folded=True),
    "dwell": Control("Rounds a slice", folded=True),
    "zealots": Control("Column of zealots", folded=True),
    "weighted": Control("Use the strength of ties", YES_OR_NO, folded=True),
    "largest_component": Control("Largest component only", YES_OR_NO, folded=True),
    "rewiring": Control("Rewiring", folded=True),
    "triads": Control("Triads", folded=True),
    "assortativity": Control("Assortativity", folded=True),
    "network_seed": Control("Seed of the links alone", folded=True),
}
DEFAULTS = {
    name: ""
    if spec.default is None
    else str(spec.default).removesuffix(".0").replace("False", "false")
    for name, spec in SPECS.items()
    if name in CONTROLS
} | {
    **{"n": "400", "b": "4", "seed": "1", "start": "random"},
    **{"compare": "no", "rival": "regular-random", "speed": "40", "variant": ORIGINAL},
    **{"colour": "", "plot": ""},
}
LIVE = ("b", "p", "rule", "mutation", "c", "beta", "payoff", "updates")  # these act on a run
LOOKS = ("speed", "colour", "plot")  # these say how a run is shown, and leave it as it is
READING = ("columns", "layout", "no_tie", "time", "window", "dwell")  # of one uploaded file
SET = "set."  # before the name of a variant's own setting


def in_our_words(message: str) -> str:
    """A message of the library, with the app's controls in place of Python's arguments."""

    def spell(name: str, value: Any) -> str | None:
        if name not in CONTROLS:
            return None
        return f"“{CONTROLS[name].label}”" + ("" if value in (None, True) else f" {value}")

    return reword(message, spell)

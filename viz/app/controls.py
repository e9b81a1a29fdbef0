"""The app's controls, their defaults, and the limits of a browser."""

from typing import Any, NamedTuple

from upstream.agents.rules import RULES
from upstream.inputs.wording import reword
from upstream.model import Parameters
from upstream.model.parameters import SPECS
from upstream.model.setup.roles import Role, names_with
from upstream.model.setup.values import DATE_ORDERS, PAYOFFS
from upstream.networks.catalogue import KINDS, LAYOUTS, NAMED

MAX_PLAYERS, MAX_EDGES, MAX_ROUNDS = 5000, 40_000, 200_000
MAX_HOPS = 200_000  # expected in a round, if everybody is as generous as can be
HEAD_START = 0.05  # the share of the players that a special start gives the first strategy
UPLOAD, ORIGINAL, OWN = "upload", "original", "own"  # of network or nodes, rival and rule
MAX_UPLOAD = 5_000_000  # bytes, also when unpacked
SHEETS = {"network": "sheet", "nodes": "nodes_sheet"}  # for each upload, its menu of sheets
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


def _of(name: str, options: Any = None, folded: bool = True, **more: Any) -> dict[str, Control]:
    """The control of a parameter, under the label that it declares."""
    spec = SPECS[name]
    label = spec.label or name.replace("_", " ").capitalize()
    options = YES_OR_NO if spec.default is False else options
    return {name: Control(label, options, folded=folded, **more)}


CONTROLS = {
    **_of(
        "network", NETWORKS, False, about="Who can help whom.", uploads="Upload your own network"
    ),
    "sheet": Control("Sheet", about="The one that holds the ties."),
    **_of(
        "n",
        folded=False,
        slider=(20, 2000, 10),
        about=f"Up to {MAX_PLAYERS:,}. A real network has its own.",
    ),
    **_of("b", folded=False, slider=(1, 10, 0.1), about="What the recipient gains."),
    **_of(
        "p", folded=False, slider=(0, 0.95, 0.05), about="How likely GC and PO are to help in turn."
    ),
    **_of(
        "strategies",
        folded=False,
        about="Who takes part: GC, CD, CC, PO, your own as NAME:p:q, or those that are classes:",
        suggestions=("GC,CD", "GC,CC", "GC,PO", "GC,CD,CC", "GC,CD,CC,PO"),
    ),
    "seed": Control("Seed", about="The same seed repeats a run."),
    "variant": Control("Variant", about="A change to how players help or learn."),
    "rival": Control("Compare with", NETWORKS, folded=True, about="What is on the second side."),
    **_of(
        "evolve",
        about="With p,q each player has its own chances of passing on and of starting help, which "
        "mutate in small steps and are copied.",
        suggestions=("p,q", "p", "q"),
    ),
    **_of(
        "nodes",
        {"": "none"},
        about="A row for each player. Its columns show on hover, and can colour the players.",
        uploads="Upload a table of nodes",
    ),
    "nodes_sheet": Control(
        "Sheet of the table", folded=True, about="The one that lists the people."
    ),
    **_of(
        "zealots",
        about="Players who never change: shares such as GC=0.05@hubs, or the column of your table "
        "that marks them.",
        suggestions=("GC=0.05@hubs", "GC=0.05", "GC=0.05@leaves", "CD=0.05@hubs"),
    ),
    **_of("start", STARTS, about="Who begins with what. Top and bottom go by degree."),
    **_of("k"),
    **_of("c", about="What the giver pays."),
    **_of(
        "rule",
        tuple(RULES),
        about="Whom a player copies: deterministic takes the best-paid neighbour, and "
        "the others leave room for chance.",
    ),
}
# Every other parameter with a label gets a plain control: first the game's, then the network's.
_OPTIONS = {"payoff": PAYOFFS, "layout": {"": "as is evident"} | {x: x for x in LAYOUTS}}
_OPTIONS["date_order"] = {"": "as is evident"} | {x: x for x in DATE_ORDERS}
for _name in sorted(SPECS, key=lambda x: bool(SPECS[x].roles & (Role.NETWORK | Role.OF_FILE))):
    if _name not in CONTROLS and SPECS[_name].label is not None:
        CONTROLS |= _of(_name, _OPTIONS.get(_name))
DEFAULTS = {
    name: ""
    if spec.default is None
    else str(spec.default).removesuffix(".0").replace("False", "false")
    for name, spec in SPECS.items()
    if name in CONTROLS
} | {
    **{"n": "400", "b": "4", "seed": "1", "start": "random"},
    **{"compare": "no", "rival": "regular-random", "speed": "40", "variant": ORIGINAL},
    **{"colour": "", "plot": "", "sheet": "", "nodes_sheet": ""},
}
LIVE = names_with(Parameters, Role.CHANGEABLE)  # these act on a run
LOOKS = ("speed", "colour", "plot")  # these say how a run is shown, and leave it as it is
READING = names_with(Parameters, Role.OF_FILE)  # of one uploaded file
SET = "set."  # before the name of a variant's own setting


def in_our_words(message: str) -> str:
    """A message of the library, with the app's controls in place of Python's arguments."""

    def spell(name: str, value: Any) -> str | None:
        if name not in CONTROLS:
            return None
        return f"“{CONTROLS[name].label}”" + ("" if value in (None, True) else f" {value}")

    return reword(message, spell)

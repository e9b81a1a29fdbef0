"""The app's settings: their controls, their place in the URL, and the limits of a browser.

Settings are text, exactly as typed or linked. `read_settings` is the only way from there to a
model, so a link passes the same checks as a control.
"""

import threading
import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, urlencode

import numpy as np

from upstream.agents.rules import RULES
from upstream.inputs.errors import InputError, InputWarning, warn
from upstream.inputs.seeds import check_seed
from upstream.inputs.values import choice, whole
from upstream.inputs.wording import reword
from upstream.model import Parameters, UpstreamModel
from upstream.model.parameters import PAYOFFS, SPECS, how_to_read
from upstream.networks.building import build_network
from upstream.networks.catalogue import KINDS, LAYOUTS, NAMED
from upstream.networks.network import Network
from upstream.networks.own import read_bytes

MAX_PLAYERS, MAX_EDGES, MAX_ROUNDS = 5000, 40_000, 200_000
MAX_HOPS = 200_000  # expected in a round, if everybody is as generous as can be
HEAD_START = 0.05  # the share of the players that a special start gives the first strategy
UPLOAD = "upload"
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
    uploads: bool = False


class Upload(NamedTuple):
    """A file from the browser. It is held in memory, and never written to disk."""

    name: str
    data: bytes


CONTROLS = {
    "network": Control("Kind of network", NETWORKS, about="Who can help whom.", uploads=True),
    "n": Control(
        "Players (n)",
        slider=(20, 2000, 10),
        about=f"Up to {MAX_PLAYERS:,}. A real network has its own.",
    ),
    "b": Control("Benefit of help (b)", slider=(1, 10, 0.1), about="What the recipient gains."),
    "p": Control("Chance of passing help on (p)", slider=(0, 0.95, 0.05), about="For GC and PO."),
    "strategies": Control("Strategies", suggestions=("GC,CD", "GC,CC", "GC,PO", "GC,CD,CC,PO")),
    "seed": Control("Seed", about="The same seed repeats a run."),
    "rival": Control("Compare with", NETWORKS, folded=True, about="The second network."),
    "start": Control("Start", STARTS, folded=True, about="Top and bottom go by degree."),
    "k": Control("Mean neighbours (k)", folded=True),
    "c": Control("Cost of helping (c)", folded=True, about="What the giver pays."),
    "rule": Control("How players learn", tuple(RULES), folded=True, about="The update rule."),
    "beta": Control("Strength of selection (beta)", folded=True),
    "payoff": Control("Payoff that players compare", PAYOFFS, folded=True),
    "updates": Control("Updates a round", folded=True),
    "mutation": Control("Mutation", folded=True),
    "rounds": Control("Last round", folded=True),
    "directed": Control("Directed links", YES_OR_NO, folded=True),
    "columns": Control("Columns of your file", folded=True),
    "layout": Control(
        "Layout of your file", {"": "as is evident"} | {x: x for x in LAYOUTS}, folded=True
    ),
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
    **{"compare": "no", "rival": "regular-random", "speed": "40"},
}
_PLAIN = (SPECS.keys() & CONTROLS) - {"start"}  # the parameters that a browser may set


@dataclass(frozen=True)
class Setup:
    """What to play: one setting, or two side by side."""

    sides: tuple[Parameters, ...]
    seed: int
    start: str

    def models(self) -> list[UpstreamModel]:
        """A fresh model for each side."""
        models = [UpstreamModel(parameters, rng=self.seed) for parameters in self.sides]
        for model in models if self.start != "random" else ():
            _give_head_start(model, to_hubs=self.start == "hubs")
        return models


def _give_head_start(model: UpstreamModel, to_hubs: bool) -> None:
    first, *others = model.parameters.population
    order = np.argsort(model.network.degrees * (-1 if to_hubs else 1), kind="stable")
    for rank, node in enumerate(order):
        ahead = rank < HEAD_START * len(order) or not others
        player = model.players[node]
        player.strategy = player.played = first if ahead else model.random.choice(others)


def from_query(query: str | None) -> dict[str, str]:
    """The settings in a URL. Names that we do not know are passed over."""
    given = ((name.replace("-", "_"), text[:300]) for name, text in parse_qsl(query or ""))
    return DEFAULTS | {name: text for name, text in given if name in DEFAULTS}


def to_query(settings: dict[str, str]) -> str:
    """The reverse. Everything is spelled out, so that a link outlives our defaults."""
    return urlencode({name: text for name, text in settings.items() if text}, safe=",:")


def read_settings(
    settings: dict[str, str], upload: Upload | None = None
) -> tuple[Setup, list[str]]:
    """The setup and any warnings, or an `InputError` whose `name` is the control at fault."""
    values = {name: text for name, text in settings.items() if name in _PLAIN and text.strip()}
    values = {"n": DEFAULTS["n"], "b": DEFAULTS["b"]} | values
    values["rule"] = choice("rule", values.get("rule", DEFAULTS["rule"]), RULES)  # never code
    whole("n", values["n"], 2, MAX_PLAYERS)
    whole("rounds", values.get("rounds", 1), 1, MAX_ROUNDS)
    sides = ["network", "rival"] if settings["compare"] == "yes" else ["network"]
    seed = check_seed(settings["seed"])
    with _CATCHING, warnings.catch_warnings(record=True, action="always") as caught:
        parameters = tuple(_side(name, settings[name], values, seed, upload) for name in sides)
    setup = Setup(parameters, seed, choice("start", settings["start"], STARTS))
    notes = (in_our_words(str(one.message)) for one in caught if one.category is InputWarning)
    return setup, list(dict.fromkeys(notes))


_CATCHING = threading.Lock()  # tabs are threads, and the warnings module is shared by them all


def _side(
    control: str, name: str, values: dict[str, Any], seed: int, upload: Upload | None
) -> Parameters:
    # Only names from our own list get through, so no browser can name a file on the server.
    network = (
        _uploaded(control, values, upload) if name == UPLOAD else choice(control, name, NETWORKS)
    )
    idle = (
        ("columns", "layout", "weighted", "largest_component") if network in KINDS else ("n", "k")
    )
    values = {key: text for key, text in values.items() if key not in idle} | {"network": network}
    parameters = Parameters(**values)
    n, p_max = parameters.n, max(strategy.p for strategy in parameters.population)
    if n > MAX_PLAYERS or n * parameters.k > 2 * MAX_EDGES:
        raise InputError(
            f"the app shows up to {MAX_PLAYERS:,} players and {MAX_EDGES:,} links; "
            "`upstream run` takes more",
            control if name == UPLOAD else "k",
        )
    if n > MAX_HOPS * (1 - p_max):
        raise InputError(
            f"with {n} players p may be at most {int(1000 * (1 - n / MAX_HOPS)) / 1000}, "
            "or a round takes too long to watch",
            "p" if p_max == parameters.p else "strategies",
        )
    if parameters.assortativity is not None:
        build_network(parameters, seed)  # only trying tells whether it can be reached
    return parameters


def _uploaded(control: str, values: dict[str, Any], upload: Upload | None) -> Network:
    if upload is None:
        raise InputError("a link cannot carry an uploaded network: upload it again", control)
    how = how_to_read(values)
    reading = read_bytes(upload.data, upload.name, *how[:3], MAX_UPLOAD, *how[3:])
    if reading.notice:
        warn(reading.notice)
    return reading.network


def in_our_words(message: str) -> str:
    """A message of the library, with the app's controls in place of Python's arguments."""

    def spell(name: str, value: Any) -> str | None:
        if name not in CONTROLS:
            return None
        return f"“{CONTROLS[name].label}”" + ("" if value in (None, True) else f" {value}")

    return reword(message, spell)

"""From the app's settings, and their place in the address, to models.

Settings are text, exactly as typed or linked. `read_settings` is the only way from there to a
model, so a link passes the same checks as a control.
"""

from dataclasses import dataclass, replace
from typing import Any
from urllib.parse import parse_qsl, urlencode

import numpy as np

from upstream.agents.rules import RULES
from upstream.inputs.errors import InputError, collecting_warnings, quietly, warn
from upstream.inputs.loading import name_of
from upstream.inputs.seeds import check_seed
from upstream.inputs.values import choice, number, suggestion, whole
from upstream.model import Parameters, UpstreamModel
from upstream.model.parameters import SPECS
from upstream.model.setup.checks import refuse_changing_own_values
from upstream.model.setup.node_columns import marking_column
from upstream.model.setup.starts.zealots import ZealotShares
from upstream.networks.building import build_network
from upstream.networks.catalogue import KINDS

from .controls import (
    CONTROLS,
    DEFAULTS,
    HEAD_START,
    LIVE,
    MAX_EDGES,
    MAX_HOPS,
    MAX_PLAYERS,
    MAX_ROUNDS,
    NETWORKS,
    ORIGINAL,
    OWN,
    READING,
    SET,
    STARTS,
    UPLOAD,
    in_our_words,
)
from .uploads import Upload as Upload
from .uploads import Uploads, for_everybody, network_in, table_in
from .variants import MENU, range_of, settings_of, with_strategies

_PLAIN = (SPECS.keys() & CONTROLS) - {
    "start",
    "nodes",
    "strategies",
}  # the parameters that a browser may set


@dataclass(frozen=True)
class Setup:
    """What to play: one setting, or two side by side."""

    sides: tuple[Parameters, ...]
    seed: int
    start: str
    variants: tuple[tuple[str, Any], ...]  # each side's title, and its own rule if it has one

    def under(self, settings: dict[str, str]) -> "Setup":
        """Return this setup with new values for the settings that can change during a run."""
        texts: dict[str, Any] = {
            name: settings[name].strip() or DEFAULTS[name] or None for name in LIVE
        }
        sides = []
        for side, (_, rule) in zip(self.sides, self.variants, strict=True):
            code = side.code_by_role() | {"rule": rule}
            with quietly():
                new = texts | _with_settings(code, settings, side.strategies)
                sides.append(replace(side, **new))
            refuse_changing_own_values(side, ["p"] * (sides[-1].p != side.p))
            _check_hops(sides[-1])
        return replace(self, sides=tuple(sides))

    def lacks_its_rule(self, place: int) -> bool:
        """Whether a side's variant has a rule, and another has been chosen in its place."""
        return self.variants[place][1] is not None and not callable(self.sides[place].rule)

    def title(self, place: int) -> str:
        """A side's network, and as much of its variant as is in use."""
        side, (variant, _) = self.sides[place], self.variants[place]
        code = map(name_of, side.own_code) if self.lacks_its_rule(place) else [variant]
        return ", ".join(filter(None, [str(side.network), *code]))

    def models(self) -> list[UpstreamModel]:
        """A fresh model for each side."""
        with quietly():  # `read_settings` has said what there is to say
            models = [UpstreamModel(parameters, rng=self.seed) for parameters in self.sides]
        for model in models if self.start != "random" else ():
            _give_head_start(model, to_hubs=self.start == "hubs")
        return models


def _give_head_start(model: UpstreamModel, to_hubs: bool) -> None:
    first, *others = model.parameters.population
    order = np.argsort(model.network.degrees * (-1 if to_hubs else 1), kind="stable")
    for rank, node in enumerate(order):
        ahead = rank < HEAD_START * len(order) or not others
        player, placed = model.players[node], isinstance(model.parameters.zealots, ZealotShares)
        if not (placed and player._is_zealot):
            player.strategy = player.played = first if ahead else model.random.choice(others)


def from_query(query: str | None) -> dict[str, str]:
    """The settings in a URL. Names that we do not know are passed over."""
    given = ((name.replace("-", "_"), text[:300]) for name, text in parse_qsl(query or ""))
    found = {name: text for name, text in given if name in DEFAULTS or name.startswith(SET)}
    implied = with_variant(found["variant"], DEFAULTS) if "variant" in found else {}
    return MENU.defaults | implied | found


def used_by(query: str | None) -> set[str]:
    """The settings that a link chooses. Of one that lists them all, as ours do, the unusual."""
    named, linked = {x.replace("-", "_") for x, _ in parse_qsl(query or "")}, from_query(query)
    is_whole = named >= {name for name, text in DEFAULTS.items() if text}
    unusual = {name for name, text in linked.items() if text != DEFAULTS.get(name, "")}
    return unusual | (named & {*linked, "changes"} if not is_whole else named & {"changes"})


def with_variant(key: str, settings: dict[str, str]) -> dict[str, str]:
    """What choosing a variant changes: it brings its rule, and is compared with the original."""
    code = MENU.code(key) if key in MENU.titles() else {}
    rule, rival = (
        DEFAULTS[name] if settings[name] == special else settings[name]
        for name, special in (("rule", OWN), ("rival", ORIGINAL))
    )
    rival = ORIGINAL if code and settings["compare"] != "yes" else rival
    rival = ORIGINAL if code and settings["rival"] == ORIGINAL else rival
    return {"variant": key, "rule": OWN if "rule" in code else rule, "rival": rival}


def to_query(settings: dict[str, str]) -> str:
    """The settings as a URL's query. All are written out, so that a link outlives our defaults."""
    return urlencode({name: text for name, text in settings.items() if text}, safe=",:;")


def read_settings(
    settings: dict[str, str], uploads: Uploads | None = None
) -> tuple[Setup, list[str]]:
    """The setup and any warnings, or an `InputError` whose `name` is the control at fault."""
    values: dict[str, Any] = {
        name: text for name, text in settings.items() if name in _PLAIN and text.strip()
    }
    values = {"n": DEFAULTS["n"], "b": DEFAULTS["b"]} | values
    whole("n", values["n"], 2, MAX_PLAYERS)
    whole("rounds", values.get("rounds", 1), 1, MAX_ROUNDS)
    seed, code = check_seed(settings["seed"]), MENU.code(settings["variant"])
    title = MENU.titles()[choice("variant", settings["variant"], MENU.titles())] if code else ""
    sides = [("network", settings["network"], code, title)]
    if settings["compare"] == "yes" and settings["rival"] == ORIGINAL:
        sides.append(("network", settings["network"], {}, "the original"))
    elif settings["compare"] == "yes":
        sides.append(("rival", settings["rival"], code, title))
    with collecting_warnings() as caught:
        if settings["nodes"] and choice("nodes", settings["nodes"], [UPLOAD]):
            values["nodes"] = table_in(uploads or {}, settings["nodes_sheet"])
        if "zealots" in values:
            values["zealots"] = _zealots(values["zealots"].strip(), values.get("nodes"))
        files = uploads or {}, settings["sheet"]
        parameters = tuple(
            _side(control, network, values | _with_settings(code, settings), seed, *files)
            for control, network, code, _ in sides
        )
    variants = tuple((title, code.get("rule")) for *_, code, title in sides)
    setup = Setup(parameters, seed, choice("start", settings["start"], STARTS), variants)
    return setup, list(dict.fromkeys(map(in_our_words, caught)))


def _side(
    control: str, name: str, values: dict[str, Any], seed: int, uploads: Uploads, sheet: str
) -> Parameters:
    # Only names from our own list get through, so no browser can name a file on the server.
    of_table = ["nodes"] + ["zealots"] * (not isinstance(values.get("zealots"), ZealotShares))
    idle = of_table if control == "rival" and name != UPLOAD else []
    idle += ["n", "k"] if name not in KINDS else ["weighted", "largest_component"]
    idle += READING if name != UPLOAD else ()
    idle += ["mutation_size"] * ("evolve" not in values)
    values = {key: text for key, text in values.items() if key not in idle}
    if name != UPLOAD:
        values["network"] = choice(control, name, NETWORKS)
    else:
        values["network"] = network = network_in(uploads, control, values, sheet)
        values |= {"nodes": for_everybody(values["nodes"], network)} if "nodes" in values else {}
    parameters = Parameters(**values)
    if parameters.n > MAX_PLAYERS or parameters.n * parameters.k > 2 * MAX_EDGES:
        raise InputError(
            f"the app shows up to {MAX_PLAYERS:,} players and {MAX_EDGES:,} links; "
            "`upstream run` takes more",
            control if name == UPLOAD else "k",
        )
    _check_hops(parameters)
    if parameters.assortativity is not None:
        build_network(parameters, seed)  # only trying tells whether it can be reached
    return parameters


def _with_settings(
    code: dict[str, Any], settings: dict[str, str], strategies: Any = None
) -> dict[str, Any]:
    """The rule that is chosen, the classes, and their settings. Text never names code."""
    rule = choice("rule", settings["rule"].strip() or DEFAULTS["rule"], (*RULES, OWN))
    code = code | {"rule": (code.get("rule") or DEFAULTS["rule"]) if rule == OWN else rule}
    strategies = strategies or MENU.strategies(
        settings["strategies"].strip() or DEFAULTS["strategies"]
    )
    own = with_strategies(code, settings["strategies"])
    texts = {name: settings.get(SET + name, "").strip() for name in settings_of(own)}
    for name, text in texts.items():
        if text and (bounds := range_of(own, name)):
            number(name, text, *bounds)
    return (
        code
        | {"strategies": strategies}
        | {"settings": {name: text for name, text in texts.items() if text}}
    )


def _check_hops(parameters: Parameters) -> None:
    n, p_max = parameters.n, max(strategy.p for strategy in parameters.population)
    evolving = parameters.evolve.bounds.get("p") if parameters.evolve else None
    if n > MAX_HOPS * (1 - (evolving[1] if evolving else p_max)):
        raise InputError(
            f"with {n} players p may be at most {int(1000 * (1 - n / MAX_HOPS)) / 1000}, "
            "or a round takes too long to watch",
            "evolve" if evolving else "p" if p_max == parameters.p else "strategies",
        )


def _zealots(text: str, table: Any) -> Any:
    """Shares, or a column. The library would also take the name of a file on the server."""
    if table and marking_column(text, table.columns):
        warn("The zealots keep the strategy that they begin with. Paint them to choose it.")
        return text
    if "=" in text:
        return ZealotShares(text)
    headings = [heading for heading, _ in table.columns if heading] if table else []
    if not table:
        raise InputError("write shares such as GC=0.05@hubs, or upload a table of nodes", "zealots")
    raise InputError(
        f"{table.label} has no column {text!r}; {suggestion(text, headings)}", "zealots"
    )

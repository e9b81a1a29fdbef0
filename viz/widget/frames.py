"""One frame of a `NetworkView`: the model as it stands, and its course up to there."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from upstream.model import UpstreamModel
from upstream.model.running.agents_engine import AgentsEngine
from upstream.model.running.columns import Snapshot, cell
from upstream.model.setup.usercode.attributes import private_columns

from .static_data import in_short, trait_bounds

PLOTTED_RECORDS = 200
SHOWN_CHAINS, SHOWN_HOPS = 12, 10  # of a round, as flowing help


def frame_of(
    model: UpstreamModel,
    now: Snapshot,
    records: Mapping[str, Any],
    count: int,
    measured: Iterable[str],
    brief: bool = False,
) -> dict[str, Any]:
    """The course is that of the first `count` records; if `brief`, only its end."""
    columns = now._asdict()
    if not math.isfinite(now.payoff.sum()):
        columns["payoff"] = np.nan_to_num(now.payoff)
    stride = 2 ** math.ceil(math.log2(max(1, count / PLOTTED_RECORDS)))

    def thinned(column: str) -> Any:
        values = records[column]
        return values[: 0 if brief else max(count - 1, 0) : stride] + values[count - 1 : count]

    def thousandths(column: str) -> list[int]:
        """Whole numbers are quick to send. −1 is no value."""
        return [int(value * 1000 + 0.5) if value >= 0 else -1 for value in thinned(column)]

    return {name: values.tolist() for name, values in columns.items()} | {
        "running": model.running,
        "brief": brief,
        "rounds": thousandths("round"),
        "fractions": [thousandths(name) for name in model.strategies],
        "degrees": [thousandths(f"{name}_mean_degree") for name in model.strategies],
        "measured": {name: list(map(plotted, thinned(name))) for name in measured},
        "chains": _some_chains(model),
        "slice": model.ties.slice,
    }


def plotted(value: float) -> float | None:
    """A measured value in a form that JSON can hold."""
    return float(f"{value:.5g}") if math.isfinite(value) else None


def columns_of(model: UpstreamModel) -> dict[str, list[str]]:
    """The players' traits, their rows in the table of nodes, and the state of the user's code."""
    engine, traits = AgentsEngine(model), trait_bounds(model.parameters)
    columns = engine.own_columns()
    for name in private_columns(model.parameters):
        columns.setdefault(name.lstrip("_"), [cell(name, one) for one in model.ties.players])
    columns |= {name: engine.attribute(name) for name in traits if name not in columns}
    return {name: list(map(in_short, values)) for name, values in columns.items()}


def _some_chains(model: UpstreamModel) -> list[list[int]]:
    """A sample of the round's real chains, from all over the network."""
    chains = list(model.events.chains.values()) if model.events else []
    stride = len(chains) // SHOWN_CHAINS + 1
    shown = chains[model.round * 7919 % stride :: stride]
    return [[player.pos for player in chain[: SHOWN_HOPS + 1]] for chain in shown]

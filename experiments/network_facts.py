"""`inspect_network`: a network as a run would see it, with the facts about it."""

from collections import Counter
from typing import Any

from upstream.inputs.seeds import check_seed
from upstream.model import Parameters
from upstream.model.running.arguments import how_to_read
from upstream.networks.building import build_network
from upstream.networks.catalogue import KINDS, identify, is_random
from upstream.networks.description import describe_network
from upstream.networks.functions import names_function
from upstream.networks.network import Network
from upstream.networks.own import read_source
from upstream.networks.reading.listing import FEW


def inspect_network(source: Any, **values: Any) -> tuple[Network, dict[str, Any]]:
    """`values` are the parameters that shape the network."""
    source = source if names_function(source) else identify(source)
    facts: dict[str, Any] = {"format": "generated", "columns": "", "dropped": {}, "notes": []}
    if not (names_function(source) or (isinstance(source, str) and source in KINDS)):
        reading = read_source(source, how_to_read(values))
        source, facts = reading.network, {name: getattr(reading, name) for name in facts}
    parameters = Parameters(network=source, **values)
    seed = check_seed(parameters.network_seed)
    if is_random(parameters):
        facts["notes"] = [*facts["notes"], f"drawn with `network_seed={seed}`"]
    network = build_network(parameters, seed)
    if network.slices:
        facts["slice_edges"] = network.slices.edge_counts(network.directed).tolist()
        facts["slice_labels"] = network.slices.labels
    if parameters.nodes:
        facts["nodes_table"] = _about_nodes(parameters)
    return network, {"network": str(network), **facts, **describe_network(network)}


def _about_nodes(parameters: Parameters) -> dict[str, Any]:
    """How the table of nodes is joined, and what each attribute holds."""
    nodes = parameters.nodes
    return {
        "table": str(nodes),
        "id_column": nodes.id_column,
        "isolates": list(map(str, nodes.isolates)),
        "attributes": {name: _about_values(one) for name, one in parameters._columns.items()},
    }


def _about_values(values: list[Any]) -> str:
    filled = [one for one in values if one is not None]
    types, distinct = {type(one) for one in filled}, Counter(map(repr, filled))
    if len(distinct) <= FEW:
        text = ", ".join(f"{value:.40} ({times:,})" for value, times in distinct.most_common())
    elif types <= {int, float}:
        text = f"from {min(filled):g} to {max(filled):g}"
    else:
        text = f"{len(distinct):,} different values, such as {filled[0]!r:.40}"
    empty = len(values) - len(filled)
    return "; ".join(filter(None, [text, f"None for {empty:,}" * bool(empty)]))

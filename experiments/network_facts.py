"""`inspect_network`: a network as a run would see it, with the facts about it."""

from typing import Any

from upstream.inputs.seeds import check_seed
from upstream.model import Parameters
from upstream.model.parameters import how_to_read
from upstream.networks.building import build_network
from upstream.networks.catalogue import KINDS, identify, is_random
from upstream.networks.description import describe_network
from upstream.networks.network import Network
from upstream.networks.own import read_source


def inspect_network(source: Any, **values: Any) -> tuple[Network, dict[str, Any]]:
    """`values` are the parameters that shape the network."""
    source = identify(source)
    facts: dict[str, Any] = {"format": "generated", "columns": "", "dropped": {}, "notes": []}
    if not (isinstance(source, str) and source in KINDS):
        reading = read_source(source, how_to_read(values))
        source, facts = reading.network, {name: getattr(reading, name) for name in facts}
    parameters = Parameters(network=source, **values)
    seed = check_seed(parameters.network_seed)
    if is_random(parameters):
        facts["notes"] = [*facts["notes"], f"drawn with `network_seed={seed}`"]
    network = build_network(parameters, seed)
    return network, {"network": str(network), **facts, **describe_network(network)}

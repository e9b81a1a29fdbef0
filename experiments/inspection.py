"""`inspect_network`: a network as a run would see it, with the facts about it."""

from typing import Any

from upstream.agents.checks import quietly
from upstream.model import Parameters
from upstream.model.networks.building import build_network
from upstream.model.networks.catalogue import identify, is_random, kind_of
from upstream.model.networks.description import describe_network
from upstream.model.networks.network import Network
from upstream.model.networks.own import read_source
from upstream.model.seeds import check_seed


def inspect_network(source: Any, **values: Any) -> tuple[Network, dict[str, Any]]:
    """`values` are the parameters that shape the network."""
    with quietly():  # the notes below say it all
        parameters = Parameters(network=source, **values)
    facts: dict[str, Any] = {"format": "generated", "columns": "", "dropped": {}, "notes": []}
    if not kind_of(parameters):
        options = parameters.columns, parameters.directed, parameters.largest_component
        reading = read_source(identify(source), *options)
        facts = {name: getattr(reading, name) for name in facts}
    seed = check_seed(parameters.network_seed)
    if is_random(parameters):
        facts["notes"] = [*facts["notes"], f"drawn with --network-seed {seed}"]
    network = build_network(parameters, seed)
    return network, {"network": str(network), **facts, **describe_network(network)}

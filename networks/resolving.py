"""Checking a network's settings against each other, and filling in those that follow from it."""

from typing import Any

from upstream.inputs.errors import InputError, warn

from .catalogue import DEFAULT_N, KINDS, OPTION_DEFAULTS, NetworkSettings, check_size, identify
from .functions import NetworkFunction


def resolve(settings: NetworkSettings) -> dict[str, Any]:
    """The settings as a run uses them. A file or a graph is read now, and gives n and k."""
    source = identify(settings.network)
    for name in (
        x
        for x in ("window", "dwell", "end", "date_order", "zones")
        if getattr(settings, x) and not settings.time
    ):
        raise InputError(f"{name} is for contact data; name its column of times with `time`", name)
    kind = KINDS.get(source) if isinstance(source, str) else None
    if isinstance(source, NetworkFunction):
        values = _drawn(source, settings)
    else:
        values = _generated(source, settings) if kind else _own(source, settings)
    for name, default in OPTION_DEFAULTS.items():
        given, applies = getattr(settings, name), kind and name in kind.options
        values[name] = (default if given is None else given) if applies else None
        if given is not None and not applies:
            takers = " and ".join(key for key, one in KINDS.items() if name in one.options)
            warn(f"{name} applies only to the {takers} network, and is ignored for others")
    return values


def _generated(name: str, settings: NetworkSettings) -> dict[str, Any]:
    kind, n = KINDS[name], settings.n
    k = {"cycle": 2, "complete": n - 1}.get(name, settings.k)
    if settings.time:
        raise InputError(f"time names a column of your own file, and {name} is generated", "time")
    kind.check(name, n, k)
    check_size(n, n * k // 2)
    rewired = settings.assortativity is not None
    if rewired and kind.regular:
        message = f"the {name} network has no assortativity: all its degrees are equal"
        raise InputError(message, "assortativity")
    if settings.largest_component and (rewired or not kind.connected):
        message = f"largest_component is for your own network; {name} keeps all its n players"
        raise InputError(message, "largest_component")
    for option in (
        one for one in ("columns", "layout", "weighted", "no_tie") if getattr(settings, one)
    ):
        warn(f"{option} applies only to files, and is ignored for generated networks")
    unread = {"columns": None, "layout": None, "weighted": False, "largest_component": False}
    return {"network": name, "k": k, "no_tie": None, "nodes": _joined(settings, n)[1]} | unread


def _joined(settings: NetworkSettings, network: Any) -> tuple[Any, Any]:
    """The network and the table of nodes, once they are joined."""
    if settings.nodes is None:
        return network, None
    from .nodes import join, notice_on

    joined, nodes = join(settings.nodes, network, adds=not settings.largest_component)
    if (nodes.isolates or settings.nodes != nodes) and (notice := notice_on(nodes)):
        warn(notice)
    return joined, settings.nodes if settings.nodes == nodes else nodes


def _check_rewiring(settings: NetworkSettings) -> None:
    is_plain = not (settings.directed or settings.weighted or settings.time)
    if settings.assortativity is not None and not is_plain:
        message = "assortativity needs your network to be undirected, unweighted and without `time`"
        raise InputError(message, "assortativity")


def _drawn(source: NetworkFunction, settings: NetworkSettings) -> dict[str, Any]:
    """For one run, n becomes the size of its graph. Until then it is what is asked for."""
    _check_rewiring(settings)
    drawn, is_of_a_run = source.draw(settings, settings._seed), settings._seed is not None
    if drawn.notice:
        warn(drawn.notice)
    network, nodes = _joined(settings, drawn.network)
    takes_n, takes_k = "n" in source.arguments, "k" in source.arguments
    if not takes_n and settings.n not in (network.n, DEFAULT_N):
        warn(f"n is ignored, since the network {source} has no argument of that name")
    return {
        "network": source.holding(drawn, network, is_of_a_run),
        "n": drawn.n if takes_n and not is_of_a_run else network.n,
        "k": settings.k if takes_k or is_of_a_run else max(1, round(network.degrees.mean())),
        "nodes": nodes,
    }


def _own(source: Any, settings: NetworkSettings) -> dict[str, Any]:
    from .own import How, own_network

    _check_rewiring(settings)
    network, nodes = _joined(settings, own_network(source, How.of(settings)))
    if settings.n not in (network.n, DEFAULT_N):
        warn(f"n and k are ignored for {network}, which has {network.n:,} players")
    k = max(1, round(network.degrees.mean()))
    return {"network": network, "n": network.n, "k": k, "nodes": nodes}

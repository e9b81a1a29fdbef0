"""`upstream network`."""

import json
import sys
from typing import Any

import click

from upstream.model import Parameters
from upstream.model.setup.roles import Role, names_with

from . import options
from .display import printing_afterwards, show, tell

NETWORK_OPTIONS = [name for name in names_with(Parameters, Role.NETWORK) if name != "network"]
COMPONENTS = "{components:,}; the largest has {largest_component_nodes:,} nodes"
DEGREE = (
    "from {min_degree:,} to {max_degree:,} (node {hub}); "
    "median {median_degree:g}, mean {mean_degree:.2f}, sd {sd_degree:.2f}"
)


@click.command()
@click.argument("source", metavar="FILE")
@options.only(*NETWORK_OPTIONS)
@click.option("--draw", metavar="PICTURE", help="Also draw the network, as .png, .pdf or .svg.")
@options.output_format("json")
def network(source: str, draw: str | None, style: str, **values: Any) -> None:
    """Show how a network's file is understood.

    In place of a file, give any name that --network takes.
    """
    from upstream.experiments.network_facts import inspect_network

    if draw:
        from upstream.viz.axes import picture_path
        from upstream.viz.networks import save_network

        path = picture_path(draw, filter(None, (source, values["nodes"])))
    found, facts = inspect_network(source, **options.given(values))
    facts["notes"] = [options.in_our_words(note, network) for note in facts["notes"]]
    with printing_afterwards(print_json if style == "json" else print_facts, facts):
        if draw:
            save_network(found, path)
            tell(f"Saved {draw}")


def print_json(facts: dict[str, Any]) -> None:
    """Print the facts about a network for a program to read."""
    show(json.dumps(facts, indent=2))


def print_facts(facts: dict[str, Any]) -> None:
    """Print the facts about a network as text, for people to read."""
    lines = {
        "Network": facts["network"],
        "Format": facts["format"],
        "Columns": facts["columns"],
        "Nodes": f"{facts['nodes']:,}",
        "Edges": f"{facts['edges']:,}, {'directed' if facts['directed'] else 'undirected'}"
        + ", weighted" * facts["weighted"],
        "Components": COMPONENTS.format(**facts),
        "Degree": DEGREE.format(**facts),
        "Assortativity": _rounded(facts["assortativity"]),
        "Clustering": _rounded(facts["clustering"]),
        "Hash": facts["network_hash"],
        "Notes": ("\n" + " " * 15).join(facts["notes"]) or "nothing was dropped or assumed",
    }
    if counts := facts.get("slice_edges"):
        lines["Slices"] = f"{len(counts):,}, with {min(counts):,} to {max(counts):,} edges each"
        labels = facts["slice_labels"]
        listed = labels if len(labels) <= 12 else [*labels[:3], "...", labels[-1]]
        lines["Their labels"] = ", ".join(listed)
        lines["Over time"] = _bars(counts)
    if table := facts.get("nodes_table"):
        joined = f"{table['table']}, joined by column {table['id_column']}"
        added = f"; {len(table['isolates']):,} without ties added" * bool(table["isolates"])
        attributes = (f"{name}: {text}" for name, text in table["attributes"].items())
        lines |= {"Table": joined + added, "Attributes": ("\n" + " " * 15).join(attributes)}
    for name, text in lines.items():
        if text:
            show(f"{name:<15}{text}")


def _bars(counts: list[int]) -> str:
    """One line of bars, each for the fullest of some slices."""
    step, bars = -(-len(counts) // 60), "▁▂▃▄▅▆▇█"
    if "utf" not in (sys.stdout.encoding or "").lower():
        bars = "_.:-=+*#"
    fullest = (max(counts[first : first + step]) for first in range(0, len(counts), step))
    return "".join(bars[(8 * count - 1) // max(counts)] for count in fullest)


def _rounded(value: float | None) -> str:
    return "" if value is None else f"{value:.3f}"

"""`upstream network`."""

import json
from pathlib import Path
from typing import Any

import click

from upstream.model.parameters import NAMES

from . import options

NETWORK_OPTIONS = NAMES[1 : NAMES.index("b")]


@click.command()
@click.argument("source", metavar="FILE")
@options.parameter_options(without=tuple(set(NAMES) - set(NETWORK_OPTIONS)))
@click.option("--draw", metavar="PICTURE", help="Also draw the network, as .png, .pdf or .svg.")
@options.output_format("json")
def network(source: str, draw: str | None, style: str, **values: Any) -> None:
    """Show how a network's file is understood.

    In place of a file, give any name that --network takes.
    """
    from upstream.experiments.inspection import inspect_network

    found, facts = inspect_network(source, **options.given(values))
    if style == "json":
        print(json.dumps(facts, indent=2))
    else:
        print_facts(facts)
    if draw:
        from upstream.viz.networks import save_network

        save_network(found, Path(draw))
        click.echo(f"Saved {draw}", err=True)


def print_facts(facts: dict[str, Any]) -> None:
    """For people."""
    lines = {
        "Network": facts["network"],
        "Format": facts["format"],
        "Columns": facts["columns"],
        "Nodes": f"{facts['nodes']:,}",
        "Edges": f"{facts['edges']:,}, {'directed' if facts['directed'] else 'undirected'}",
        "Components": "{components:,}; the largest has {largest_component_nodes:,} nodes",
        "Degree": "from {min_degree:,} to {max_degree:,} (node {hub}); "
        "median {median_degree:g}, mean {mean_degree:.2f}, sd {sd_degree:.2f}",
        "Assortativity": facts["assortativity"] is not None and "{assortativity:.3f}",
        "Clustering": facts["clustering"] is not None and "{clustering:.3f}",
        "Hash": facts["network_hash"],
    }
    for name in ("Components", "Degree", "Assortativity", "Clustering"):
        lines[name] = lines[name] and lines[name].format(**facts)
    lines["Notes"] = ("\n" + " " * 15).join(facts["notes"]) or "nothing was dropped or assumed"
    for name, text in lines.items():
        if text:
            print(f"{name:<15}{text}")

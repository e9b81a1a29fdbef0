"""`python record.py FOLDER`: write down what the installed release offers, and how seeds play."""

import dataclasses
import hashlib
import inspect
import json
import sqlite3
import sys
import tempfile
import warnings
from contextlib import chdir, closing
from importlib import import_module
from pathlib import Path

import pandas as pd
from click.testing import CliRunner

from upstream.cli.main import main
from upstream.experiments import summarize, sweep
from upstream.model import UpstreamModel, simulate
from upstream.viz.app.settings import DEFAULTS, from_query, read_settings

ADDRESSES = [
    "",
    "n=100&b=2.5&seed=7&rule=imitation&strategies=GC,CD,CC,PO",
    "network=lattice&n=100&k=4&rule=fermi&beta=0.5&seed=3&updates=20",
    "network=cycle&n=60&rule=fermi-one-way&mutation=0.05&updates=12&seed=11",
    "n=120&start=hubs&compare=yes&rival=regular-random&seed=5",
    "n=120&start=fringe&strategies=GC,CD,HALF:0.4:0.5&payoff=average&seed=2",
    "network=karate&b=3&updates=4&seed=9",
    "network=les-miserables&rule=imitation&updates=8&seed=9",
    "network=watts-strogatz&n=80&rewiring=0.3&directed=true&rule=fermi&updates=8&seed=4",
    "network=holme-kim&n=150&assortativity=-0.2&network_seed=8&p=0.6&c=0.5&seed=6",
    "network=erdos-renyi&n=90&k=3&updates=9&seed=12",
    "network=extended-cycle&n=50&k=4&strategies=GC,PO&updates=5&seed=13",
]
ROUNDS = 60
TINY = {"n": 20, "rounds": 2, "seed": 1}


def fingerprint(rows):
    return hashlib.sha256(repr(list(rows)).encode()).hexdigest()[:16]


def shown_at(address):
    """What the app's models show after some rounds."""
    shown = []
    for model in read_settings(from_query(address))[0].models():
        while model.running and model.round < ROUNDS:
            model.step()
        accounts = ((one.strategy.name, one.received, one.given) for one in model.players)
        shown.append([model.round, model.fractions, fingerprint(accounts)])
    return shown


def compiled_at(address):
    """How the compiled engine ends the same setting."""
    setup = read_settings(from_query(f"{address}&rounds=300"))[0]
    result = simulate(setup.sides[0], setup.seed, record_players=True)
    accounts = result.players[["strategy", "received", "given"]].values.tolist()
    return [result.rounds_played, result.fractions, fingerprint(accounts)]


def arguments(name, function):
    """Each argument by name, by place if it has one, and with its default."""
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        if one.kind is one.VAR_KEYWORD:
            yield f"{name}(**)"
        elif not one.name.startswith("_"):
            yield f"{name}({one.name})"
            if one.kind is one.POSITIONAL_OR_KEYWORD:
                yield f"{name}({one.name} at {place})"
            if isinstance(one.default, str | int | float):
                yield f"{name}({one.name}={one.default!r})"


def names(name, thing):
    yield name
    if inspect.ismodule(thing):
        for inner in thing.__all__:
            yield from names(f"{name}.{inner}", getattr(thing, inner))
    elif callable(thing) and not (inspect.isclass(thing) and issubclass(thing, Warning)):
        yield from arguments(name, thing)
    if inspect.isclass(thing):
        ours = (base for base in thing.__mro__ if base.__module__.startswith("upstream."))
        for key, member in (item for base in ours for item in vars(base).items()):
            if not key.startswith("_"):
                yield f"{name}.{key}"
                yield from arguments(f"{name}.{key}", member) if inspect.isfunction(member) else ()
        for field in dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ():
            yield from () if field.name.startswith("_") else [f"{name}.{field.name}"]


def attributes():
    model = UpstreamModel(n=20, rng=1, record_events=True, record_players=True)
    model.step()
    documented = {
        "model": (model, "players strategies round running parameters run_seed rounds_per_step"),
        "model ": (model, "scheduler grid datacollector network events engine record_events"),
        "player": (model.players[0], "strategy played received given pos neighbours random"),
        "network": (model.network, "n degrees names to_graph"),
        "events": (model.events, "chains updaters meetings lessons"),
        "scheduler": (model.scheduler, "model players rule"),
    }
    for name, (thing, keys) in documented.items():
        yield from (f"{name.strip()}.{key}" for key in keys.split() if hasattr(thing, key))
    result = simulate(record_every=1, record_players=True, **TINY)
    results = sweep(runs=1, workers=1, **TINY)
    tables = {
        "model table": model.datacollector.get_model_vars_dataframe(),
        "agent table": model.datacollector.get_agent_vars_dataframe(),
        **{"series": result.series, "players": result.players},
        **{"sweep": results, "summary": summarize(results)},
    }
    yield from (f"{name}: {column}" for name, table in tables.items() for column in table)


def keys(name, value):
    if isinstance(value, list) and value:
        yield from keys(name, value[0])
    for key in value if isinstance(value, dict) else ():
        yield f"{name}: {key}"
        yield from keys(f"{name}.{key}", value[key])


def commands():
    for name, command in main.commands.items():
        yield f"upstream {name}"
        for option in command.params:
            yield from (f"upstream {name} {flag}" for flag in option.opts + option.secondary_opts)
            choices = getattr(option.type, "choices", ())
            yield from (f"upstream {name} {option.opts[0]} {choice}" for choice in choices)

    def call(line):
        return CliRunner().invoke(main, line.split(), catch_exceptions=False).stdout

    tiny = "--n 20 --rounds 2 --seed 1 --workers 1"
    for line in ("network karate", f"fixation {tiny} --runs 2", f"threshold {tiny} --max-runs 8"):
        yield from keys(line.split()[0], json.loads(call(f"{line} --format json")))
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        call(f"run {tiny} --players --out run")
        call(f"sweep {tiny} --runs 1 --out sweep")
        call("paper 1 --out paper")
        for path in Path().glob("*/[!.]*"):
            yield (name := path.as_posix())
            if path.suffix == ".csv":
                yield from (f"{name}: {column}" for column in pd.read_csv(path))
            elif path.suffix == ".json":
                yield from keys(name, json.loads(path.read_text()))
            elif path.suffix == ".sqlite":
                with closing(sqlite3.connect(path)) as database:
                    columns = database.execute("SELECT * FROM runs").description
                yield from (f"{name}: {column[0]}" for column in columns)


def interface():
    """A line for each public name, argument, flag, file, column, JSON key and app setting."""
    lines = {f"address: {name}" for name in DEFAULTS}
    for package in ("agents", "model", "experiments", "viz"):
        lines.update(names(f"upstream.{package}", import_module(f"upstream.{package}")))
    with warnings.catch_warnings(action="ignore"):
        return lines | {*attributes(), *commands()}


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    (folder / "interface.txt").write_text("\n".join(sorted(interface())) + "\n")
    runs = {one: {"agents": shown_at(one), "compiled": compiled_at(one)} for one in ADDRESSES}
    lines = (f"{json.dumps(address)}: {json.dumps(run)}" for address, run in runs.items())
    (folder / "runs.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")

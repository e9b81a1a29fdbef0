"""Naming each run: its setting, its replicate, and the seed that follows from them."""

import json
from dataclasses import replace
from typing import NamedTuple

from upstream.inputs.seeds import derive
from upstream.inputs.values import whole
from upstream.model import Parameters
from upstream.model.parameters import SPECS, STOPS
from upstream.networks.catalogue import is_random, network_hash

MAX_RUNS = 1_000_000
# The parameters whose whole effect is in a network's hash.
READING = ("columns", "largest_component", "layout", "weighted")


class Run(NamedTuple):
    """One run of a sweep."""

    parameters: Parameters
    setting: str  # see `identity`
    replicate: int
    number: int  # among the runs of its point, on all networks
    seed: int
    engine: str


def identity(parameters: Parameters, engine: str = "compiled") -> str:
    """The text by which a setting is stored, and from which its seeds derive.

    Defaults are left out, so that a parameter added in a later release changes no seed. The
    user's own network counts by its content, not by its file's name. Their code counts by its
    name, which `sources` ties to one content. A table counts by its content.
    """
    values = {name: value for name, value in parameters.as_dict().items() if name not in READING}
    defaults = {name: spec.default for name, spec in SPECS.items()} | parameters.default_settings
    values = {name: value for name, value in values.items() if value != defaults[name]}
    if parameters.measures:  # they only watch a run
        del values["measures"]
    if digest := network_hash(parameters):
        values["network"] = digest
    for name in (x for x in ("no_tie", "time", "window") if getattr(parameters, x)):
        del values[name]  # its effect is in the network's hash
    if parameters.nodes:
        values["nodes"] = parameters.nodes.digest
    if parameters.start:
        values["start"] = parameters.start.identity
    if engine != "compiled":
        values["engine"] = engine
    return json.dumps(values, sort_keys=True, separators=(",", ":"))


def plan_runs(
    parameters: Parameters,
    runs: int,
    networks: int | None,
    seed: int,
    engine: str = "compiled",
    series: int = 0,
) -> list[Run]:
    """A point's runs: each on a new network, or `runs` on each of `networks` shared ones.

    A setting that is listed again gets runs of its own, as another `series`.
    """
    variants = [parameters]
    if networks and is_random(parameters):
        seeds = (derive(seed, "network", index) for index in range(networks))
        variants = [replace(parameters, network_seed=one) for one in seeds]
    settings = [identity(variant, engine) for variant in variants]
    sources = [_seed_source(setting) for setting in settings]
    plan = []
    for number in range(runs * (networks or 1)):
        replicate, index = divmod(number, len(variants))
        replicate += series * MAX_RUNS
        run_seed = derive(seed, sources[index], replicate)
        plan.append(Run(variants[index], settings[index], replicate, number, run_seed, engine))
    return plan


def _seed_source(setting: str) -> str:
    """`average_from` only watches a run, and `stop` only ends it, so they leave its seed alone."""
    values = json.loads(setting)
    values.pop("average_from", None)
    if values.get("stop") in STOPS:  # and not a setting of that name
        del values["stop"]
    return json.dumps(values, sort_keys=True, separators=(",", ":"))


def run_seeds(seed: int, runs: int) -> list[int]:
    """The first run has the seed itself, so any run's seed alone repeats that run."""
    return [seed, *(derive(seed, "run", run) for run in range(1, whole("runs", runs, 1, MAX_RUNS)))]

"""Naming each run: its setting, its replicate, and the seed that follows from them."""

import json
from dataclasses import replace
from typing import NamedTuple

from upstream.inputs.errors import quietly
from upstream.inputs.seeds import derive
from upstream.inputs.values import whole
from upstream.model import Parameters
from upstream.model.parameters import SPECS
from upstream.model.setup.roles import Role, names_with
from upstream.networks.catalogue import is_random, network_hash

MAX_RUNS = 1_000_000
NOT_IN_KEY = names_with(Parameters, Role.IN_HASH | Role.WATCHES)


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
    values = parameters.as_dict()
    defaults = {name: spec.default for name, spec in SPECS.items()} | parameters.default_settings
    values = {name: value for name, value in values.items() if value != defaults[name]}
    for name in (x for x in NOT_IN_KEY if getattr(parameters, x)):  # and no setting of that name
        del values[name]
    if digest := network_hash(parameters):
        values["network"] = digest
    if parameters.nodes:
        values["nodes"] = parameters.nodes.digest
    if parameters.start:
        values["start"] = parameters.start.identity
    if hasattr(parameters.zealots, "identity"):
        values["zealots"] = parameters.zealots.identity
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
        with quietly():
            variants = [replace(parameters, network_seed=one) for one in seeds]
    settings = [identity(variant, engine) for variant in variants]
    sources = [_seed_source(setting, parameters) for setting in settings]
    plan = []
    for number in range(runs * (networks or 1)):
        replicate, index = divmod(number, len(variants))
        replicate += series * MAX_RUNS
        run_seed = derive(seed, sources[index], replicate)
        plan.append(Run(variants[index], settings[index], replicate, number, run_seed, engine))
    return plan


def _seed_source(setting: str, parameters: Parameters) -> str:
    """A stored setting without the parameters that leave its seeds alone."""
    values = json.loads(setting)
    for name in (x for x in names_with(Parameters, Role.NOT_IN_SEED) if getattr(parameters, x)):
        del values[name]
    return json.dumps(values, sort_keys=True, separators=(",", ":"))


def run_seeds(seed: int, runs: int) -> list[int]:
    """The first run has the seed itself, so any run's seed alone repeats that run."""
    return [seed, *(derive(seed, "run", run) for run in range(1, whole("runs", runs, 1, MAX_RUNS)))]

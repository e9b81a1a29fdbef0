"""The model that some runs played, in words. A sentence that own code makes untrue is left out."""

import inspect
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from types import FunctionType, ModuleType
from typing import Any

from upstream.inputs.fingerprint import Fingerprint
from upstream.inputs.source import imports_in, meaning_of, names_in, outer_values
from upstream.model import Parameters
from upstream.model.setup.population import classes_in
from upstream.model.setup.usercode.patches import patched_members
from upstream.model.setup.usercode.settings import STOCK_MODULES

FERMI = "with probability 1 / (1 + exp(β × (its own payoff − the neighbour's)))"
RULES_IN_WORDS = {
    "deterministic": "an updater copies its best-paid neighbour, if that one earned more",
    "imitation": "an updater copies itself or a neighbour, in proportion to payoff, where a loss "
    "counts as nothing",
    "fermi": f"an updater copies a random neighbour {FERMI}, or else that neighbour copies it",
    "fermi-one-way": f"an updater copies a random neighbour {FERMI}",
    "death-birth": "an updater copies a neighbour, in proportion to exp(β × payoff)",
    "moran-imitation": "an updater copies itself or a neighbour, in proportion to exp(β × payoff)",
    "birth-death": "for each updater a parent is drawn from all players, in proportion to "
    "exp(β × payoff), and a random neighbour copies it",
}
# For each method of a round, those that it calls.
CALLS = {
    "step": ("play_chains", "pick_updaters", "decide", "commit"),
    "play_chains": ("start_chain",),
    "start_chain": ("starts_chain", "passes_on", "choose_recipient"),
    "decide": ("rule",),
}
# Libraries that draw no random numbers unless they are asked through `random`.
WITHOUT_CHANCE = {"upstream", "mesa", "builtins", "math", "numpy", "collections", "itertools"}
WITHOUT_CHANCE |= {"functools", "operator", "statistics", "fractions", "heapq", "bisect", "typing"}
WITHOUT_CHANCE |= {"dataclasses", "enum", "copy"}


def model_in_words(point: Parameters) -> list[str]:
    """The sentences that are true of a setting's round."""
    own = _own_methods(point)
    ours = _stock_methods_played(own)
    texts = []
    if "starts_chain" in ours:
        texts.append("In each round, every player starts a chain of help with probability q.")
    if "passes_on" in ours:
        texts.append("Each player who is helped passes the help on with probability p.")
    if "choose_recipient" in ours:
        how = ", drawn in proportion to the strength of the tie" * point.weighted
        texts.append(f"Help goes to a random neighbour{how}.")
    if "start_chain" in ours and not own.keys() & {"payoff", "open_accounts"}:
        texts.append("Helping costs c, and gives the recipient b.")
    if point.payoff == "average" and "score" not in own:
        texts.append("Where `payoff` is average, players compare their payoffs per neighbour.")
    if "pick_updaters" in ours:
        texts.append("In each round, randomly chosen players update their strategies.")
    if "rule" in ours and point.rule in RULES_IN_WORDS:
        texts.append(f"Under the {point.rule} rule, {RULES_IN_WORDS[point.rule]}.")
    if point.evolve:
        texts.append(
            "The traits named in `evolve` are inherited. In a mutation, each takes a normal step "
            "with deviation `mutation_size`, and is reflected at its bounds."
        )
    elif point.mutation and "decide" in ours:
        texts.append("With probability `mutation`, an updater takes a random strategy instead.")
    if point.zealots:
        texts.append("Zealots never change their strategy.")
    return texts


def own_code_in_words(role: str, code: Any) -> str:
    """What a class or a function of the user's does here, with the first line of its docstring."""
    methods = [name for name in _methods_of(code) if not name.startswith("_")]
    does = {"rule": "is the update rule", "network": "makes each run's network"}.get(role)
    if role == "strategies":
        chances = " and ".join(f"{x} = {getattr(code, x)}" for x in "pq" if hasattr(code, x))
        does = "is a strategy" + f" with {chances}" * bool(chances)
        does += f", and defines {', '.join(methods)}" * bool(methods)
    does = does or f"defines {', '.join(methods) or 'the players and their settings'}"
    about = (vars(code).get("__doc__") if inspect.isclass(code) else None) or (
        code.__doc__ if inspect.isfunction(code) else ""
    )
    line = re.sub(r"([\\`*_<>\[\]&])", r"\\\1", (about or "").strip().partition("\n")[0])
    return does + f" (“{line}”)" * bool(line)


def _methods_of(cls: Any) -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {}
    for base in getattr(cls, "__mro__", ())[:-1]:
        if not base.__module__.startswith(STOCK_MODULES):
            for name, member in vars(base).items():
                if callable(member) or isinstance(member, property):
                    found.setdefault(name, []).append(member)
    return found


def _own_methods(point: Parameters) -> dict[str, list[Any]]:
    classes = [one for one in (point.player_class, point.scheduler_class) if one]
    classes += classes_in(point.strategies)
    if not all(map(inspect.isclass, classes)):  # A function builds them, so anything may differ.
        return {"step": []}
    own = {name.rpartition(".")[2]: [member] for name, member in patched_members().items()}
    for cls in classes:
        own |= _methods_of(cls)
    return own


def _stock_methods_played(own: dict[str, list[Any]]) -> set[str]:
    """Those of ours that a round reaches, going by the names in the user's methods."""
    reached, waiting = set[str](), ["step"]
    while waiting:
        if (name := waiting.pop()) in reached:
            continue
        reached.add(name)
        functions = (one for one in own.get(name, ()) if isinstance(one, FunctionType))
        named = {word for one in functions for word in names_in(one.__code__)[0]}
        waiting += [*named, *(CALLS.get(name, ()) if name not in own or name in named else ())]
    return reached - own.keys()


def seed_in_words(points: Sequence[Parameters], seed: int) -> str:
    """What the seed fixes. Own code may draw random numbers that we know nothing of."""
    codes = {id(x): x for point in points for role, _, x in point._all_code if role != "network"}
    sources = _other_sources([*codes.values(), *patched_members().values()])
    for point in {x.network: x for x in points if hasattr(x.network, "draw")}.values():
        if not point.network.is_fixed_by_seed(point):
            sources.append("the function that makes the network")
    if not sources:
        return f"All random numbers derive from the seed {seed}."
    return (
        f"Upstream's own random numbers derive from the seed {seed}. Our code also uses "
        f"{' and '.join(sources)}, which that seed does not fix, so a repetition may differ."
    )


def _other_sources(codes: Iterable[Any]) -> list[str]:
    fingerprint = Fingerprint(codes)
    found = {"a generator of its own" for x in fingerprint.unchecked if "random numbers" in x}
    own = {one.__module__ for one in fingerprint.functions}
    for name in {x for one in fingerprint.functions for x in _modules_used(one)} - own:
        if name.startswith("numpy.random"):
            found.add("`numpy.random`")
        elif (package := name.partition(".")[0]) not in WITHOUT_CHANCE:
            found.add(f"`{package}`")
    return sorted(found)


def _modules_used(function: FunctionType) -> Iterator[str]:
    code = function.__code__
    yield from (
        f"{name}.{x}".rstrip(".") for name, some, _ in imports_in(code) for x in some or [""]
    )
    if re.search(r"\b(np|numpy)\.random\b", text := meaning_of(code)):
        yield "numpy.random"
    for variable, value in outer_values(function, names_in(code)[1]).items():
        owner = getattr(value, "__self__", sys)  # as of `choice` after `from random import choice`
        if isinstance(value, ModuleType):
            yield value.__name__ + ".random" * (f"{variable}.random" in text)
        elif callable(value):
            home = value if isinstance(owner, ModuleType) else type(owner)
            yield getattr(home, "__module__", None) or "builtins"

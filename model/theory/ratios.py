"""`critical_ratio`: which exact method applies, and what its answer means."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from upstream.agents.strategy import Strategy
from upstream.inputs.errors import InputError, quietly
from upstream.inputs.loading import name_of
from upstream.inputs.values import choice
from upstream.inputs.wording import argument
from upstream.networks.building import build_network
from upstream.networks.catalogue import is_random

from ..parameters import Parameters
from ..running.arguments import as_parameters
from ..setup.checks import with_strategies
from ..setup.population import classes_in, load_classes
from ..setup.usercode.patches import patched_members
from .cycle import by_one_arc
from .meeting_times import by_meeting_times, covariances, donation_lead, trait_leads
from .weak_selection import STEPS, Contest, ImpreciseError, Lead
from .whole_chain import by_whole_chain

MOST_FOR_WHOLE_CHAIN, MOST_FOR_MEETING_TIMES = 14, 5000
WEAK = "This holds for weak selection and one update a round."
NOTHING = 1e-9  # a benefit this small beside the cost is zero, but for rounding


class NoTheoryError(InputError):
    """No exact method applies. Simulation can still estimate the answer."""

    def __init__(self, reason: str, parameters: Parameters) -> None:
        mutant, resident = str(parameters.strategies).split(",")
        super().__init__(
            f"{reason}. To estimate it, compare fixation(mutant={mutant!r}, resident={resident!r}, "
            "updates=1, beta=0.01, …) with the same for the two swapped, at several b"
        )
        self.reason, self.parameters = reason, parameters


class Answer(NamedTuple):
    """A critical ratio, with how it was found and what it means."""

    critical_ratio: float
    method: str
    favoured: str  # the mutant: "above" or "below" the ratio, "always" or "never"
    meaning: str


def critical_ratio(
    parameters: Parameters | None = None,
    *,
    mutant: Any = "GC",
    resident: Any = "CD",
    trait: str | None = None,
    **keywords: Any,
) -> float:
    """The b/c at which one `mutant` at a random node fixes as often as one `resident` would.

    It is exact for weak selection and one update a round, so b, c, beta and updates play no part.
    The more helpful strategy is favoured above it; if it is negative or infinite, never. It serves
    two strategies with one p on up to 5,000 players, and any two on a cycle or on up to 14 players.
    The network must be connected and undirected. Anything else raises a ValueError that says why.

    Args:
        parameters: A `Parameters`, whose strategies are replaced. Or give its values as keywords.
            `rule` is "death-birth" (the default here), "moran-imitation" or "fermi-one-way".
        mutant, resident: Strategies, their names, or NAME:p:q.
        trait: "p" or "q", in place of two strategies. The mutant then has slightly more of that
            trait than a population with the given `p`, whose q plays no part if it is above 0.
    """
    if trait is None:
        return analyse(setting(parameters, mutant, resident, keywords)).critical_ratio
    if (mutant, resident) != ("GC", "CD"):
        raise InputError("give `trait`, or `mutant` and `resident`, not both", "trait")
    return analyse_trait(trait_setting(parameters, trait, keywords)).critical_ratio


def setting(
    parameters: Parameters | None, mutant: Any, resident: Any, keywords: dict[str, Any]
) -> Parameters:
    """The arguments of `critical_ratio`, checked."""
    if "strategies" in keywords:
        raise InputError("the theory takes `mutant` and `resident`, not `strategies`", "strategies")
    keywords = keywords if parameters else {"rule": "death-birth"} | keywords
    for cls in classes_in(load_classes("strategies", [mutant, resident])):
        raise InputError(
            f"exact theory knows only strategies that are a p and a q, and {cls.__name__} is a "
            "class; estimate its chances with fixation"
        )
    parameters = as_parameters(parameters, keywords)
    with quietly():
        parameters = with_strategies(parameters, [mutant, resident])
    if len(parameters.population) != 2:
        raise InputError(f"name one mutant and one resident (got {parameters.strategies})")
    for name in (name for name in ("mutation", "start") if getattr(parameters, name)):
        raise InputError(f"the theory follows one mutant to the end, so it takes no `{name}`", name)
    return parameters


def trait_setting(
    parameters: Parameters | None, trait: Any, keywords: dict[str, Any]
) -> Parameters:
    """Check the arguments for a trait. Its two strategies are those that a run could compare."""
    trait = choice("trait", trait, ("p", "q"))
    with quietly():
        given = as_parameters(
            parameters, keywords if parameters else {"rule": "death-birth"} | keywords
        )
        given = replace(
            given, evolve=None, mutation_size=None, measures=None, mutation=0, start=None
        )
    p = min(given.p, 0.99)
    more = f"more-p:{p + (1 - p) / 10:.4g}:1" if trait == "p" else f"more-q:{p}:1"
    return setting(given, more, f"usual:{p}:{1 if trait == 'p' else 0.9}", {})


def analyse(parameters: Parameters) -> Answer:
    """Find the critical ratio, with the first of the two strategies as the mutant."""
    contest = _contest(parameters)
    name, method = _method(contest, parameters)
    with _vouching(parameters):
        ratio, favoured = _ratio(method(contest))
    return Answer(ratio, name, favoured, _meaning(contest, ratio, favoured))


def analyse_trait(parameters: Parameters) -> Answer:
    """Find the critical ratio of a trait, for parameters from `trait_setting`."""
    trait, (name, leads) = parameters.population[0].name[-1], selection_on_traits(parameters)
    ratio, favoured = _ratio(leads(parameters.p)[trait])
    where = f"b/c is {favoured} {ratio:.6g}"
    text = f"If {where}, a slightly larger {trait} is favoured, and otherwise a smaller one."
    if favoured in ("always", "never"):
        text = f"At every b/c, a slightly {'larger' if favoured == 'always' else 'smaller'} "
        text += f"{trait} is favoured. That is what a ratio means that is negative or infinite."
    return Answer(ratio, name, favoured, f"{text} {WEAK}")


def selection_on_traits(parameters: Parameters) -> tuple[str, Callable[[float], dict[str, Lead]]]:
    """The method's name, and a function from the population's p to each trait's `Lead`."""
    alike = {"mutant": Strategy("more", 0, 1), "resident": Strategy("usual", 0, 0)}
    contest = _contest(parameters)._replace(**alike)  # type: ignore[arg-type]
    name, _ = _method(contest, parameters)

    def on_cycle(p: float) -> dict[str, Lead]:
        """Everybody receives 1 / (1 − p), so the two traits have one ratio."""
        lead = by_one_arc(contest._replace(**{x: replace(one, p=p) for x, one in alike.items()}))  # type: ignore[arg-type]
        return {"p": Lead(lead.benefit / (1 - p), lead.cost / (1 - p)), "q": lead}

    if name == "one arc":
        return name, on_cycle
    with _vouching(parameters):
        return name, partial(trait_leads, covariances(contest), contest.helping())


def donation_ratio(parameters: Parameters) -> float:
    """The critical ratio if a cooperator gave to every neighbour, as in Allen et al. (2017)."""
    return _ratio(donation_lead(_contest(parameters)))[0]


@contextmanager
def _vouching(parameters: Parameters) -> Iterator[None]:
    try:
        yield
    except ImpreciseError:
        reason = "the network's ties differ too much in strength for five exact digits"
        raise NoTheoryError(reason, parameters) from None


def _ratio(lead: Lead) -> tuple[float, str]:
    """The critical ratio, and on which side of it the mutant is favoured."""
    benefit, cost = map(float, lead)
    benefit = 0 if abs(benefit) <= NOTHING * abs(cost) else benefit
    if benefit * cost > 0:
        favoured = "above" if benefit > 0 else "below"
    else:
        favoured = "always" if benefit > cost else "never"
    return cost / benefit if benefit else math.inf, favoured


def _contest(parameters: Parameters) -> Contest:
    mutant, resident = parameters.population
    if (mutant.p, mutant.q) == (resident.p, resident.q) or mutant.q == resident.q == 0:
        cause = "behave alike" if mutant.q else "never start a chain"
        raise InputError(f"{mutant} and {resident} {cause}, so no b/c favours either")
    if parameters.rule not in STEPS:
        reason = f"exact theory serves the rules {', '.join(STEPS)}"
        raise NoTheoryError(f"{reason} (got {name_of(parameters.rule)})", parameters)
    if parameters.own_code or patched_members():
        raise NoTheoryError("exact theory knows only our own players and scheduler", parameters)
    for name in (name for name in ("changes", "zealots", "time") if getattr(parameters, name)):
        raise NoTheoryError(f"exact theory takes no `{name}`", parameters)
    if parameters.directed:
        raise NoTheoryError("exact theory needs an undirected network", parameters)
    if is_random(parameters) and parameters.network_seed is None:
        fix = argument("network_seed", 1)
        reason = f"each {parameters.network} network has its own ratio; choose one with {fix}"
        raise NoTheoryError(reason, parameters)
    network = build_network(parameters, 0)
    if (parts := network.components.max() + 1) > 1:
        raise NoTheoryError(
            f"the network is disconnected ({parts:,} components), so no mutant can take all of it; "
            f"of your own network, {argument('largest_component', True)} keeps one",
            parameters,
        )
    return Contest(network, str(parameters.rule), mutant, resident, parameters.payoff == "average")


def _method(contest: Contest, parameters: Parameters) -> tuple[str, Callable[[Contest], Lead]]:
    network, alike = contest.network, contest.mutant.p == contest.resident.p
    if (network.degrees == 2).all() and np.ptp(network.strengths()) == 0:
        return "one arc", by_one_arc
    if alike and network.n <= MOST_FOR_MEETING_TIMES:
        return "meeting times", by_meeting_times
    if network.n <= MOST_FOR_WHOLE_CHAIN:
        return "whole chain", by_whole_chain
    if alike:
        reason = f"exact theory takes up to {MOST_FOR_MEETING_TIMES:,} players (got {network.n:,})"
    else:
        reason = (
            f"{contest.mutant} and {contest.resident} differ in p, "
            "and then exact theory needs a cycle "
            f"with equal ties or at most {MOST_FOR_WHOLE_CHAIN} players (got {network.n:,})"
        )
    raise NoTheoryError(reason, parameters)


def _meaning(contest: Contest, ratio: float, favoured: str) -> str:
    ours, theirs = contest.mutant, contest.resident
    if favoured in ("above", "below"):
        text = (
            f"If b/c is {favoured} {ratio:.6g}, {ours} is favoured: one {ours} among {theirs}s "
            f"takes over more often than one {theirs} among {ours}s. Otherwise {theirs} is."
        )
    else:
        loser, winner = (ours, theirs) if favoured == "never" else (theirs, ours)
        helps = "Helping is never favoured here: a" if _gives_more(loser, winner) else "A"
        text = (
            f"{helps}t every b/c, one {loser} among {winner}s takes over less often than one "
            f"{winner} among {loser}s. That is what a ratio means that is negative or infinite."
        )
    return f"{text} {WEAK}"


def _gives_more(one: Any, other: Any) -> bool:
    return bool(one.p >= other.p and one.q >= other.q)

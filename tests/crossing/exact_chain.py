"""The exact Markov chain of four players, for every case. It shares no code with the engines.

A state is each player's `Held` and the ties. A round goes through all vectors of payoffs, all
orders of updaters and all outcomes of their updates. Only chains of help that are rarer than
`NEGLIGIBLE` are left out, and the test checks how little they weigh.

Traits mutate by steps too small to matter, so a player only either has a mutant's value or not.
That is exact for one round, which is all that we play with evolving traits.
"""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

import numpy as np
from features import BETA, FEW, OPENNESS, B, P, changes_of, days_of

PLAYERS = range(4)
ZEALOT = 1
NEGLIGIBLE = 1e-8
BASE = 2**12  # A vector of four payoffs is one number, with a digit for each player.


class Held(NamedTuple):
    name: str
    p: float
    q: float
    is_mutant: bool = False


def founders(case, p):
    other = Held("CD", 0, 0) if case["strategies"] == "GC,CD" else Held("HALF", 0.2, 0.5)
    return [Held("GC", p, 1), other]


def start_of(case):
    first, second = founders(case, P)
    return first, second, second, first


def ties_of(case, played, is_switched):
    """For each player, its neighbours with their weights."""
    rows = [{} for _ in PLAYERS]
    for place, (one, other, weight) in enumerate(FEW[case["network"]]):
        if not case["slices"] or played % 2 + 1 in days_of(place):
            rows[one][other] = weight
            if case["network"] != "directed":
                rows[other][one] = weight
    for one, other in [(0, 2), (2, 0)][: 1 if case["network"] == "directed" else 2] * is_switched:
        if not rows[one].pop(other, None):
            rows[one][other] = 1
    return tuple(tuple(row.items()) for row in rows)


def shares(row):
    return [(other, weight / sum(weight for _, weight in row)) for other, weight in row]


@cache
def one_chain(starter, p, ties, b):
    """The chance of each vector of payoffs from a chain that has been started."""
    ended, moving = defaultdict(float), {(starter, 0): 1.0}
    while moving:
        onward = defaultdict(float)
        for (giver, payoffs), chance in moving.items():
            ended[payoffs] += chance * (not ties[giver])
            for other, share in shares(ties[giver]):
                after = payoffs + b * BASE**other - BASE**giver
                ended[after] += chance * share * (1 - p[other])
                onward[other, after] += chance * share * p[other]
        moving = {key: chance for key, chance in onward.items() if chance > NEGLIGIBLE}
    return np.array(list(ended)), np.array(list(ended.values()))


@cache
def all_chains(p, q, ties, b):
    """The payoffs, with a row for each player and a column for each outcome; and their chances."""
    totals, chances = np.zeros(1, int), np.ones(1)
    for starter in (one for one in PLAYERS if q[one]):
        payoffs, weights = one_chain(starter, p, ties, b)
        both = np.outer(chances, np.append(q[starter] * weights, 1 - q[starter]))
        is_kept = both > NEGLIGIBLE
        sums = np.add.outer(totals, np.append(payoffs, 0))[is_kept]
        totals, places = np.unique(sums, return_inverse=True)
        chances = np.bincount(places, both[is_kept])
    totals = totals + sum(BASE // 2 * BASE**one for one in PLAYERS)
    return np.array([totals // BASE**one % BASE - BASE // 2 for one in PLAYERS]), chances


def in_proportion(learner, teachers, weights):
    total = sum(weights)
    shares = (weight / np.where(total > 0, total, 1) for weight in weights)
    return [(learner, *pair) for pair in zip(teachers, shares, strict=True)]


def lessons_of(rule, player, score, ties):
    """Each learner and teacher, with the chance for every outcome of the chains."""
    row, fitness = ties[player], np.exp(BETA * (score - score.max(axis=0)))
    others = [other for other, _ in row]
    if rule == "deterministic":
        best = score[others].max(axis=0)
        is_best = [(score[one] == best) & (best > score[player]) for one in others]
        return in_proportion(player, others, [1.0 * one for one in is_best])
    if rule == "imitation":
        return in_proportion(player, [player, *others], np.maximum(score[[player, *others]], 0))
    if rule in ("death-birth", "moran-imitation"):
        own = [(player, np.mean([weight for _, weight in row]))] * (rule == "moran-imitation")
        teachers, weights = zip(*[*own, *row], strict=True)
        return in_proportion(player, teachers, np.array(weights)[:, None] * fitness[[*teachers]])
    if rule == "birth-death":
        parents = [one for one in PLAYERS if ties[one]]
        chosen = in_proportion(None, parents, fitness[parents])
        return [
            (x, one, chance * share) for _, one, chance in chosen for x, share in shares(ties[one])
        ]
    found = [(player, "KEEN", 0.3)] * (rule == "campaign")
    for other, share in shares(row):
        persuaded = fitness[other] / (fitness[other] + fitness[player])
        if rule == "campaign":
            found.append((player, other, 0.7 * share))
        elif rule == "preach":
            found.append(
                (other, player, share * OPENNESS[player] * (score[other] <= score[player]))
            )
        else:
            found.append((player, other, share * persuaded))
            if rule == "fermi" and player in dict(ties[other]):
                found.append((other, player, share * (1 - persuaded)))
    return found


def mutants(case, now, held):
    if case["traits"] != "fixed":
        return [(held._replace(is_mutant=True), 1)]
    return [(one, 0.5) for one in founders(case, now["p"])]


def with_lesson(case, held, learner, new):
    if case["zealots"] and learner == ZEALOT:
        return held
    return (*held[:learner], new, *held[learner + 1 :])


def in_turns(updates, chances, outcomes):
    """Let so many different players update, in random order. `chances` is by what all hold.

    Returns the chances by the set of the updaters and by what all then hold.
    """
    states = {(frozenset(), held): chance for held, chance in chances.items()}
    for turn in range(updates):
        following = defaultdict(float)
        for (done, held), chance in states.items():
            chance = chance / (4 - turn)
            for player in set(PLAYERS) - done:
                for after, share in outcomes(player, held).items():
                    following[done | {player}, after] += chance * share
        states = following
    return states


def one_round(case, now, played, updates, before, is_switched):
    """The chance of each state after a round from this one."""
    ties, scheduler = ties_of(case, played, is_switched), case["scheduler"]
    degrees = [max(len(row), 1) for row in ties]
    p = (x.p / (degrees[i] if case["player"] == "Shy" else 1) for i, x in enumerate(before))
    rests = [case["player"] == "Diarist" and (played + 1 + one) % 3 == 0 for one in PLAYERS]
    q = (x.q * (not rests[i]) for i, x in enumerate(before))
    payoffs, chances = all_chains(tuple(p), tuple(q), ties, now["b"])
    score = payoffs / (np.array(degrees)[:, None] if now["payoff"] == "average" else 1)
    lessons = [lessons_of(now["rule"], x, score, ties) if ties[x] else [] for x in PLAYERS]
    is_ours = scheduler in ("Scheduler", "Asynchronous")  # whose `decide` sees to mutation
    mutation = case["mutation"] * is_ours

    @cache
    def update(player, held):
        seen = held if scheduler in ("Asynchronous", "Bare") else before
        offers = [
            (player, new, mutation * share) for new, share in mutants(case, now, seen[player])
        ]
        for learner, teacher, chance in lessons[player]:
            keen = Held("GC", P, 1, case["traits"] == "r" and seen[learner].is_mutant)
            new = keen if teacher == "KEEN" else seen[teacher]
            offers.append((learner, new, (1 - mutation) * chance))
        found = defaultdict(float, {held: 1 - sum(chance for *_, chance in offers)})
        for learner, new, chance in offers:
            is_dropped = is_ours and new == seen[learner]  # so it does not undo an earlier lesson
            found[held if is_dropped else with_lesson(case, held, learner, new)] += chance
        return found

    def mutate(player, held):
        found = defaultdict(float, {held: 1 - case["mutation"]})
        for new, share in mutants(case, now, held[player]):
            found[with_lesson(case, held, player, new)] += case["mutation"] * share
        return found

    after = defaultdict(lambda: defaultdict(float))
    for (done, held), chance in in_turns(updates, {before: chances}, update).items():
        after[is_switched ^ (case["player"] == "Switching" and 0 in done)][held] += chance.sum()
    late = updates * bool(case["mutation"] and not is_ours)
    return [
        ((held, switched), chance)
        for switched, by_held in after.items()
        for (_, held), chance in in_turns(late, by_held, mutate).items()
    ]


def endings(case, rounds, updates):
    """The chance of each ending: for every player its strategy, and whether it is a mutant's."""
    states, changes = {(start_of(case), False): 1.0}, changes_of(case, rounds)
    now = {"b": B, "p": P, "rule": case["rule"], "payoff": case["payoff"]}
    for played in range(rounds):
        following, listed = defaultdict(float), founders(case, now["p"])[0]
        now = now | changes.get(played, {})
        for (held, is_switched), chance in states.items():
            held = tuple(one._replace(p=now["p"]) if one == listed else one for one in held)
            for state, share in one_round(case, now, played, updates, held, is_switched):
                following[state] += chance * share
        states = {state: chance for state, chance in following.items() if chance > NEGLIGIBLE}
    found = defaultdict(float)
    for (held, _), chance in states.items():
        found[tuple((one.name, one.is_mutant) for one in held)] += chance
    return found

"""`UpstreamModel` as students and `batch_run` use it."""

import gc
import inspect
import math
import warnings
import weakref
from collections import Counter
from itertools import pairwise

import mesa
import networkx as nx
import pandas as pd
import pytest

from upstream.agents import CC, CD, GC, Lesson, Player, Strategy
from upstream.model import Parameters, UpstreamModel, simulate

pytestmark = pytest.mark.mesa
SMALL = {"n": 40, "k": 4, "b": 3, "updates": 10, "rounds": 60}


def test_a_record_groups_payoffs_by_the_strategy_that_earned_them(engine):
    # On one edge CC gives 1 and CD gains 3, and then CC copies CD.
    model = UpstreamModel(
        network=nx.path_graph(2), b=3, strategies=[CC, CD], updates=2, start=[CC, CD], engine=engine
    )
    model.step()
    assert not model.running
    model.step()
    first, second = model.datacollector.get_model_vars_dataframe().to_dict("records")
    assert (first["round"], first["CC"], first["CD"]) == (1, 0, 1)
    assert (first["CC_mean_payoff"], first["CD_mean_payoff"], first["CC_mean_degree"]) == (-1, 3, 1)
    assert all(math.isnan(value) for name, value in second.items() if name.startswith("CC_"))


def test_records_are_the_means_of_the_players_rows(engine):
    model = UpstreamModel(rng=1, engine=engine, record_players=True, **SMALL)
    model.step()
    row = model.datacollector.get_model_vars_dataframe().iloc[0]
    players = model.datacollector.get_agent_vars_dataframe()
    generous = players[players.played == "GC"]
    assert row["GC"] == (players.strategy == "GC").mean()
    assert row["GC_mean_degree"] == pytest.approx(generous.degree.mean())
    assert row["GC_mean_payoff"] == pytest.approx(generous.payoff.mean())
    weighted = (generous.payoff * generous.degree).sum() / generous.degree.sum()
    assert row["GC_weighted_payoff"] == pytest.approx(weighted)


@pytest.mark.filterwarnings("ignore:.*isolated")
def test_a_run_stops_when_no_edge_is_mixed(engine):
    apart = nx.Graph([("a", "b"), ("c", "d")])
    apart.add_node("alone")
    start = {"a": GC, "b": GC, "c": CD, "d": CD, "alone": "gc"}
    result = simulate(network=apart, start=start, engine=engine, record_players=True)
    assert (result.rounds_played, result.fractions) == (1, {"GC": 0.6, "CD": 0.4})
    assert result.players.set_index("name").loc["alone", "given"] == 0
    assert simulate(network=apart, mutation=0.1, rounds=9, engine=engine).rounds_played == 9
    assert not any(data for _, data in apart.nodes(data=True))


def test_all_decisions_see_the_old_strategies(engine):
    # A pair's Fermi lessons at β = 0 can swap its strategies, but only if both are decided first.
    start = [GC, CD]
    values = {"network": nx.path_graph(2), "rule": "fermi-one-way", "beta": 0, "updates": 2}
    results = (
        simulate(seed=seed, rounds=1, start=start, engine=engine, record_players=True, **values)
        for seed in range(200)
    )
    swaps = sum(result.players["strategy"].tolist() == ["CD", "GC"] for result in results)
    assert swaps == pytest.approx(50, abs=4 * math.sqrt(200 * 3 / 16))


def test_strategies_set_between_steps_count(engine):
    model = UpstreamModel(rng=1, engine=engine, **SMALL)
    model.step()
    for player in model.players:
        player.strategy = CD
    model.step()
    assert (model.fractions["CD"], model.running) == (1, False)
    assert not any(player.received for player in model.players)
    model.players[0].strategy = Strategy("Stranger", 0, 0)
    with pytest.raises(ValueError, match="Stranger"):
        for _ in range(2):
            model.step()


class Miser(Player):
    def passes_on(self):
        return False


def become_generous(player):
    return Lesson(player, GC)


def test_own_player_and_rule():
    model = UpstreamModel(rng=1, player_class=Miser, rule=become_generous, **SMALL)
    model.run_model()
    assert model.fractions["GC"] == 1
    assert max(player.given for player in model.players) == 1


def test_the_compiled_engine_refuses_to_record_events():
    with pytest.raises(ValueError, match="engine='agents'"):
        UpstreamModel(engine="compiled", record_events=True, **SMALL)


def test_events_are_what_happened():
    model = UpstreamModel(rng=2, record_events=True, rule="fermi-one-way", **SMALL)
    model.step()
    hops = [hop for chain in model.events.chains.values() for hop in pairwise(chain)]
    assert all(recipient in giver.neighbours for giver, recipient in hops)
    assert Counter(giver for giver, _ in hops) == Counter({p: p.given for p in model.players})
    switched = {player for player in model.players if player.strategy != player.played}
    assert switched
    assert {lesson.learner for lesson in model.events.lessons} == switched
    assert set(model.events.meetings) == set(model.events.updaters)


def test_without_a_seed_one_is_drawn_and_reported(engine):
    result = simulate(engine=engine, **SMALL)
    assert simulate(Parameters(**SMALL), result.seed, engine=engine) == result


def batch(parameters, replicates=1, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        if "rng" in inspect.signature(mesa.batch_run).parameters:
            options["rng"] = [None] * replicates
        else:
            options["iterations"] = replicates
        return pd.DataFrame(
            mesa.batch_run(UpstreamModel, parameters, display_progress=False, **options)
        )


@pytest.mark.slow
def test_batch_run_ends_where_a_direct_run_does():
    grid = {"engine": ["agents", "compiled"], "run_seed": range(6), "rounds_per_step": [1, 7]}
    rows = batch(SMALL | grid | {"rounds": 25}, number_processes=2)
    assert len(rows) == 24
    assert rows["round"].min() < 25 == rows["round"].max()
    for row in rows.itertuples():
        direct = simulate(Parameters(**SMALL | {"rounds": 25}), row.run_seed, engine=row.engine)
        assert (row.round, row.GC) == (direct.rounds_played, direct.fractions["GC"])


def test_batch_run_gives_the_players_of_the_last_round():
    rows = batch(SMALL | {"rounds": 3, "run_seed": 4, "record_players": True})
    direct = simulate(seed=4, engine="agents", record_players=True, **SMALL | {"rounds": 3})
    assert rows["received"].tolist() == direct.players["received"].tolist()


@pytest.mark.slow
def test_batch_run_replicates_differ():
    rows = batch(SMALL | {"rounds": 2}, replicates=6, number_processes=2)
    assert rows["GC_mean_payoff"].nunique() > 2


def test_discarded_models_are_freed(engine):
    model = UpstreamModel(engine=engine, **SMALL)
    model.step()
    alive = weakref.ref(model)
    del model
    gc.collect()
    assert alive() is None

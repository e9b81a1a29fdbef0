"""What somebody who knows Mesa does without thinking either works, or is refused with advice."""

import copy
import pickle
import random

import mesa
import pandas as pd
import pytest

from upstream.agents import InputError, Player
from upstream.experiments import summarize, sweep
from upstream.model import UpstreamModel

pytestmark = pytest.mark.mesa
SMALL = {"n": 30, "k": 4, "b": 3, "rounds": 20, "updates": 5, "stop": "never"}
GRID = SMALL | {"b": [2, 4], "run_seed": range(3)}


class Onlooker(mesa.Agent):
    pass


class Patient(Player):
    patience = 3


def richest(model):
    return max(one.payoff for one in model.players)


def batch(cls, **options):
    return mesa.batch_run(cls, GRID, display_progress=False, **options)


def series(model):
    return model.datacollector.get_model_vars_dataframe()


def test_collect_records_the_players_as_they_are(engine):
    model = UpstreamModel(**SMALL, engine=engine, measures="assortment", average_from=1, rng=1)
    twin = copy.deepcopy(model)
    model.datacollector.collect(model)
    assert series(model)[["round", "GC"]].values.tolist() == [[0, model.fractions["GC"]]]
    for one in (model, twin):
        one.step()
        one.agents.set("strategy", one.strategies["GC"])
    model.datacollector.collect(model)
    assert series(model).iloc[-1][["round", "GC", "assortment"]].tolist() == [1, 1, 1]
    for one in (model, twin):
        one.step()
    assert series(model).iloc[-1].equals(series(twin).iloc[-1]), "no time mean counts a look"


@pytest.mark.parametrize("own_collector", [False, True])
@pytest.mark.parametrize("period", [-1, 7])
def test_batch_run_gets_the_last_round_however_often_a_subclass_collects(own_collector, period):
    class Eager(UpstreamModel):
        def __init__(self, **keywords):
            super().__init__(**keywords)
            if own_collector:
                self.datacollector = mesa.DataCollector(self.datacollector.model_reporters)
            self.datacollector.collect(self)

        def step(self):
            super().step()
            self.datacollector.collect(self)

    rows = batch(Eager, data_collection_period=period)
    assert rows[-1]["round"] == 20
    assert summarize(rows).equals(summarize(batch(UpstreamModel)))


@pytest.mark.parametrize("name", ["richest", "payoff", "richest_mean_degree"])
def test_own_reporters_are_neither_settings_nor_strategies(name):
    class Extended(UpstreamModel):
        def __init__(self, **keywords):
            super().__init__(**keywords)
            own = {"richest": richest, name: richest, "b": "b"}
            self.datacollector = mesa.DataCollector(own | self.datacollector.model_reporters)

    assert summarize(batch(Extended)).to_dict() == summarize(batch(UpstreamModel)).to_dict()


def test_a_collector_without_our_reporters_is_refused_by_summarize():
    class Replaced(UpstreamModel):
        def __init__(self, **keywords):
            super().__init__(**keywords)
            self.datacollector = mesa.DataCollector({"round": "round", "richest": richest})

    with pytest.raises(InputError, match="our reporters too"):
        summarize(batch(Replaced))


def test_a_model_with_an_own_collector_can_be_pickled():
    model = UpstreamModel(**SMALL, rng=1)
    reporters = model.datacollector.model_reporters | {"richest": richest}
    model.datacollector = mesa.DataCollector(reporters)
    model.step()
    twin = pickle.loads(pickle.dumps(model))
    model.step(), twin.step()
    assert series(model).equals(series(twin))
    assert list(series(model)) == list(reporters)


def test_a_column_added_to_a_sweep_is_a_setting_only_if_it_labels_appended_tables():
    one, other = (sweep(**SMALL, runs=4, seed=seed, workers=1) for seed in (1, 2))
    assert summarize(one.assign(half=one["GC"] / 2)).equals(summarize(one))
    both = summarize(pd.concat([one.assign(treated=False), other.assign(treated=True)]))
    assert both[["treated", "strategy", "runs"]].values.tolist() == [
        [treated, name, 4] for treated in (False, True) for name in ("GC", "CD")
    ]


def test_other_agents_have_own_ids_and_change_nothing(engine):
    model, twin = (UpstreamModel(**SMALL, engine=engine, record_players=True, rng=1) for _ in "ab")
    first, second = Onlooker(model), Onlooker(model)
    model.grid.place_agent(first, 0)
    model.grid.move_agent(first, 1)
    model.step(), twin.step()
    assert [first.unique_id, second.unique_id] == [31, 32]
    assert Onlooker(copy.deepcopy(model)).unique_id == 33
    tables = [one.datacollector.get_agent_vars_dataframe() for one in (model, twin)]
    assert tables[0].equals(tables[1])


def test_resetting_returns_to_the_models_seed(engine):
    model = UpstreamModel(**SMALL | {"updates": 0}, engine=engine, player_class=Patient, rng=1)
    first = model.rng.random()
    model.step()
    received = [one.received for one in model.players]
    model.reset_randomizer(), model.reset_rng()
    model.round = 0
    model.step()
    assert (model.rng.random(), [one.received for one in model.players]) == (first, received)


def test_the_models_generator_draws_what_pythons_does():
    model, pythons = UpstreamModel(**SMALL, rng=7), random.Random(7)
    assert model.agents.random is model.random is model.players[0].random
    model.reset_randomizer()
    for count in [*range(1, 70), 2**32, 2**32 + 1] * 3:
        assert model.random.choice(range(count)) == pythons.choice(range(count))
        assert model.random.gauss() == pythons.gauss()
    assert pickle.loads(pickle.dumps(model.random)).getstate() == pythons.getstate()
    with pytest.raises(IndexError, match="empty"):
        model.random.choice([])


def test_a_newborn_is_refused_until_it_is_removed(engine):
    model = UpstreamModel(**SMALL, engine=engine, rng=1)
    newborn = Player(model, model.strategies["GC"])
    with pytest.raises(InputError, match="would never play"):
        model.step()
    newborn.remove()
    model.step()
    assert model.round == 1


def test_a_player_cannot_move(engine):
    model = UpstreamModel(**SMALL, engine=engine, rng=1)
    player = model.players[0]
    with pytest.raises(InputError, match="cannot move"):
        model.grid.move_agent(player, 15)
    model.grid.remove_agent(player)
    model.grid.place_agent(player, 15)
    with pytest.raises(InputError, match="node 0 cannot move"):
        model.step()
    model.grid.remove_agent(player)
    model.grid.place_agent(player, 0)
    model.step()
    assert model.round == 1


def test_a_scenario_carries_settings_and_is_summarized_by_its_values():
    scenario = pytest.importorskip("mesa.experimental.scenarios").Scenario
    model = UpstreamModel(player_class=Patient, scenario=scenario(rng=1, n=30, patience=9))
    assert (model.players[0].patience, model.run_seed) == (9, 1)
    scenarios = [scenario(rng=seed, n=30, b=b, rounds=5) for b in (2, 4) for seed in range(3)]
    rows = mesa.batch_run(
        UpstreamModel, {"scenario": scenarios}, rng=[None], display_progress=False
    )
    assert summarize(rows)[["b", "runs"]].values.tolist() == [[2, 3], [2, 3], [4, 3], [4, 3]]

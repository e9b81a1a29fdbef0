"""A Mesa model like any other, on every release of Mesa that we admit."""

import copy
import pickle
import subprocess
import sys

import mesa
import numpy as np
import pytest

from upstream.agents import CD, InputError, Player
from upstream.model import Scheduler, UpstreamModel, simulate

pytestmark = pytest.mark.mesa
SMALL = {"n": 40, "k": 4, "b": 3, "updates": 10, "rounds": 60, "mutation": 0.1}
COPIERS = [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))]


def accounts(model):
    return [(one.strategy.name, one.received, one.given) for one in model.players]


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_steps_go_on_after_an_error(error):
    faults = [error, error]

    class Stumbling(Scheduler):
        def step(self):
            if self.model.round == 2 and faults:
                raise faults.pop()
            super().step()

    model = UpstreamModel(rng=1, scheduler_class=Stumbling, **SMALL)
    for expected in (1, 2, error, error, 3, 4):
        if expected is error:
            with pytest.raises(error):
                model.step()
        else:
            model.step()
            assert model.round == expected
    assert model.datacollector.get_model_vars_dataframe()["round"].tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize("copier", COPIERS, ids=["deepcopy", "pickle"])
def test_a_copy_carries_on_alike_and_apart(engine, copier):
    model = UpstreamModel(b=3, rng=1, engine=engine, rounds_per_step=2)
    model.step()
    twin, before = copier(model), accounts(model)
    twin.step()
    assert (accounts(model), model.round, twin.round) == (before, 2, 4)
    model.step()
    assert accounts(model) == accounts(twin) != before
    tables = [one.datacollector.get_model_vars_dataframe() for one in (model, twin)]
    assert tables[0].equals(tables[1])
    assert twin.grid.get_neighbors(0) == twin.players[0].neighbours
    assert list(twin.agents) == twin.players


class Remembering(Player):
    __slots__ = ("latest",)

    def choose_recipient(self):
        self.latest = super().choose_recipient()
        return self.latest


@pytest.mark.parametrize("copier", COPIERS, ids=["deepcopy", "pickle"])
def test_a_copy_keeps_players_who_point_at_players(copier):
    model = UpstreamModel(
        n=2000, rng=1, player_class=Remembering, record_events=True, record_players=True
    )
    model.step()
    helper = next(one for one in model.players if one.given)
    twin = copier(helper)
    assert twin.latest is twin.model.players[helper.latest.pos]
    assert copy.copy(helper).latest is helper.latest
    twin.model.step()
    assert len(twin.model.datacollector.get_agent_vars_dataframe()) == 4000


@pytest.mark.slow
def test_a_saved_run_carries_on_in_another_process(engine, tmp_path):
    model = UpstreamModel(rng=1, engine=engine, **SMALL)
    model.step()
    script = (
        "import pickle, sys; m = pickle.load(sys.stdin.buffer); m.run_model(); print(m.fractions)"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], input=pickle.dumps(model))
    assert printed.decode().strip() == str(simulate(seed=1, engine=engine, **SMALL).fractions)


def test_a_player_cannot_leave_but_a_model_can_be_cleared(engine):
    model = UpstreamModel(rng=1, engine=engine, **SMALL)
    with pytest.raises(InputError, match="every node keeps its player"):
        model.players[3].remove()
    mesa.Agent(model).remove()
    Player(model, CD).remove()
    assert list(model.agents) == model.players
    model.step()
    model.remove_all_agents()
    assert (len(model.agents), model.running) == (0, False)
    with pytest.raises(InputError, match="cannot step"):
        model.step()


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.PCG64, np.random.SeedSequence])
def test_numpys_generators_are_seeds(make):
    one, same, other = (UpstreamModel(rng=make(seed), **SMALL) for seed in (1, 1, 2))
    again = UpstreamModel(rng=one.run_seed, **SMALL)
    for model in (one, same, other, again):
        model.step()
    assert accounts(one) == accounts(same) == accounts(again) != accounts(other)


def test_a_scenario_gives_its_seed_and_parameters():
    scenarios = pytest.importorskip("mesa.experimental.scenarios")
    model = UpstreamModel(scenario=scenarios.Scenario(rng=5, b=7, n=50), n=30)
    assert (model.run_seed, model.parameters.b, model.parameters.n) == (5, 7, 30)

import dataclasses

import numpy as np
import pytest

from upstream.agents import CD, GC, Strategy, fermi
from upstream.model import Parameters, UpstreamModel, simulate


def test_defaults_are_the_papers():
    paper, cycle = Parameters(), Parameters(network="Cycle", n=20)
    assert (paper.n, paper.k, paper.updates, paper.rounds) == (10_000, 8, 200, 20_000)
    assert (cycle.network, cycle.k, cycle.updates, cycle.rounds) == ("cycle", 2, 1, 140_000)
    with pytest.raises(dataclasses.FrozenInstanceError):
        paper.b = 2


def test_values_are_brought_to_one_form():
    spelled = Parameters(n="1e2", b=np.float64(1.2000000000000002), strategies="gc, cd", rule=fermi)
    assert spelled == Parameters(n=100, b=1.2, strategies=[GC, CD], rule="fermi")
    assert Parameters(**spelled.as_dict()) == spelled


def test_p_reaches_the_classic_strategies_only():
    parameters = Parameters(p=0.9, strategies=[GC, "po", "cc", Strategy("Own", 0.8, 0.5)])
    assert [one.p for one in parameters.population] == [0.9, 0.9, 0, 0.8]
    assert dataclasses.replace(parameters, p=0.7).population[0].p == 0.7


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"strategies": "GC:0.5:1,CD"}, "another name"),
        ({"strategies": [Strategy("GC", 0.5, 1), CD]}, "another name"),
        ({"strategies": "GC,GC"}, "twice"),
        ({"strategies": "seed:0:1,CD"}, "column"),
        ({"strategies": "=1+1:0:1,CD"}, "name"),
        ({"strategies": ""}, "list 1 to"),
        ({"n": True}, "whole number"),
        ({"n": 10.5}, "whole number"),
        ({"b": None}, "one number"),
        ({"b": 10**400}, "finite"),
        ({"c": 1e-9}, "c must be at least"),
        ({"network": 3}, "NetworkX graph"),
        ({"network": "regular-random", "n": 11, "k": 3}, "must be even"),
        ({"netwrok": "cycle"}, "did you mean 'network'"),
        ({"n": 20, "start": [GC] * 19}, "19 strategies for 20 players"),
        ({"n": 20, "start": ["CC"] * 20}, "unknown strategy in start"),
        ({"seed": -1}, "at least 0"),
    ],
)
def test_bad_input_names_its_cause(values, message):
    with pytest.raises(ValueError, match=message):
        simulate(**values)


def test_odd_but_legal_settings_warn():
    with pytest.warns(UserWarning, match="no social dilemma") as caught:
        Parameters(b=1)
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="only strategy"):
        Parameters(strategies=GC)


def test_the_stated_limits_are_allowed():
    assert Parameters(n=2_000_000, k=20).updates == 40_000


def test_numpy_seeds_work():
    assert UpstreamModel(n=20, rng=np.int64(3)).run_seed == 3

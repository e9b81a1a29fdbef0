"""Both engines against final fractions from benchmarks/literal.c, an independent program."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest
from agreement import LIMIT, final_fractions, z_scores

from upstream.agents import Lesson
from upstream.model import Parameters, Scheduler, UpstreamModel
from upstream.model.parameters import NAMES
from upstream.model.simulation import begin

ROWS = list(csv.DictReader((Path(__file__).parent / "data/final_fractions.csv").open()))
SMALL = [row for row in ROWS if row["n"] == "100"]


def label(row):
    return "-".join(
        row[name] for name in ("network", "n", "k", "b", "strategies", "rule", "payoff")
    )


def setting(row):
    return {name: value for name, value in row.items() if name in NAMES}


def worst_z(row, fractions):
    scale = math.sqrt(1 / int(row["runs"]) + 1 / len(fractions))
    return max(
        abs(mean - float(row[f"{name}_mean"])) / (float(row[f"{name}_sd"]) * scale)
        for name, mean in zip(row["strategies"].split(","), fractions.mean(axis=0), strict=True)
    )


def agent_runs(row):
    """An asynchronous update shifts the means only a little, and most on the cycle."""
    return 1200 if row["network"] == "cycle" else 200


def long_but(quick, rows):
    mark = {True: pytest.mark.slow, False: pytest.mark.statistical}
    return [pytest.param(row, marks=mark[row in quick]) for row in rows]


@pytest.mark.parametrize("row", long_but(SMALL[::3], ROWS), ids=label)
def test_compiled_engine_agrees(row):
    runs = 2000 if row in SMALL else 400
    assert worst_z(row, final_fractions(Parameters(**setting(row)), runs, "compiled")) < LIMIT


@pytest.mark.parametrize("row", long_but(SMALL[:2], SMALL), ids=label)
def test_agents_engine_agrees(row):
    fractions = final_fractions(Parameters(**setting(row)), agent_runs(row), "agents")
    assert worst_z(row, fractions) < LIMIT


@pytest.mark.parametrize(
    "values",
    [
        {"mutation": 0.1, "strategies": "GC,CD,CC,PO"},
        {"mutation": 0.3, "rule": "fermi", "updates": 40, "beta": 1},
        {"strategies": "A:0.6:0.3,B:0.2:0.9,CD", "rule": "imitation", "payoff": "average"},
        {"strategies": "A:0.9:0.5,CC", "rule": "fermi-one-way", "mutation": 0.05},
        {"directed": True, "rule": "fermi"},
        {"directed": True, "payoff": "average", "strategies": "GC,PO,CD"},
    ],
    ids=str,
)
@pytest.mark.statistical
def test_engines_agree_with_each_other(values):
    parameters = Parameters(**{"n": 40, "k": 4, "b": 3, "updates": 10, "rounds": 12} | values)
    agents = final_fractions(parameters, 500, "agents")
    compiled = final_fractions(parameters, 3000, "compiled", first_seed=500)
    assert z_scores(agents, compiled).max() < LIMIT


class Asynchronous(Scheduler):
    def step(self):
        self.play_chains()
        for player in self.pick_updaters():
            if lesson := self.decide(player):
                self.commit(lesson)


def copy_on_ties_too(player):
    best = max(neighbour.score for neighbour in player.neighbours)
    if best < player.score:
        return None
    teacher = player.random.choice([one for one in player.neighbours if one.score == best])
    return Lesson(player, teacher.strategy)


@pytest.mark.statistical
def test_the_engines_agree_in_a_short_comparison_that_wrong_models_fail():
    """Player by player, from one start and with everybody updating, so that few runs will do."""
    setting = {"network": "cycle", "n": 24, "b": 2, "updates": 24, "rounds": 2, "mutation": 0.02}
    start = ["GC" if one == "1" else "CD" for one in "111100001101000011111000"]

    def generous(engine, seeds, **fault):
        runs = [begin(Parameters(**setting | fault), seed, engine, start) for seed in seeds]
        for run in runs:
            run.run()
        return np.array([run.codes == 0 for run in runs])

    compiled = generous("compiled", range(1000, 4000))

    def distance(**fault):
        return z_scores(generous("agents", range(1000), **fault), compiled).max()

    assert distance() < LIMIT
    assert distance(scheduler_class=Asynchronous) > LIMIT
    assert distance(rule=copy_on_ties_too) > LIMIT


@pytest.mark.parametrize("fault", [{"scheduler_class": Asynchronous}, {"rule": copy_on_ties_too}])
@pytest.mark.statistical
def test_a_wrong_model_fails_the_same_check(fault):
    def run(row, seed):
        model = UpstreamModel(rng=seed, rounds_per_step=1000, **setting(row) | fault)
        model.run_model()
        return list(model.fractions.values())

    cycles = [row for row in reversed(SMALL) if row["network"] == "cycle"]
    assert any(
        worst_z(row, np.array([run(row, seed) for seed in range(agent_runs(row))])) > LIMIT
        for row in cycles
    )

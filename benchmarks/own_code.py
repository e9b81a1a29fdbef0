"""A user's own code: against the agents engine, against our rules, and the time to compile it."""

import tempfile
from pathlib import Path
from typing import Any

from upstream.agents import CD, GC, Player, Strategy
from upstream.model import Parameters, Scheduler, simulate
from upstream.model.simulation import begin

from .footprint import wall_seconds
from .measure import SHRUNK, SMALL, cpu_seconds, header, ratio, row

EXAMPLES = Path(__file__).parents[1] / "examples"
PLAYERS = ("tiring.py:Tiring", "fading.py:Fading", "never_back.py:NeverBack")
PLAYERS += ("returning.py:Returning",)
RULES = {"conformity.py:conformity": "deterministic", "aspiration.py:aspiration": "fermi-one-way"}
TURNS = 2 if SMALL else 5


class Asynchronous(Scheduler):
    """Commits each lesson at once."""

    def step(self) -> None:
        self.play_chains()
        for player in self.pick_updaters():
            if lesson := self.decide(player):
                self.commit(lesson)


class Picky(Strategy):
    """Helps only those who have given."""

    p, q = 0.8, 1.0

    def choose_recipient(self, player: Player) -> Player:
        givers = [one for one in player.neighbours if one.given]
        return player.random.choice(givers or player.neighbours)


class PickyPlayer(Player):
    """The same, for the players of one plain strategy."""

    def choose_recipient(self) -> Player:
        if self.strategy.name != "Picky":
            return super().choose_recipient()
        givers = [one for one in self.neighbours if one.given]
        return self.random.choice(givers or self.neighbours)


def strategy_class() -> None:
    """Print the time of a strategy that is a class, over that of the same in a player's class."""
    ways = (
        {"strategies": [GC, CD, Picky]},
        {"strategies": "GC,CD,Picky:0.8:1", "player_class": PickyPlayer},
    )
    header("engine", "a strategy's class over a player's (95%)")
    for how in (("compiled", 100), ("agents", 5)):
        turns = [[a_round(*how, None, **way) for way in ways] for _ in range(2 * TURNS)]
        row(how[0], ratio(*map(list, zip(*turns, strict=True))))


def a_round(engine: str, rounds: int, start: Any, **values: Any) -> float:
    """The CPU seconds of a round, all from nearly the same strategies."""
    parameters = Parameters(**{"b": 3, "network_seed": 1} | values | SHRUNK)
    begin(parameters, 0, engine, start).play(1)  # compile, or load
    seconds = 0.0
    for seed in range(rounds // 5):
        seconds += cpu_seconds(begin(parameters, seed, engine, start).play, 5)
    return seconds / rounds


def main() -> None:
    """Print the tables."""
    halfway = {"b": 3, "network_seed": 1, "rounds": 100} | SHRUNK
    start = simulate(seed=1, record_players=True, **halfway).players["strategy"].tolist()
    header("own player", "agents engine over compiled (95%)", "first command, more s")
    for name in PLAYERS[: 1 if SMALL else None]:
        code = f"{EXAMPLES}/{name}"
        turns = [
            [a_round(*how, start, player_class=code) for how in (("agents", 5), ("compiled", 50))]
            for _ in range(TURNS)
        ]
        row(name, ratio(*map(list, zip(*turns, strict=True))), _compiling(code))
    code = Asynchronous
    engines = ("agents", 5), ("compiled", 50)
    turns = [[a_round(*x, start, scheduler_class=code) for x in engines] for _ in range(TURNS)]
    row("an asynchronous scheduler", ratio(*map(list, zip(*turns, strict=True))), "")
    print()
    header("own rule", "ours", "own over ours (95%)")
    for name, ours in RULES.items():
        rules = f"{EXAMPLES}/{name}", ours
        turns = [[a_round("compiled", 200, start, rule=x) for x in rules] for _ in range(TURNS)]
        row(name, ours, ratio(*map(list, zip(*turns, strict=True))))


def _compiling(code: str) -> str:
    """What the first command with this code takes beyond the second, once the engine is ready."""
    with tempfile.TemporaryDirectory() as empty:
        wall_seconds("run --n 50", UPSTREAM_CACHE_DIR=empty)
        line = f"run --n 50 --rounds 1 --player-class {code}"
        first, second = (wall_seconds(line, UPSTREAM_CACHE_DIR=empty) for _ in range(2))
    return f"{first - second:.1f}"

"""What it costs to look at a compiled run: measures, records, and Mesa's single steps."""

from collections import Counter, deque
from typing import Any

from upstream.agents import Player
from upstream.model import Parameters, UpstreamModel, simulate

from .changing import Counting
from .measure import SHRUNK, SMALL, cpu_seconds, header, ratio, row
from .own_code import EXAMPLES
from .small_and_own import Accounting

TURNS = 2 if SMALL else 8


class Remembering(Player):
    """Counts the help from each neighbour, and remembers the last five benefactors."""

    def look_around(self) -> None:
        super().look_around()
        self.thanks: Counter[Any] = Counter()
        self.recent: deque[Any] = deque(maxlen=5)

    def passes_on(self) -> bool:
        self.thanks[self.benefactor] += 1
        self.recent.append(self.benefactor)
        return super().passes_on()


def richest(model: Any) -> float:
    """A measure of one's own that reads arrays."""
    return model.arrays.payoff.max()


def richest_player(model: Any) -> float:
    """The same from the `Player` objects."""
    return max(player.payoff for player in model.players)


def records() -> None:
    """Print the table of runs with records, over the same runs without."""
    usual = {"b": 3, "mutation": 0.01, "rounds": 2000, "network_seed": 1} | SHRUNK
    shipped = ["gini", "assortment", "largest_cluster"]
    cases: dict[str, tuple[int, Any]] = {
        "`record_every=1`": (1, None),
        **{f"`{name}` every 10 rounds": (10, name) for name in shipped},
        "all three": (10, shipped),
        "an own measure that reads `model.arrays`": (10, richest),
        "one that reads `model.players`": (10, richest_player),
    }
    header("with mutation", "over a run without records (95%)")
    plain = Parameters(**usual)
    for name, (every, measures) in cases.items():
        measured = Parameters(**usual, measures=measures)
        simulate(measured, 0, record_every=every)
        turns = [
            (
                cpu_seconds(simulate, measured, x, record_every=every),
                cpu_seconds(simulate, plain, x),
            )
            for x in range(TURNS)
        ]
        row(name, ratio(*map(list, zip(*turns, strict=True))))


def _seconds_a_step(model: UpstreamModel, steps: int, looks: bool) -> float:
    def play() -> None:
        for _ in range(steps):
            model.step()
            if looks:
                richest_player(model)

    return cpu_seconds(play) / steps


def steps() -> None:
    """Print the table of steps. Both engines begin with the strategies of round 100."""
    small, long = {"n": 200}, {"rounds_per_step": 10 if SMALL else 1000}
    cases: dict[str, dict[str, Any]] = {
        "`Player`": {},
        "a player that reads `received`": {"player_class": Accounting},
        "a player with a `Counter`": {"player_class": Counting},
        "the same, 200 players": {"player_class": Counting} | small,
        "a `Counter` and a `deque`, 1,000 rounds a step": long | {"player_class": Remembering},
        "partner switching, likewise": long
        | {"player_class": f"{EXAMPLES}/switching.py:Switching"},
        "`Player`, and you read the players after every step": {"looks": True},
        "a `Counter`, likewise": {"player_class": Counting, "looks": True},
    }
    header("`UpstreamModel.step()`", "agents engine over compiled (95%)")
    for name, values in cases.items():
        values = {"b": 3, "mutation": 0.01, "n": SHRUNK.get("n", 10_000)} | values
        looks, is_long = values.pop("looks", False), "rounds_per_step" in values
        count, turns = (1, min(3, TURNS)) if is_long else (10, 2 * TURNS)
        first = simulate(n=values["n"], b=3, mutation=0.01, rounds=100, seed=1, record_players=True)
        start, times = first.players["strategy"], []
        for engine in ("agents", "compiled"):
            model = UpstreamModel(**values, start=start, rounds=10**6, rng=1, engine=engine)
            if not is_long:
                model.step()
            times.append([_seconds_a_step(model, count, looks) for _ in range(turns)])
        row(name, ratio(*times))

"""What Mesa costs: the agents engine by the hop, and the compiled engine under `batch_run`."""

import time
from typing import Any

import mesa

from upstream.agents import Player
from upstream.model import Parameters, UpstreamModel, simulate

from .measure import SHRUNK, cpu_seconds, header, ratio, row

HUBS_CONVERTED = 300  # rounds after which, at b = 3, chains are long


class ForgetfulPlayer(Player):
    """Plain Mesa code, which asks the grid for its neighbours at every hop."""

    def choose_recipient(self) -> Player:
        return self.random.choice(self.model.grid.get_neighbors(self.pos))


class TimedModel(UpstreamModel):
    """Notes how long its set-up took."""

    set_up = 0.0

    def __init__(self, **keywords: Any) -> None:
        began = time.process_time()
        super().__init__(**keywords)
        TimedModel.set_up = time.process_time() - began


def microseconds_a_hop(player_class: type[Player], start: Any, rounds: int) -> float:
    """Whole steps, with the update and the recording, over the hops that they held."""
    model = UpstreamModel(b=3, rng=1, start=start, player_class=player_class, **SHRUNK)
    seconds = hops = 0.0
    for _ in range(rounds):
        seconds += cpu_seconds(model.step)
        hops += sum(player.given for player in model.players)
    return 1e6 * seconds / hops


def main() -> None:
    """Print the tables."""
    setting = Parameters(**{"b": 3, "rounds": HUBS_CONVERTED} | SHRUNK)
    later = simulate(setting, seed=1, record_players=True).players["strategy"]
    header("scale-free, b = 3", "agents engine, µs a hop", "plain Mesa", "ratio")
    for name, start in {"from the start": None, f"from round {HUBS_CONVERTED}": later}.items():
        ours, plain = (
            microseconds_a_hop(Player, start, 40),
            microseconds_a_hop(ForgetfulPlayer, start, 8),
        )
        row(name, f"{ours:.2f}", f"{plain:.1f}", f"{plain / ours:.1f}×")

    direct, batched = [], []
    for seed in range(12):
        values: dict[str, Any] = {"rounds": 3000, "network_seed": 1} | SHRUNK
        options = {"engine": "compiled", "rounds_per_step": 1000, "run_seed": seed}
        seconds = cpu_seconds(mesa.batch_run, TimedModel, values | options, display_progress=False)
        batched.append(seconds - TimedModel.set_up)
        direct.append(cpu_seconds(simulate, Parameters(**values), seed))
    print(f"\nbatch_run, set-up apart, over simulate: {ratio(batched, direct)}")
    print(f"Set-up of a model: {TimedModel.set_up:.2f} s")

"""`CompiledRun`: the kernels, driven from Python."""

from typing import Any

import numpy as np

from upstream.inputs.seeds import derive
from upstream.networks.network import Network

from ..metrics import Snapshot
from ..parameters import DECIMALS, Parameters
from .chains import GIVEN, walk
from .jit import prepare
from .rounds import advance, repaint
from .state import COUNTERS, Shortcuts, new_chains, new_state, passing_odds

BUDGET = 10_000_000  # hops between two returns to Python, which answers Ctrl-C
ALL_SHORTCUTS = Shortcuts()
COMPILING = "Compiling the engine for this machine. This takes about 10 seconds, only once."


class CompiledRun:
    """One run on arrays."""

    def __init__(
        self,
        parameters: Parameters,
        network: Network,
        codes: np.ndarray,
        seed: int,
        shortcuts: Shortcuts = ALL_SHORTCUTS,
    ) -> None:
        self.parameters, self.network, self.seed = parameters, network, seed
        self.state = new_state(parameters, network, codes, derive(seed, "play", bits=64), shortcuts)
        self.codes = self.state.players.strategy
        self.running = True
        prepare(advance, self.state, 0, 0, notice=COMPILING)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy may wake up in another process, and NumPy unpickles a record as read-only."""
        vars(self).update(state)
        self.state = self.state._replace(now=np.array([self.state.now], COUNTERS)[0])
        prepare(advance, self.state, 0, 0, notice=COMPILING)

    @property
    def round(self) -> int:
        """The number of rounds played."""
        return int(self.state.now["round"])

    def play(self, rounds: int) -> None:
        """Play at least one round, and more while the run lasts."""
        last_round = min(self.round + rounds, self.parameters.rounds)
        while not advance(self.state, last_round, BUDGET):
            pass
        can_change = self.parameters.mutation > 0 or self.state.players.frontier.size[0] > 0
        self.running = bool(can_change) and self.round < self.parameters.rounds

    def set_strategy(self, player: int, code: int) -> None:
        """Change a player's strategy between rounds."""
        prepare(repaint, self.state, 0, 0)
        repaint(self.state, player, code)

    def snapshot(self) -> Snapshot:
        """Everybody's accounts for the latest round.

        The round itself may have walked few chains or none. These are a fresh draw of all chains
        under the same strategies, from a stream that depends only on the seed and the round: so
        looking never changes the run, nor what a later look shows.
        """
        state, network = self.state, self.network
        played, lessons = self.codes.copy(), state.now["lessons"]
        played[state.update.learner[:lessons]] = state.update.former[:lessons]

        chains = new_chains(network.n, derive(self.seed, "report", self.round, bits=64))
        starts = state.game.q[played] * (network.degrees > 0)
        if not state.game.all_start:
            rng = np.random.default_rng(derive(self.seed, "report starts", self.round, bits=128))
            starts = rng.random(network.n) < starts
        starters = np.flatnonzero(starts)
        live = len(starters)
        chains.row[:live], chains.tally[starters] = state.helps.rows[starters], GIVEN
        passing = passing_odds(state.game, network, played)
        prepare(walk, state.helps, passing, chains, 0, 0)
        while live:
            live = walk(state.helps, passing, chains, live, BUDGET)

        given, received = np.divmod(chains.tally.astype(np.int64), 2**32)
        b, c = self.parameters.millionths
        payoff = (b * received - c * given) / 10**DECIMALS
        return Snapshot(self.codes.copy(), played, payoff, received, given)

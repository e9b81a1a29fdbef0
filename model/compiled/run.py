"""`CompiledRun`: the kernels, driven from Python."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from upstream.inputs.errors import WorkError
from upstream.inputs.seeds import derive
from upstream.networks.network import Network

from ..metrics import Snapshot
from ..own.settling import settles_of
from ..parameters import DECIMALS, Parameters
from . import understudy
from .binding import Symbols, bind
from .chains import CHUNK
from .jit import announcing, prepare
from .machine import addresses
from .programs import program_for
from .records import codes_of, write_accounts
from .rounds import advance, repaint
from .state import COUNTERS, Rule, Shortcuts, new_state, new_walk, passing_odds, with_threads
from .thread_pool import Team
from .threads import BUDGET, ask_all, walk_all, walk_round

ALL_SHORTCUTS = Shortcuts()
COMPILING = "Compiling the engine for this machine. This takes about half a minute, only once."


class CompiledRun:
    """An `Engine` on arrays, for our own `Player` under any rule that keeps no state.

    `stage` gives players in Python, who are needed only if the compiled rule gives up.
    """

    def __init__(
        self,
        parameters: Parameters,
        network: Network,
        codes: np.ndarray,
        seed: int,
        shortcuts: Shortcuts = ALL_SHORTCUTS,
        stage: Callable[[], Any] | None = None,
    ) -> None:
        self.parameters, self.network, self.seed = parameters, network, seed
        with announcing(COMPILING):
            self.state = new_state(
                parameters, network, codes, derive(seed, "play", bits=64), shortcuts
            )
        self.codes, self.rng = self.state.players.strategy, self.state.chains.rng
        self.running, self.stage, self.staged_round = True, stage, -1
        self.has_given_up, self.team = False, Team()
        self._bind()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"arrays": None, "program": None, "desks": None, "desk_arrays": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy has other addresses, and NumPy unpickles a record as read-only."""
        vars(self).update(state)
        walk = self.state.walk  # whose two views of the counts have come apart
        now = np.array([self.state.now], COUNTERS)[0]
        self.state = self.state._replace(now=now, walk=walk._replace(pairs=walk.counts.view("u8")))
        self._bind()

    def _bind(self) -> None:
        parameters, state = self.parameters, self.state
        self.program = program = program_for(parameters, {})
        self.arrays = {"rng": self.rng, "strategy": self.codes, "tally": state.chains.tally}
        self.arrays |= {"round": np.array([self.round], np.int64), **state.helps._asdict()}
        world = bind(program, parameters, self.network, Symbols(program, parameters), self.arrays)
        facts = program.reads, program.teaches, program.meets, int(settles_of(parameters))
        idles = parameters.rule in ("deterministic", "imitation")
        rule = Rule(addresses(program.code)["decide"], world, self.arrays["round"], *facts, idles)
        self.state = state._replace(rule=rule)
        self._bind_threads()
        with announcing(COMPILING):
            prepare(advance, self.state, 0, 0)

    def _bind_threads(self) -> None:
        """Each thread gets its own generator, on a cache line of its own, and part of the arena."""
        threads, arena = len(self.state.walk.pools), self.arrays["arena"]
        room = len(arena) // threads // 64 * 64
        self.desk_arrays = [
            self.arrays | {"rng": np.zeros(32, np.uint64)[16:17], "arena": arena[first:][:room]}
            for first in range(0, threads * room if threads > 1 else 0, room)
        ]
        about = self.program, self.parameters, self.network
        self.desks = [
            (bind(*about, Symbols(self.program, self.parameters), arrays), arrays["rng"])
            for arrays in self.desk_arrays
        ]

    def use_threads(self, count: int) -> None:
        """Share each large round's chains and decisions among threads. The run stays the same."""
        most = math.ceil(self.network.n / CHUNK) if len(self.state.walk.roads.long) else 1
        self.state = self.state._replace(walk=with_threads(self.state.walk, min(count, most)))
        self._bind_threads()

    @property
    def time_sums(self) -> np.ndarray:
        return self.state.players.time_sums

    @property
    def round(self) -> int:
        return int(self.state.now["round"])

    @round.setter
    def round(self, number: int) -> None:
        self.state.now["round"] = number

    def play(self, rounds: int) -> None:
        last_round, now = min(self.round + rounds, self.parameters.rounds), self.state.now
        self.team.cancel()
        while True:
            if now["fault"]:
                now["answer"] = self._ask_python()
            if now["chunk"] < now["chunks"] and len(self.state.walk.pools) > 1:
                now["hops"] = walk_round(self.team, self.state)
                now["chunk"] = now["chunks"]
                ask_all(self.team, self.state, self.desks)
            if advance(self.state, last_round, BUDGET):
                break
        self.running = not now["settled"] and self.round < self.parameters.rounds

    def _ask_python(self) -> int:
        """The decision that the compiled rule gave up on, from the same accounts and numbers."""
        now, update = self.state.now, self.state.update
        world = self.stage() if self.stage else None
        if world is None:
            raise WorkError("the compiled rule gave up, and this run has no players to ask")
        if self.staged_round != self.round:
            given, received = np.divmod(self.state.chains.tally, 2**32)
            write_accounts(
                world.players, self.parameters.population, self.codes, self.codes, received, given
            )
        self.staged_round = world.round = self.round
        with understudy.sharing(world, self.rng) as random:
            updater = int(update.player[now["decided"]]), int(update.partner[now["decided"]])
            answer = understudy.decide(world, random, *updater)
        if not self.has_given_up:
            self.has_given_up = True
            understudy.announce(
                self.program, int(now["fault"]), "Python makes such decisions, slowly"
            )
        return answer

    def read(self, players: Sequence[Any]) -> None:
        """Take over strategies that the user has set."""
        codes = np.array(codes_of(players, self.parameters.population))
        for node in np.flatnonzero(codes != self.codes).tolist():
            self.set_strategy(node, int(codes[node]))

    def write(self, players: Sequence[Any]) -> Snapshot:
        """Bring the players up to date, and return what they were given."""
        now = self.snapshot()
        write_accounts(
            players, self.parameters.population, now.strategy, now.played, now.received, now.given
        )
        self.staged_round = -1
        return now

    def own_state(self) -> dict[str, list[Any]]:
        return {}

    def memory(self) -> dict[str, np.ndarray]:
        return self._changing() | {"now": np.array([self.state.now], COUNTERS)}

    def restore(self, memory: dict[str, np.ndarray]) -> None:
        """The roads follow from the strategies, and are laid anew."""
        codes, shortcuts = memory["strategy"], self.state.shortcuts
        self.state = new_state(self.parameters, self.network, codes, 0, shortcuts)
        for name, array in self._changing().items():
            array[:] = memory[name]
        self.state = self.state._replace(now=np.array(memory["now"], COUNTERS)[0])
        self.codes, self.rng = self.state.players.strategy, self.state.chains.rng
        self._bind()

    def _changing(self) -> dict[str, np.ndarray]:
        state = self.state
        arrays = state.players._asdict() | state.update._asdict() | state.search._asdict()
        for name in ("frontier", "starters"):
            arrays |= {f"{name} {part}": x for part, x in arrays.pop(name)._asdict().items()}
        return arrays | {"tally": state.chains.tally, "rng": state.chains.rng}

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

        starts = state.game.q[played] * (network.degrees > 0)
        if not state.game.all_start:
            rng = np.random.default_rng(derive(self.seed, "report starts", self.round, bits=128))
            starts = rng.random(network.n) < starts
        starters, passing = np.flatnonzero(starts), passing_odds(state.game, network, played)
        walk = new_walk(state.walk.roads, passing, len(state.walk.pools))
        walk.starts[:], walk.starters[: len(starters)] = starts, starters
        walk_all(Team(), walk, derive(self.seed, "report", self.round, bits=64), len(starters))

        given, received = np.divmod(walk.tally.astype(np.int64), 2**32)
        b, c = self.parameters.millionths
        payoff = (b * received - c * given) / 10**DECIMALS
        return Snapshot(self.codes.copy(), played, payoff, received, given)

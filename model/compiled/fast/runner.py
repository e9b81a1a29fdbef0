"""`FastRounds`: the kernels, driven from Python."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from upstream.inputs.seeds import derive
from upstream.networks.network import Network

from ...columns import Columns
from ...engine import Agreement
from ...parameters import Parameters
from ..binding import Binding
from ..chances import Chances, of_players
from ..kernels.kinds import Packed
from ..program import Reach
from .jit import FINGERPRINT
from .rounds import advance, set_strategy
from .set_up import SMALL, fill_state, new_state, new_walk, room_for_threads, take_network
from .simd import WIDTH
from .state import COUNTERS, PLAIN, Rule, Shortcuts, State
from .thread_pool import Team
from .threads import BUDGET, ask_all, walk_all, walk_round
from .walk import CHUNK

NO_SUMS = np.zeros(0, np.int64)
# Given a fault, an updater, its partner, and everybody's received and given: the rule's answer.
AskPython = Callable[[int, int, int, np.ndarray, np.ndarray], int]


class FastRounds:
    """Plays our own scheduler, players with fixed `Chances`, and any rule that keeps no state.

    Of the columns it reads and changes only the strategies. `ask_python` makes a decision whenever
    the compiled rule falls back.
    """

    fault, copying_seconds = 0, 0.0  # it never leaves a whole round to Python

    def __init__(
        self,
        binding: Binding,
        chances: Chances,
        seed: int,
        ask_python: AskPython,
    ) -> None:
        self.binding, self.seed, self.ask_python, self.team = binding, seed, ask_python, Team()
        parameters, program, columns = (
            binding.parameters,
            binding.program,
            binding.columns["player"],
        )
        # Whoever writes a player can rely on seeing the very payoffs that the updates have read.
        shortcuts, self.first_round = (
            PLAIN if binding.code.classes else Shortcuts(),
            binding.round[0],
        )
        state = new_state(parameters, chances, binding.network, binding.rng, shortcuts)
        state.players.strategy[:], teaches = columns["strategy"], program.teaches
        columns.arrays["strategy"], self.taught = state.players.strategy, state.traits.taught
        if parameters.evolve:
            state.traits.p[:], state.traits.q[:] = _chances_in(columns, "strategy", chances)
            columns.arrays |= {"strategy.p": state.traits.p, "strategy.q": state.traits.q}
            state, teaches = _with_p_max(state, parameters, teaches), int(Reach.INVENTED)
        self.slots = binding.fill(
            tally=state.chains.tally, taught=self.taught, **state.helps._asdict()
        )
        facts = program.reads, teaches, program.meets, binding.code.needs_payoffs
        rule = Rule(binding.address("decide"), self.slots.words, binding.round, *facts)
        self.state, self.chances = state._replace(rule=rule), chances
        self.by_thread: list[Any] = []
        fill_state(self._packed, float(chances.p.max()))

    @property
    def state(self) -> State:
        """What the kernels play on."""
        return self._packed.value

    @state.setter
    def state(self, state: State) -> None:
        self._packed = Packed(state)

    @property
    def is_small(self) -> bool:
        """Whether `restart` can be used, and is worth it."""
        return len(self.state.helps.targets) <= SMALL and not len(self.state.walk.adjacency.long)

    def restart(self, network: Network, codes: np.ndarray, seed: int) -> bool:
        """Begin another run with the same parameters, unless its network needs other arrays."""
        state, binding = self.state, self.binding
        if network is not binding.network and (
            network.directed
            or network.weighted
            or not take_network(self._packed, network.offsets, network.targets)
        ):
            return False
        binding.network, binding.round[0], self.seed = network, 0, seed
        binding.columns["player"].arrays = {"strategy": state.players.strategy}
        state.players.strategy[:] = codes
        state.now.base.view(np.uint8).fill(0)
        fill_state(self._packed, state.parameters.p_max)
        return True

    @property
    def round(self) -> int:
        return int(self.state.now["round"])

    def use_threads(self, count: int) -> None:
        """Share each large round's chains and decisions among threads. The run stays the same."""
        walk, arrays = self.state.walk, self.slots.arrays
        count = min(count, math.ceil(len(walk.tally) / CHUNK) if len(walk.adjacency.long) else 1)
        if count == len(walk.pools):
            return
        walk = walk._replace(**room_for_threads(walk.adjacency, len(walk.tally), count))
        self.state = self.state._replace(walk=walk)
        room = len(arrays["arena"]) // count // 64 * 64
        arrays = {name: one for name, one in arrays.items() if not name.startswith("summed")}
        self.by_thread = [  # each has a generator on a cache line of its own, and part of the arena
            self.binding.fill(
                **arrays
                | {"rng": np.zeros(32, np.uint64)[16:17], "arena": arrays["arena"][first:][:room]}
            )
            for first in range(0, count * room, room)
        ]

    def play(self, last_round: int, until: Agreement, sums: np.ndarray | None) -> Agreement:
        state, now, sums = self.state, self.state.now, NO_SUMS if sums is None else sums
        self.team.cancel()
        while True:
            if now["fault"]:
                now["answer"] = self._decide_in_python()
            if now["chunk"] < now["chunks"] and len(state.walk.pools) > 1:
                now["hops"] = walk_round(self.team, state)
                now["chunk"] = now["chunks"]
                ask_all(self.team, state, [(x.words, x.arrays["rng"]) for x in self.by_thread])
            if advance(self._packed, last_round, int(until), sums, BUDGET):
                return Agreement(int(now["agreement"]))

    def _decide_in_python(self) -> int:
        now, update, tally = self.state.now, self.state.update, self.state.chains.tally
        updater, partner = (int(one[now["decided"]]) for one in (update.player, update.partner))
        received, given = tally.view(np.uint32).reshape(-1, 2).T
        before = self.binding.rng[0]
        try:
            return self.ask_python(int(now["fault"]), updater, partner, received, given)
        except BaseException:  # the same question may be asked again
            self.binding.rng[0] = before
            raise

    def set_strategies(self, codes: np.ndarray) -> bool:
        """Take over strategies that the user has set. Returns False in the middle of a round."""
        changed = np.flatnonzero(codes != self.state.players.strategy).tolist()
        if changed and self.state.now["mid_round"]:
            return False
        for player in changed:
            set_strategy(self._packed, player, int(codes[player]))
        return True

    def save(self) -> dict[str, np.ndarray]:
        """What else a run needs to draw the same numbers on. Other kernels could not use it."""
        if self.state.now["mid_round"]:
            return {}
        arrays = self._changing() | {"now": np.array([self.state.now], COUNTERS)}
        return {f"{FINGERPRINT} {name}": array for name, array in arrays.items()}

    def restore(self, saved: dict[str, np.ndarray]) -> None:
        """Before the first round, and with the same strategies as when this was saved."""
        if f"{FINGERPRINT} now" in saved:
            for name, array in self._changing().items():
                array[:] = saved[f"{FINGERPRINT} {name}"]
            now = np.array(saved[f"{FINGERPRINT} now"], COUNTERS)[0]
            self.state = self.state._replace(now=now)

    def _changing(self) -> dict[str, np.ndarray]:
        state = self.state
        arrays = state.players._asdict() | state.update._asdict() | state.search._asdict()
        for name in ("frontier", "starters"):
            arrays |= {f"{name} {part}": x for part, x in arrays.pop(name)._asdict().items()}
        arrays |= {"lesson traits": state.traits.lessons}
        return arrays | {"tally": state.chains.tally}

    def complete_columns(self) -> np.ndarray | None:
        """Fill in who played what, received and given in the latest round; return the payoffs.

        With shortcuts, the round may have walked few chains or none. We then report a fresh draw.
        """
        state, columns = self.state, self.binding.columns["player"]
        lessons = 0 if state.now["mid_round"] else state.now["lessons"]
        before = {"": state.update.former}
        if self.binding.parameters.evolve:
            before |= {".p": state.traits.lessons[:, 2], ".q": state.traits.lessons[:, 3]}
        for part, former in before.items():
            played = columns.arrays[f"played{part}"] = columns[f"strategy{part}"].copy()
            played[state.update.learner[:lessons]] = former[:lessons]

        if (
            state.shortcuts == PLAIN
            and self.round > self.first_round
            and not state.now["mid_round"]
        ):
            tally, starts = state.chains.tally.copy(), state.walk.starts[:-WIDTH].copy()
            starts[state.update.learner[:lessons]] = state.update.started[:lessons]
        else:
            tally, starts = self._walk_afresh()
        received, given = tally.view(np.int32).reshape(-1, 2).T
        columns.arrays |= {"received": received, "given": given, "_chains": starts}
        return self.binding.payoffs(**self.slots.arrays | {"tally": tally})

    def _walk_afresh(self) -> tuple[np.ndarray, np.ndarray]:
        """The tally of all chains under the strategies that were played, and who has started one.

        The random numbers depend only on the seed and the round. So looking never changes the run,
        nor what a later look shows.
        """
        state, network = self.state, self.binding.network
        p, q = _chances_in(self.binding.columns["player"], "played", self.chances)
        starts = q * (network.degrees > 0)
        if not state.parameters.all_start:
            rng = np.random.default_rng(derive(self.seed, "report starts", self.round, bits=128))
            starts = rng.random(network.n) < starts
        starters = np.flatnonzero(starts)
        passing = (p * 2**32).astype(np.uint32) * (network.degrees > 0)
        walk = new_walk(state.walk.adjacency, passing, len(state.walk.pools))
        walk.starts[:-WIDTH], walk.starters[: len(starters)] = starts, starters
        walk_all(Team(), walk, derive(self.seed, "report", self.round, bits=64), len(starters))
        return walk.tally, walk.starts[:-WIDTH]


def _chances_in(columns: Columns, name: str, chances: Chances) -> tuple[np.ndarray, np.ndarray]:
    """Each player's p and q, of its "strategy" or of what it "played"."""
    if f"{name}.p" in columns.arrays:
        return columns[f"{name}.p"], columns[f"{name}.q"]
    return of_players(chances.p, columns[name]), of_players(chances.q, columns[name])


def _with_p_max(state: State, parameters: Parameters, teaches: int) -> State:
    """Pruning needs a bound on p. Only a rule that makes up strategies can exceed this one."""
    if teaches == Reach.INVENTED:
        return state
    bound = parameters.evolve.bounds.get("p", (0, 0))[1]
    p_max = float(max(bound, state.traits.p.max(), state.parameters.p.max()))
    return state._replace(parameters=state.parameters._replace(p_max=p_max))

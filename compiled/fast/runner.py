"""`FastRounds`: the kernels, driven from Python."""

import math
from collections.abc import Callable, Collection
from functools import cached_property
from typing import Any

import numpy as np

from upstream.agents.attributes import CHAINS, STOCK
from upstream.inputs.seeds import derive
from upstream.model.running.columns import Columns
from upstream.model.running.interrupts import is_interrupted
from upstream.model.running.rounds import Agreement
from upstream.model.running.state import RunState

from ..binding import Binding, Slots
from ..chances import Chances, of_players
from ..kernel_compiler.kinds import Packed
from ..modes import highest_p
from ..program import Reach
from .jit import FINGERPRINT
from .reports import Played, add_by_strategy, find_played, prepare_walk, take_round
from .rounds import advance, set_strategy
from .set_up import SMALL, fill_state, new_state, new_walk, room_for_threads, take_network
from .simd import WIDTH
from .state import PLAIN, Rule, Shortcuts, State
from .thread_pool import Team
from .threads import BUDGET, ask_all, walk_all, walk_round
from .walk import CHUNK

NO_SUMS = np.zeros(0, np.int64)
# The rule's arrays that a state fills, or that it writes before it reads. We clear all the others.
FILLED = {"rng", "round", "p", "q", "rows", "targets", "weights", "odds", "arena"}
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
        self.binding, self.chances, self.team = binding, chances, Team()
        run, program = binding.state, binding.program
        # Whoever writes a player can rely on seeing the very payoffs that the updates have read.
        shortcuts = PLAIN if binding.code.classes else Shortcuts()
        state = new_state(run.parameters, chances, binding.network, run.rng, shortcuts)
        self.taught, teaches = state.traits.taught, program.teaches
        if run.parameters.evolve:
            if teaches != Reach.INVENTED:  # for pruning; only a rule that makes up a p exceeds it
                bounded = state.parameters._replace(p_max=highest_p(run.parameters))
                state = state._replace(parameters=bounded)
            teaches = int(Reach.INVENTED)
        _share_strategies(state, run, chances)  # before the slots take the columns' addresses
        self.slots = binding.fill(
            tally=state.chains.tally, taught=self.taught, **state.helps._asdict()
        )
        facts = program.reads, teaches, program.teaches_others, program.meets
        rule = Rule(
            binding.address("decide"),
            self.slots.words,
            run.round,
            *facts,
            binding.code.needs_payoffs,
        )
        self.state = state._replace(rule=rule)
        self.by_thread: list[Any] = []
        self.take_up(run, seed, ask_python)

    @property
    def state(self) -> State:
        """What the kernels play on."""
        return self._packed.value

    @state.setter
    def state(self, state: State) -> None:
        self._packed = Packed(state)

    @property
    def is_small(self) -> bool:
        """Whether the arrays can take up another run, and are worth keeping for that."""
        return len(self.state.helps.targets) <= SMALL and not len(self.state.walk.adjacency.long)

    def take_up(self, run: RunState, seed: int, ask_python: AskPython) -> bool:
        """Fill all the arrays from a state with the binding's parameters and code.

        The state then holds our arrays in place of its own. If its network needs arrays of other
        sizes, this returns False instead.
        """
        state, binding, network = self.state, self.binding, run.network
        if network is not binding.network and (
            network.directed
            or network.weighted
            or not take_network(self._packed, network.offsets, network.targets)
        ):
            return False
        state.rule.round[0], state.chains.rng[0] = run.round[0], run.rng[0]
        run.round, run.rng = state.rule.round, state.chains.rng
        binding.state, binding.network = run, network
        self.seed, self.ask_python, self.first_round = seed, ask_python, int(run.round[0])
        _share_strategies(state, run, self.chances)
        for array in self._scratch:
            array.fill(0)
        fill_state(self._packed, self._listed_p_max)
        if f"{FINGERPRINT} now" in run.working:  # Other kernels could not use these arrays.
            for name, array in self._working.items():
                array[:] = run.working[name]
        run.working = {}
        return True

    def hand_over(self) -> None:
        """Bring the state up to date. Its accounts are dropped, since no round reads the last's."""
        run = self.binding.state
        run.round[0], run.working = self.round, {} if self.state.now["mid_round"] else self._working
        run.columns["player"].arrays = _without(STOCK.keys() - {"strategy"}, run.columns["player"])

    @cached_property
    def _scratch(self) -> list[np.ndarray]:
        """The kernels' counters, and whatever the rule works out in a round and keeps."""
        kept = (one for name, one in self.slots.arrays.items() if name not in FILLED and one.size)
        return [self.state.now.base.view(np.uint8), *kept]

    @cached_property
    def _listed_p_max(self) -> float:
        return float(self.chances.p.max())

    @cached_property
    def _working(self) -> dict[str, np.ndarray]:
        """The kernels' working arrays, with which a resumed run draws the same random numbers."""
        state = self.state
        arrays = state.players._asdict() | state.update._asdict() | state.search._asdict()
        for name in ("frontier", "starters"):
            arrays |= {f"{name} {part}": x for part, x in arrays.pop(name)._asdict().items()}
        arrays |= {"lesson traits": state.traits.lessons, "tally": state.chains.tally}
        arrays |= {"now": state.now.base.view(np.uint8)}
        return {f"{FINGERPRINT} {name}": array for name, array in arrays.items()}

    @cached_property
    def _round(self) -> np.ndarray:
        """A view of the kernels' count of rounds, which is quicker to read than their record."""
        return self.state.now.base["round"]

    @property
    def round(self) -> int:
        return self._round.item()

    def use_threads(self, count: int) -> None:
        """Share each large round's chains and decisions among threads. The run stays the same."""
        walk, arrays = self.state.walk, self.slots.arrays
        count = min(count, math.ceil(len(walk.tally) / CHUNK) if len(walk.adjacency.long) else 1)
        if count == len(walk.pools):
            return
        walk = walk._replace(**room_for_threads(walk.adjacency, len(walk.tally), count))
        self.state = self.state._replace(walk=walk)
        vars(self).pop("_report", None)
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
            if is_interrupted():
                last_round = self.round + 1

    def _decide_in_python(self) -> int:
        now, update, tally = self.state.now, self.state.update, self.state.chains.tally
        updater, partner = (int(one[now["decided"]]) for one in (update.player, update.partner))
        received, given = tally.view(np.uint32).reshape(-1, 2).T
        before = self.state.chains.rng[0]
        try:
            return self.ask_python(int(now["fault"]), updater, partner, received, given)
        except BaseException:  # the same question may be asked again
            self.state.chains.rng[0] = before
            raise

    def set_strategies(self, codes: np.ndarray) -> bool:
        """Take over strategies that the user has set. Returns False in the middle of a round."""
        changed = np.flatnonzero(codes != self.state.players.strategy).tolist()
        if changed and self.state.now["mid_round"]:
            return False
        for player in changed:
            set_strategy(self._packed, player, int(codes[player]))
        return True

    def complete_columns(self) -> np.ndarray | None:
        """Fill in who played what, received and given in the latest round; return the payoffs."""
        state, columns = self.state, self.binding.state.columns["player"]
        played, walk, slots = self._report
        state.rule.round[0] = self.round
        find_played(self._packed, played)
        is_whole = self.round > self.first_round and not state.now["mid_round"]
        if state.shortcuts == PLAIN and is_whole:
            take_round(self._packed, walk)
        else:
            key = derive(self.seed, "report", self.round, bits=64)
            walk_all(Team(), walk, key, prepare_walk(self._packed, played, walk, np.uint64(key)))
        strategy, p, q = played.value
        columns.arrays |= {"played": strategy} | ({"played.p": p, "played.q": q} if len(p) else {})
        received, given = walk.value.tally.view(np.int32).reshape(-1, 2).T
        columns.arrays |= {"received": received, "given": given, CHAINS: walk.value.starts[:-WIDTH]}
        return self.binding.payoffs(slots)

    def totals(self, payoffs: np.ndarray) -> np.ndarray:
        """`metrics.totals_of` the round for which `complete_columns` has given these payoffs."""
        totals = np.zeros((len(self.chances.p), 5))
        add_by_strategy(self._packed, self._report[0], payoffs, totals)
        return totals.T

    @cached_property
    def _report(self) -> tuple[Packed, Packed, Slots]:
        """The arrays of `reports`, and the slots with which payoffs are worked out from those."""
        state, n = self.state, self.binding.network.n
        played = Played(np.zeros(n, np.uint8), *np.zeros((2, len(state.traits.p))))
        walk = new_walk(state.walk.adjacency, np.zeros(n, np.uint32), len(state.walk.pools))
        arrays = self.slots.arrays | {"tally": walk.tally, "payoff": np.empty(n)}
        return Packed(played), Packed(walk), self.binding.fill(**arrays)


def _chances_in(columns: Columns, name: str, chances: Chances) -> tuple[np.ndarray, np.ndarray]:
    """Each player's p and q, of its "strategy" or of what it "played"."""
    if f"{name}.p" in columns.arrays:
        return columns[f"{name}.p"], columns[f"{name}.q"]
    return of_players(chances.p, columns[name]), of_players(chances.q, columns[name])


def _share_strategies(state: State, run: RunState, chances: Chances) -> None:
    """Move the run's strategies into the kernels' arrays, which then serve as its columns."""
    columns, ours = run.columns["player"], {"strategy": state.players.strategy}
    state.players.strategy[:] = columns["strategy"]
    if run.parameters.evolve:
        state.traits.p[:], state.traits.q[:] = _chances_in(columns, "strategy", chances)
        ours |= {"strategy.p": state.traits.p, "strategy.q": state.traits.q}
    columns.arrays = _without(STOCK, columns) | ours


def _without(names: Collection[str], columns: Columns) -> dict[str, np.ndarray]:
    """The arrays of all other columns than these."""
    return {key: x for key, x in columns.arrays.items() if key.partition(".")[0] not in names}

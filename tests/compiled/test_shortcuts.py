"""Each shortcut of the compiled engine, forced on, against the plain path.

We play one round again and again from the same strategies, and compare what the decisions read.
"""

from itertools import permutations

import networkx as nx
import numpy as np
import pytest
from agreement import LIMIT, z_scores
from scipy import stats

from upstream.agents import Player
from upstream.compiled.fast import adjacency
from upstream.compiled.fast.jit import kernel
from upstream.compiled.fast.pruning import RARE, mark_read, search_outward, start_found
from upstream.compiled.fast.rounds import advance, set_strategy
from upstream.compiled.fast.runner import NO_SUMS
from upstream.compiled.fast.simd import load, store
from upstream.compiled.fast.state import OFF, PLAIN, Shortcuts
from upstream.compiled.fast.updaters import count_updaters, sample, sample_few
from upstream.compiled.fast_run import FastRun
from upstream.model import Parameters, simulate, theory
from upstream.model.simulation import begin
from upstream.networks.building import build_network
from upstream.networks.catalogue import MAX_EDGES, MAX_PLAYERS

pytestmark = pytest.mark.slow

TRIALS = 40_000
# Thousands of means are compared here, so we allow a false alarm once in 2 million, not 16,000.
MANY_LIMIT = 5
SHORTCUTS = {
    "frontier": Shortcuts(pruning=False),
    "radius 1": Shortcuts(radius=1),
    "radius 3": Shortcuts(radius=3),
    "radius 40": Shortcuts(radius=40),
    "reversal": Shortcuts(reverses_always=True),
    "as it chooses": Shortcuts(),
}
RING = nx.circulant_graph(64, [1, 2])
nx.set_edge_attributes(RING, {(u, v): 1 + (u * v) % 7 for u, v in RING.edges}, "weight")


class Uneven(Player):
    def starts_chain(self):
        return self.pos % 3 > 0 and super().starts_chain()

    def passes_on(self):
        return self.random.random() < self.strategy.p * (self.pos % 5) / 3.5


CASES = {
    "own chances": {"network": "cycle", "player_class": Uneven, "strategies": "GC,CD,A:0.5:0.5"},
    "weighted": {"network": RING, "weighted": True, "rule": "fermi"},
    "weighted, death-birth": {"network": RING, "weighted": True, "rule": "death-birth"},
    "nobody passes, in pairs": {"k": 4, "strategies": "CC,CD", "rule": "fermi-one-way"},
    "nobody passes, by weight": {"network": RING, "weighted": True, "strategies": "CC,CD"},
    "nobody passes, directed": {"k": 4, "directed": True, "strategies": "CC,CD"},
    "few start": {"network": "cycle", "strategies": "CD,PO,GC"},
    "cycle": {"network": "cycle"},
    "cycle, long chains": {"network": "cycle", "p": 0.97, "strategies": "GC,PO"},
    "extended cycle": {"network": "extended-cycle", "k": 4, "strategies": "GC,CC"},
    "lattice": {"network": "lattice", "k": 4, "rule": "imitation", "strategies": "GC,CD,CC,PO"},
    "scale-free": {"k": 2, "rule": "fermi", "payoff": "average"},
    "own": {"network": "cycle", "rule": "fermi-one-way", "strategies": "A:0.6:0.4,B:0.9:0.7"},
    "mutation": {"network": "cycle", "mutation": 0.2, "rule": "fermi"},
    "mutation, few updates": {"k": 4, "mutation": 0.2, "updates": 3},
    "directed": {"k": 4, "directed": True},
    "nobody passes": {"network": "cycle", "strategies": "CC,CD"},
}


@kernel
def replay(state, no_sums, codes, tallies, partners, after):
    for trial in range(len(tallies)):
        advance(state, state.now.round + 1, 3, no_sums, 10**15)
        for i in range(state.now.updaters):
            partners[trial, state.update.player[i]] = state.update.partner[i]
        for player in range(len(codes)):
            tallies[trial, player] = state.chains.tally[player]
            after[trial, player] = state.players.strategy[player]
            if after[trial, player] != codes[player]:
                set_strategy(state, player, codes[player])


@kernel
def draw_counts(state, pool, counts):
    for i in range(len(counts)):
        counts[i] = count_updaters(state, pool)


def observe(case, shortcuts, seed, spoil=lambda state: state):
    """A row a trial: the accounts that decisions read, their products, and who changed."""
    parameters = Parameters(**{"n": 64, "b": 3, "updates": 12} | CASES[case])
    network = build_network(parameters, 1)
    codes = np.zeros(64, np.uint8)
    for code in range(1, len(parameters.population)):
        codes[30 + 4 * code : 34 + 4 * code] = code
    run = FastRun(parameters, network, codes, seed, shortcuts)
    tallies, after = np.zeros((2, TRIALS, 64), np.int64)
    partners = np.full((TRIALS, 64), -9)
    replay(spoil(run.state), NO_SUMS, codes, tallies, partners, after)

    # Worked out here, not taken from the engine: a payoff is read if it can change a strategy.
    links = network.adjacency().toarray()
    on_frontier = (links * (codes[:, None] != codes)).any(axis=1)
    read = ((partners == -1) & on_frontier) @ (links + np.eye(64)) > 0
    trial, player = np.nonzero((partners >= 0) & (codes[np.maximum(partners, 0)] != codes))
    read[trial, player] = read[trial, partners[trial, player]] = True

    given, received = np.divmod(tallies * read, 2**32)
    payoff = 3 * received - given
    together = payoff * np.roll(payoff, 1, axis=1)
    tails = [read & (received == 0), received >= 4, received >= 10]
    values = np.hstack([read, received, given, payoff**2, together, *tails, after != codes])
    return values.astype(np.float32), payoff.sum(axis=1)


def differences(one, other):
    common = np.count_nonzero(one[0], axis=0) + np.count_nonzero(other[0], axis=0) > 100
    worst = z_scores(one[0][:, common].astype(float), other[0][:, common].astype(float)).max()
    return worst, stats.ks_2samp(one[1], other[1], method="asymp").pvalue


def members(group):
    return set(group.members[: group.size[0]])


def long_but(*quick):
    together = pytest.mark.xdist_group("replay")  # so that it is compiled once
    mark = {True: [pytest.mark.slow, together], False: pytest.mark.statistical}
    return [pytest.param(case, marks=mark[case in quick]) for case in CASES]


@pytest.mark.parametrize("case", long_but("weighted", "nobody passes, in pairs", "mutation"))
def test_decisions_read_the_same_payoffs(case):
    plain = observe(case, PLAIN, seed=0)
    for seed, (name, shortcuts) in enumerate(SHORTCUTS.items(), 1):
        worst, p_value = differences(plain, observe(case, shortcuts, seed))
        assert worst < MANY_LIMIT, name
        assert p_value > 1e-5, name


@pytest.mark.xdist_group("replay")
def test_a_bound_that_is_too_low_is_caught():
    def spoil(state):
        return state._replace(parameters=state.parameters._replace(p_max=0.7))

    wrong = observe("cycle", Shortcuts(radius=3), 1, spoil)
    assert differences(observe("cycle", PLAIN, 0), wrong)[0] > MANY_LIMIT


@pytest.mark.filterwarnings("ignore:n and k")
@pytest.mark.parametrize("case", long_but("cycle", "directed", "weighted"))
def test_whole_runs_agree_and_keep_their_books(case):
    parameters = Parameters(**{"n": 100, "b": 4, "updates": 5, "rounds": 80} | CASES[case])
    network = build_network(parameters, 1)
    codes = (np.arange(network.n) // 10 % len(parameters.population)).astype(np.uint8)

    def ends(shortcuts, seeds):
        runs = [FastRun(parameters, network, codes, seed, shortcuts) for seed in seeds]
        for run in runs:
            run.play(80)
        before, anew = runs[0].state, FastRun(parameters, network, runs[0].codes, 0).state
        kept, fresh = before.players, anew.players
        assert (before.walk.adjacency.short == anew.walk.adjacency.short).all()
        assert before.now["stale"] or not before.walk.counts.any()
        assert (kept.unlike.clip(0) == fresh.unlike.clip(0)).all()
        assert before.now["disagreeing"] == anew.now["disagreeing"]
        assert (kept.passing == fresh.passing).all()
        assert members(kept.starters) == members(fresh.starters)
        assert members(kept.frontier) == set(np.flatnonzero(kept.unlike != OFF))
        assert members(kept.frontier) >= members(fresh.frontier)
        return np.array([[(run.codes == 0).mean(), run.round] for run in runs])

    plain = ends(PLAIN, range(800))
    assert z_scores(plain, ends(Shortcuts(radius=2), range(800, 1600))).max() < LIMIT
    assert z_scores(plain, ends(SHORTCUTS["reversal"], range(1600, 2400))).max() < LIMIT


@pytest.mark.parametrize("rule", ["fermi", "fermi-one-way"])
@pytest.mark.filterwarnings("ignore:.*smaller component")
def test_doing_without_the_frontier_changes_neither_a_run_nor_its_end(rule):
    """The two halves of the network may end with different strategies."""
    graph = nx.disjoint_union(*(nx.barabasi_albert_graph(50, 3, seed) for seed in (1, 2)))
    parameters = Parameters(network=graph, rule=rule, b=3, updates=90)
    ties, codes = np.array(graph.edges).T, np.arange(100) % 2

    def end(shortcuts, seed):
        run, untracked = FastRun(parameters, parameters.network, codes, seed, shortcuts), 0
        while run.running:
            run.play(1)
            assert run.running == (run.codes[ties[0]] != run.codes[ties[1]]).any()
            untracked += run.state.now["untracked"]
        return run.codes.mean(), run.round, untracked

    plain = np.array([end(PLAIN, seed) for seed in range(500)])
    short = np.array([end(Shortcuts(), seed) for seed in range(500, 1000)])
    assert z_scores(plain[:, :2], short[:, :2]).max() < LIMIT
    assert not plain[:, 2].any()
    assert 1 < short[:, 2].mean() < short[:, 1].mean() - 1


@pytest.mark.parametrize(
    ("n", "these", "those"), [(50, 7, 20), (50, 45, 10), (10_000, 300, 200), (10_000, 5000, 200)]
)
def test_the_updaters_on_the_frontier_are_hypergeometric(n, these, those):
    counts = np.zeros(20_000, np.int64)
    draw_counts(
        begin(Parameters(n=n, updates=those), 1, "compiled").engine.runner.state, these, counts
    )
    exact = stats.hypergeom(n, these, those).cdf(np.arange(those))
    seen = (counts[:, None] <= np.arange(those)).mean(axis=0)
    assert np.abs(seen - exact).max() < 2.3 / np.sqrt(20_000)  # Kolmogorov, p = 5e-5


@pytest.mark.statistical
def test_counters_hold_a_large_hub_with_the_longest_chains():
    parameters = Parameters(network=nx.star_graph(70_000), p=0.999, b=999.999999, updates=0)
    run = FastRun(parameters, parameters.network, np.zeros(70_001, np.uint8), 1)
    run.play(1)
    accounts = run.engine.snapshot()
    assert accounts.received.sum() == accounts.given.sum()
    assert accounts.payoff[0] == pytest.approx(999 * 70_000 * 500, rel=0.02)


def test_hubs_count_past_a_byte_on_any_number_of_threads():
    values = {"n": 70_000, "b": 3, "p": 0.95, "start": "GC=0.8@hubs", "rounds": 20, "seed": 1}
    one, three = (simulate(workers=x, record_players=True, **values).players for x in (1, 3))
    assert one.equals(three)
    assert one["received"].sum() == one["given"].sum()
    expected = theory.expected_payoffs(**values | {"start": one["played"].tolist()})
    hubs = one.nlargest(50, "degree")  # whose counts pass what a byte holds
    assert hubs["received"].max() > 512
    assert hubs["payoff"].sum() == pytest.approx(expected[hubs.index].sum(), rel=0.03)


@pytest.mark.parametrize("rule", ["deterministic", "fermi", "fermi-one-way", "death-birth"])
def test_adding_up_only_what_is_read_changes_no_decision(rule):
    """With one updater, who always has a say, both paths draw the same numbers."""
    parameters = Parameters(n=900, b=3, rule=rule, updates=1, network="lattice", k=4)
    network = build_network(parameters, 1)
    codes = (np.add(*np.divmod(np.arange(900), 30)) % 2).astype(np.uint8)  # a chessboard
    for seed in range(10):
        some, every = (
            FastRun(parameters, network, codes, seed, shortcuts)
            for shortcuts in (Shortcuts(pruning=False), PLAIN)
        )
        some.state.walk.counts[:] = 7  # as earlier rounds leave them
        some.play(1)
        every.play(1)
        player, partner = some.state.update.player[0], some.state.update.partner[0]
        around = network.targets[network.offsets[player] : network.offsets[player + 1]]
        read = [player, *([partner] if partner >= 0 else around)]
        ours, all_of_them = some.state.chains.tally, every.state.chains.tally
        assert np.count_nonzero(ours) <= 5 < np.count_nonzero(all_of_them)
        assert (ours[read] == all_of_them[read]).all()
        assert (some.codes == every.codes).all()


def test_stale_counts_never_reach_a_full_tally():
    parameters = Parameters(n=400, b=3, updates=2, mutation=0.05)  # hubs read many, others few
    network, codes = build_network(parameters, 1), (np.arange(400) % 2).astype(np.uint8)
    run, changes = FastRun(parameters, network, codes, 1, Shortcuts(pruning=False)), 0
    for _ in range(500):
        was_stale = run.state.now["stale"]
        run.play(1)
        if was_stale and not run.state.now["stale"]:
            assert (run.state.chains.tally % 2**32).sum() == run.state.now["hops"]
            changes += 1
    assert changes > 5


@pytest.mark.parametrize("few", [False, True])
def test_updaters_are_a_uniform_sample_and_leave_the_group_as_it_was(few):
    @kernel
    def draw_samples(state, group, samples):
        for trial in range(len(samples)):
            if few:
                sample_few(state)
            else:
                sample(state, group, 0, 3)
            for i in range(3):
                samples[trial, i] = state.update.player[i]

    group, samples = np.arange(5, dtype=np.uint32), np.zeros((60_000, 3), np.int64)
    state = begin(Parameters(network="cycle", n=5, updates=3), 1, "compiled").engine.runner.state
    draw_samples(state, group, samples)
    orders, counts = np.unique(samples, axis=0, return_counts=True)
    assert list(map(tuple, orders)) == list(permutations(range(5), 3))
    assert stats.chisquare(counts).pvalue > 1e-4
    assert (group == np.arange(5)).all()


@pytest.mark.parametrize("case", long_but("weighted", "own", "directed"))
def test_the_walk_for_large_networks_gives_the_same_payoffs(case, monkeypatch):
    plain = observe(case, PLAIN, seed=0)
    monkeypatch.setattr(adjacency, "MOST_FOR_SHORT", 0)

    def is_large(state):
        assert len(state.walk.adjacency.long)
        return state

    worst, p_value = differences(plain, observe(case, PLAIN, 1, is_large))
    assert worst < MANY_LIMIT
    assert p_value > 1e-5


def test_each_player_found_starts_with_q_times_h():
    @kernel
    def count_starts(state, counts):
        in_s = mark_read(state)
        state.now.found = search_outward(state, in_s)
        for _ in range(TRIALS):
            for chain in range(start_found(state, in_s)):
                counts[(state.chains.row[chain] >> 32) // 2] += 1

    parameters = Parameters(network="cycle", n=80, strategies="A:0.8:0.9,B:0.3:0.4")
    codes, counts = (np.arange(80) % 3 == 0).astype(np.uint8), np.zeros(80)
    state = FastRun(parameters, build_network(parameters, 1), codes, 1, Shortcuts(radius=40)).state
    state.now["updaters"], state.update.player[0], state.update.partner[0] = 1, 40, -1
    count_starts(state, counts)
    h = 0.8 ** (np.abs(np.arange(80) - 40) - 2).clip(0)
    assert 10 < (h < RARE).sum() < 70
    chance = h * np.where(codes, 0.4, 0.9)
    squares = (counts - TRIALS * chance) ** 2 / (TRIALS * chance * (1 - chance))
    assert stats.chi2(80).sf(squares.sum()) > 1e-4


def test_a_search_that_saves_too_little_gives_way_to_walking_every_chain():
    run = begin(Parameters(n=5000, b=3, start="GC=0.9"), 1, "compiled")
    state = run.engine.runner.state
    now = state.now
    now["read_limit"] = 5000
    run.play(1)
    assert now["found"] > 0
    assert not now["pruned"]
    assert (state.chains.tally % 2**32).sum() == now["hops"] > 4500
    assert now["read_limit"] < now["read"]


def test_three_bytes_hold_every_arrival():
    @kernel
    def places(links):
        for i in range(0, len(links), 8):
            store(links, i, adjacency.places_of(load(links, i)))

    @kernel
    def targets(laid, out):
        for link in range(len(out)):
            out[link] = adjacency.target_of(laid, link)

    links = np.r_[0:800, 2 * MAX_EDGES - 800 : 2 * MAX_EDGES].astype(np.uint32)
    lines, slots = np.divmod(links, 21)
    places(links)
    assert (links == 64 * lines + 3 * slots).all()

    network = build_network(Parameters(network="cycle", n=MAX_PLAYERS), 1)
    found = np.zeros_like(network.targets)
    laid, passing = adjacency.new_adjacency(network), np.ones(network.n, np.uint32)
    adjacency.fill_links(laid, network.targets, network.offsets.astype("u4"), passing)
    targets(laid, found)
    assert (found == network.targets).all()

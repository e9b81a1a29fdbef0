"""Any two features work together, and in `make statistics` any three. `features` has the table."""

import copy
import pickle
from collections import Counter
from functools import cache

import exact_chain
import numpy as np
import pytest
from features import (
    FEATURES,
    FEW,
    NOT_COMPILED,
    ON_THE_FAST_PATH,
    REFUSED,
    covering,
    generated,
    graph_of,
    is_among,
    keywords,
    label,
)
from scipy.stats import binom

from upstream.agents import InputError
from upstream.agents.rules import RULES
from upstream.compiled.fast import jit
from upstream.model import Parameters, UpstreamModel, simulate
from upstream.model.running import checkpoints

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::upstream.agents.InputWarning"),
    pytest.mark.filterwarnings("error:.*(Python stands in|begins again)"),
]
ROUNDS = 12
RAREST = 1e-7  # A count fails if its binomial tail is smaller. `make test` compares about 10,000.
LIMIT = 5.5  # The same for a difference of means, in standard errors.
PLAIN = {name: options[0] for name, options in FEATURES.items()}
# Only runs with nothing but a rule, a network and numbers use the arrays of an earlier run.
ALONE = [PLAIN | {"rule": rule} for rule in RULES]
PAIRS = covering(FEATURES, 2, covering(ON_THE_FAST_PATH, 2, ALONE))
PARTS = 20  # The triples are found only when they are played, and are shared among so many tests.


@cache
def triples():
    return covering(FEATURES, 3) + covering(ON_THE_FAST_PATH, 3)


def engines_of(case):
    return ["agents"] if is_among(case, NOT_COMPILED) else ["agents", "compiled"]


def ending(result):
    graph = result.to_graph()
    nodes = [data["strategy"] for _, data in graph.nodes(data=True)]
    return result.rounds_played, nodes, sorted(graph.edges)


def everything(result):
    return ending(result), result.players.to_csv(), result.series.to_csv(), repr(result.measures)


def accounts(model):
    return [(one.strategy.name, one.received, one.given, one.degree) for one in model.players]


def check_that_a_seed_repeats(case, engine):
    for rounds in (1, ROUNDS):
        parameters = Parameters(**keywords(case, generated(case), rounds))
        seeds = [1, 2, 3, 4]
        forward, backward = (
            [ending(simulate(parameters, seed, engine=engine)) for seed in order]
            for order in (seeds, seeds[::-1])
        )
        assert forward == backward[::-1], "the runs before it have changed a run"


def check_that_looking_changes_nothing(case, engine, path, monkeypatch):
    values = keywords(case, generated(case), ROUNDS) | {"average_from": 2, "engine": engine}
    records = {"seed": 1, "record_every": 1, "record_players": True}
    whole = simulate(**values, **records)
    unseen = simulate(**values | {"measures": None}, seed=1)
    assert ending(unseen) == ending(whole), "recording has changed the run"

    monkeypatch.setattr(checkpoints, "SECONDS", 0)
    for saved in (one for one in (4, 9) if one + 1 < whole.rounds_played):

        def interrupt(played, saved=saved):
            if played > saved:
                raise KeyboardInterrupt

        path.unlink(missing_ok=True)
        with pytest.raises(KeyboardInterrupt):
            simulate(**values, **records, checkpoint=path, progress=interrupt)
        played = []
        resumed = simulate(**values, **records, checkpoint=path, progress=played.append)
        assert everything(resumed) == everything(whole), "resuming has changed the run"
        if engine == "compiled" or not whole.parameters.own_code:
            assert played[0] == saved + 1

    columns = whole.players[["strategy", "received", "given", "degree"]]
    for rounds_per_step in (1, 5):
        model = UpstreamModel(**values, rng=1, rounds_per_step=rounds_per_step)
        twins = [model]
        while model.running:
            if model.round == 5:
                twins += [copy.deepcopy(model), pickle.loads(pickle.dumps(model))]
            for twin in twins:
                twin.step()
        for twin in twins:
            what = "the size of a step" if twin is model else "copying"
            assert accounts(twin) == [*map(tuple, columns.values)], f"{what} has changed the run"
            assert twin.time_means == whole.time_means


def check_that_the_engines_agree(case, runs):
    parameters = Parameters(**keywords(case, generated(case), ROUNDS // 2), stop="never")

    def sample(engine, first_seed):
        seeds = range(first_seed, first_seed + runs)
        results = (simulate(parameters, x, engine=engine, record_every=ROUNDS) for x in seeds)
        return np.ma.masked_invalid([x.series.select_dtypes("number").values[-1] for x in results])

    these, those = sample("agents", 0), sample("compiled", runs)
    is_common = np.minimum(these.count(axis=0), those.count(axis=0)) > runs // 2
    error = np.sqrt(sum(one.var(axis=0) / one.count(axis=0) for one in (these, those)))
    z = abs(these.mean(axis=0) - those.mean(axis=0)) / np.maximum(error, 1e-9)
    assert z[is_common].max() < LIMIT


def endings_on_four(case, engine, rounds, updates, copies, runs):
    """How often each ending occurs, on so many copies of the small network in each run."""
    values = keywords(case, graph_of(case, 4, FEW[case["network"]], copies), rounds)
    values |= {"updates": updates * copies, "stop": "never"}
    trait, first = case["traits"], exact_chain.start_of(case)
    parameters = Parameters(**values, **{} if trait == "fixed" else {"mutation_size": 1e-9})
    founders = {0.5} if trait == "r" else {0, 0.2, 0.5, 1, values["p"]}
    counts = Counter()
    for seed in range(runs):
        start = [one.name for one in first] * copies
        nodes = simulate(parameters, seed, engine=engine, start=start).to_graph().nodes
        held = [(x["strategy"], x.get(trait, 0.5) not in founders) for x in nodes.values()]
        counts.update(zip(*[iter(held)] * 4, strict=True))
    return counts


def least_likely(counts, chances):
    """The smallest binomial tail of any ending's count, or of any one player's."""
    assert sum(chances.values()) == pytest.approx(1, abs=1e-3)
    seen, expected = Counter(counts), Counter(chances)
    for by_ending, by_player in ((counts, seen), (chances, expected)):
        for held, amount in by_ending.items():
            by_player.update(dict.fromkeys(enumerate(held), amount))
    keys = seen.keys() | expected.keys()
    found, chance = (np.array([one[key] for key in keys]) for one in (seen, expected))
    law = binom(counts.total(), np.clip(chance / sum(chances.values()), 0, 1))
    return np.minimum(law.cdf(found), law.sf(found - 1)).min()


def check_against_the_exact_chain(case, effort):
    """If all players update, separate copies of a network are independent samples in one run.

    That does not hold under birth-death, whose parents come from the whole population.
    """
    rounds = 2 if case["traits"] == "fixed" else 1
    designs = [(2, 1, 40 * effort), (4, 500, 2 * effort)]
    for updates, copies, runs in (
        [(2, 1, 200 * effort)] if case["rule"] == "birth-death" else designs
    ):
        chances = exact_chain.endings(case, rounds, updates)
        for engine in engines_of(case):
            counts = endings_on_four(case, engine, rounds, updates, copies, runs)
            assert least_likely(counts, chances) > RAREST, f"{engine} with {updates} updates"


def check(case, effort, tmp_path, monkeypatch):
    for engine in engines_of(case):
        check_that_a_seed_repeats(case, engine)
        check_that_looking_changes_nothing(case, engine, tmp_path / "run.npz", monkeypatch)
    check_against_the_exact_chain(case, effort)
    if "compiled" in engines_of(case):
        check_that_the_engines_agree(case, 40 * effort)


@pytest.mark.parametrize("case", PAIRS, ids=label)
def test_every_pair(case, tmp_path, monkeypatch):
    check(case, 1, tmp_path, monkeypatch)


@pytest.mark.statistical
@pytest.mark.parametrize("part", range(PARTS))
def test_every_triple(part, tmp_path, monkeypatch):
    for case in triples()[part::PARTS]:
        print(label(case))
        check(case, 2, tmp_path, monkeypatch)


@pytest.mark.statistical
@pytest.mark.parametrize("part", range(4))
def test_every_pair_while_the_kernels_check_every_index(part, tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "IS_CHECKING", True)
    for case in covering(ON_THE_FAST_PATH, 2, ALONE)[part::4]:
        print(label(case))
        check(case, 1, tmp_path, monkeypatch)


def test_a_few_cases_while_the_kernels_check_every_index(tmp_path, monkeypatch):
    """These share their kernels, which take some seconds to compile for each kind of network."""
    monkeypatch.setattr(jit, "IS_CHECKING", True)
    for case in ALONE:
        case = case | {"mutation": 0.2, "strategies": "GC,HALF:0.2:0.5"}
        check_that_a_seed_repeats(case, "compiled")
        check_that_looking_changes_nothing(case, "compiled", tmp_path / "run.npz", monkeypatch)


@pytest.mark.parametrize(("options", "words"), REFUSED, ids=str)
def test_what_cannot_work_is_refused(options, words, engine):
    case = PLAIN | {"mutation": 0.2} | options
    with pytest.raises(InputError, match=words):
        simulate(**keywords(case, generated(case), ROUNDS), engine=engine, seed=1)


@pytest.mark.parametrize(("options", "words"), NOT_COMPILED, ids=str)
def test_what_only_python_can_play_is_refused_by_the_compiled_engine(options, words):
    case = PLAIN | {"mutation": 0.2} | options
    values = keywords(case, generated(case), ROUNDS)
    with pytest.raises(InputError, match=words):
        simulate(**values, engine="compiled")
    assert simulate(**values).engine == "agents"


@pytest.mark.parametrize(
    "wrong",
    [{"scheduler": "Asynchronous"}, {"rule": "fermi-one-way"}, {"zealots": True}, {"mutation": 0}],
    ids=str,
)
def test_the_exact_chain_tells_a_wrong_model(wrong):
    case = PLAIN | {"rule": "fermi", "mutation": 0.2}
    counts = endings_on_four(case | wrong, "agents", 2, 4, 500, 2)
    assert least_likely(counts, exact_chain.endings(case, 2, 4)) < RAREST

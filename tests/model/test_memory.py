"""Players who keep lists, deques, sets and dicts."""

import copy
import pickle
from collections import Counter, deque
from pathlib import Path

import pytest

from upstream.agents import InputError, InputWarning, Player
from upstream.compiled import heap, translated_rounds
from upstream.compiled.compilation import compile_code
from upstream.compiled.self_check import self_check
from upstream.model import Parameters, Scheduler, UpstreamModel, simulate
from upstream.model.setup.usercode.description import describe_model

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[2] / "examples"
SMALL = {"n": 40, "k": 4, "b": 3, "updates": 10, "mutation": 0.1, "rounds": 30}
LOG = []


class Diarist(Player):
    def __init__(self, model, strategy):
        super().__init__(model, strategy)
        self.latest, self.thanks, self.met = deque(maxlen=5), Counter(), set()
        self.history, self.by_strategy = [], {}

    def passes_on(self):
        self.latest.append(self.benefactor)
        self.thanks[self.benefactor] += 1
        self.met.add(self.benefactor)
        self.by_strategy.setdefault(self.benefactor.strategy.name, []).append(self.model.round)
        self.history = [*self.history[-2:], (self.benefactor.strategy, self.payoff)]
        if len(self.thanks) > 3:
            del self.thanks[next(iter(self.thanks))]
        return super().passes_on()

    def choose_recipient(self):
        if self.thanks and self.random.random() < 0.3:
            return max(self.thanks, key=self.thanks.get)
        return super().choose_recipient()


class Sharing(Player):
    def look_around(self):
        super().look_around()
        self.ours = self.model.players[0].ours if self.pos else []
        self.also = self.ours

    def starts_chain(self):
        self.also.append(0.5 if self.pos % 2 else 1)
        self.total = sum(self.ours[-3:])
        return super().starts_chain()


class Logging(Player):
    def look_around(self):
        super().look_around()
        self.log = LOG

    def starts_chain(self):
        self.log.append(len(LOG))
        return False


class Hoarder(Player):
    def look_around(self):
        super().look_around()
        self.hoard = [0]

    def starts_chain(self):
        self.hoard += self.hoard
        return False


class Sorter(Scheduler):
    def step(self):
        self.numbers = [self.model.random.randrange(5000) for _ in range(10_000)]
        self.counts = Counter(self.numbers)
        self.numbers = sorted(self.numbers, key=lambda x: -self.counts[x])


@pytest.fixture
def tiny_heap(monkeypatch):
    """So that it runs out in mid-round, is collected, and has to grow."""
    monkeypatch.setattr(heap, "FEWEST_WORDS", 64)


@pytest.mark.parametrize(
    "code",
    [
        {"player_class": Diarist},
        {"player_class": Sharing},
        {"scheduler_class": Sorter},
        {"player_class": f"{EXAMPLES}/grateful.py:Grateful"},
    ],
    ids=["diarist", "sharing", "sorter", "grateful"],
)
def test_compiled_memory_does_as_pythons_does(code, tiny_heap):
    model = UpstreamModel(Parameters(**SMALL | code), rng=3)
    rounds = 2 if "scheduler_class" in code else 40
    assert self_check(*compile_code(found := describe_model(model)), found, model, rounds=rounds)
    assert not getattr(model.players[0], "ours", None), "the check leaves no trace"


def test_the_size_of_the_heap_never_changes_a_run(monkeypatch):
    values = SMALL | {"player_class": Diarist, "engine": "compiled", "record_players": True}
    roomy = simulate(seed=1, **values).players
    monkeypatch.setattr(heap, "FEWEST_WORDS", 64)
    assert simulate(seed=1, **values).players.equals(roomy)
    assert roomy["latest"].str.count(",").max() == 4


def test_a_model_keeps_its_objects_obeys_edits_and_is_copied():
    model = UpstreamModel(
        player_class=Diarist, engine="compiled", rng=1, rounds_per_step=3, **SMALL
    )
    hub = max(model.players, key=lambda one: one.degree)
    latest = hub.latest
    model.step()
    assert hub.latest is latest
    assert (len(latest), latest.maxlen, set(latest) <= hub.met <= set(hub.neighbours)) == (
        5,
        5,
        True,
    )
    hub.met.add("a note")
    ends = []
    for twin in (copy.deepcopy(model), pickle.loads(pickle.dumps(model)), model):
        twin.step()
        assert "a note" in twin.players[hub.pos].met
        ends.append([[other.pos for other in one.latest] for one in twin.players])
    assert ends[0] == ends[1] == ends[2]


def test_a_shared_list_stays_one_list():
    model = UpstreamModel(player_class=Sharing, engine="compiled", rng=1, **SMALL)
    for _ in range(2):
        model.step()
    assert len({id(x) for one in model.players for x in (one.ours, one.also)}) == 1
    assert len(model.players[7].ours) == 80


def test_a_list_that_is_also_a_global_runs_as_python():
    LOG.clear()
    with pytest.warns(InputWarning, match="both an attribute and a constant"):
        simulate(player_class=Logging, **SMALL | {"rounds": 1})
    assert list(range(40)) == LOG


def test_a_checkpoint_holds_the_memory(interrupted):
    values = SMALL | {"player_class": Diarist, "seed": 2, "record_players": True}

    checkpoint = interrupted(**values)
    rounds = []
    resumed = simulate(checkpoint=checkpoint, progress=rounds.append, **values)
    assert rounds[0] > 4
    assert resumed.players.equals(simulate(**values).players)


def test_state_that_grows_without_end_meets_the_limit(monkeypatch):
    for module in (heap, translated_rounds):
        monkeypatch.setattr(module, "MOST_ITEMS", 300_000)
        monkeypatch.setattr(module, "MOST_WORDS", 3_000_000)
    with pytest.raises(InputError, match="grown past 300,000 items"):
        simulate(player_class=Hoarder, **SMALL)
